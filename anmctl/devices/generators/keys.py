"""A generator's keys in a case file. Without `control`, it takes no orders."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from anmctl.devices.area import AreaEntry
from anmctl.devices.followers import FollowerEntry
from anmctl.devices.inverters.keys import InverterEntry
from anmctl.schema import Name, NonNegative, Positive, Schema


class CurveEntry(Schema):
    cut_in_ms: NonNegative
    rated_ms: Positive
    cut_out_ms: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.cut_in_ms < self.rated_ms <= self.cut_out_ms:
            raise ValueError("the curve's speeds are out of order. Keep cut_in_ms < rated_ms ≤ cut_out_ms.")
        return self


class ControlEntry(AreaEntry):
    price: Name = Field(description="The name of the price paid for curtailed energy")


class HoldEntry(Schema):
    vm_pu: Annotated[float, Field(ge=0.5, le=1.5)]
    q_min_mvar: float | None = None
    q_max_mvar: float | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.q_min_mvar is not None and self.q_max_mvar is not None and self.q_min_mvar > self.q_max_mvar:
            raise ValueError("q_min_mvar is above q_max_mvar. Swap them.")
        return self


class GeneratorEntry(FollowerEntry):
    scale_mw: NonNegative
    curve: CurveEntry | None = Field(
        default=None,
        description="`cut_in_ms`, `rated_ms`, `cut_out_ms`. At speed *v* it offers `scale_mw` × ((*v* − cut-in) ÷ "
        "(rated − cut-in))³, at most `scale_mw`, and nothing below cut-in or above cut-out",
    )
    control: ControlEntry | None = Field(
        default=None, description="It takes limits and reactive set-points. Holds `price` and a capability area"
    )
    hold: HoldEntry | None = None
    inverter: InverterEntry | None = None

    @model_validator(mode="after")
    def _one_reactive_rule(self) -> Self:
        if self.control and (self.tan_phi or self.q_process):
            raise ValueError(
                "a generator with `control` follows reactive set-points. Remove `tan_phi` and `q_process`."
            )
        takes_set_points = self.control and (self.control.q_min_mvar or self.control.q_max_mvar)
        if self.hold and (self.tan_phi or self.q_process or takes_set_points):
            raise ValueError(
                "a generator with `hold` chooses its own reactive power. "
                "Remove `tan_phi`, `q_process` and the reactive range of `control`."
            )
        if self.hold and (self.inverter or self.from_uptake):
            raise ValueError("a generator with `hold` takes no `inverter` and no `from_uptake`. Remove one of them.")
        if self.inverter and self.inverter.sets_q and (self.tan_phi or self.q_process or takes_set_points):
            raise ValueError(
                "the inverter's curve chooses the reactive power. "
                "Remove `tan_phi`, `q_process` and the reactive range of `control`."
            )
        return self
