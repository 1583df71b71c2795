"""Shares a grid's room among sites over a whole run, so that the simulator would follow the result without a break.

The work goes in turns, each of which raises some of the sites. A battery can give only what it has stored, so it has a
turn of its own, in which it plans around its room.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.planning.access.ascent import Ascent
from anmctl.planning.access.ceilings import Ceilings, Schedule
from anmctl.planning.access.optimal import least_curtailment
from anmctl.planning.access.rules import RuleFunction, last_in_first_off, pro_rata
from anmctl.planning.access.storage import Store
from anmctl.planning.access.turn import SAME_OUTPUT, SAME_SHARE, Turn

_MOST_REPLANS = 3
_FIRST_RETREAT = 1e-5  # of the power in a step that is cut again. It doubles in each round, so the rounds must end


class _Room(NamedTuple):
    """What a battery may draw and give. Its arrays have shape (2, steps), and are as in a schedule."""

    most_mw: Floats
    limit: Ints
    was_violated: Bools

    def widen_to(self, shared_mw: Floats) -> None:
        """Let the battery have at least the share (steps,) that it got beside the other sites."""
        np.maximum(self.most_mw, [-shared_mw, shared_mw], out=self.most_mw)

    def keep_to(self, shared: Schedule, site: int, steps: Ints, claimed_mw: Floats) -> None:
        """In these steps, leave the battery no more than the share that it got of what it claimed."""
        steps = steps[abs(shared.site_mw[steps, site]) < self.most_mw[(claimed_mw[steps] > 0).astype(int), steps]]
        at = (claimed_mw[steps] > 0).astype(int), steps
        self.most_mw[at] = abs(shared.site_mw[steps, site])
        self.limit[at], self.was_violated[at] = shared.limit[steps, site], shared.was_violated[steps, site]


@dataclass(frozen=True, eq=False)
class Dispatch(Ceilings):
    """Decides who takes which turn."""

    def grant(
        self, wanted_mw: Floats, stores: Mapping[int, Store] | None = None, only_for_stores: bool = False
    ) -> tuple[Schedule, Floats]:
        """Return the schedule, and the MW (steps, sites) that the limits denied each site of what it wanted.

        `stores` are the sites that are batteries, by their place in the queue. They want their best plan with no limit.
        If the rule is `only_for_stores`, the other sites then get the least curtailment that those leave.
        """
        stores = stores or {}
        if not self.spares_earlier_sites:
            self.find_held_limits(wanted_mw)
        room_mw: dict[int, Floats] = {}
        if self.scheme.rule == "lifo":
            schedule = self._in_order(wanted_mw, stores, room_mw)
        else:
            schedule = self._together(wanted_mw, stores, room_mw)
        if only_for_stores and stores and self.scheme.release == self.scheme.trim and not self.run.off_mw.any():
            schedule = self._least_around_batteries(schedule, wanted_mw, list(stores))
        denied_mw = abs(wanted_mw) - abs(schedule.site_mw)
        for site, own_mw in room_mw.items():
            denied_mw[:, site] = abs(wanted_mw[:, site]) - own_mw
        return schedule, np.where(denied_mw > SAME_SHARE * abs(wanted_mw), denied_mw, 0.0)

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
        # What an excused site adds to a branch is taken from the others, even from those whose turn is over.
        may_fall = ~np.isin(range(sites), list(stores)) if self.scheme.threshold and stores else None
        for first, stop in zip(firsts, [*firsts[1:], sites], strict=True):
            if self.spares_earlier_sites:
                self.find_held_limits(np.where(np.arange(sites) < stop, wanted_mw, self.run.off_mw))
            may_rise = [site for site in range(stop) if site not in stores]
            asked_mw = schedule.site_mw.copy()
            asked_mw[:, may_rise] = wanted_mw[:, may_rise]

            def rule(ascent: Ascent, first: int = first) -> None:
                last_in_first_off(ascent, first if may_fall is None else 0)

            if first in stores:
                room = self._room(schedule, schedule.site_mw, first, stores[first], last_in_first_off)
                turn = Turn(self, schedule, asked_mw, rule, may_fall)
                schedule, room_mw[first] = self._store(turn, first, stores[first], room, wanted_mw)
            else:
                schedule = Turn(self, schedule, asked_mw, rule, may_fall).take()
        return schedule

    def _together(self, wanted_mw: Floats, stores: Mapping[int, Store], room_mw: dict[int, Floats]) -> Schedule:
        """Pro rata sets a share aside for each battery, and the others then share all that the batteries leave.

        A battery asks for its share in the steps that it would use, if it got its share in every step. For the least
        curtailment it gets no share, since it alone can make up for a cut in other steps.
        """
        is_pro_rata, batteries = self.scheme.rule == "pro-rata", list(stores)
        rule = pro_rata if is_pro_rata else least_curtailment
        claimed_mw = wanted_mw.copy()
        claimed_mw[:, batteries] = 0
        for site, store in stores.items() if is_pro_rata else ():
            planned_mw = store.plan(*self._room(self.nothing(), wanted_mw, site, store, rule).most_mw)
            is_active = abs(planned_mw) > SAME_OUTPUT * store.power_mw
            claimed_mw[:, site] = np.sign(planned_mw) * is_active * store.power_mw
        shared = Turn(self, self.nothing(), claimed_mw, rule).take()
        if not stores:
            return shared
        asked_mw = shared.site_mw.copy()
        asked_mw[:, batteries] = 0
        schedule = Turn(self, self.nothing(), asked_mw, rule).take() if is_pro_rata else shared
        may_fall = ~np.isin(range(wanted_mw.shape[1]), batteries)  # to spare a battery that hardly affects their limit
        for site, store in stores.items():
            room = self._room(schedule, schedule.site_mw, site, store, last_in_first_off)
            later = [each for each in batteries if each > site]
            is_contested = (claimed_mw[:, later] * claimed_mw[:, [site]] > 0).any(axis=1)
            room.widen_to(shared.site_mw[:, site])
            room.keep_to(shared, site, np.flatnonzero(is_contested), claimed_mw[:, site])
            asked_mw = np.where(may_fall, shared.site_mw, schedule.site_mw)
            turn = Turn(self, schedule, asked_mw, pro_rata, may_fall if is_pro_rata or self.scheme.threshold else None)
            schedule, room_mw[site] = self._store(turn, site, store, room, wanted_mw)
        return self._around_batteries(schedule, wanted_mw, batteries, rule)

    def _around_batteries(
        self, floor: Schedule, wanted_mw: Floats, batteries: list[int], rule: RuleFunction
    ) -> Schedule:
        """Keep the batteries' powers, and share the room afresh among the other sites."""
        is_battery = np.isin(range(wanted_mw.shape[1]), batteries)
        return Turn(self, floor, np.where(is_battery, floor.site_mw, wanted_mw), rule, may_fall=~is_battery).take()

    def _least_around_batteries(self, schedule: Schedule, wanted_mw: Floats, batteries: list[int]) -> Schedule:
        """Return the schedule itself, unless the least curtailment around its batteries' powers is less."""
        least = Dispatch(self.run, self.scheme._replace(rule="optimal"))
        other = least._around_batteries(schedule, wanted_mw, batteries, least_curtailment)
        return max(schedule, other, key=lambda each: abs(each.site_mw).sum())

    def _room(self, floor: Schedule, asked_mw: Floats, site: int, store: Store, rule: RuleFunction) -> _Room:
        """Return what the rule grants a battery that asks for its full power, while the others ask for these."""
        turns = []
        for sign in (-1, 1):
            full_mw = asked_mw.copy()
            full_mw[:, site] = sign * store.power_mw * store.is_fed
            turns.append(Turn(self, floor, full_mw, rule).step_by_step())
        return _Room(
            np.array([abs(turn.site_mw[:, site]) for turn in turns]),
            np.array([turn.limit[:, site] for turn in turns]),
            np.array([turn.was_violated[:, site] for turn in turns]),
        )

    def _store(self, turn: Turn, site: int, store: Store, room: _Room, wanted_mw: Floats) -> tuple[Schedule, Floats]:
        """Take a battery's turn. Also return its room in the direction of what it wants, with shape (steps,)."""
        most_mw, limit, was_violated = room
        turn.ask(site, store.plan(*most_mw))
        retreat = _FIRST_RETREAT
        for rounds in count():
            schedule = turn.take()
            granted_mw = schedule.site_mw[:, site]
            able_mw = store.follow(granted_mw)
            if np.allclose(able_mw, granted_mw, 0, SAME_SHARE * store.power_mw):
                break
            # Its room has shifted with the controls that it moved, or is blurred by a limit that it hardly affects.
            cut = np.flatnonzero(abs(granted_mw) < abs(turn.wanted_mw[:, site]) * (1 - SAME_SHARE))
            at = (turn.wanted_mw[cut, site] > 0).astype(int), cut
            most_mw[at], limit[at] = abs(granted_mw[cut]), schedule.limit[cut, site]
            if rounds < _MOST_REPLANS:
                turn.ask(site, store.plan(*most_mw))
            else:
                able_mw[cut] *= 1 - retreat
                retreat = min(2 * retreat, 1)
                turn.ask(site, store.follow(able_mw))
        at = (wanted_mw[:, site] > 0).astype(int), np.arange(len(wanted_mw))
        schedule.limit[:, site], schedule.was_violated[:, site] = limit[at], was_violated[at]
        return schedule, most_mw[at]
