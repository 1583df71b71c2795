"""A heat pump's keys in a case file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from anmctl.devices.connection import ConnectionEntry
from anmctl.schema import Name, Positive

_Celsius = Annotated[float, Field(ge=-60, le=100)]
_Cop = Annotated[float, Field(gt=0, le=20)]


class HeatPumpEntry(ConnectionEntry):
    POWERS = ("max_mw",)

    max_mw: Positive = Field(description="The power is electric")
    outdoor: Name = Field(description="A process in °C. `builtin:winter` and `builtin:summer` are made-up models")
    loss_kw_per_k: Positive = Field(description="The building's")
    capacity_kwh_per_k: Positive = Field(description="The building's")
    cop: Annotated[list[tuple[_Celsius, _Cop]], Field(min_length=1, max_length=50)] = Field(
        default=[(-15, 2), (15, 4.5)], description="Points of outdoor °C and COP, flat beyond them"
    )
    comfort_c: tuple[_Celsius, _Celsius] = Field(default=(20.0, 22.0), description="The band")
    initial_c: _Celsius | None = Field(default=None, description="By default its middle")
    discomfort_eur_per_kh: Positive = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.comfort_c[0] > self.comfort_c[1]:
            raise ValueError("comfort_c is out of order. Give [lowest, highest].")
        temperatures = [outdoor_c for outdoor_c, _ in self.cop]
        if temperatures != sorted(set(temperatures)):
            raise ValueError("the temperatures of `cop` do not rise. Give [outdoor °C, COP] from cold to warm.")
        return self
