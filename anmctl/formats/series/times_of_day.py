"""Reads times of day that are written as text, such as 00:15, 3:30 pm or 00:15+01:00."""

import re
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.formats.series.coded import Coded
from anmctl.formats.series.notation import CLOCK, INTERVAL
from anmctl.formats.series.table import Table

HOUR = 60  # minutes
DAY = 24 * HOUR

_ZONE_HOURS = dict(Z=0, UTC=0, GMT=0, WET=0, BST=1, WEST=1, CET=1, MEZ=1, CEST=2, MESZ=2, EET=2, EEST=3)  # noqa: C408
_TWO_TIMES = re.compile(r"\D*\d\d?:\d\d-\d\d?:\d\d")
_MOST_OFFSETS = 2  # of one zone: in winter and in summer
_TOO_LONG = 120  # characters; the patterns are not tried on such a text
_LONGEST_MINUTE_S = 61  # with a leap second


class _Time(NamedTuple):
    minute: int  # of the day
    offset: float  # minutes ahead of UTC; NaN if the text does not say


def read_times_of_day(table: Table, cells: Coded) -> tuple[Ints, Floats]:
    """Each row's minute of the day, and its offset from UTC in minutes, which is NaN if it has none."""
    times = np.empty((len(cells.texts), 2))
    for code, text in enumerate(_without_interval_ends(cells.texts)):
        time = _parse(text)
        if time is None:
            cause = f"{text.strip()[:40]!r} is not a time of day"
            raise table.error(cells.first_row(code), cells.column, cause, "Write it as 00:15 or 00:15+01:00.")
        times[code] = time
    minutes, offsets = times.T
    return minutes[cells.codes].astype(np.int64), offsets[cells.codes]


def _without_interval_ends(texts: list[str]) -> list[str]:
    """One 00:15-00:30 could be a time and its offset. But offsets are few, and the ends of intervals are many."""
    if not all(_TWO_TIMES.fullmatch(text) for text in texts):
        return texts
    halves = [text.rsplit("-", 1) for text in texts]
    ends = {end for _, end in halves}
    return [start for start, _ in halves] if len(ends) > _MOST_OFFSETS else texts


def _parse(text: str) -> _Time | None:
    """To the nearest minute, or None if this is no time of day. An empty text is midnight, and 24:00 is allowed."""
    if len(text) >= _TOO_LONG:
        return None
    start = INTERVAL.split(" ".join(text.split()), 1)[0]
    found = CLOCK.fullmatch(start)
    if not found:
        return None
    hour = int(found["hour"] or 0)
    minute = int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if found["half"]:
        if hour > 12:
            return None
        afternoon = found["half"][0] in "pP"
        hour = hour % 12 + 12 * afternoon
    minute_of_day = hour * HOUR + minute
    if minute >= HOUR or second >= _LONGEST_MINUTE_S or minute_of_day > DAY:
        return None
    rounds_up = second >= 30
    return _Time(minute_of_day + rounds_up, _offset(found))


def _offset(found: re.Match[str]) -> float:
    """Minutes ahead of UTC. A number such as +01:00 overrules the name of a zone."""
    if found["sign"]:
        minutes = HOUR * int(found["hours"]) + int(found["minutes"] or 0)
        return -minutes if found["sign"] == "-" else minutes
    if found["zone"]:
        return HOUR * _ZONE_HOURS[found["zone"].upper()]
    return np.nan
