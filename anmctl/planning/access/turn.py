"""A turn starts from a schedule that is safe, and raises some of the sites as a rule without lowering any.

Steps are solved in batches as if they stood alone, but a regulator or a capacitor stays where the last step left it. So
a turn guesses the controls' path, grants the powers, follows the path that those give, and repeats for the steps that
it guessed wrong. If a site leaves a control where a later step is unsafe even without it, the site is curtailed so as
not to move that control.
"""

from dataclasses import replace

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.planning.access.ascent import FREE, MOST_DRIFT, Ascent, Bounds, moves_a_pinned_control
from anmctl.planning.access.blame import blame_first_limits, blame_near_limits, turned_round
from anmctl.planning.access.ceilings import Ceilings, Schedule
from anmctl.planning.access.crossing import NO_SOLUTION
from anmctl.planning.access.optimal import improve_with
from anmctl.planning.access.reserve import sparing_minor_contributors, with_reserve
from anmctl.planning.access.rules import RuleFunction
from anmctl.planning.access.scheme import VIOLATED
from anmctl.planning.access.steps import ControlPath, Steps
from anmctl.simulation.case import Case

HARMFUL_MOVE = NO_SOLUTION - 1
"""In place of a limit, where a site is curtailed so as not to move a control."""

EARLIER_INVERTER = NO_SOLUTION - 2
"""In place of a limit, where a site is curtailed so that the inverter of one before it does not cut more."""

_WINDOW_STEPS = 512  # that are made to agree with the controls' path before the next are begun
_MOST_SHORTCUTS = 3  # steps before an unsafe one, from each of which another way for the controls is tried
_HOPS = (7 / 8, 3 / 4, 1 / 2, 1 / 4)  # of the way from what the sites were granted to what they want
_FALLS = (0.0, 0.5, 0.9)  # of the floor: where sites start again. The first that is safe is taken
SAME_SHARE = 1e-9
SAME_OUTPUT = 1e-6  # of what an inverter delivers


