"""A generator's keys in a case file. Without `control`, it takes no orders."""

from typing import Self

from pydantic import model_validator

from anmctl.devices.area import AreaEntry
from anmctl.devices.followers import FollowerEntry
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
    price: Name


class GeneratorEntry(FollowerEntry):
    scale_mw: NonNegative
    curve: CurveEntry | None = None
    control: ControlEntry | None = None

    @model_validator(mode="after")
    def _one_reactive_rule(self) -> Self:
        if self.control and (self.tan_phi or self.q_process):
            raise ValueError(
                "a generator with `control` follows reactive set-points. Remove `tan_phi` and `q_process`."
            )
        return self
