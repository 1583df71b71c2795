"""From a file to named columns on a regular grid of times."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.formats.series.clock import shown, steady_times, to_datetime
from anmctl.formats.series.notation import BLANKS, is_number
from anmctl.formats.series.options import SeriesOptions
from anmctl.formats.series.regular import Grid, fill_gaps, regularise, resample, runs
from anmctl.formats.series.stamps import read_stamps
from anmctl.formats.series.table import Table, read_table


@dataclass(frozen=True, eq=False)
class Series:
    """Value i of a column stands for the step that starts at `time(i)`. Gaps are NaN."""

    start: datetime  # naive, on the clock that holds at the first row, which daylight saving does not move
    step_minutes: int
    columns: dict[str, Floats]
    notes: tuple[str, ...] = ()  # what was skipped, resampled or missing; each reads on from the file's name
    path: Path = Path()
    utc_offset_minutes: int | None = None  # of the clock of `start`; None unless the file or a given zone tells it
    zone: str | None = None  # `default_timezone`, or else `read.timezone`, or else one that the file names
    daylight_rule: str | None = None  # with no offset: a zone whose changes of clock the rows were seen to follow

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def first_quarter(self) -> int:
        """The quarter of the day in which the series starts."""
        return (self.start.hour * 60 + self.start.minute) // 15

    def time(self, index: int) -> datetime:
        return self.start + timedelta(minutes=self.step_minutes * int(index))

    def require_complete(self, column: str) -> Floats:
        """The values of a column that must have no gap."""
        values = self.columns[column]
        starts, lengths = runs(np.isnan(values))
        if not len(starts):
            return values
        cause = f"has no value for {lengths[0] * self.step_minutes} minutes from {self.time(starts[0]):%Y-%m-%d %H:%M}"
        if len(starts) > 1:
            cause += f", the first of {len(starts)} gaps"
        mend = f"Fill it in, or set read.fill_gaps_minutes to {lengths.max() * self.step_minutes} to interpolate."
        if np.isnan(values[[0, -1]]).any():
            mend = "Fill it in, or remove the empty rows at the ends. read.fill_gaps_minutes interpolates inner gaps."
        raise InputError(cause, mend, self.path, f"column {column!r}")


def read_series(
    path: Path,
    columns: Sequence[str] | None = None,
    options: SeriesOptions | None = None,
    step_minutes: int | None = None,
    *,
    default_timezone: str | None = None,
    unit: str | None = None,
) -> Series:
    """The columns asked for, or all that hold numbers, at `step_minutes` or at the file's own step.

    `default_timezone` is the clock of stamps that state no offset, unless `read.timezone` says otherwise. The series
    is put on that zone's clock, and its steps line up with that zone's hours.
    `unit` is the power, such as MW, that the columns are turned into. It takes the place of `read.unit`.
    """
    options = options or SeriesOptions()
    if unit or options.unit:
        raise InputError("cannot be converted to another unit", "Leave the unit out.", path)
    table = read_table(path, options, columns or ())
    if not table.records:
        raise InputError("has no rows of data", "Give a header line, and under it a time and values a row.", path)
    stamps = read_stamps(table)
    places = {name: table.find(name) for name in columns} if columns else _numeric_columns(table, stamps.columns)
    values = table.numbers(list(places.values()))
    times, exists, clock = steady_times(table, stamps, values, default_timezone)
    if not exists.all():
        table.keep(np.flatnonzero(exists).tolist())
        times, values = times[exists], values[:, exists]
    grid = regularise(table, times + options.shift_minutes, values, step_minutes)
    notes = table.notes
    if options.fill_gaps_minutes and (filled := fill_gaps(grid, options.fill_gaps_minutes)):
        notes.append(f"{filled} missing values were interpolated")
    if step_minutes:
        grid = resample(grid, step_minutes, clock, notes)
    if not grid.values.size:
        raise InputError(f"does not cover one whole step of {step_minutes} minutes", "Give a longer series.", path)
    notes += _describe_gaps(grid, list(places))
    return Series(
        start=to_datetime(grid.start),
        step_minutes=grid.step,
        columns=dict(zip(places, grid.values, strict=True)),
        notes=tuple(notes),
        path=path,
        utc_offset_minutes=clock.utc_offset_minutes,
        zone=clock.zone,
        daylight_rule=clock.daylight_rule,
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
    for name, column in zip(names, grid.values, strict=True):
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
