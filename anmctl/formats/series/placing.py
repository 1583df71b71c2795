"""Finds the file's step, and the place of each row on a regular grid of times."""

import math
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.errors import InputError
from anmctl.formats.series.clock import shown
from anmctl.formats.series.notation import BLANKS, is_number, is_stamp, names_an_identity
from anmctl.formats.series.regular import runs
from anmctl.formats.series.table import Table
from anmctl.formats.series.times_of_day import DAY, HOUR

LIMIT_VALUES = 100_000_000

_STEADY_ROWS = 24  # so many rows at one spacing are a change of step, not a run of gaps
_STEADY_ROWS_AT_AN_END = 6
_MOST_JITTER = 0.2  # of a step


@dataclass(frozen=True)
class Placing:
    """Where the rows of a table go. `places` and `spans` are in the order of `rows`."""

    table: Table
    times: Ints  # (rows,) as stamped, in the table's order
    marks_ends: bool
    start: int  # minutes since 1970
    step: int  # minutes
    rows: Ints  # the table's rows, sorted by time
    places: Ints  # the first step that each covers
    spans: Ints  # how many it covers: more than one where a coarser step held

    @property
    def length(self) -> int:
        return int(self.places[-1] + self.spans[-1])

    @property
    def has_one_step(self) -> bool:
        return bool(self.spans.max() == 1)

    @property
    def knows_its_step(self) -> bool:
        return bool(self.places[-1] > 0)

    def rows_an_hour(self) -> Floats:
        """For each row, in the table's order: an hour over the time that it covers."""
        rates = np.empty(len(self.rows))
        rates[self.rows] = HOUR / (self.spans * self.step)
        return rates

    def place(self, values: Floats) -> Floats:
        """(steps,) from values in the table's order. A long row holds over its steps, and gaps are NaN."""
        grid = np.full(self.length, np.nan)
        grid[self.places] = self._merged(values)
        for later in range(1, int(self.spans.max())):
            held = self.places[self.spans > later]
            grid[held + later] = grid[held]
        return grid

    def place_readings(self, values: Floats) -> Floats:
        """(steps + 1,): a register at the edges of the steps. Within a long row, it rises evenly."""
        edges = np.full(self.length + 1, np.nan)
        edges[self.places + self.spans * self.marks_ends] = self._merged(values)
        for later in range(1, int(self.spans.max())):
            first, spans = self.places[self.spans > later], self.spans[self.spans > later]
            edges[first + later] = edges[first] + (edges[first + spans] - edges[first]) * later / spans
        return edges

    def repeats(self) -> Ints:
        """The positions in `rows` of all that share their place with another."""
        again = np.flatnonzero(np.diff(self.places) == 0)
        return np.union1d(again, again + 1)

    def _merged(self, values: Floats) -> Floats:
        """Sorted values, in which rows that share a place have their one value, or as `read.duplicates` says."""
        ordered = values[self.rows]
        shared = self.repeats()
        if not shared.size:
            return ordered
        is_first = np.diff(self.places[shared], prepend=-1) > 0
        firsts = np.flatnonzero(is_first)
        given = ordered[shared]
        merged = np.fmin.reduceat(given, firsts)
        differing = merged < np.fmax.reduceat(given, firsts)
        total = np.add.reduceat(np.nan_to_num(given), firsts)
        rule = self.table.options.duplicates
        if rule == "sum":
            merged = np.where(np.isnan(merged), np.nan, total)
        elif rule == "mean":
            merged[differing] = total[differing] / np.add.reduceat(~np.isnan(given), firsts)[differing]
        elif differing.any():
            position = shared[firsts[differing.argmax()]]
            raise self._clash(self.rows[position], self.rows[position + 1])
        ordered[shared] = merged[np.cumsum(is_first) - 1]
        return ordered

    def _clash(self, first: int, other: int) -> InputError:
        table = self.table
        cause = f"{shown(self.times[other])} is also on line {table.lines[first]}, with other values"
        mend = (
            "Remove one, or set read.timezone if the clocks went back, read.where if the file holds several series, "
            "or read.duplicates to mean or sum."
        )
        for name, one, two in zip(table.header, table.cells(first), table.cells(other), strict=True):
            if one != two and (names_an_identity(name) or not any(map(_is_figure, (one, two)))):
                mend = f"The file seems to hold several series: set read.where to {{{name!r}: {one!r}}}, for instance."
                break
        return table.error(other, None, cause, mend)


