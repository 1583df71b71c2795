"""Shares a grid's room among sites over a whole run, so that the simulator would follow the result without a break.

The work goes in *turns*. A turn starts from a schedule that is safe, and raises some of the sites without lowering any.
Steps are solved in batches as if they stood alone. Two things tie them together:

- A regulator or a capacitor stays where the last step left it. So a turn guesses the controls' path, grants the powers,
  follows the path that those give, and repeats for the steps that it guessed wrong. If a site leaves a control where a
  later step is unsafe even without it, the site is curtailed so as not to move that control.
- A battery can give only what it has stored. So it has a turn of its own, in which it plans around its room.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.errors import RefutedError
from anmctl.planning.access.ascent import FREE, MOST_DRIFT, Ascent, Bounds, moves_a_pinned_control
from anmctl.planning.access.crossing import NO_SOLUTION
from anmctl.planning.access.optimal import least_curtailment
from anmctl.planning.access.rules import last_in_first_off, pro_rata
from anmctl.planning.access.scheme import VIOLATED, Scheme, Terms
from anmctl.planning.access.sensitivity import effect_on_excess
from anmctl.planning.access.steps import ControlPath, SitedRun, Steps
from anmctl.planning.access.storage import Store
from anmctl.simulation.case import Case

HARMFUL_MOVE = NO_SOLUTION - 1
"""In place of a limit, where a site is curtailed so as not to move a control."""

EARLIER_INVERTER = NO_SOLUTION - 2
"""In place of a limit, where a site is curtailed so that the inverter of one before it does not cut more."""

_WINDOW_STEPS = 512  # that are made to agree with the controls' path before the next are begun
_MOST_RESERVING_ROUNDS = 12
_MOST_SHORTCUTS = 3  # steps before an unsafe one, from each of which another way for the controls is tried
_HOPS = (7 / 8, 3 / 4, 1 / 2, 1 / 4)  # of the way from what the sites were granted to what they want
_MOST_REPLANS = 3
_MOST_STORE_ROUNDS = 200
_MINOR_EFFECT = 0.05  # of the largest effect that any of the sites has on a limit
_SAME_SHARE = 1e-9
_SAME_OUTPUT = 1e-6  # of what an inverter delivers

RuleFunction = Callable[[Ascent], None]


class Schedule(NamedTuple):
    """What the sites are granted. Its arrays have shape (steps, sites)."""

    site_mw: Floats
    limit: Ints  # on the step's grid: the one that stopped a site which got less than it wanted
    was_violated: Bools  # that limit is violated with no site
    path: ControlPath

    def copy(self) -> "Schedule":
        arrays = (self.site_mw.copy(), self.limit.copy(), self.was_violated.copy())
        return Schedule(*arrays, ControlPath(self.path.start.copy(), self.path.end.copy()))


class _Room(NamedTuple):
    """What a battery may draw and give. Its arrays have shape (2, steps), and are as in a schedule."""

    most_mw: Floats
    limit: Ints
    was_violated: Bools

    def keep_to(self, shared: Schedule, site: int, steps: Ints, claimed_mw: Floats) -> None:
        """In these steps, leave the battery no more than the share that it got of what it claimed."""
        steps = steps[abs(shared.site_mw[steps, site]) < self.most_mw[(claimed_mw[steps] > 0).astype(int), steps]]
        at = (claimed_mw[steps] > 0).astype(int), steps
        self.most_mw[at] = abs(shared.site_mw[steps, site])
        self.limit[at], self.was_violated[at] = shared.limit[steps, site], shared.was_violated[steps, site]


@dataclass(frozen=True, eq=False)
class Dispatch:
    """One scheme on one run."""

    run: SitedRun
    scheme: Scheme
    is_strict: bool = True  # whether a later site must cost an earlier one nothing, even by moving a control
    _terms: dict[Case, Terms] = field(default_factory=dict, init=False)
    _held: dict[int, Ints] = field(default_factory=dict, init=False)  # by step: the limits at their release level

    @property
    def spares_earlier_sites(self) -> bool:
        return self.is_strict and self.scheme.rule == "lifo" and not self.scheme.threshold

    def nothing(self) -> Schedule:
        """Return the schedule with no site."""
        site_mw = np.tile(self.run.off_mw, (len(self.run.base), 1))
        return Schedule(site_mw, np.full(site_mw.shape, NO_SOLUTION), np.zeros(site_mw.shape, bool), self.run.without)

    def grant(self, wanted_mw: Floats, stores: Mapping[int, Store] | None = None) -> tuple[Schedule, Floats]:
        """Return the schedule, and the MW (steps, sites) that the limits denied each site of what it wanted.

        `stores` are the sites that are batteries, by their place in the queue. They want their best plan with no limit.
        """
        stores = stores or {}
        if not self.spares_earlier_sites:
            self._find_held_limits(wanted_mw)
        room_mw: dict[int, Floats] = {}
        if self.scheme.rule == "lifo":
            schedule = self._in_order(wanted_mw, stores, room_mw)
        else:
            schedule = self._together(wanted_mw, stores, room_mw)
        denied_mw = abs(wanted_mw) - abs(schedule.site_mw)
        for site, own_mw in room_mw.items():
            denied_mw[:, site] = abs(wanted_mw[:, site]) - own_mw
        return schedule, np.where(denied_mw > _SAME_SHARE * abs(wanted_mw), denied_mw, 0.0)

    def terms(self, case: Case) -> Terms:
        if case not in self._terms:
            self._terms[case] = Terms.of(self.scheme, case, self.run.sites_on(case))
        return self._terms[case]

    def bounds(self, steps: Steps, rows: Ints, at: Ints, floor: Schedule | None = None) -> tuple[Bounds, Floats]:
        """Return what these rows of a batch, which are the run's steps `at`, must keep to, and their base excess.

        That is with no site. The scheme may also keep the relief that the sites of the `floor` have brought.
        """
        case, run = steps.case, self.run
        terms, level = self.terms(case), self.level(case, at)
        base = self._moved(steps, rows, at, run.without.start).solve_all(run.off_mw)
        ceiling = terms.ceiling(base.excess, level)
        if floor is not None and (floor.site_mw[at] != run.off_mw).any():
            excess = self._moved(steps, rows, at, floor.path.start).solve_all(floor.site_mw[at]).excess
            ceiling = terms.lowered(ceiling, excess, level)
            ceiling = np.where(excess > ceiling + MOST_DRIFT, excess, ceiling)  # by a site that need not keep to it
        return Bounds(steps, rows, terms, level, ceiling, base.phasors), base.excess

    def _in_order(self, wanted_mw: Floats, stores: Mapping[int, Store], room_mw: dict[int, Floats]) -> Schedule:
        """Sites share a turn, unless one could cost those before it.

        It could do so in a later step, through their inverters, or by holding a limit at its release level.
        """
        sites = wanted_mw.shape[1]
        edges = {0, *stores, *(site + 1 for site in stores)}
        if self.spares_earlier_sites:
            first_inverter = min(np.flatnonzero(self.run.off_mw), default=sites)
            ties_steps = self.run.base.controls_move or self.scheme.release != self.scheme.trim
            edges.update(range(0 if ties_steps else first_inverter + 1, sites))
        firsts = sorted(edges - {sites})
        schedule = self.nothing()
        for first, stop in zip(firsts, [*firsts[1:], sites], strict=True):
            if self.spares_earlier_sites:
                self._find_held_limits(np.where(np.arange(sites) < stop, wanted_mw, self.run.off_mw))
            may_rise = [site for site in range(stop) if site not in stores]
            asked_mw = schedule.site_mw.copy()
            asked_mw[:, may_rise] = wanted_mw[:, may_rise]

            def rule(ascent: Ascent, first: int = first) -> None:
                last_in_first_off(ascent, first)

            if first in stores:
                room = self._room(schedule, schedule.site_mw, first, stores[first], last_in_first_off)
                schedule, room_mw[first] = self._store(schedule, asked_mw, first, stores[first], room, wanted_mw, rule)
            else:
                schedule = _Turn(self, schedule, asked_mw, rule).take()
        return schedule

    def _together(self, wanted_mw: Floats, stores: Mapping[int, Store], room_mw: dict[int, Floats]) -> Schedule:
        """The rule sets a share aside for each battery. The others get back what it leaves of that.

        A battery asks for its share in the steps that it would use, if it got its share in every step.
        """
        rule = pro_rata if self.scheme.rule == "pro-rata" else least_curtailment
        claimed_mw = wanted_mw.copy()
        for site, store in stores.items():
            planned_mw = store.plan(*self._room(self.nothing(), wanted_mw, site, store, rule).most_mw)
            is_active = abs(planned_mw) > _SAME_OUTPUT * store.power_mw
            claimed_mw[:, site] = np.sign(planned_mw) * is_active * store.power_mw
        shared = _Turn(self, self.nothing(), claimed_mw, rule).take()
        if not stores:
            return shared
        batteries = list(stores)
        asked_mw = shared.site_mw.copy()
        asked_mw[:, batteries] = 0
        schedule = _Turn(self, self.nothing(), asked_mw, rule).take()
        for site, store in stores.items():
            room = self._room(schedule, schedule.site_mw, site, store, last_in_first_off)
            later = [each for each in batteries if each > site]
            is_contested = (claimed_mw[:, later] * claimed_mw[:, [site]] > 0).any(axis=1)
            room.keep_to(shared, site, np.flatnonzero(is_contested), claimed_mw[:, site])
            asked_mw = schedule.site_mw.copy()
            schedule, room_mw[site] = self._store(schedule, asked_mw, site, store, room, wanted_mw, pro_rata)
        asked_mw = wanted_mw.copy()
        asked_mw[:, batteries] = schedule.site_mw[:, batteries]
        return _Turn(self, schedule, asked_mw, pro_rata).take()

    def _room(self, floor: Schedule, asked_mw: Floats, site: int, store: Store, rule: RuleFunction) -> _Room:
        """Return what the rule grants a battery that asks for its full power, while the others ask for these."""
        turns = []
        for sign in (-1, 1):
            full_mw = asked_mw.copy()
            full_mw[:, site] = sign * store.power_mw * store.is_fed
            turns.append(_Turn(self, floor, full_mw, rule).step_by_step())
        return _Room(
            np.array([abs(turn.site_mw[:, site]) for turn in turns]),
            np.array([turn.limit[:, site] for turn in turns]),
            np.array([turn.was_violated[:, site] for turn in turns]),
        )

    def _store(
        self,
        floor: Schedule,
        asked_mw: Floats,
        site: int,
        store: Store,
        room: _Room,
        wanted_mw: Floats,
        rule: RuleFunction,
    ) -> tuple[Schedule, Floats]:
        """Take a battery's turn. Also return its room in the direction of what it wants, with shape (steps,)."""
        most_mw, limit, was_violated = room
        asked_mw[:, site] = store.plan(*most_mw)
        turn = _Turn(self, floor, asked_mw, rule)
        for rounds in range(_MOST_STORE_ROUNDS):
            schedule = turn.take()
            granted_mw = schedule.site_mw[:, site]
            able_mw = store.follow(granted_mw)
            if np.allclose(able_mw, granted_mw, 0, _SAME_SHARE * store.power_mw):
                break
            # Its own moves have shifted the controls, and with them its room.
            cut = np.flatnonzero(abs(granted_mw) < abs(turn.wanted_mw[:, site]) * (1 - _SAME_SHARE))
            at = (turn.wanted_mw[cut, site] > 0).astype(int), cut
            most_mw[at], limit[at] = abs(granted_mw[cut]), schedule.limit[cut, site]
            turn.ask(site, store.plan(*most_mw) if rounds < _MOST_REPLANS else able_mw)
        else:
            raise RefutedError(f"no schedule was found that battery {store.batteries.names[store.index]!r} can follow")
        at = (wanted_mw[:, site] > 0).astype(int), np.arange(len(wanted_mw))
        schedule.limit[:, site], schedule.was_violated[:, site] = limit[at], was_violated[at]
        return schedule, most_mw[at]

    def _find_held_limits(self, wanted_mw: Floats) -> None:
        self._held.clear()
        if self.scheme.release == self.scheme.trim:
            return
        run = self.run
        start = run.path(wanted_mw).start
        is_held: dict[Case, Bools] = {}
        for case, at in run.base.batches(np.arange(len(run.base))):
            is_held = {case: is_held.get(case, np.zeros(len(case.limits), bool))}
            held = self.terms(case).held(run.steps(case, at, start[at]).solve_all(wanted_mw[at]).excess, is_held[case])
            self._held.update((at[row], np.flatnonzero(held[row])) for row in np.flatnonzero(held.any(axis=1)))

    def level(self, case: Case, at: Ints) -> Floats:
        """Return the excess (steps, limits) at which the scheme acts in these steps."""
        terms = self.terms(case)
        level = np.tile(terms.trim, (len(at), 1))
        for row, step in enumerate(at if self._held else ()):
            if (held := self._held.get(step)) is not None:
                level[row, held] = terms.release[held]
        return level

    def _moved(self, steps: Steps, rows: Ints, at: Ints, start: Ints) -> Steps:
        """Return these rows of a batch, with the controls starting as they do on another path."""
        if self.run.base.controls_move:
            return self.run.steps(steps.case, at, start[at])
        return replace(steps, injection_pu=steps.injection_pu[rows], controls=steps.controls[rows])


