"""How the stores are run over a horizon, and what that costs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.studies.microgrid.method.equipment import Equipment
from anmctl.studies.microgrid.method.horizon import Horizon


class Costs(NamedTuple):
    """The parts of the LEC (A.22), in €/kWh. The deficit is bought or unserved. Feed-in earns, so it is negative."""

    pv: float
    battery: float
    hydrogen: float
    deficit: float
    feed_in: float

    @property
    def investment(self) -> float:
        return self.pv + self.battery + self.hydrogen


class StoreRules(NamedTuple):
    """The two stores at given sizes, each field (2,): level ← kept × level + gain × charge − loss × discharge."""

    kept: Floats
    gain: Floats
    loss: Floats
    max_power_kw: Floats
    max_level_kwh: Floats

    @classmethod
    def of(cls, equipment: Equipment, sizes: Floats, step_h: float) -> "StoreRules":
        rows = [
            (
                store.retention(step_h),
                store.charge_efficiency * step_h,
                step_h / store.discharge_efficiency,
                np.inf if store.power_kw is None else store.power_kw.at(size),
                np.inf if store.level_kwh is None else store.level_kwh.at(size),
            )
            for store, size in zip(equipment.stores, sizes[1:], strict=True)
        ]
        return cls(*np.array(rows).T.copy())

    def power_kw(self, levels_kwh: Floats) -> Floats:
        """(A.17) and (A.18) solved for the power: (2, steps + 1) → (2, steps), positive when charging."""
        inflow = levels_kwh[:, 1:] - self.kept[:, None] * levels_kwh[:, :-1]
        return inflow / np.where(inflow > 0, self.gain[:, None], self.loss[:, None])


def own_surplus_kw(horizon: Horizon, equipment: Equipment, sizes: Floats) -> Floats:
    """(steps,) production less demand: the opposite of (A.29)."""
    return sizes[0] * equipment.pv.relative_yield * horizon.pv_per_wp - horizon.demand_kw


@dataclass(frozen=True)
class Dispatch:
    """`levels_kwh` is (2, steps + 1): the battery's and hydrogen's, as each step begins and after the last.

    All else follows from the levels, so the bus balances and a store has one signed power, by construction.
    """

    horizon: Horizon
    equipment: Equipment
    sizes: Floats
    levels_kwh: Floats

    @property
    def store_kw(self) -> Floats:
        return StoreRules.of(self.equipment, self.sizes, self.horizon.step_h).power_kw(self.levels_kwh)

    @property
    def balance_kw(self) -> Floats:
        """(steps,) δ of (A.30): positive if fed in or curtailed, negative if bought or unserved."""
        return own_surplus_kw(self.horizon, self.equipment, self.sizes) - self.store_kw.sum(axis=0)

    @cached_property
    def costs(self) -> Costs:
        horizon, balance = self.horizon, self.balance_kw
        bought = horizon.present_hours @ (horizon.purchase_eur_per_kwh * np.maximum(-balance, 0))
        sold = horizon.present_hours @ (horizon.feed_in_eur_per_kwh * np.maximum(balance, 0))
        eur = np.r_[horizon.investment_eur(self.equipment) * self.sizes, bought, 0.0 - sold]
        return Costs(*(eur / horizon.present_demand_kwh).tolist())

    @property
    def lec(self) -> float:
        return sum(self.costs)
