"""The latest measurements of a running `decide`, as the series that a file of them would be."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from anmctl.errors import InputError
from anmctl.formats.instants import shown
from anmctl.formats.series import Series
from anmctl.formats.series.zones import zone_named
from anmctl.studies.decide.clock import MeasuredClock
from anmctl.studies.decide.lines import Row
from anmctl.timeline import with_fixed_offset

SOURCE = Path("standard input")

_MOST_LEAP = timedelta(days=7)  # a mistyped year would put every later line in the past
_MOST_COLUMNS = 20_000
_MINUTE = timedelta(minutes=1)


def empty_window(first: datetime, step_minutes: int, zone: str | None) -> Series:
    """It starts at the first time that it is given."""
    if zone:
        first = with_fixed_offset(
            first.astimezone(zone_named(zone)) if first.tzinfo else first.replace(tzinfo=zone_named(zone))
        )
    if first.minute % step_minutes or first.second or first.microsecond:
        raise InputError(
            f"no step of {step_minutes} minutes starts at {first.isoformat(' ')}", "Give the step's start."
        )
    offset = first.utcoffset()
    minutes = None if offset is None else offset // _MINUTE
    return Series(first.replace(tzinfo=None), step_minutes, {}, path=SOURCE, utc_offset_minutes=minutes, zone=zone)


def with_rows(series: Series, rows: Sequence[Row], present: int) -> tuple[Series, list[Row]]:
    """A new series, and the rows with certain times. A time that comes twice is the first after `present`."""
    length = len(series) if series.columns else 0
    placed = []
    for row in rows:
        clock = MeasuredClock(series)
        index = _index_of(row.time, series, clock, present, length)
        if row.time.tzinfo and not series.zone and row.time.utcoffset() != clock.time(index).utcoffset():
            change = (series.time(index), (row.time.utcoffset() or timedelta()) // _MINUTE)
            series = replace(series, offset_changes=tuple(sorted([*series.offset_changes, change])))
        placed.append((index, row._replace(time=row.time if row.time.tzinfo else clock.time(index))))
        present = index
        length = max(length, index + 1)

    names = list(dict.fromkeys([*series.columns, *(name for row in rows for name in row.values)]))
    if not 0 < len(names) <= _MOST_COLUMNS:
        raise InputError(f"makes {len(names):,} columns", f"Give 1 to {_MOST_COLUMNS:,} measurements.")
    columns = dict(zip(names, np.full((len(names), length), np.nan), strict=True))
    for name, values in series.columns.items():
        columns[name][: len(values)] = values
    for index, row in placed:
        for name, value in row.values.items():
            columns[name][index] = value
    return replace(series, columns=columns, notes=(), path=SOURCE), [row for _, row in placed]


def _index_of(time: datetime, series: Series, clock: MeasuredClock, present: int, length: int) -> int:
    if time.tzinfo and not clock.has_offset:
        raise InputError(f"{shown(time)} has an offset from UTC, and earlier times had none", "Leave it out.")
    indices = clock.rows_at(time)
    if not indices:
        raise InputError(f"{shown(time)} does not exist, as the clocks go forward", "Give the time on the new clock.")
    index = next((each for each in indices if each > present), indices[-1])
    if index % 1:
        raise InputError(
            f"no step of {series.step_minutes} minutes starts at {time.isoformat(' ')}", "Give the step's start."
        )
    if index < 0 or (index - length) * series.step_minutes * _MINUTE > _MOST_LEAP:
        span = f"{shown(clock.time(0))} to {shown(clock.time(max(length - 1, 0)))}"
        mend = "Correct the time, or after so long a pause start with a new --state."
        raise InputError(f"{shown(time)} is far from the measurements so far, {span}", mend)
    return int(index)


def last_rows(series: Series, count: int) -> Series:
    dropped = max(len(series) - count, 0)
    return replace(
        series, start=series.time(dropped), columns={name: each[dropped:] for name, each in series.columns.items()}
    )


def rows_of(series: Series) -> list[Row]:
    clock, names = MeasuredClock(series), list(series.columns)
    table = np.column_stack(list(series.columns.values())).tolist()
    return [
        Row(clock.time(index), {name: value for name, value in zip(names, values, strict=True) if value == value})
        for index, values in enumerate(table)
    ]
