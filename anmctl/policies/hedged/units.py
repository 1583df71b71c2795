"""The devices whose power `hedged` sets freely: generators, batteries, then demands. Each is a pair of unknowns."""

from functools import cached_property, lru_cache

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.area import Area
from anmctl.devices.batteries import plan as batteries
from anmctl.devices.generators import plan as generators
from anmctl.planning.fast.levers import levers_of
from anmctl.planning.solvers.hinges import OwnHinges
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, State

P, Q = 0, 1
"""A unit's active and reactive power. A generator's P is its limit, and any other's is what it injects."""


class Units:
    """Arrays over units are (units, 2), by P and Q. The *stores* are the batteries and the demands, which have no Q."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.kinds = (case.generators, case.batteries, *case.demands)
        edges = np.cumsum([0, *map(len, self.kinds)]).tolist()
        self.generators, self.batteries, *self.of_demands = map(slice, edges[:-1], edges[1:])
        self.count = edges[-1]
        self.stores = slice(self.batteries.start, self.count)
        self.demands = slice(self.batteries.stop, self.count)
        self.has_stores = self.count > self.stores.start
        without_q = Area.without_q(self.count - self.demands.start)
        self.area = Area.joined(case.generators.area, case.batteries.area, without_q)
        self.outlet = np.concatenate([kind.outlet for kind in self.kinds])

        self.levers = levers_of(case, False)
        of = self.levers.of
        draws = [of[kind.DRAWN] for kind in case.demands]
        active = np.concatenate([of[generators.CURTAILED], of[batteries.DISCHARGE], *draws])
        reactive = np.concatenate([of[generators.REACTIVE], of[batteries.REACTIVE], *draws])
        self.lever = np.column_stack([active, reactive])
        self.curtails = of[generators.CURTAILED]
        self._injects = np.ones((self.count, 2))  # for a unit of the lever
        self._injects[self.generators, P] = -1
        self._injects[self.demands] = (-1, 0)

    def slopes(self, by_lever: Floats) -> Floats:
        """(functions, units, 2): by what each unit injects, from gradients by lever (functions, levers)."""
        return by_lever[:, self.lever] * self._injects

    def place(self, x: Floats, positions: Floats) -> None:
        """Put their levers, among the positions (batch, levers), where x has them. The caller sets curtailment."""
        positions[:, self.lever] = x
        positions[:, self.lever[self.demands, P]] = -x[self.demands, P]

    def set_points(self, state: State) -> Floats:
        """Those that are in force. No limit is infinity."""
        action = state.last_action
        drawn_mw = [state.devices[kind.DRAWN] for kind in self.case.demands]
        x = np.zeros((self.count, 2))
        x[:, P] = np.concatenate([action.p_max_mw, action.battery_mw, *(-mw for mw in drawn_mw)])
        x[: self.demands.start, Q] = np.concatenate([action.q_mvar, action.battery_mvar])
        return x

    def ordered(self, others: Action, x: Floats) -> Action:
        """The `others` orders, with the generators and the batteries set to x."""
        plants, stores = x[self.generators].T.copy(), x[self.batteries].T.copy()
        return others._replace(p_max_mw=plants[P], q_mvar=plants[Q], battery_mw=stores[P], battery_mvar=stores[Q])

    @cached_property
    def within_area(self) -> OwnHinges:
        """The sloped lines of the capability areas. A store meets them in both directions."""
        blocks = []
        for line, upward in ((self.area.upper, 1.0), (self.area.lower, -1.0)):
            sloped = np.flatnonzero(line[:, 0])
            for unit, direction in ((sloped, 1.0), (sloped[sloped >= self.stores.start], -1.0)):
                slope, offset = line[unit].T
                factors = upward * np.column_stack([-direction * slope, np.ones(len(unit))])
                blocks.append(OwnHinges(unit, factors, upward * offset, np.full(len(unit), np.inf)))
        return OwnHinges.stack(blocks)


units_of = lru_cache(maxsize=16)(Units)
