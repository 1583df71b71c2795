"""A capacitor's keys in a case file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from anmctl.devices.connection import ConnectionEntry, Phases, VoltageEntry
from anmctl.schema import Name, NonNegative, Positive, Schema


class SwitchEntry(Schema):
    by: Literal["vm_pu", "q_mvar", "i_ka"]
    close_at: float
    open_at: float
    bus: Name | None = None  # where it measures; by default the capacitor's
    phases: Annotated[Phases, Field(max_length=2)] | None = None
    branch: Name | None = None  # whose inflow from that bus it measures
    vm_min_pu: NonNegative = 0.0  # below this it closes, and above the next it opens, whatever else it reads
    vm_max_pu: Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (self.by == "vm_pu") != (self.branch is None):
            raise ValueError("`branch` goes with `by: q_mvar` and `by: i_ka`, and only with those. Add or remove it.")
        if self.close_at >= self.open_at if self.by == "vm_pu" else self.close_at <= self.open_at:
            raise ValueError("it would never rest. It closes at a low voltage or a high flow: swap the two levels.")
        return self


class CapacitorEntry(ConnectionEntry):
    rated_mvar: Positive
    rated_pu: Annotated[float, Field(ge=0.01, le=100)] = 1.0  # its rated voltage, as a share of the bus's nominal one
    closed: bool = True
    switch: SwitchEntry | None = None

    @model_validator(mode="after")
    def _is_an_impedance(self) -> Self:
        if self.voltage:
            raise ValueError("a capacitor is a constant impedance. Remove `voltage`.")
        return self

    @property
    def dependence(self) -> VoltageEntry:
        return VoltageEntry(zip=(1.0, 0.0, 0.0), rated_pu=self.rated_pu)
