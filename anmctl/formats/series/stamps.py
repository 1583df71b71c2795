"""Finds the columns that hold each row's time, and reads them.

A file gives its times in one of three ways, which are tried in this order: as text (2021-06-01 00:15), as a column
each for year, month, day and hour, or as a count of days or seconds.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.formats.series.coded import Coded
from anmctl.formats.series.dates import read_dates
from anmctl.formats.series.notation import DATE, INTERVAL, is_number, is_stamp, is_time_name, plain
from anmctl.formats.series.numeric_times import PartColumns, read_count, read_hour_and_minute, read_parts
from anmctl.formats.series.table import Table
from anmctl.formats.series.times_of_day import DAY, read_times_of_day

__all__ = ["DAY", "Stamps", "read_stamps"]

_TIME_OF_DAY = re.compile(r"\d\d?[:h]\d\d")
_BARE_TIME_OF_DAY = re.compile(r"\d?\d\.\d\d|[0-2]\d[0-5][05](?:00)?")  # 00.15 or 0015; the names must vouch for it
_NAMES_UTC = re.compile(r"\b(utc|gmt)\b(?!\s*[-+]\s*\d)")  # but not UTC+1
_COLUMNS_SEARCHED_FOR_CLOCKS = 50
_LONGEST_SINGLE_TIME = 15  # characters after a date; only more can hold the end of an interval

Sample = list[list[str]]
"""The cells of a few rows, spread over the file."""


@dataclass(frozen=True)
class Stamps:
    """The time of each row."""

    wall: Ints  # minutes since 1970, on the file's clock
    offset: Floats  # minutes by which that clock is ahead of UTC; NaN where the row does not say
    columns: tuple[int, ...]  # those that hold the time


def read_stamps(table: Table) -> Stamps:
    """Read the column that `read.time_column` names, or else whichever columns look like times."""
    sample = table.sample()
    every_column = range(len(table.header))
    chosen = [table.find(table.options.time_column)] if table.options.time_column else []
    named_as_times = [column for column in every_column if is_time_name(table.header[column])]
    parts = PartColumns.find(table.header)

    dated = [column for column in chosen or every_column if _mostly(is_stamp, sample, column)]
    if dated:
        clocks = _clock_columns(table, sample, [column for column in named_as_times if column not in parts])
        return _from_text(table, dated, clocks, parts)

    if parts.give_a_time and not chosen:
        wall = read_parts(table, parts)
        return Stamps(wall, np.full(len(wall), np.nan), tuple(parts.found))

    for column in chosen or named_as_times:
        if _mostly(is_number, sample, column) and (counted := read_count(table, column)):
            wall, offset = counted
            return Stamps(wall, offset, (column,))

    if chosen:
        cell = sample[0][chosen[0]]
        raise table.error(0, chosen[0], f"{cell[:40]!r} is not a date", "Write it as 2021-06-01 00:15.")
    mend = (
        "Add a column of times such as 2021-06-01 00:15, or set read.time_column, read.separator or read.header_line."
    )
    raise table.error(0, None, f"no column holds dates: the row is {table.records[0][:60]!r}", mend)


def _mostly(holds: Callable[[str], object], sample: Sample, column: int) -> bool:
    """Whether at least half of the column's sampled cells pass the test."""
    passed = sum(bool(holds(row[column])) for row in sample)
    return 2 * passed >= len(sample)


def _clock_columns(table: Table, sample: Sample, named_as_times: list[int]) -> list[int]:
    """The columns that hold a time of day with no date, the clearest first."""
    searched = range(min(len(table.header), _COLUMNS_SEARCHED_FOR_CLOCKS))
    clear = [column for column in searched if _mostly(_TIME_OF_DAY.match, sample, column)]
    bare = [column for column in named_as_times if all(_BARE_TIME_OF_DAY.fullmatch(row[column]) for row in sample)]
    return clear + bare


def _from_text(table: Table, dated: list[int], clocks: list[int], parts: PartColumns) -> Stamps:
    """Dates are from the first dated column. So is the time of day, unless it has none and other columns do."""
    column = dated[0]
    used = [*dated, *clocks]
    dates, times = _split_cells(table, column)
    minutes, offset = read_times_of_day(table, times)

    dates_only = not minutes.any()
    if dates_only and clocks:
        minutes, offset = read_times_of_day(table, _clock_cells(table, clocks[0]))
    elif dates_only and parts.hour is not None:
        minutes = read_hour_and_minute(table, parts)
        used += parts.time_of_day
    elif len(dated) > 1:
        table.notes.append(f"times are from the column {table.header[column]!r}; read.time_column chooses another")

    if _NAMES_UTC.search(plain(table.header[column]).replace("_", " ")):
        offset = np.nan_to_num(offset)
    return Stamps(read_dates(table, dates) * DAY + minutes, offset, tuple(used))


def _split_cells(table: Table, column: int) -> tuple[Coded, Coded]:
    """Each cell's date, and what follows it. Of an interval, only the start is kept."""
    dates: dict[str, int] = {}
    times: dict[str, int] = {}
    date_codes = []
    time_codes = []
    for row, cell in enumerate(table.text(column)):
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
