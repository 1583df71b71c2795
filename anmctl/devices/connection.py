"""The keys by which any device says where it is connected, and how its power follows the voltage there."""

import math
from typing import Annotated, ClassVar, Literal, Self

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

    zip: _Parts = Field(
        default=(0.0, 0.0, 1.0), description="z, i and p, which sum to 1, for the active and the reactive power"
    )
    zip_q: _Parts | None = Field(
        default=None, description="z, i and p, which sum to 1, for the active and the reactive power"
    )
    exponents: tuple[_Exponent, _Exponent] = Field(default=(0.0, 0.0), description="n, for the two")
    rated_pu: Annotated[float, Field(ge=0.01, le=100)] = Field(
        default=1.0, description="Its rated voltage, as a share of the bus's"
    )
    vm_low_pu: NonNegative = Field(
        default=0.0,
        description="Between these, the current runs straight to that of the rated impedance, which it keeps below. "
        "These are OpenDSS's rules",
    )
    vm_min_pu: NonNegative = Field(
        default=0.0,
        description="Between these, the current runs straight to that of the rated impedance, which it keeps below. "
        "These are OpenDSS's rules",
    )
    vm_max_pu: Positive | None = Field(
        default=None, description="Above it, each part is a constant impedance, and n counts as 0"
    )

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
    POWERS: ClassVar[tuple[str, ...]] = ()
    """The keys that are 0 while the device has no supply. A kind that names none is left out of such a grid."""

    name: Name = Field(description="What it is called, and where it is")
    bus: Name = Field(description="What it is called, and where it is")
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
