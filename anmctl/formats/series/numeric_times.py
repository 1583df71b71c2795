"""Reads times that are written as numbers: a column for each part of the time, or one count since an epoch."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.formats.series.dates import day_number, named_month
from anmctl.formats.series.notation import words
from anmctl.formats.series.table import Table
from anmctl.formats.series.times_of_day import DAY, HOUR
from anmctl.formats.series.typical_year import note_missing_year, year_for

_PART_NAMES = (
    "year|yr|jahr|yyyy|ann[eé]e|año|jaar",
    "month|mo|monat|mm|mois|mes|maand",
    "day|dy|tag|dd|jour|d[ií]a|dag|day of month",
    "doy|day of (the )?year|julian( day| date)?|j ?day|yday|jul|day number",
    "hour|hr|stunde|hh|he|delivery hour|(hour|hr) (ending|end|beginning|starting|of (the )?(day|year))"
    "|opr hr|h?ora|heure|uur",
    "minute|min",
    "((settlement|trading|delivery|time) ?)?(period|interval)( ?(id|no|number))?"
    "|sp|tp|ptu|isp|time code|periodo|quarter( hour)?|half hour",
    "(local |standard )?time|hh ?mm|hr ?mi?n|hour ?min(ute)?|utc|gmt|lst|([ecmph]|ak)st",
)
_LARGEST_PART = 9999
_DATE_KEY = (10**10, 10**5, 1)  # weights that make one sortable number of a year, a month and a day
_LATEST_HOUR = 25  # of a day on which the clocks go back
_HOURS_OF_YEARS = (8760, 8784)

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
    day_of_year: int | None
    hour: int | None
    minute: int | None
    period: int | None
    time: int | None  # as a number, such as 930 for half past nine

    @classmethod
    def find(cls, header: Sequence[str]) -> "PartColumns":
        names = [words(re.sub(r"[\[(].*", "", name)) for name in header]

        def first_named(pattern: str) -> int | None:
            return next((column for column, name in enumerate(names) if re.fullmatch(pattern, name)), None)

        return cls(*map(first_named, _PART_NAMES))

    @property
    def date(self) -> list[int]:
        """The columns that give the day, with the year's first if there is one. Empty if they give none."""
        year = [] if self.year is None else [self.year]
        if self.month is not None and self.day is not None:
            return [*year, self.month, self.day]
        if self.day_of_year is not None:
            return [*year, self.day_of_year]
        return [*year, self.day] if year and self.day is not None else []


def read_days(table: Table, parts: PartColumns) -> Floats:
    """Each row's days since 1970. A day of the year may have a fraction, which is then the time of day."""
    within_year = parts.date[parts.year is not None :]
    if len(within_year) == 2:
        month = _months(table, within_year[0])
        (day,) = whole_numbers(table, within_year[1:])
        years = _years(table, parts, month, bool(np.any((month == 2) & (day == 29))))
        return _day_numbers(table, np.array([years, month, day]).T).astype(float)

    (day_of_year,) = table.numbers(within_year)
    _require(table, within_year[0], (day_of_year >= 1) & (day_of_year <= 367), "is not a day of the year, from 1")
    years = _years(table, parts, day_of_year, bool(day_of_year.max() > 366 or (day_of_year == 366).sum() > 1))
    ones = np.ones_like(years)
    days = _day_numbers(table, np.array([years, ones, ones]).T) + day_of_year - 1
    next_years = _day_numbers(table, np.array([years + 1, ones, ones]).T)
    _require(table, within_year[0], days <= next_years, "is past the end of its year")
    return days


def read_hours_of_a_year(table: Table, column: int) -> Ints | None:
    """Each row's minutes since 1970, if the column counts all the hours of a year, from 0 or from 1."""
    if len(table.records) not in _HOURS_OF_YEARS:
        return None
    (hours,) = whole_numbers(table, [column])
    if hours.min() > 1 or np.ptp(hours) != len(hours) - 1:
        return None
    year = year_for(table, has_leap_day=len(hours) == max(_HOURS_OF_YEARS))
    note_missing_year(table, year)
    return _day_numbers(table, np.array([[year, 1, 1]]))[0] * DAY + (hours - hours.min()) * HOUR


