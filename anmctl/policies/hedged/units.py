"""The devices whose power `hedged` sets freely: generators, then batteries. Each is a pair of unknowns."""

from functools import cached_property, lru_cache

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.area import Area
from anmctl.devices.batteries import plan as batteries
from anmctl.devices.generators import plan as generators
from anmctl.planning.fast.levers import levers_of
from anmctl.planning.solvers.hinges import OwnHinges
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action

P, Q = 0, 1
"""A unit's active and reactive power. A generator's P is its limit, and a store's is what it injects."""


class Units:
    """Arrays over units are (units, 2), by P and Q."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.kinds = (case.generators, case.batteries)
        self.count = len(case.generators) + len(case.batteries)
        self.generators = slice(0, len(case.generators))
        self.stores = slice(len(case.generators), self.count)
        self.has_stores = len(case.batteries) > 0
        self.area = Area.joined(case.generators.area, case.batteries.area)
        self.outlet = np.r_[case.generators.outlet, case.batteries.outlet]

        self.levers = levers_of(case, False)
        of = self.levers.of
        active = np.r_[of[generators.CURTAILED], of[batteries.DISCHARGE]]
        reactive = np.r_[of[generators.REACTIVE], of[batteries.REACTIVE]]
        self.lever = np.column_stack([active, reactive])
        self.curtails = of[generators.CURTAILED]
        self._injects = np.ones((self.count, 2))  # for a unit of the lever
        self._injects[self.generators, P] = -1

    def slopes(self, by_lever: Floats) -> Floats:
        """(functions, units, 2): by what each unit injects, from gradients by lever (functions, levers)."""
        return by_lever[:, self.lever] * self._injects

    def set_points(self, action: Action) -> Floats:
        """What these orders set. No limit is infinity."""
        return np.column_stack([np.r_[action.p_max_mw, action.battery_mw], np.r_[action.q_mvar, action.battery_mvar]])

    def ordered(self, others: Action, x: Floats) -> Action:
        """The `others` orders, with the units set to x."""
        plants, stores = x[self.generators].T.copy(), x[self.stores].T.copy()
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
