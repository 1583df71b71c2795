"""From a file to named columns on a regular grid of times."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError, suggest
from anmctl.formats.series.clock import Clock, shown, steady_times
from anmctl.formats.series.ends import Marking, ends_whole_days, evident_marking, stated_marking
from anmctl.formats.series.loading import read_table
from anmctl.formats.series.measures import Measurer
from anmctl.formats.series.notation import BLANKS, is_number
from anmctl.formats.series.options import SeriesOptions
from anmctl.formats.series.placing import find_placing
from anmctl.formats.series.regular import Grid, fill_gaps, resample, runs
from anmctl.formats.series.series import Series
from anmctl.formats.series.stamps import Stamps, read_stamps
from anmctl.formats.series.stated_units import in_one_unit, stated_unit
from anmctl.formats.series.table import Table
from anmctl.formats.series.units import Unit, pure_unit
from anmctl.formats.series.zones import DAYLIGHT_RULES, offset_name, to_datetime

_STARTS = Marking(is_end=False, reason="nothing says otherwise")


def read_series(
    path: Path,
    columns: Sequence[str] | None = None,
    options: SeriesOptions | None = None,
    step_minutes: int | None = None,
    *,
    default_timezone: str | None = None,
    unit: str | None = None,
    is_window: bool = False,
) -> Series:
    """The columns asked for, or all that hold numbers, at `step_minutes` or at the file's own step.

    `default_timezone` is the clock of stamps that state no offset, unless `read.timezone` says otherwise. The series
    is put on that zone's clock, and its steps line up with that zone's hours.

    `unit` is the power, such as MW, that the columns are turned into. It takes the place of `read.unit`. A column that
    states no unit is then refused, and reactive power comes in the like unit, such as Mvar.

    `is_window` is for the latest rows of a running log. Nothing is then inferred from where they start and end, or
    from a column that only rises, as the energy in a filling store does.
    """
    table = read_table(path, options, columns or ())
    return series_of_table(table, columns, step_minutes, default_timezone, unit, is_window)


def series_of_table(
    table: Table,
    columns: Sequence[str] | None,
    step_minutes: int | None,
    default_timezone: str | None = None,
    unit: str | None = None,
    is_window: bool = False,
) -> Series:
    """As `read_series`, for a table that is already read. It gains notes, and may lose rows."""
    path = table.path
    options = table.options
    wanted_unit = _power_unit(unit or options.unit)
    if not table.records:
        raise InputError("has no rows of data", "Give a header line, and under it a time and values a row.", path)
    stamps = read_stamps(table, default_timezone)
    if columns:
        places = {name: table.find(name) for name in columns}
    else:
        places = _numeric_columns(table, [*stamps.columns, *stamps.unused])
    values = table.number_columns(list(places.values()))

    marking = stated_marking(table, stamps) or (_STARTS if is_window else None)
    may_mark_ends = marking.is_end if marking else ends_whole_days(stamps.wall)
    steady = steady_times(table, stamps, values, default_timezone, may_mark_ends)
    marking = marking or evident_marking(table, stamps, steady, default_timezone) or _STARTS
    if marking.is_end and not options.stamps:
        table.notes.append(f"stamps mark the end of their step, since {marking.reason}; read.stamps overrules this")
    if not steady.exists.all():
        table.keep(np.flatnonzero(steady.exists).tolist())
        for index, column in enumerate(values):
            values[index] = column[steady.exists]
    times = steady.minutes[steady.exists] + options.shift_minutes
    placing = find_placing(table, times, marking.is_end, len(values), step_minutes)

    measurer = Measurer(table, placing, wanted_unit, recognises=not is_window)
    grid = _measured(measurer, places, values)
    if step_minutes:
        grid = resample(grid, step_minutes, steady.clock, table.notes)
    if not len(grid):
        raise InputError(f"does not cover one whole step of {grid.step} minutes", "Give a longer series.", path)
    return Series(
        start=to_datetime(grid.start),
        step_minutes=grid.step,
        columns=dict(zip(places, grid.columns, strict=True)),
        notes=(*table.notes, *_describe_gaps(grid, list(places))),
        path=path,
        utc_offset_minutes=steady.clock.utc_offset_minutes,
        zone=steady.clock.zone,
        daylight_rule=steady.clock.daylight_rule,
        offset_changes=steady.clock.offset_changes,
        titles={name: table.header[column] for name, column in places.items()},
        units=measurer.units,
        meanings=measurer.meanings,
        reading=_in_words(measurer, stamps, marking, steady.clock),
        marks_ends=marking.is_end,
    )


def _power_unit(name: str | None) -> Unit | None:
    unit = pure_unit(name or "")
    if name and (unit is None or unit.is_energy):
        raise InputError(f"{name!r} is not a unit of power", suggest(name, ["W", "kW", "MW", "GW"]))
    return unit


def _measured(measurer: Measurer, places: dict[str, int], values: list[Floats]) -> Grid:
    """Each column on the grid, with short gaps filled. It takes its place in `values`, so none is held twice."""
    table, placing = measurer.table, measurer.placing
    sample = table.sample()
    filled = 0
    for index, (name, column) in enumerate(places.items()):
        stated = stated_unit(table, sample, column)
        by_row = in_one_unit(table, stated, values[index]) if stated else values[index]
        values[index] = measurer.measured(name, column, stated, by_row)
        if table.options.fill_gaps_minutes:
            filled += fill_gaps(values[index], placing.step, table.options.fill_gaps_minutes)
    table.notes += measurer.notes()
    if filled := filled + measurer.filled:
        table.notes.append(f"{filled} missing values were interpolated")

    if not measurer.has_register:
        return Grid(placing.start, placing.step, values)
    # The last reading only closes the step before it. Where stamps mark ends, the first only opens the next.
    lost = int(placing.spans[0 if placing.marks_ends else -1])
    kept = slice(lost, None) if placing.marks_ends else slice(-lost)
    start = placing.start + lost * placing.step * placing.marks_ends
    return Grid(start, placing.step, [column[kept] for column in values])


def _in_words(measurer: Measurer, stamps: Stamps, marking: Marking, clock: Clock) -> tuple[str, ...]:
    table, placing = measurer.table, measurer.placing
    titles = " and ".join(repr(table.header[column]) for column in sorted(stamps.columns))
    if clock.utc_offset_minutes is not None:
        offset = offset_name(clock.utc_offset_minutes)
        on_which = f"{clock.zone}, which is {offset} at the first row" if clock.zone not in (None, offset) else offset
    elif clock.daylight_rule:
        on_which = f"local time with {DAYLIGHT_RULES[clock.daylight_rule]} daylight saving, in no stated zone"
    elif stamps.zone:
        on_which = f"as written, which its format or header gives as {stamps.zone}"
    else:
        on_which = "as written, in no stated zone"
    return (
        f"Layout: {table.layout}",
        f"Times: from {titles}, {len(placing.rows):,} of them, at a step of {placing.step} minutes",
        f"Stamps: each marks the {'end' if marking.is_end else 'start'} of its step, since {marking.reason}"
        + "; a meter's reading holds at its stamp" * measurer.has_register,
        f"Clock: {on_which}",
    )


def _numeric_columns(table: Table, time_columns: Sequence[int]) -> dict[str, int]:
    """The columns in which text does not outnumber the numbers."""
    sample = table.sample()
    places, texts = {}, []
    for column, name in enumerate(table.header):
        if column in time_columns:
            continue
        cells = [row[column] for row in sample if row[column].casefold() not in BLANKS]
        cells = cells or [cell for cell in table.text(column) if cell.casefold() not in BLANKS]
        if 2 * sum(map(is_number, cells)) >= len(cells) > 0:
            places[name] = table.find(name) if name in places else column  # `find` refuses a repeated name
        elif cells:
            texts.append(repr(name))
    if not places:
        mend = "Check the file, or set read.separator or read.header_line."
        raise InputError("has no column of numbers beside its times", mend, table.path)
    if texts:
        table.notes.append(f"left out for holding text: {', '.join(texts[:5])}{', and more' * (len(texts) > 5)}")
    return places


def _describe_gaps(grid: Grid, names: list[str]) -> list[str]:
    """A note for each set of columns that share their gaps, up to a few."""
    sharing: dict[str, list[str]] = {}
    for name, column in zip(names, grid.columns, strict=True):
        starts, lengths = runs(np.isnan(column))
        if len(starts):
            count = "1 gap" if len(starts) == 1 else f"{len(starts)} gaps"
            longest = (
                f"{lengths.max() * grid.step} minutes from {shown(grid.start + starts[lengths.argmax()] * grid.step)}"
            )
            sharing.setdefault(f"{count}, {lengths.sum()} of {len(column)} steps; the longest is {longest}", []).append(
                name
            )
    notes = [
        f"{group[0]!r} has {gaps}" if len(group) == 1 else f"{group[0]!r} and {len(group) - 1} more have {gaps}"
        for gaps, group in sharing.items()
    ]
    others = sum(map(len, list(sharing.values())[5:]))
    return notes[:5] + [f"{others} more columns have gaps"] * (others > 0)
