"""The three devices of a microgrid. The defaults are Tables A.1 to A.3.

A vector of sizes is always (PV in kWp, battery in kWh, hydrogen in kW).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats

HOURS_PER_MONTH = 730


@dataclass(frozen=True, kw_only=True)
class Device:
    """What can be bought. The price and the limits are in the device's unit of size."""

    name: str = ""
    price_eur: float
    lifetime_years: float = 20
    min_size: float = 0
    max_size: float = math.inf


@dataclass(frozen=True, kw_only=True)
class Pv(Device):
    price_eur: float = 1000
    relative_yield: float = 1


class Limit(NamedTuple):
    """A limit that is a constant, or is in proportion to the device's size."""

    constant: float = 0
    per_size: float = 0

    def at(self, size: float) -> float:
        return self.constant + self.per_size * size


@dataclass(frozen=True, kw_only=True)
class Store(Device):
    """Power is measured at the bus, and the level inside the store. A limit of None is no limit."""

    charge_efficiency: float
    discharge_efficiency: float
    retention_per_month: float = 0.99
    level_kwh: Limit | None
    power_kw: Limit | None

    def retention(self, step_h: float) -> float:
        return float(self.retention_per_month ** (step_h / HOURS_PER_MONTH))


BATTERY = Store(
    price_eur=500, charge_efficiency=0.9, discharge_efficiency=0.9, level_kwh=Limit(per_size=1), power_kw=None
)
HYDROGEN = Store(
    price_eur=14_000, charge_efficiency=0.65, discharge_efficiency=0.65, level_kwh=None, power_kw=Limit(per_size=1)
)


@dataclass(frozen=True)
class Equipment:
    """One technology of each kind."""

    pv: Pv = Pv()
    battery: Store = BATTERY
    hydrogen: Store = HYDROGEN

    def __iter__(self) -> Iterator[Device]:
        return iter((self.pv, self.battery, self.hydrogen))

    @property
    def stores(self) -> tuple[Store, Store]:
        return self.battery, self.hydrogen

    @property
    def min_sizes(self) -> Floats:
        return np.array([device.min_size for device in self], dtype=float)

    @property
    def max_sizes(self) -> Floats:
        return np.array([device.max_size for device in self], dtype=float)

    def within(self, min_sizes: Floats, max_sizes: Floats) -> "Equipment":
        return self._with(min_size=min_sizes, max_size=max_sizes)

    def fixed_at(self, sizes: Floats) -> "Equipment":
        return self.within(sizes, sizes)

    def cheaper_by(self, share: float) -> "Equipment":
        return self._with(price_eur=np.array([device.price_eur * (1 - share) for device in self]))

    def _with(self, **fields: Floats) -> "Equipment":
        pv, battery, hydrogen = ({key: float(values[i]) for key, values in fields.items()} for i in range(3))
        return Equipment(
            replace(self.pv, **pv),  # type: ignore[arg-type]
            replace(self.battery, **battery),  # type: ignore[arg-type]
            replace(self.hydrogen, **hydrogen),  # type: ignore[arg-type]
        )
