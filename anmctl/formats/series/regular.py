"""Puts rows on a regular grid of times, fills short gaps, and changes the step."""

import math
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.errors import InputError
from anmctl.formats.series.clock import Clock, shown
from anmctl.formats.series.notation import BLANKS, is_number, is_stamp
from anmctl.formats.series.stamps import DAY
from anmctl.formats.series.table import Table

LIMIT_VALUES = 100_000_000
_STEADY_ROWS = 24  # so many rows at one spacing are a change of step, not a run of gaps


@dataclass(frozen=True)
class Grid:
    """Each value stands for the step that starts at its time."""

    start: int  # minutes since 1970
    step: int  # minutes
    values: Floats  # (columns, steps), NaN in gaps


def runs(flags: Bools) -> tuple[Ints, Ints]:
    """Where each run of true flags starts, and its length."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def regularise(table: Table, times: Ints, values: Floats, wanted_step: int | None) -> Grid:
    """The grid has the file's own step. A table of one row has none, and takes `wanted_step`."""
    rows = np.argsort(times, kind="stable")
    if np.any(np.diff(times) < 0):
        table.notes.append("the rows were sorted by time")
    step, spans = _find_step(table, times[rows], wanted_step)
    phase = int(np.bincount(times % step).argmax())
    slots = np.rint((times[rows] - phase) / step).astype(np.int64)
    error = np.abs(slots * step + phase - times[rows])
    for row in rows[error > 0.2 * step][:1]:
        cause = f"{shown(times[row])} falls between the file's steps of {step} minutes"
        raise table.error(row, None, cause, "Correct the time, or remove the line.")
    if error.any():
        table.notes.append(f"{np.count_nonzero(error)} times were rounded to the step of {step} minutes")

    length = int(slots[-1] - slots[0] + spans[-1])
    if length * len(values) > LIMIT_VALUES or length > max(100 * len(rows), 1_000_000):
        jump = int(np.diff(slots).argmax())
        cause = f"the times jump from {shown(times[rows[jump]])} to {shown(times[rows[jump + 1]])}"
        mend = f"Correct the date, or split the file: a series holds up to {LIMIT_VALUES:,} values, gaps included."
        raise table.error(rows[jump if 2 * jump < len(rows) else jump + 1], None, cause, mend)
    grid = np.full((len(values), length), np.nan)
    places = slots - slots[0]
    for column, given in zip(grid, values, strict=True):
        column[places] = given[rows]
    if (repeated := np.flatnonzero(np.diff(places) == 0)).size:
        shared = np.union1d(repeated, repeated + 1)
        _merge_repeats(table, grid, places[shared], rows[shared], times, values)
    for later in range(1, int(spans.max())):
        held = places[spans > later]
        grid[:, held + later] = grid[:, held]
    return Grid(int(slots[0]) * step + phase, step, grid)


