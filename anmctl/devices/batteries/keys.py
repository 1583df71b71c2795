"""A battery's keys in a case file."""

from typing import Self

from pydantic import Field, model_validator

from anmctl.devices.area import AreaEntry
from anmctl.devices.connection import ConnectionEntry
from anmctl.schema import Name, NonNegative, Positive, Share


class BatteryEntry(AreaEntry, ConnectionEntry):
    POWERS = ("charge_mw", "discharge_mw", "q_min_mvar", "q_max_mvar")

    capacity_mwh: Positive = Field(description="Usable stored energy")
    initial_mwh: NonNegative = Field(default=0.0, description="Stored at the start of a run")
    charge_mw: NonNegative = Field(description="Power limits, at the grid side")
    discharge_mw: NonNegative = Field(description="Power limits, at the grid side")
    charge_efficiency: Share = Field(default=0.95, description="Each way")
    discharge_efficiency: Share = Field(default=0.95, description="Each way")
    wear_eur_per_mwh: NonNegative = Field(default=0.0, description="On energy in and on energy out, at the grid side")
    price: Name | None = Field(
        default=None, description="The name of the price at which it buys and sells. By default `loss_price`"
    )
    value_eur_per_mwh: float | None = Field(
        default=None,
        description="What a look-ahead counts for energy left at the end of its horizon, and `hedged` at the end of "
        "its day. By default, midway between what a stored MWh costs and what it fetches, at the mean "
        "price of the last known day",
    )

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.initial_mwh > self.capacity_mwh:
            raise ValueError(f"battery {self.name!r} starts above its capacity. Lower initial_mwh.")
        return self
