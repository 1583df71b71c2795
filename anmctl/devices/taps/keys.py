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
    name: Name = Field(description="At most one on a branch")
    branch: Name = Field(description="At most one on a branch")
    step_pct: float = Field(
        description="The branch's ratio is multiplied by 1 + position × `step_pct` ÷ 100. With a positive step, a "
        "higher position lowers the to end's voltage"
    )
    lowest: Annotated[int, Field(ge=-100)] = Field(description="The range of positions")
    highest: Annotated[int, Field(le=100)] = Field(description="The range of positions")
    position: int = Field(default=0, description="At the start of a run")
    max_moves: Annotated[int, Field(ge=1, le=200)] = Field(
        default=1, description="Positions that an order may move it in a step"
    )
    cost_eur: NonNegative = Field(default=0.0, description="For each position moved")
    regulator: RegulatorEntry | None = Field(
        default=None,
        description="Makes it automatic: `vm_lower_pu` and `vm_upper_pu` are the dead band, at `bus` (by default the "
        "branch's to end). With `r_ohm` and `x_ohm`, it takes the drop of the branch's current in that "
        "impedance off what it measures",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.lowest <= self.position <= self.highest:
            raise ValueError(f"tap changer {self.name!r} starts out of range. Keep lowest ≤ position ≤ highest.")
        if not 0 < abs(self.step_pct) * max(-self.lowest, self.highest, 1) < 50:
            raise ValueError("the step is zero, or the range passes 50%. Give step_pct in percent, such as 1.25.")
        if self.regulator and self.regulator.vm_lower_pu >= self.regulator.vm_upper_pu:
            raise ValueError("the regulator's band is empty. Keep vm_lower_pu below vm_upper_pu.")
        return self
