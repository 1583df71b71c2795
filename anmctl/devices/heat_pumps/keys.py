"""A heat pump's keys in a case file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from anmctl.devices.connection import ConnectionEntry
from anmctl.schema import Name, Positive

_Celsius = Annotated[float, Field(ge=-60, le=100)]
_Cop = Annotated[float, Field(gt=0, le=20)]


class HeatPumpEntry(ConnectionEntry):
    max_mw: Positive  # electric
    outdoor: Name  # a process, in °C
    loss_kw_per_k: Positive
    capacity_kwh_per_k: Positive
    cop: Annotated[list[tuple[_Celsius, _Cop]], Field(min_length=1, max_length=50)] = [(-15, 2), (15, 4.5)]  # noqa: RUF012
    comfort_c: tuple[_Celsius, _Celsius] = (20.0, 22.0)
    initial_c: _Celsius | None = None  # by default the thermostat's, which is the middle of the band
    discomfort_eur_per_kh: Positive = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.comfort_c[0] > self.comfort_c[1]:
            raise ValueError("comfort_c is out of order. Give [lowest, highest].")
        temperatures = [outdoor_c for outdoor_c, _ in self.cop]
        if temperatures != sorted(set(temperatures)):
            raise ValueError("the temperatures of `cop` do not rise. Give [outdoor °C, COP] from cold to warm.")
        return self