def find_placing(table: Table, times: Ints, marks_ends: bool, columns: int, wanted_step: int | None) -> Placing:
    """The grid has the file's own step. A table of one row has none, and takes `wanted_step`."""
    rows = np.argsort(times, kind="stable")
    if np.any(np.diff(times) < 0):
        table.notes.append("the rows were sorted by time")
    if marks_ends:  # a row then reaches back to the one before it, as in a mirror
        step, spans = _find_step(table, -times[rows][::-1], wanted_step)
        spans = spans[::-1]
    else:
        step, spans = _find_step(table, times[rows], wanted_step)

    phase = int(np.bincount(times % step).argmax())
    slots = np.rint((times[rows] - phase) / step).astype(np.int64)
    error = np.abs(slots * step + phase - times[rows])
    for row in rows[error > _MOST_JITTER * step][:1]:
        cause = f"{shown(times[row])} falls between the file's steps of {step} minutes"
        raise table.error(row, None, cause, "Correct the time, or remove the line.")
    if error.any():
        table.notes.append(f"{np.count_nonzero(error)} times were rounded to the step of {step} minutes")

    slots -= spans * marks_ends
    placing = Placing(table, times, marks_ends, int(slots[0]) * step + phase, step, rows, slots - slots[0], spans)
    if placing.length * columns > LIMIT_VALUES or placing.length > max(100 * len(rows), 1_000_000):
        raise _too_long(placing, columns)
    if (shared := placing.repeats()).size:
        fates = {"refuse": "agree, and count once", "mean": "were averaged", "sum": "were added up"}
        count = len(np.unique(placing.places[shared]))
        first = shown(times[rows[shared[0]]])
        table.notes.append(f"{count} times are repeated, from {first}; their rows {fates[table.options.duplicates]}")
    return placing


def _is_figure(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell) or cell.casefold() in BLANKS


def _too_long(placing: Placing, columns: int) -> InputError:
    rows = placing.rows
    limit = f"a series holds up to {LIMIT_VALUES:,} values, gaps included"
    if len(rows) * columns > LIMIT_VALUES:
        cause = f"has {len(rows):,} rows of {columns} columns"
        return InputError(cause, f"Use fewer columns, or split the file: {limit}.", placing.table.path)
    jump = int(np.diff(placing.places).argmax())
    cause = f"the times jump from {shown(placing.times[rows[jump]])} to {shown(placing.times[rows[jump + 1]])}"
    stray = rows[jump if 2 * jump < len(rows) else jump + 1]
    return placing.table.error(stray, None, cause, f"Correct the date, or split the file: {limit}.")


def _find_step(table: Table, times: Ints, wanted_step: int | None) -> tuple[int, Ints]:
    """The file's step, and how many steps each of the sorted rows covers."""
    distinct, place = np.unique(times, return_inverse=True)
    spacing = np.diff(distinct)
    if not len(spacing):
        return wanted_step or 15, np.ones(len(times), np.int64)
    sizes, counts = np.unique(spacing, return_counts=True)
    commonest = sizes[counts.argmax()]
    usual = round(spacing[np.abs(spacing - commonest) <= 0.25 * commonest].mean())  # a logger's clock may jitter
    if usual > (longest := max(HOUR, wanted_step or DAY)):
        cause = f"its rows are mostly {usual} minutes apart, and steps of 1 to {longest} minutes can be used here"
        raise InputError(cause, "Export it at a finer step, with the time of day in each row.", table.path)

    steady = np.zeros(len(spacing), np.int64)
    for size in sizes[(sizes <= max(HOUR, usual)) & (counts >= _STEADY_ROWS_AT_AN_END)]:
        starts, lengths = runs(spacing == size)
        at_an_end = ((starts == 0) | (starts + lengths == len(spacing))) & (HOUR % size == 0)
        long = lengths >= np.where(at_an_end, _STEADY_ROWS_AT_AN_END, _STEADY_ROWS)
        for start, length in zip(starts[long], lengths[long], strict=True):
            steady[start : start + length] = size
    steps = sorted({usual, *np.unique(steady[steady > 0]).tolist()})
    step = math.gcd(*steps)
    if len(steps) == 1:
        return step, np.ones(len(times), np.int64)
    table.notes.append(f"the step changes between {' and '.join(map(str, steps))} minutes; long steps were held")
    covered = _minutes_covered(spacing, steady, usual)
    return step, np.maximum(np.rint(np.append(covered, covered[-1]) / step).astype(np.int64), 1)[place]


def _minutes_covered(spacing: Ints, steady: Ints, usual: int) -> Ints:
    """A row outside the steady runs, as one beside a gap is, has the step of the run before or after it."""
    known = np.flatnonzero(steady)
    following = np.searchsorted(known, np.arange(len(spacing)))
    before = steady[known[np.maximum(following - 1, 0)]]
    after = steady[known[np.minimum(following, len(known) - 1)]]
    return np.where(spacing == after, spacing, np.minimum(spacing, np.where(spacing == usual, usual, before)))
