"""Time zones by name, and clocks at a fixed offset from UTC."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

_FIXED = re.compile(r"(?:UTC|GMT)?\s*([-+])\s*(0?\d|1[0-4])(?::?([0-5]\d))?")


def zone_named(name: str) -> tzinfo:
    """A zone such as Europe/Brussels, or a clock that never changes, such as UTC+01:00."""
    if fixed := _FIXED.fullmatch(name):
        sign, hours, minutes = fixed.groups()
        offset = timedelta(hours=int(hours), minutes=int(minutes or 0))
        return timezone(-offset if sign == "-" else offset)
    return ZoneInfo(name)
