"""Reads times that are written as numbers: a column for each part of the time, or one count since an epoch."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.formats.series.dates import day_number
from anmctl.formats.series.notation import plain
from anmctl.formats.series.table import Table
from anmctl.formats.series.times_of_day import DAY, HOUR

_PART_NAMES = ("year|yr|jahr|yyyy", "month|mo|monat|mm", "day|dy|tag|dd", "hour|hr|stunde|hh", "minute|min")
_LARGEST_PART = 9999
_DATE_KEY = (10**10, 10**5, 1)  # weights that make one sortable number of a year, a month and a day

# In days since 1970. Within these years, the kinds of count do not overlap.
_ABOUT_1980 = 3650
_ABOUT_2100 = 47_500
_FARTHEST_DAYS = 60_000  # for any one row, on either side of 1970


class _Count(NamedTuple):
    """A way to write a time as one number."""

    name: str
    per_day: int
    days_before_1970: int  # from the count's own epoch
    offset: float  # minutes ahead of UTC; NaN if it is local time


_COUNTS = (
    _Count("spreadsheet day numbers", per_day=1, days_before_1970=25_569, offset=np.nan),
    _Count("Unix seconds, in UTC", per_day=86_400, days_before_1970=0, offset=0.0),
    _Count("Unix milliseconds, in UTC", per_day=86_400_000, days_before_1970=0, offset=0.0),
)


class PartColumns(NamedTuple):
    """The column that is named for each part of a time, if there is one."""

    year: int | None
    month: int | None
    day: int | None
    hour: int | None
    minute: int | None

    @classmethod
    def find(cls, header: Sequence[str]) -> "PartColumns":
        names = [plain(name) for name in header]

        def first_named(pattern: str) -> int | None:
            return next((column for column, name in enumerate(names) if re.fullmatch(pattern, name)), None)

        return cls(*map(first_named, _PART_NAMES))

    @property
    def give_a_time(self) -> bool:
        """Only the minute may be missing."""
        return None not in (self.year, self.month, self.day, self.hour)

    @property
    def found(self) -> list[int]:
        return [column for column in self if column is not None]

    @property
    def time_of_day(self) -> list[int]:
        return [column for column in (self.hour, self.minute) if column is not None]


def read_parts(table: Table, parts: PartColumns) -> Ints:
    """Each row's minutes since 1970, from columns for the year, month, day, hour and perhaps minute."""
    numbers = _whole_numbers(table, parts.found)
    dates = numbers[:3].T
    _, first_rows, codes = np.unique(dates @ _DATE_KEY, return_index=True, return_inverse=True)
    days = [day_number(*dates[row].tolist()) for row in first_rows]
    if None in days:
        row = first_rows[days.index(None)]
        year, month, day = dates[row]
        raise table.error(row, None, f"{year}-{month}-{day} is not a date", "Correct it.")
    return np.array(days, np.int64)[codes] * DAY + _minute_of_day(table, numbers[3:])


def read_hour_and_minute(table: Table, parts: PartColumns) -> Ints:
    """Each row's minute of the day, from columns for the hour and perhaps the minute."""
    return _minute_of_day(table, _whole_numbers(table, parts.time_of_day))


def read_count(table: Table, column: int) -> tuple[Ints, Floats] | None:
    """Each row's minutes since 1970 and offset from UTC, or None if the numbers' size fits no kind of count."""
    (numbers,) = table.numbers([column])
    typical = np.median(numbers[np.isfinite(numbers)])
    for count in _COUNTS:
        if not _ABOUT_1980 < typical / count.per_day - count.days_before_1970 < _ABOUT_2100:
            continue
        days = numbers / count.per_day - count.days_before_1970
        plausible = np.abs(days) < _FARTHEST_DAYS  # a blank is not
        if not plausible.all():
            raise table.error(int(plausible.argmin()), column, "is not a time", "Correct the line, or remove it.")
        table.notes.append(f"the column {table.header[column]!r} was read as {count.name}")
        return np.rint(days * DAY).astype(np.int64), np.full(len(days), count.offset)
    return None


def _whole_numbers(table: Table, columns: list[int]) -> Ints:
    """(columns, rows)."""
    values = table.numbers(columns)
    usable = (values == np.rint(values)) & (values >= 0) & (values <= _LARGEST_PART)
    if not usable.all():
        index, row = np.argwhere(~usable)[0]
        raise table.error(row, columns[index], "is not a whole number that can be part of a time", "Correct it.")
    return values.astype(np.int64)


def _minute_of_day(table: Table, numbers: Ints) -> Ints:
    """`numbers` (1 or 2, rows) are the hours, and perhaps the minutes."""
    hour = numbers[0]
    minute = numbers[1] if len(numbers) > 1 else np.zeros_like(hour)
    impossible = (hour > 24) | (minute > HOUR)
    if impossible.any():
        row = int(impossible.argmax())
        raise table.error(row, None, f"{hour[row]}:{minute[row]:02} is not a time of day", "Correct it.")
    if hour.min() == 1 and hour.max() == 24:
        table.notes.append("hours run from 1 to 24, so hour 1 was taken to start at midnight")
        hour = hour - 1
    return hour * HOUR + minute
