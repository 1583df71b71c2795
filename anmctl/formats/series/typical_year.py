"""A typical meteorological year takes each month from another year, or names no year at all."""

import numpy as np

from anmctl.arrays import Ints
from anmctl.formats.series.table import Table
from anmctl.formats.series.times_of_day import DAY

_COMMON_YEAR = 2001
_LEAP_YEAR = 2000
_LEAST_YEARS = 3  # of a whole typical year; twelve real months span two
_LEAST_FILLED = 0.95  # of the days of a part of a typical year


def year_for(table: Table, has_leap_day: bool) -> int:
    """The year in which rows with no year of their own are put."""
    return table.options.year or (_LEAP_YEAR if has_leap_day else _COMMON_YEAR)


def note_missing_year(table: Table, year: int) -> None:
    table.notes.append(f"the rows name no year, and were put in {year}" + _how_to_change(table))


def as_one_year(table: Table, wall: Ints) -> Ints | None:
    """The times in one year, or None if they are no typical year."""
    # A month's last hour may be stamped with the midnight that ends it, which is in the next month.
    for back in (0, 1):
        moments = wall - back
        months = moments.astype("datetime64[m]").astype("datetime64[M]")
        into_month = moments - months.astype("datetime64[m]").astype(np.int64)
        month = months.astype(np.int64) % 12
        if not _are_typical(np.unique(months).astype(np.int64), len(np.unique(moments // DAY))):
            continue
        has_leap_day = bool(np.any(into_month[month == 1] >= 28 * DAY))
        year = year_for(table, has_leap_day)
        if has_leap_day and year % 4:
            cause = f"is on 29 February, which {year} lacks"
            raise table.error(int(np.argmax(into_month * (month == 1))), None, cause, "Set read.year to a leap year.")
        note = f"the months come from different years, as in a typical year, and were all put in {year}"
        table.notes.append(note + _how_to_change(table))
        first_minutes = (np.datetime64(f"{year}-01") + month).astype("datetime64[m]").astype(np.int64)
        return first_minutes + into_month + back
    return None


def _how_to_change(table: Table) -> str:
    return "" if table.options.year else "; read.year chooses another"


def _are_typical(months: Ints, days: int) -> bool:
    """`months` count from 1970. They must be January and those after it, each once, with jumps between years."""
    if sorted(months % 12) != list(range(len(months))) or np.all(np.diff(months) == 1):
        return False
    if len(months) == 12:
        return len(set(months // 12)) >= _LEAST_YEARS
    return days >= _LEAST_FILLED * 30 * (len(months) - 1)
