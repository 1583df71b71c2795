"""A charger's keys in a case file."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from anmctl.devices.connection import ConnectionEntry
from anmctl.schema import NonNegative, Positive, Schema

_HourOfDay = Annotated[float, Field(ge=0, le=24)]
_Spread = Annotated[float, Field(ge=0, le=6)]


class HabitEntry(Schema):
    """At most one visit a day. The defaults are made up, for a commuter's car at home."""

    chance: Annotated[float, Field(ge=0, le=1)] = 0.6
    arrival_h: _HourOfDay = 18.0
    arrival_std_h: _Spread = 1.5
    departure_h: _HourOfDay = 7.5  # of the next day, unless it is later than the arrival
    departure_std_h: _Spread = 1.0
    energy_kwh: Positive = 14.0
    energy_std_kwh: NonNegative = 8.0


def _file_or_habit(visits: Any) -> Any:
    """In place of a union, whose errors would name both kinds."""
    return visits if isinstance(visits, str) else HabitEntry.model_validate(visits)


class ChargerEntry(ConnectionEntry):
    POWERS = ("max_mw",)

    max_mw: Positive
    visits: Annotated[str | HabitEntry, BeforeValidator(_file_or_habit)] = Field(
        description="A file, or the keys of a habit. `{}` is a commuter's, with made-up figures"
    )
    unserved_eur_per_mwh: Positive = Field(default=1000.0, description="The price of what a car lacks when it leaves")
