"""The `pv`, `battery` and `hydrogen` blocks of a microgrid spec. The defaults are Tables A.1 to A.3."""

import math
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from anmctl.schema import Name, Schema
from anmctl.studies.microgrid.method.equipment import BATTERY, HYDROGEN, Limit, Pv, Store

Price = Annotated[float, Field(ge=1e-3, le=1e9, strict=True)]
Size = Annotated[float, Field(ge=0, le=1e9, strict=True)]
Share = Annotated[float, Field(ge=0.01, le=1, strict=True)]


class _Device(Schema):
    name: Name | None = None
    lifetime_years: float = Field(default=20, ge=0.1, le=1000, strict=True)

    def _common(self, unit: str) -> dict[str, Any]:
        """The fields of every device, from the keys `UNIT`, `min_UNIT`, `max_UNIT` and `eur_per_UNIT`."""
        size, low, high = (getattr(self, f"{prefix}{unit}") for prefix in ("", "min_", "max_"))
        if size is not None and (low is not None or high is not None):
            raise ValueError(f"{unit} fixes the size, so it cannot have limits. Remove it, or min_ and max_{unit}.")
        low, high = (size, size) if size is not None else (low or 0, math.inf if high is None else high)
        if low > high:
            raise ValueError(f"min_{unit} is above max_{unit}. Correct one of them.")
        price = getattr(self, f"eur_per_{unit}")
        life = self.lifetime_years
        return {"name": self.name or "", "price_eur": price, "lifetime_years": life, "min_size": low, "max_size": high}

    def build(self) -> Pv | Store:
        raise NotImplementedError

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.build()
        return self


class PvSpec(_Device):
    eur_per_kwp: Price = Pv().price_eur
    kwp: Size | None = None
    min_kwp: Size | None = None
    max_kwp: Size | None = None
    max_m2: Size | None = None
    efficiency: Share = 0.18  # kWp per m², so it matters only with max_m2
    relative_yield: float = Field(default=1, ge=0.01, le=3, strict=True)

    def build(self) -> Pv:
        pv = Pv(**self._common("kwp"), relative_yield=self.relative_yield)
        if self.max_m2 is None:
            return pv
        if pv.min_size > (fits_kwp := self.max_m2 * self.efficiency):
            raise ValueError(f"{self.max_m2:g} m² hold only {fits_kwp:g} kWp. Raise max_m2, or ask for less PV.")
        return replace(pv, max_size=min(pv.max_size, fits_kwp))


class BatterySpec(_Device):
    eur_per_kwh: Price = BATTERY.price_eur
    kwh: Size | None = None
    min_kwh: Size | None = None
    max_kwh: Size | None = None
    power_kw: Size | None = None
    c_rate: float | None = Field(default=None, ge=1e-3, le=1000, strict=True)
    charge_efficiency: Share = BATTERY.charge_efficiency
    discharge_efficiency: Share = BATTERY.discharge_efficiency
    retention_per_month: Share = BATTERY.retention_per_month

    def build(self) -> Store:
        if self.power_kw is not None and self.c_rate is not None:
            raise ValueError("power_kw and c_rate both limit the battery's power. Keep one of them.")
        unlimited = self.power_kw is None and self.c_rate is None
        power = None if unlimited else Limit(self.power_kw or 0, self.c_rate or 0)
        return replace(BATTERY, **self._common("kwh"), **_physics(self), power_kw=power)


class HydrogenSpec(_Device):
    eur_per_kw: Price = HYDROGEN.price_eur
    kw: Size | None = None
    min_kw: Size | None = None
    max_kw: Size | None = None
    tank_kwh: Size | None = None
    charge_efficiency: Share = HYDROGEN.charge_efficiency
    discharge_efficiency: Share = HYDROGEN.discharge_efficiency
    retention_per_month: Share = HYDROGEN.retention_per_month

    def build(self) -> Store:
        tank = None if self.tank_kwh is None else Limit(self.tank_kwh)
        return replace(HYDROGEN, **self._common("kw"), **_physics(self), level_kwh=tank)


def _physics(store: BatterySpec | HydrogenSpec) -> dict[str, Any]:
    return store.model_dump(include={"charge_efficiency", "discharge_efficiency", "retention_per_month"})