class _Turn:
    """Raises the sites from the powers of the `floor` towards those that they want."""

    def __init__(self, dispatch: Dispatch, floor: Schedule, wanted_mw: Floats, rule: RuleFunction) -> None:
        self.dispatch, self.floor, self.wanted_mw, self.rule = dispatch, floor, wanted_mw, rule
        self.base = dispatch.run.base
        self.schedule = floor.copy()
        self.schedule.site_mw[:] = wanted_mw
        self._granted_from = np.full(floor.path.start.shape, FREE)  # the controls with which each step was granted
        self._granted_to = floor.path.end.copy()  # and where they then settled
        self._is_stuck = np.zeros(len(wanted_mw), bool)  # unsafe even at the floor, for where the controls stand
        self._was_stuck = np.zeros(len(wanted_mw), bool)  # the steps before it have been pinned for that
        self._spared = (dispatch.run.off_mw != 0) & (floor.site_mw > 0).any(axis=0) & dispatch.spares_earlier_sites
        self._pinned_to = np.full(floor.path.end.shape, FREE)  # where the controls must end

    def ask(self, site: int, wanted_mw: Floats) -> None:
        """Change what one site wants."""
        changed = wanted_mw != self.wanted_mw[:, site]
        self.wanted_mw[:, site] = wanted_mw
        self.schedule.site_mw[changed] = self.wanted_mw[changed]
        self._granted_from[changed] = FREE

    def step_by_step(self) -> Schedule:
        """Grant each step as if the controls started it where they do at the floor."""
        self._grant(np.flatnonzero((self.wanted_mw != self.floor.site_mw).any(axis=1)))
        return self.schedule

    def take(self) -> Schedule:
        if not self.base.controls_move:
            return self.step_by_step()
        path, steps = self.schedule.path, len(self.base)
        done = 0
        while done < steps:
            window = np.arange(done, min(done + _WINDOW_STEPS, steps))
            self.dispatch.run.follow(path, range(done, window[-1] + 1), self.schedule.site_mw)
            self._grant(window[(path.start[window] != self._granted_from[window]).any(axis=1)])
            misled = np.flatnonzero((path.end[window] != self._granted_to[window]).any(axis=1))
            agreed = window[: misled[0] + 1] if len(misled) else window
            path.end[agreed] = self._granted_to[agreed]
            stuck = agreed[self._is_stuck[agreed] & ~self._was_stuck[agreed]]
            done = self._pin_before(stuck[0]) if len(stuck) else agreed[-1] + 1
        return self.schedule

    def _pin_before(self, stuck: int) -> int:
        """Pin the controls, in the last steps before this one, to a path that makes it safe. Return the first of them.

        It is the path that the floor's powers would take, from as late a step as will do.
        """
        first, way = self._last_step_to_rejoin(stuck), self.floor.path
        for late in range(stuck - 1, max(first, stuck - 1 - _MOST_SHORTCUTS), -1):
            own = ControlPath(self.schedule.path.start.copy(), self.schedule.path.end.copy())
            self.dispatch.run.follow(own, range(late, stuck + 1), self.floor.site_mw)
            if self._is_safe_at_the_floor(np.arange(late, stuck + 1), own):
                first, way = late, own
                break
        self._was_stuck[stuck] = True
        self._pinned_to[first:stuck] = way.end[first:stuck]
        self._granted_from[first : stuck + 1] = FREE
        return first

    def _last_step_to_rejoin(self, stuck: int) -> int:
        """Return the last step before this one in which the floor's powers bring the controls to the floor's path."""
        path, floor, first = self.schedule.path, self.floor, stuck
        while (path.start[first] != floor.path.start[first]).any():
            first -= 1
        for case, at in self.base.batches(np.arange(first + 1, stuck)):
            ends = path.start[at]
            steps = self.dispatch.run.steps(case, at, ends)
            ends[:, self.base.columns_of(case)] = steps.solve_all(floor.site_mw[at]).controls
            first = int(at[(ends == floor.path.end[at]).all(axis=1)].max(initial=first))
        return first

    def _is_safe_at_the_floor(self, chosen: Ints, path: ControlPath) -> bool:
        for case, at in self.base.batches(chosen):
            steps, rows = self.dispatch.run.steps(case, at, path.start[at]), np.arange(len(at))
            bounds, _ = self._bounds(steps, rows, at)
            if (bounds.excess(rows, self.floor.site_mw[at]) > bounds.ceiling + MOST_DRIFT).any():
                return False
        return True

    def _bounds(self, steps: Steps, rows: Ints, at: Ints) -> tuple[Bounds, Floats]:
        bounds, base_excess = self.dispatch.bounds(steps, rows, at, self.floor)
        if self._spared.any():
            bounds = replace(bounds, least_mw=self._least_output_mw(steps.case, at))
        return bounds, base_excess

    def _grant(self, chosen: Ints) -> None:
        dispatch, schedule, floor = self.dispatch, self.schedule, self.floor
        for case, at in self.base.batches(chosen):
            columns = self.base.columns_of(case)
            steps = dispatch.run.steps(case, at, schedule.path.start[at])
            must_end_at = self._pinned_to[at][:, columns]
            full = steps.solve_all(self.wanted_mw[at])
            is_tight = (full.excess > dispatch.level(case, at)).any(axis=1) | moves_a_pinned_control(full, must_end_at)
            if self._spared.any():
                is_tight |= (steps.sites.inverters_cut_mw(full) > _SAME_OUTPUT * floor.site_mw[at])[
                    :, self._spared
                ].any(axis=1)
            is_astray = (schedule.path.start[at] != floor.path.start[at]).any(axis=1)
            tight = np.flatnonzero(is_tight & (is_astray | (self.wanted_mw[at] != floor.site_mw[at]).any(axis=1)))
            schedule.site_mw[at] = self.wanted_mw[at]
            self._is_stuck[at] = False
            ends = full.controls
            if len(tight):
                self._ascend(steps, tight, at[tight], is_astray[tight], must_end_at[tight])
                if self.base.controls_move:
                    ends[tight] = steps.solve(tight, schedule.site_mw[at[tight]]).controls
            self._granted_from[at] = self._granted_to[at] = schedule.path.start[at]
            self._granted_to[np.ix_(at, columns)] = ends

    def _ascend(self, steps: Steps, rows: Ints, at: Ints, is_astray: Bools, must_end_at: Ints) -> None:
        """Grant the rows of a batch in which the sites cannot have all that they want."""
        schedule, floor_mw, wanted_mw = self.schedule, self.floor.site_mw[at], self.wanted_mw[at]
        bounds, base_excess = self._bounds(steps, rows, at)
        if (is_pinned := (must_end_at != FREE).any(axis=1)).any():
            bounds = replace(bounds, must_end_at=must_end_at)
        is_bare = not is_astray.any() and (floor_mw == steps.sites.off_mw).all()
        excess = base_excess if is_bare else bounds.excess(np.arange(len(rows)), floor_mw)
        is_over = (excess > bounds.ceiling + 2 * MOST_DRIFT) & bounds.terms.heeded(wanted_mw != steps.sites.off_mw)
        self._is_stuck[at] = is_over.any(axis=1) & is_astray
        is_held_back = self._is_stuck[at] | ~np.isfinite(excess[:, 0])

        ascent = self._by_the_rule(bounds, np.where(is_held_back[:, None], floor_mw, wanted_mw), floor_mw, excess)
        if self.dispatch.scheme.rule == "pro-rata":
            self._spare_minor_contributors(ascent, floor_mw, excess)
        schedule.site_mw[at] = ascent.granted_mw
        if self.base.controls_move:
            self._hop(ascent, at)
        # A site that this turn did not try keeps the limit of its own turn.
        for_a_control = is_pinned | self._is_stuck[at]
        has_no_cause = (self.floor.limit[at] == NO_SOLUTION) & (
            (floor_mw == steps.sites.off_mw) | for_a_control[:, None]
        )
        is_new = (wanted_mw != floor_mw) & ((ascent.limit != NO_SOLUTION) | has_no_cause)
        has_spared = (floor_mw[:, self._spared] > 0).any(axis=1) & np.isfinite(base_excess[:, 0])
        unnamed = np.select([for_a_control, has_spared], [HARMFUL_MOVE, EARLIER_INVERTER], NO_SOLUTION)
        limit = np.where(ascent.limit == NO_SOLUTION, unnamed[:, None], ascent.limit)
        was_violated = (limit >= 0) & (np.take_along_axis(base_excess, np.maximum(limit, 0), axis=1) > VIOLATED)
        schedule.limit[at] = np.where(is_new, limit, self.floor.limit[at])
        schedule.was_violated[at] = np.where(is_new, was_violated, self.floor.was_violated[at])

    def _hop(self, ascent: Ascent, at: Ints) -> None:
        """Look for safe powers beyond those that stopped the sites. A control that moves may cure what they met."""
        bounds, granted_mw, wanted_mw = ascent.bounds, ascent.granted_mw, self.wanted_mw[at]
        here, at_full = (bounds.steps.solve(bounds.rows, each).controls for each in (granted_mw, wanted_mw))
        among = np.flatnonzero((here != at_full).any(axis=1) | self._is_stuck[at])
        for part in _HOPS:
            if not len(among):
                return
            tried_mw = granted_mw[among] + part * (wanted_mw[among] - granted_mw[among])
            excess = bounds.excess(among, tried_mw)
            is_safe = (excess <= ascent.ceiling[among]).all(axis=1)
            if len(rows := among[is_safe]):
                own = replace(bounds.only(rows), ceiling=ascent.ceiling[rows])
                further = self._by_the_rule(own, wanted_mw[rows], tried_mw[is_safe], excess[is_safe])
                self.schedule.site_mw[at[rows]], self._is_stuck[at[rows]] = further.granted_mw, False
                ascent.limit[rows] = further.limit
            among = among[~is_safe]

    def _least_output_mw(self, case: Case, at: Ints) -> Floats:
        """Return what earlier sites' inverters deliver at the floor, less round-off. Other sites have no least."""
        floor_mw, steps = self.floor.site_mw[at], self.dispatch.run.steps(case, at, self.floor.path.start[at])
        delivered_mw = floor_mw - steps.sites.inverters_cut_mw(steps.solve_all(floor_mw))
        return np.where(self._spared & (floor_mw > 0), delivered_mw - _SAME_OUTPUT * floor_mw - _SAME_SHARE, -np.inf)

    def _spare_minor_contributors(self, ascent: Ascent, floor_mw: Floats, excess: Floats) -> None:
        """Take what a site adds to a limit that it hardly affects from the sites that do, wherever they can give it.

        Otherwise one feeder's overload would cost the sites of every other feeder the same share, and gain nothing.
        """
        bounds = ascent.bounds
        effect = effect_on_excess(bounds.steps.case, bounds.steps.sites)
        is_present = (self.wanted_mw != bounds.steps.sites.off_mw).any(axis=0)
        is_major = effect >= _MINOR_EFFECT * effect[is_present].max(axis=0, initial=0)
        is_spared = (ascent.share < 1) & (ascent.limit >= 0) & ~is_major[range(ascent.sites), ascent.limit.clip(0)]
        if not len(rows := np.flatnonzero(is_spared.any(axis=1))):
            return
        keeps_to = is_major if bounds.terms.keeps_to is None else is_major & bounds.terms.keeps_to
        lenient = replace(bounds.only(rows), terms=replace(bounds.terms, keeps_to=keeps_to))
        other = self._by_the_rule(lenient, ascent.wanted_mw[rows], floor_mw[rows], excess[rows])
        holds = (other.excess <= np.maximum(lenient.ceiling + MOST_DRIFT, ascent.excess[rows])).all(axis=1)
        ascent.share[rows[holds]], ascent.limit[rows[holds]] = other.share[holds], other.limit[holds]

    def _by_the_rule(self, bounds: Bounds, wanted_mw: Floats, floor_mw: Floats, excess: Floats) -> Ascent:
        """What a site adds to a limit that it need not keep to is taken from the room of those who must."""
        lowered = bounds
        for _ in range(_MOST_RESERVING_ROUNDS):
            ascent = Ascent(lowered, wanted_mw, floor_mw, excess)
            self.rule(ascent)
            if bounds.terms.keeps_to is None:
                break
            can_yield = bounds.terms.heeded(ascent.granted_mw != floor_mw) & (excess < lowered.ceiling)
            if not (is_over := can_yield & (ascent.excess > bounds.ceiling + MOST_DRIFT)).any():
                break
            reserve = np.subtract(ascent.excess + VIOLATED, bounds.ceiling, out=np.zeros(excess.shape), where=is_over)
            lowered = replace(lowered, ceiling=lowered.ceiling - reserve, level=lowered.level - reserve)
        return ascent
