"""A battery's keys in a case file."""

from typing import Self

from pydantic import model_validator

from anmctl.devices.area import AreaEntry
from anmctl.devices.connection import ConnectionEntry
from anmctl.schema import Name, NonNegative, Positive, Share


class BatteryEntry(AreaEntry, ConnectionEntry):
    capacity_mwh: Positive
    initial_mwh: NonNegative = 0.0
    charge_mw: NonNegative
    discharge_mw: NonNegative
    charge_efficiency: Share = 0.95
    discharge_efficiency: Share = 0.95
    wear_eur_per_mwh: NonNegative = 0.0
    price: Name | None = None
    value_eur_per_mwh: float | None = None

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.initial_mwh > self.capacity_mwh:
            raise ValueError(f"battery {self.name!r} starts above its capacity. Lower initial_mwh.")
        return self
