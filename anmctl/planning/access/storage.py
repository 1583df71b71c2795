"""Plans a battery that applies for a connection: at most one cycle a day, on its price, within the room that it has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.devices.batteries.device import Batteries
from anmctl.planning.solvers.sparse_lp import SparseLp

_PLANNED_DAYS = 7  # of one program
_DAYS_AHEAD = 2  # that it sees beyond them
_TIE_EUR_PER_MWH = 1e-3  # so that it makes no cycle that earns nothing
_HASTE_EUR_PER_MWH = 1e-5  # for each hour that it waits, so that of two spells at one price it takes the first


@dataclass(frozen=True, eq=False)
class Store:
    """One of a case's batteries, over a run. Powers are (steps,), and positive to discharge."""

    batteries: Batteries
    index: int
    price: Floats  # (steps,), in €/MWh
    day: Ints  # (steps,): counts the local days
    hours: float  # of a step
    is_fed: Bools  # (steps,): no outage cuts it off

    @property
    def power_mw(self) -> float:
        return float(self.batteries.discharge_mw[self.index])

    def follow(self, ordered_mw: Floats) -> Floats:
        """Return what the battery delivers under these set-points. The simulator gives it none in step 0."""
        orders = np.zeros((len(ordered_mw), len(self.batteries)))
        orders[1:, self.index] = ordered_mw[1:]
        return self.batteries.follow(orders, self.hours)[:, self.index]

    def stored_mwh(self, power_mw: Floats) -> Floats:
        """Return what it has gained after each step, at powers that it can follow."""
        batteries, index = self.batteries, self.index
        factor = np.where(power_mw > 0, 1 / batteries.discharge_efficiency[index], batteries.charge_efficiency[index])
        return -self.hours * np.cumsum(factor * power_mw)

    def plan(self, most_in_mw: Floats | float = np.inf, most_out_mw: Floats | float = np.inf) -> Floats:
        """Return the powers that earn most, where it may draw and give so much in each step.

        Within a spell of one price, they are as even as that room lets them be. So ties are never left to the solver.
        """
        steps = len(self.price)
        most_in_mw, most_out_mw = (
            np.minimum(each, np.full(steps, self.power_mw)) for each in (most_in_mw, most_out_mw)
        )
        planned_mw, stored_mwh = np.zeros(steps), float(self.batteries.initial_mwh[self.index])
        for day in range(self.day[0], self.day[-1] + 1, _PLANNED_DAYS):
            ends = self.day.searchsorted([day, day + _PLANNED_DAYS, day + _PLANNED_DAYS + _DAYS_AHEAD])
            first, kept, stop = np.maximum(ends, 1)
            if kept > first:
                span = slice(first, stop)
                power_mw, energy_mwh = self._best(span, stored_mwh, most_in_mw[span], most_out_mw[span])
                planned_mw[first:kept], stored_mwh = power_mw[: kept - first], energy_mwh[kept - first - 1]
        return self.follow(self._evened(planned_mw, most_in_mw, most_out_mw))

    @cached_property
    def _spell(self) -> Ints:
        """Number the runs of steps that have one price and one day, by their first steps. Step 0 stands alone."""
        steps = np.arange(len(self.price))
        begins = (np.diff(self.price, prepend=np.nan) != 0) | (np.diff(self.day, prepend=-1) != 0) | (steps == 1)
        return np.maximum.accumulate(steps * begins)

    def _evened(self, power_mw: Floats, most_in_mw: Floats, most_out_mw: Floats) -> Floats:
        """A spell in which it both draws and gives, as it may at a negative price, is left as it is."""

        def by_spell(values: Floats | Bools) -> Floats:
            return np.bincount(self._spell, values).astype(float)[self._spell]

        net_mw = by_spell(power_mw)
        most_mw, is_full = np.where(net_mw > 0, most_out_mw, most_in_mw), np.zeros(len(power_mw), bool)
        while True:
            even_mw = (abs(net_mw) - by_spell(most_mw * is_full)) / np.maximum(by_spell(~is_full), 1)
            if not (fills := ~is_full & (most_mw < even_mw)).any():
                break
            is_full |= fills
        is_one_way = np.isclose(by_spell(abs(power_mw)), abs(net_mw), atol=1e-9 * self.power_mw)
        return np.where(is_one_way, np.sign(net_mw) * np.where(is_full, most_mw, even_mw), power_mw)

    def _best(self, span: slice, stored_mwh: float, most_in_mw: Floats, most_out_mw: Floats) -> tuple[Floats, Floats]:
        """Return the powers and the stored energies of the best schedule for these steps."""
        batteries, index, price = self.batteries, self.index, self.price[span]
        unit = self.power_mw  # the program is in shares of it, so that a battery of some kW is as well scaled
        capacity = batteries.capacity_mwh[index] / unit
        stored_by_charging = self.hours * batteries.charge_efficiency[index]
        lp = SparseLp()
        tie = _TIE_EUR_PER_MWH + _HASTE_EUR_PER_MWH * self.hours * (self._spell[span] - span.start)
        charge = lp.variables(price + tie, 0, most_in_mw / unit)
        discharge = lp.variables(tie - price, 0, most_out_mw / unit)
        energy = lp.variables(np.zeros(len(price)), 0, capacity)
        at_first = np.r_[stored_mwh / unit, np.zeros(len(price) - 1)]
        balance = lp.rows(at_first, at_first)
        lp.add(balance, energy, 1)
        lp.add(balance[1:], energy[:-1], -1)
        lp.add(balance, charge, -stored_by_charging)
        lp.add(balance, discharge, self.hours / batteries.discharge_efficiency[index])
        day = self.day[span] - self.day[span][0]
        lp.add(lp.rows(0, np.full(day[-1] + 1, capacity))[day], charge, stored_by_charging)
        solution = lp.solve()
        assert solution is not None  # to stay idle is always possible
        return unit * (solution.x[discharge] - solution.x[charge]), unit * solution.x[energy]