def minutes_of_hours(table: Table, column: int, hours: Floats) -> Ints:
    """Each row's minute of the day, from hours such as 9 or 9.5, from 930, or from a spreadsheet's share of a day."""
    _require(table, column, hours >= 0, "is not a time of day")
    if hours.max() > _LATEST_HOUR:
        hour, minute = np.divmod(hours, 100)
        minutes = hour * HOUR + minute
        _require(table, column, (minute < HOUR) & (minutes <= DAY), "is not a time of day, written as hhmm")
    else:
        is_share = 0.9 < hours.max() < 1
        minutes = hours * (DAY if is_share else HOUR)
        _require(table, column, minutes <= DAY, "is not a time of day")
    return np.rint(minutes).astype(np.int64)


def read_hour_and_minute(table: Table, columns: list[int]) -> Ints:
    """Each row's minute of the day."""
    hour, minute = whole_numbers(table, columns)
    impossible = (hour > 24) | (minute > HOUR)
    if impossible.any():
        row = int(impossible.argmax())
        raise table.error(row, None, f"{hour[row]}:{minute[row]:02} is not a time of day", "Correct it.")
    if hour.min() == 1 and hour.max() == 24 and np.all(np.isin(minute[hour == 23], minute[hour == 24])):
        table.notes.append("hours run from 1 to 24, so hour 1 was taken to start at midnight")
        hour = hour - 1
    return hour * HOUR + minute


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


def whole_numbers(table: Table, columns: list[int]) -> Ints:
    """(columns, rows)."""
    values = table.numbers(columns)
    for column, numbers in zip(columns, values, strict=True):
        usable = (numbers == np.rint(numbers)) & (numbers >= 0) & (numbers <= _LARGEST_PART)
        _require(table, column, usable, "is not a whole number that can be part of a time")
    return values.astype(np.int64)


def _require(table: Table, column: int, holds: Bools, cause: str) -> None:
    if not holds.all():
        row = int(holds.argmin())
        raise table.error(row, column, f"{table.cells(row)[column][:40]!r} {cause}", "Correct it.")


def _months(table: Table, column: int) -> Ints:
    """Each row's month from 1, which is written as a number or by name."""
    if not named_month(table.cells(0)[column]):
        return whole_numbers(table, [column])[0]
    names, codes = np.unique(table.text(column), return_inverse=True)
    months = np.array([named_month(name) for name in names], np.int64)[codes]
    _require(table, column, months > 0, "is not a month")
    return months


def _years(table: Table, parts: PartColumns, season: Ints | Floats, has_leap_day: bool) -> Ints:
    """Each row's year. With none in the file, it goes up where `season`, a month or a day, starts again once."""
    if parts.year is not None:
        return whole_numbers(table, [parts.year])[0]
    falls = np.diff(season, prepend=season[0]) < 0
    turns_once = falls.sum() == 1 and season[falls][0] < 2 and season[-1] < season[0]
    later = np.cumsum(falls) * turns_once
    year = year_for(table, has_leap_day) - (has_leap_day and turns_once and not table.options.year)
    note_missing_year(table, year)
    return year + later


def _day_numbers(table: Table, dates: Ints) -> Ints:
    """Days since 1970, from the year, month and day of each row: (rows, 3)."""
    _, first_rows, codes = np.unique(dates @ _DATE_KEY, return_index=True, return_inverse=True)
    days = [day_number(*dates[row].tolist()) for row in first_rows]
    if None in days:
        row = first_rows[days.index(None)]
        year, month, day = dates[row]
        raise table.error(row, None, f"{year}-{month}-{day} is not a date", "Correct it.")
    return np.array(days, np.int64)[codes]
