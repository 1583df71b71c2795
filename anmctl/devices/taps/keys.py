"""A tap changer's keys in a case file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from anmctl.devices.connection import Phases
from anmctl.schema import Name, NonNegative, Positive, Schema


class RegulatorEntry(Schema):
    bus: Name | None = None
    vm_lower_pu: Positive
    vm_upper_pu: Positive
    phases: Annotated[Phases, Field(max_length=2)] | None = None  # one to the ground, or two that it measures between
    r_ohm: float = 0.0  # of the line whose drop it takes off what it measures
    x_ohm: float = 0.0


class TapChangerEntry(Schema):
    name: Name
    branch: Name
    step_pct: float
    lowest: Annotated[int, Field(ge=-100)]
    highest: Annotated[int, Field(le=100)]
    position: int = 0
    max_moves: Annotated[int, Field(ge=1, le=200)] = 1
    cost_eur: NonNegative = 0.0
    regulator: RegulatorEntry | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.lowest <= self.position <= self.highest:
            raise ValueError(f"tap changer {self.name!r} starts out of range. Keep lowest ≤ position ≤ highest.")
        if not 0 < abs(self.step_pct) * max(-self.lowest, self.highest, 1) < 50:
            raise ValueError("the step is zero, or the range passes 50%. Give step_pct in percent, such as 1.25.")
        if self.regulator and self.regulator.vm_lower_pu >= self.regulator.vm_upper_pu:
            raise ValueError("the regulator's band is empty. Keep vm_lower_pu below vm_upper_pu.")
        return self