class Turn:
    """Raises the sites from the powers of the `floor` towards those that they want."""

    def __init__(
        self, ceilings: Ceilings, floor: Schedule, wanted_mw: Floats, rule: RuleFunction, may_fall: Bools | None = None
    ) -> None:
        """The sites that `may_fall` start again from under the floor, so that the rule shares their room afresh."""
        self._may_fall = may_fall
        self.ceilings, self.floor, self.wanted_mw, self.rule = ceilings, floor, wanted_mw, rule
        self.base = ceilings.run.base
        self.schedule = floor.copy()
        self.schedule.site_mw[:] = wanted_mw
        self._granted_from = np.full(floor.path.start.shape, FREE)  # the controls with which each step was granted
        self._granted_to = floor.path.end.copy()  # and where they then settled
        self._is_stuck = np.zeros(len(wanted_mw), bool)  # unsafe even at the floor, for where the controls stand
        self._was_stuck = np.zeros(len(wanted_mw), bool)  # the steps before it have been pinned for that
        self._spared = (ceilings.run.off_mw != 0) & (floor.site_mw > 0).any(axis=0) & ceilings.spares_earlier_sites
        self._pinned_to = np.full(floor.path.end.shape, FREE)  # where the controls must end

    def ask(self, site: int, wanted_mw: Floats) -> None:
        """Change what one site wants."""
        changed = wanted_mw != self.wanted_mw[:, site]
        self.wanted_mw[:, site] = wanted_mw
        self.schedule.site_mw[changed] = self.wanted_mw[changed]
        self._granted_from[changed] = FREE
        self._was_stuck[:] = False  # the controls may now take another path, which the old pins do not mend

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
            self.ceilings.run.follow(path, range(done, window[-1] + 1), self.schedule.site_mw)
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
            self.ceilings.run.follow(own, range(late, stuck + 1), self.floor.site_mw)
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
            steps = self.ceilings.run.steps(case, at, ends)
            ends[:, self.base.columns_of(case)] = steps.solve_all(floor.site_mw[at]).controls
            first = int(at[(ends == floor.path.end[at]).all(axis=1)].max(initial=first))
        return first

    def _is_safe_at_the_floor(self, chosen: Ints, path: ControlPath) -> bool:
        for case, at in self.base.batches(chosen):
            steps, rows = self.ceilings.run.steps(case, at, path.start[at]), np.arange(len(at))
            bounds, _ = self._bounds(steps, rows, at)
            if (bounds.excess(rows, self.floor.site_mw[at]) > bounds.ceiling + MOST_DRIFT).any():
                return False
        return True

    def _bounds(self, steps: Steps, rows: Ints, at: Ints) -> tuple[Bounds, Floats]:
        bounds, base_excess = self.ceilings.bounds(steps, rows, at, self.floor)
        if self._spared.any():
            bounds = replace(bounds, least_mw=self._least_output_mw(steps.case, at))
        return bounds, base_excess

    def _grant(self, chosen: Ints) -> None:
        ceilings, schedule, floor = self.ceilings, self.schedule, self.floor
        for case, at in self.base.batches(chosen):
            columns = self.base.columns_of(case)
            steps = ceilings.run.steps(case, at, schedule.path.start[at])
            must_end_at = self._pinned_to[at][:, columns]
            full = steps.solve_all(self.wanted_mw[at])
            is_tight = (full.excess > ceilings.level(case, at)).any(axis=1) | moves_a_pinned_control(full, must_end_at)
            if self._spared.any():
                is_tight |= (steps.sites.inverters_cut_mw(full) > SAME_OUTPUT * floor.site_mw[at])[:, self._spared].any(
                    axis=1
                )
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

        start_mw, excess = self._start(bounds, floor_mw, excess, np.flatnonzero(~is_held_back & ~is_pinned))
        if self._may_fall is not None:
            bounds = replace(bounds, may_fall=np.outer(~is_held_back & ~is_pinned, self._may_fall))
        ascent = with_reserve(self.rule, bounds, np.where(is_held_back[:, None], floor_mw, wanted_mw), start_mw, excess)
        is_present = (self.wanted_mw != steps.sites.off_mw).any(axis=0)
        if self.ceilings.scheme.rule == "lifo":
            blame_first_limits(ascent, np.where(floor_mw != steps.sites.off_mw, self.floor.limit[at], NO_SOLUTION))
        elif self.ceilings.scheme.rule == "pro-rata":
            ascent = sparing_minor_contributors(ascent, start_mw, excess, is_present)
        else:
            improve_with(ascent, sparing_minor_contributors(ascent, start_mw, excess, is_present))
        blame_near_limits(ascent)
        schedule.site_mw[at] = ascent.granted_mw
        if self.base.controls_move:
            self._hop(ascent, at)
        # A site that this turn did not try keeps the limit of its own turn.
        for_a_control = is_pinned | self._is_stuck[at]
        has_no_cause = (self.floor.limit[at] == NO_SOLUTION) & (
            (floor_mw == steps.sites.off_mw) | for_a_control[:, None]
        )
        is_new = (wanted_mw != start_mw) & ((ascent.limit != NO_SOLUTION) | has_no_cause)
        has_spared = (floor_mw[:, self._spared] > 0).any(axis=1) & np.isfinite(base_excess[:, 0])
        unnamed = np.select([for_a_control, has_spared], [HARMFUL_MOVE, EARLIER_INVERTER], NO_SOLUTION)
        limit = np.where(ascent.limit == NO_SOLUTION, unnamed[:, None], ascent.limit)
        was_violated = (limit >= 0) & (np.take_along_axis(base_excess, np.maximum(limit, 0), axis=1) > VIOLATED)
        was_violated &= ~turned_round(bounds, schedule.site_mw[at], limit, was_violated)
        schedule.limit[at] = np.where(is_new, limit, self.floor.limit[at])
        schedule.was_violated[at] = np.where(is_new, was_violated, self.floor.was_violated[at])

    def _start(self, bounds: Bounds, floor_mw: Floats, excess: Floats, among: Ints) -> tuple[Floats, Floats]:
        """Return the powers from which the sites rise, and their excess. Outside `among`, that is the floor."""
        if self._may_fall is None:
            return floor_mw, excess
        start_mw, excess, off_mw = floor_mw.copy(), excess.copy(), bounds.steps.sites.off_mw
        for part in _FALLS:
            if not len(among):
                break
            lower_mw = np.where((floor_mw[among] == off_mw) | (part == 0), off_mw, part * floor_mw[among])
            lower_mw = np.where(self._may_fall, lower_mw, floor_mw[among])
            own = bounds.excess(among, lower_mw)
            is_safe = (own <= bounds.ceiling[among] + MOST_DRIFT).all(axis=1)
            start_mw[among[is_safe]], excess[among[is_safe]] = lower_mw[is_safe], own[is_safe]
            among = among[~is_safe]
        return start_mw, excess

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
                further = with_reserve(self.rule, own, wanted_mw[rows], tried_mw[is_safe], excess[is_safe])
                self.schedule.site_mw[at[rows]], self._is_stuck[at[rows]] = further.granted_mw, False
                ascent.limit[rows] = further.limit
            among = among[~is_safe]

    def _least_output_mw(self, case: Case, at: Ints) -> Floats:
        """Return what earlier sites' inverters deliver at the floor, less round-off. Other sites have no least."""
        floor_mw, steps = self.floor.site_mw[at], self.ceilings.run.steps(case, at, self.floor.path.start[at])
        delivered_mw = floor_mw - steps.sites.inverters_cut_mw(steps.solve_all(floor_mw))
        return np.where(self._spared & (floor_mw > 0), delivered_mw - SAME_OUTPUT * floor_mw - SAME_SHARE, -np.inf)
