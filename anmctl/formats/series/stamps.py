"""Finds the columns that hold each row's time, and reads them.

The day is written as text (2021-06-01), or in columns of its parts. The time of day follows it in the same cell, or has
a column of text, or of numbers. Failing those, one number may count the days, hours or seconds.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.formats.series import numeric_times
from anmctl.formats.series.coded import Coded
from anmctl.formats.series.dates import read_dates, with_a_year
from anmctl.formats.series.notation import (
    DATE,
    INTERVAL,
    YEARLESS,
    is_number,
    is_stamp,
    is_time_name,
    names_an_end,
    words,
)
from anmctl.formats.series.numeric_times import PartColumns
from anmctl.formats.series.periods import Periods, read_hours_from_one, read_periods
from anmctl.formats.series.stated_zones import names_utc, stated_zone
from anmctl.formats.series.table import Table
from anmctl.formats.series.times_of_day import DAY, HOUR, read_times_of_day
from anmctl.formats.series.typical_year import as_one_year, note_missing_year, year_for

_TIME_OF_DAY = re.compile(r"\d\d?[:h]\d\d|\d\d?\s*[ap]m$", re.IGNORECASE)
_WHOLE_HOURS = re.compile(r"[0-2]\d\s[-–]\s[0-2]\d")  # 00 - 01
_BARE_TIME_OF_DAY = re.compile(r"\d?\d\.\d\d|[0-2]\d[0-5][05](?:00)?")  # 00.15 or 0015; the names must vouch for it
_OF_THE_REPORT = re.compile(r"publish|creat|issue|updat|modif")  # when a row was written, not what it is about
_LEAP_DAY = re.compile(r"(?<!\d)(29\W*(0?2|feb)|(0?2|feb\w*)\W+29)(?!\d)", re.IGNORECASE)
_ROUND_MINUTES = 5
_COLUMNS_SEARCHED_FOR_CLOCKS = 50
_LONGEST_SINGLE_TIME = 15  # characters after a date; only more can hold the end of an interval

Sample = list[list[str]]
"""The cells of a few rows, spread over the file."""


@dataclass(frozen=True)
class Stamps:
    """The time of each row."""

    wall: Ints  # minutes since 1970, on the file's clock
    offset: Floats  # minutes by which that clock is ahead of UTC; NaN where the row does not say
    columns: tuple[int, ...]  # those that were read. The last gives the time of day
    unused: tuple[int, ...] = ()  # further columns of times
    are_starts: bool = False  # as those of numbered periods and of intervals are, whatever the options say
    runs_to_24: bool = False  # days run to 24:00, and have no 00:00
    is_typical: bool = False  # of no real year
    zone: str | None = None  # that the format or the header names
    daylight_rule: str | None = None  # if the offsets come from a rule that was recognised


def read_stamps(table: Table, default_zone: str | None) -> Stamps:
    """Read the column that `read.time_column` names, or else whichever columns look like times."""
    stamps = _Finder(table, default_zone).stamps()
    titles = [table.header[column] for column in stamps.columns]
    if any(map(names_utc, titles)):
        stamps = replace(stamps, offset=np.nan_to_num(stamps.offset))
    if (one_year := as_one_year(table, stamps.wall)) is not None:
        stamps = replace(stamps, wall=one_year, is_typical=True)
    return replace(stamps, zone=stamps.zone or stated_zone(table, titles))


def read_cells(table: Table, column: int, cells: list[str]) -> Stamps:
    """Of cells that each hold a date and a time, in any order of time."""
    dates, times = _split_cells(table, column, cells)
    minutes, offset = read_times_of_day(table, times)
    return Stamps(read_dates(table, dates) * DAY + minutes, offset, (column,))


class _Finder:
    def __init__(self, table: Table, default_zone: str | None) -> None:
        self.table = table
        self.default_zone = default_zone
        self.sample: Sample = table.sample()
        self.named_as_times = [column for column, title in enumerate(table.header) if is_time_name(title)]
        self.parts = PartColumns.find(table.header)
        self.clocks = self._clock_columns()

    def stamps(self) -> Stamps:
        table, parts = self.table, self.parts
        chosen = [table.find(table.options.time_column)] if table.options.time_column else []
        searched = chosen or range(len(table.header))
        if dated := [column for column in searched if self._mostly(is_stamp, column)]:
            return self._from_text(dated, table.text)
        if parts.date and not chosen and self._mostly(is_number, parts.date[-1]) and (stamps := self._from_parts()):
            return stamps
        if dated := [column for column in chosen or [0, *self.named_as_times] if self._lacks_only_a_year(column)]:
            return self._from_text_with_no_year(dated[0])

        for column in chosen or self.named_as_times:
            if self._mostly(is_number, column) and (counted := numeric_times.read_count(table, column)):
                return self._from_a_count(column, *counted)
        if parts.hour is not None and (wall := numeric_times.read_hours_of_a_year(table, parts.hour)) is not None:
            return Stamps(wall, _unstated(wall), (parts.hour,), are_starts=True, is_typical=True)

        if chosen:
            cell = self.sample[0][chosen[0]]
            raise table.error(0, chosen[0], f"{cell[:40]!r} is not a date", "Write it as 2021-06-01 00:15.")
        mend = "Add a column of times such as 2021-06-01 00:15, "
        mend += "or set read.time_column, read.separator or read.header_line."
        raise table.error(0, None, f"no column holds dates: the row is {table.records[0][:60]!r}", mend)

    def _mostly(self, holds: Callable[[str], object], column: int) -> bool:
        """Whether at least half of the column's sampled cells pass the test."""
        passed = sum(bool(holds(row[column])) for row in self.sample)
        return 2 * passed >= len(self.sample)

    def _clock_columns(self) -> list[int]:
        """The columns that hold a time of day with no date: the clearest first, and starts before ends."""
        header = self.table.header
        searched = range(min(len(header), _COLUMNS_SEARCHED_FOR_CLOCKS))
        clear = [column for column in searched if self._mostly(_TIME_OF_DAY.match, column)]
        clear += [column for column in searched if self._mostly(_WHOLE_HOURS.fullmatch, column)]
        named = [column for column in self.named_as_times if column not in (*self.parts.date, self.parts.hour)]
        bare = [column for column in named if all(_BARE_TIME_OF_DAY.fullmatch(row[column]) for row in self.sample)]
        return sorted(clear, key=lambda column: names_an_end(header[column])) + bare

    def _lacks_only_a_year(self, column: int) -> bool:
        def is_yearless(cell: str) -> bool:
            may_be_a_value = is_number(cell) and not cell.endswith(".")  # 13.06 may be, and 13.06. is not
            return not may_be_a_value and is_stamp(with_a_year(cell, 2000))

        return self._mostly(is_yearless, column)

    def _from_text_with_no_year(self, column: int) -> Stamps:
        cells = self.table.text(column)
        dates = {found[0] for cell in cells if (found := YEARLESS.match(cell))}
        year = year_for(self.table, has_leap_day=any(map(_LEAP_DAY.search, dates)))
        note_missing_year(self.table, year)
        stamps = self._from_text([column], lambda _: [with_a_year(cell, year) for cell in cells])
        return replace(stamps, is_typical=True)

    def _from_text(self, dated: list[int], cells_of: Callable[[int], list[str]]) -> Stamps:
        """The time of day is from the date's column, unless it has none and other columns do."""
        table = self.table
        column = self._main_column(dated)
        dates, times = _split_cells(table, column, cells_of(column))
        minutes, offset = read_times_of_day(table, times)
        days = read_dates(table, dates)
        apart = None if minutes.any() else self._with_time_of_day(days, [column])
        if not apart and len(dated) > 1:
            table.notes.append(f"times are from the column {table.header[column]!r}; read.time_column chooses another")
        stamps = apart or _stamps_of(days, minutes, offset, (column,))
        is_interval = bool(INTERVAL.search(self.sample[0][stamps.columns[-1]]))
        return replace(stamps, unused=(*dated, *self.clocks), are_starts=stamps.are_starts or is_interval)

    def _main_column(self, dated: list[int]) -> int:
        """The first, unless it is an end or a report's time, or has only dates, and another does better."""

        def drawbacks(column: int) -> tuple[bool, ...]:
            title = self.table.header[column]
            cells = {row[column] for row in self.sample}
            times = {cell[found.end() :] for cell in cells if (found := DATE.match(cell))}
            lacks_times = len(times) <= 1 and not self.clocks and self.parts.hour is None
            return len(cells) == 1, bool(_OF_THE_REPORT.search(words(title))), lacks_times, names_an_end(title)

        first = drawbacks(dated[0])
        is_one_day = first[0] and self.clocks  # then the end's date may vary, and is no better for it
        return min(dated, key=lambda column: drawbacks(column)[bool(is_one_day) :])

    def _from_parts(self) -> Stamps | None:
        parts = self.parts
        days = numeric_times.read_days(self.table, parts)
        stamps = self._with_time_of_day(np.floor(days).astype(np.int64), parts.date)
        if not stamps and np.any(days % 1):
            stamps = Stamps(np.rint(days * DAY).astype(np.int64), _unstated(days), tuple(parts.date))
        unused = () if parts.day_of_year is None else (parts.day_of_year,)
        return stamps and replace(stamps, unused=(*unused, *self.clocks), is_typical=parts.year is None)

    def _from_a_count(self, column: int, wall: Ints, offset: Floats) -> Stamps:
        apart = None if np.any(wall % DAY) else self._with_time_of_day(wall // DAY, [column])
        return apart or Stamps(wall, offset, (column,))

    def _with_time_of_day(self, days: Ints, date_columns: list[int]) -> Stamps | None:
        """Adds the time of day from columns of its own, if there are any."""
        table, parts = self.table, self.parts
        if self.clocks:
            minutes, offset = read_times_of_day(table, _clock_cells(table, self.clocks[0]))
            return _stamps_of(days, minutes, offset, (*date_columns, self.clocks[0]))
        if parts.hour is not None and parts.minute is not None:
            minutes = numeric_times.read_hour_and_minute(table, [parts.hour, parts.minute])
            return _stamps_of(days, minutes, _unstated(days), (*date_columns, parts.minute, parts.hour))

        days_repeat = len(np.unique(days)) < len(days)
        numbered = [parts.hour, *([parts.period, parts.time] if days_repeat else [])]
        column = next((each for each in numbered if each is not None and self._mostly(is_number, each)), None)
        if column is None:
            return None
        columns = (*date_columns, column)
        if column == parts.period:
            (numbers,) = numeric_times.whole_numbers(table, [column])
            return _stamps_of_periods(days, read_periods(table, column, numbers, days, self.default_zone), columns)
        (hours,) = table.numbers([column])
        if column == parts.hour and (within := self._minutes_within_hours()) is not None:
            starts = numeric_times.minutes_of_hours(table, column, hours - (hours.min() >= 1 and hours.max() == 24))
            used = tuple(each for each in (*columns, parts.period) if each is not None)
            return Stamps(days * DAY + starts + within, _unstated(days), used, are_starts=True)
        counts_from_one = hours.min() >= 1 and hours.max() in (24, 25) and not np.any(hours % 1)
        if counts_from_one:
            periods = read_hours_from_one(table, column, hours.astype(np.int64), days, self.default_zone)
            return _stamps_of_periods(days, periods, columns)
        return _stamps_of(days, numeric_times.minutes_of_hours(table, column, hours), _unstated(days), columns)

    def _minutes_within_hours(self) -> Ints | None:
        """Each row's start within its hour, if a column numbers the parts of each hour from 1."""
        if self.parts.period is None or not self._mostly(is_number, self.parts.period):
            return None
        (numbers,) = numeric_times.whole_numbers(self.table, [self.parts.period])
        parts_an_hour = int(numbers.max())
        return (numbers - 1) * (HOUR // parts_an_hour) if numbers.min() == 1 and parts_an_hour in (2, 4, 12) else None


def _unstated(rows: Ints | Floats) -> Floats:
    return np.full(len(rows), np.nan)


def _stamps_of(days: Ints, minutes: Ints, offset: Floats, columns: tuple[int, ...]) -> Stamps:
    minutes = np.where(_closing_midnights(days, minutes), DAY, minutes)
    # Some write the day's end as 23:59, beside stamps that are all on a round minute.
    if np.all((minutes % _ROUND_MINUTES == 0) | (minutes == DAY - 1)):
        minutes = np.where(minutes == DAY - 1, DAY, minutes)
    runs_to_24 = bool(minutes.max() == DAY and minutes.min() > 0)
    return Stamps(days * DAY + minutes, offset, columns, runs_to_24=runs_to_24)


def _closing_midnights(days: Ints, minutes: Ints) -> Bools:
    """Some exports close a day with 00:00 under that day's date. Each midnight then follows its own day's last hour."""
    midnights = minutes == 0
    for order in (slice(None), slice(None, None, -1)):
        wall = (days * DAY + minutes + DAY * midnights)[order]
        moves = np.diff(wall, prepend=wall[0])
        closes = (moves > 0) & (moves <= HOUR)
        if closes[midnights[order]].all() and np.all(moves[1:] > -HOUR):
            return midnights
    return np.zeros(len(days), bool)


def _stamps_of_periods(days: Ints, periods: Periods, columns: tuple[int, ...]) -> Stamps:
    return Stamps(
        wall=days * DAY + periods.minutes,
        offset=_unstated(days) if periods.offset is None else periods.offset.astype(float),
        columns=columns,
        are_starts=True,
        zone=periods.zone,
        daylight_rule=periods.daylight_rule,
    )


def _split_cells(table: Table, column: int, cells: list[str]) -> tuple[Coded, Coded]:
    """Each cell's date, and what follows it. Of an interval, only the start is kept."""
    dates: dict[str, int] = {}
    times: dict[str, int] = {}
    date_codes = []
    time_codes = []
    for row, cell in enumerate(cells):
        date = DATE.match(cell)
        if not date:
            raise table.error(row, column, f"{cell[:40]!r} is not a date", "Correct the line, or remove it.")
        time = cell[date.end() :]
        if len(time) > _LONGEST_SINGLE_TIME:
            time = INTERVAL.split(time, 1)[0]
        date_codes.append(dates.setdefault(date[0], len(dates)))
        time_codes.append(times.setdefault(time, len(times)))
    return (
        Coded(column, list(dates), np.array(date_codes, np.int64)),
        Coded(column, list(times), np.array(time_codes, np.int64)),
    )


def _clock_cells(table: Table, column: int) -> Coded:
    """The cells of a column of times of day, of which none may be blank."""
    texts, codes = np.unique(table.text(column), return_inverse=True)
    cells = Coded(column, texts.tolist(), codes)
    if not texts[0]:  # a blank sorts first
        raise table.error(cells.first_row(0), column, "the time of day is missing", "Add it.")
    return cells
