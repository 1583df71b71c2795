"""Time zones by name, clocks at a fixed offset from UTC, and the offsets that hold at local times."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Annotated
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import AfterValidator

from anmctl.arrays import Ints
from anmctl.timeline import MINUTES_A_DAY

DAYLIGHT_RULES = {
    "Europe/Berlin": "Central European",
    "Europe/London": "British, Irish and Portuguese",
    "Europe/Helsinki": "Eastern European",
    "America/New_York": "North American",
    "Australia/Sydney": "Australian",
    "Pacific/Auckland": "New Zealand",
}
"""A zone for each rule of daylight saving that is recognised."""

_EPOCH = datetime(1970, 1, 1)
_FIXED = re.compile(r"(?:UTC|GMT)?\s*([-+])\s*(0?\d|1[0-4])(?::?([0-5]\d))?")
_HOURS = re.compile(r"[-+−]?(0?\d|1[0-4])([.,]\d+)?")
_MARGIN = 120  # minutes around a day, for zones that change at midnight


def to_datetime(minutes: int) -> datetime:
    return _EPOCH + timedelta(minutes=int(minutes))


def zone_named(name: str) -> tzinfo:
    """A zone such as Europe/Brussels, or a clock that never changes, such as UTC+01:00."""
    if fixed := _FIXED.fullmatch(name):
        sign, hours, minutes = fixed.groups()
        offset = timedelta(hours=int(hours), minutes=int(minutes or 0))
        return timezone(-offset if sign == "-" else offset)
    return ZoneInfo(name)


def known_zone(name: str) -> str:
    """The name, if it is a zone's. The error reads as a cause, then a mend."""
    try:
        zone_named(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone. Give one such as Europe/Brussels, UTC or UTC+01:00.") from None
    return name


ZoneName = Annotated[str, AfterValidator(known_zone)]


def offset_name(minutes: int) -> str:
    """Such as UTC+05:30."""
    return timezone(timedelta(minutes=minutes)).tzname(None)


def fixed_zone(hours: str) -> str | None:
    """The name of the clock that a weather file gives in hours, such as -5.0."""
    if not _HOURS.fullmatch(hours):
        return None
    return offset_name(round(60 * float(hours.replace(",", ".").replace("−", "-"))))


def offset_at_instant(utc: int, zone_name: str) -> int:
    """Minutes ahead of UTC, at an instant in minutes since 1970."""
    return _minutes_ahead(to_datetime(utc).replace(tzinfo=UTC).astimezone(zone_named(zone_name)))


def standard_zone(zone_name: str, wall: int) -> str:
    """The clock that a zone keeps in the winter of the year from `wall` on."""
    return offset_name(min(offset_at_instant(wall + days * MINUTES_A_DAY, zone_name) for days in (0, 90, 180, 270)))


def offsets_around(wall: Ints, zone_name: str) -> tuple[Ints, Ints]:
    """The offsets from UTC before and after the nearest change. They differ only in a skipped or doubled hour."""
    zone = zone_named(zone_name)

    def at(times: Ints, fold: int) -> Ints:
        moments = (to_datetime(time).replace(tzinfo=zone, fold=fold) for time in times.tolist())
        return np.array(list(map(_minutes_ahead, moments)), np.int64)

    days, day_of = np.unique(wall // MINUTES_A_DAY, return_inverse=True)
    early = at(days * MINUTES_A_DAY - _MARGIN, fold=0)
    late = at((days + 1) * MINUTES_A_DAY + _MARGIN, fold=1)
    before = early[day_of]
    after = before.copy()
    changing = (early != late)[day_of]
    before[changing] = at(wall[changing], fold=0)
    after[changing] = at(wall[changing], fold=1)
    return before, after


def _minutes_ahead(moment: datetime) -> int:
    return (moment.utcoffset() or timedelta()) // timedelta(minutes=1)