def _find_step(table: Table, times: Ints, wanted_step: int | None) -> tuple[int, Ints]:
    """The file's step, and how many steps each of the sorted rows covers: more than one where a coarser step held."""
    distinct, place = np.unique(times, return_inverse=True)
    spacing = np.diff(distinct)
    if not len(spacing):
        return wanted_step or 15, np.ones(len(times), np.int64)
    sizes, counts = np.unique(spacing, return_counts=True)
    commonest = sizes[counts.argmax()]
    usual = round(spacing[np.abs(spacing - commonest) <= 0.25 * commonest].mean())  # a logger's clock may jitter
    if usual > (longest := max(60, wanted_step or DAY)):
        cause = f"its rows are mostly {usual} minutes apart, and steps of 1 to {longest} minutes can be used here"
        raise InputError(cause, "Export it at a finer step, with the time of day in each row.", table.path)
    steady = np.zeros(len(distinct), np.int64)
    for size in sizes[(sizes <= max(60, usual)) & (counts >= _STEADY_ROWS)]:
        for start, length in zip(*runs(spacing == size), strict=True):
            if length >= _STEADY_ROWS:
                steady[start : start + length] = size
    steady[-1] = steady[-2]
    steps = sorted({usual, *np.unique(steady[steady > 0]).tolist()})
    step = math.gcd(*steps)
    if len(steps) > 1:
        table.notes.append(f"the step changes between {' and '.join(map(str, steps))} minutes; long steps were held")
    return step, np.maximum(steady // step, 1)[place]


def _merge_repeats(table: Table, grid: Floats, places: Ints, rows: Ints, times: Ints, values: Floats) -> None:
    """Give each place that several rows share their one value, or their mean if the options allow it."""
    firsts = np.flatnonzero(np.diff(places, prepend=-1))
    given = values[:, rows]
    lowest, highest = np.fmin.reduceat(given, firsts, axis=1), np.fmax.reduceat(given, firsts, axis=1)
    differing = np.flatnonzero((lowest < highest).any(axis=0))
    if differing.size and table.options.duplicates != "mean":
        first, other = rows[firsts[differing[0]]], rows[firsts[differing[0]] + 1]
        cause = f"{shown(times[other])} is also on line {table.lines[first]}, with other values"
        raise table.error(other, None, cause, _mend_for_repeats(table, first, other))
    with np.errstate(invalid="ignore"):
        mean = np.add.reduceat(np.nan_to_num(given), firsts, axis=1) / np.add.reduceat(given == given, firsts, axis=1)
    grid[:, places[firsts]] = np.where(lowest < highest, mean, lowest)
    how = "were averaged" if differing.size else "agree, and count once"
    table.notes.append(f"{len(firsts)} times are repeated, from {shown(times[rows[0]])}; their rows {how}")


def _mend_for_repeats(table: Table, first: int, other: int) -> str:
    for name, one, two in zip(table.header, table.cells(first), table.cells(other), strict=True):
        if one != two and not any(
            is_number(cell) or is_stamp(cell) or cell.casefold() in BLANKS for cell in (one, two)
        ):
            return f"The file seems to hold several series: set read.where to {{{name!r}: {one!r}}}, for instance."
    return (
        "Remove one, or set read.timezone if the clocks went back, read.where if the file holds several series, "
        "or read.duplicates to mean."
    )


def fill_gaps(grid: Grid, longest_minutes: int) -> int:
    """Interpolate, in place, across the gaps up to this length that lie between values. Returns the steps filled."""
    filled = 0
    for column in grid.values:
        missing = np.isnan(column)
        starts, lengths = runs(missing)
        short = (lengths * grid.step <= longest_minutes) & (starts > 0) & (starts + lengths < len(column))
        if (places := np.flatnonzero(missing)[np.repeat(short, lengths)]).size:
            column[places] = np.interp(places, np.flatnonzero(~missing), column[~missing])
            filled += len(places)
    return filled


def _minutes_late(grid: Grid, clock: Clock) -> int:
    """How far into their steps the stamps are. UTC's hours start at half past in India, and are not late there."""
    starts = (grid.start - clock.ahead_of_file, grid.start, grid.start - (clock.utc_offset_minutes or 0))
    if 60 % grid.step or any(start % grid.step == 0 for start in starts):
        return 0
    return starts[0] % grid.step


def resample(grid: Grid, step: int, clock: Clock, notes: list[str]) -> Grid:
    """Means over steps that start on the hour, which keep the energy. A step that touches a gap is a gap."""
    start = grid.start
    if late := _minutes_late(grid, clock):
        notes.append(f"times are {late} minutes into their step of {grid.step} minutes, and were moved to its start")
        start -= late
    if step == grid.step and (start % step == 0 or 60 % step):
        return Grid(start, step, grid.values)
    fine = math.gcd(step, grid.step, start)
    skipped = -start % step
    minutes = grid.values.shape[1] * grid.step
    length = max(minutes - skipped, 0) // step
    values = np.empty((len(grid.values), length))
    for new, old in zip(values, grid.values, strict=True):
        parts = old.repeat(grid.step // fine)[skipped // fine :][: length * step // fine].reshape(length, step // fine)
        new[:] = parts[:, 0] + (parts - parts[:, :1]).mean(axis=1)  # equal parts give their value to the last bit
    how = "averaged" if step >= grid.step else "held"
    left = f"; {minutes - length * step} minutes at the ends fill no whole step" if minutes > length * step else ""
    notes.append(f"values at steps of {grid.step} minutes were {how} over steps of {step}{left}")
    return Grid(start + skipped, step, values)
