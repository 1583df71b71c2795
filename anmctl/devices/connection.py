"""The keys by which any device says where it is connected, and how its power follows the voltage there."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from anmctl.grid.outlets import Law
from anmctl.schema import Name, NonNegative, Positive, Schema

MOST_CONDUCTORS = 12


def _all_different(phases: list[int]) -> list[int]:
    if len(set(phases)) < len(phases):
        raise ValueError("a phase is listed twice. List each once.")
    return phases


def _whole(parts: tuple[float, float, float]) -> tuple[float, float, float]:
    if abs(sum(parts) - 1) > 0.01:
        raise ValueError(f"the three parts sum to {sum(parts):g}. Give shares of impedance, current and power, of 1.")
    return parts


Phase = Annotated[int, Field(ge=1, le=99)]
"""The number of a conductor at a bus."""

PhaseOrGround = Annotated[int, Field(ge=0, le=99)]
Phases = Annotated[list[Phase], Field(min_length=1, max_length=MOST_CONDUCTORS), AfterValidator(_all_different)]
_Parts = Annotated[tuple[float, float, float], AfterValidator(_whole)]
_Exponent = Annotated[float, Field(ge=-10, le=10)]


class VoltageEntry(Schema):
    """As `Law`. Voltages are shares of the device's rated one."""

    zip: _Parts = (0.0, 0.0, 1.0)
    zip_q: _Parts | None = None
    exponents: tuple[_Exponent, _Exponent] = (0.0, 0.0)
    rated_pu: Annotated[float, Field(ge=0.01, le=100)] = 1.0  # as a share of the bus's nominal voltage
    vm_low_pu: NonNegative = 0.0
    vm_min_pu: NonNegative = 0.0
    vm_max_pu: Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.vm_low_pu <= self.vm_min_pu <= (self.vm_max_pu or math.inf):
            raise ValueError("the voltages are out of order. Keep vm_low_pu ≤ vm_min_pu ≤ vm_max_pu.")
        return self

    @property
    def law(self) -> Law:
        bends = (self.vm_low_pu, self.vm_min_pu, self.vm_max_pu or math.inf)
        return Law(self.zip, self.zip_q or self.zip, self.exponents, *bends)


class ConnectionEntry(Schema):
    name: Name
    bus: Name
    phases: Phases | None = None  # by default, all of the bus's
    connection: Literal["wye", "delta"] = "wye"
    neutral: PhaseOrGround | None = None  # of a wye. By default the bus's own, or else the ground
    voltage: VoltageEntry | None = None
    from_uptake: Annotated[float, Field(ge=0, le=1)] = 0.0  # it is there only at this uptake and above

    @model_validator(mode="after")
    def _closed(self) -> Self:
        if self.connection == "delta" and self.neutral is not None:
            raise ValueError("a delta has no neutral. Remove `neutral`, or make it a wye.")
        if self.neutral in (self.phases or ()):
            raise ValueError(f"conductor {self.neutral} is both a phase and the neutral. Take it out of one.")
        return self

    @property
    def dependence(self) -> VoltageEntry | None:
        """How its power follows the voltage, if it does."""
        return self.voltage
