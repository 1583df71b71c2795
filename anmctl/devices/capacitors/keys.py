"""A capacitor's keys in a case file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from anmctl.devices.connection import ConnectionEntry, Phases, VoltageEntry
from anmctl.schema import Name, NonNegative, Positive, Schema


class SwitchEntry(Schema):
    by: Literal["vm_pu", "q_mvar", "i_ka"] = Field(
        description="`vm_pu`: it closes below the first and opens above the second. `q_mvar` or `i_ka`: the reverse"
    )
    close_at: float = Field(
        description="`vm_pu`: it closes below the first and opens above the second. `q_mvar` or `i_ka`: the reverse"
    )
    open_at: float = Field(
        description="`vm_pu`: it closes below the first and opens above the second. `q_mvar` or `i_ka`: the reverse"
    )
    bus: Name | None = Field(
        default=None,
        description="Where it measures. A flow is that from the bus into the branch. By default the capacitor's",
    )
    phases: Annotated[Phases, Field(max_length=2)] | None = Field(
        default=None,
        description="Where it measures. A flow is that from the bus into the branch. By default the capacitor's",
    )
    branch: Name | None = Field(
        default=None,
        description="Where it measures. A flow is that from the bus into the branch. By default the capacitor's",
    )
    vm_min_pu: NonNegative = Field(default=0.0, description="Outside these it closes or opens, whatever else it reads")
    vm_max_pu: Positive | None = Field(
        default=None, description="Outside these it closes or opens, whatever else it reads"
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (self.by == "vm_pu") != (self.branch is None):
            raise ValueError("`branch` goes with `by: q_mvar` and `by: i_ka`, and only with those. Add or remove it.")
        if self.close_at >= self.open_at if self.by == "vm_pu" else self.close_at <= self.open_at:
            raise ValueError("it would never rest. It closes at a low voltage or a high flow: swap the two levels.")
        return self


class CapacitorEntry(ConnectionEntry):
    rated_mvar: Positive
    rated_pu: Annotated[float, Field(ge=0.01, le=100)] = Field(
        default=1.0, description="The voltage at which it gives that"
    )
    closed: bool = Field(default=True, description="At the start of a run")
    switch: SwitchEntry | None = Field(default=None, description="Its control, with the keys below")

    @model_validator(mode="after")
    def _is_an_impedance(self) -> Self:
        if self.voltage:
            raise ValueError("a capacitor is a constant impedance. Remove `voltage`.")
        return self

    @property
    def dependence(self) -> VoltageEntry:
        return VoltageEntry(zip=(1.0, 0.0, 0.0), rated_pu=self.rated_pu)
