"""Works on values at a regular step: fills short gaps, and changes the step."""

import math
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.formats.series.clock import Clock


@dataclass(frozen=True)
class Grid:
    """Each value stands for the step that starts at its time."""

    start: int  # minutes since 1970
    step: int  # minutes
    columns: list[Floats]  # each (steps,), with NaN in gaps

    def __len__(self) -> int:
        return len(self.columns[0])


def runs(flags: Bools) -> tuple[Ints, Ints]:
    """Where each run of true flags starts, and its length."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def fill_gaps(column: Floats, step: int, longest_minutes: int, only_rising: bool = False) -> int:
    """Interpolate, in place, across the gaps up to this length that lie between values. Returns the steps filled."""
    missing = np.isnan(column)
    starts, lengths = runs(missing)
    short = (lengths * step <= longest_minutes) & (starts > 0) & (starts + lengths < len(column))
    if only_rising:
        short[short] = column[(starts + lengths)[short]] >= column[starts[short] - 1]
    places = np.flatnonzero(missing)[np.repeat(short, lengths)]
    if places.size:
        column[places] = np.interp(places, np.flatnonzero(~missing), column[~missing])
    return len(places)


def resample(grid: Grid, step: int, clock: Clock, notes: list[str]) -> Grid:
    """Means over steps that start on the hour, which keep the energy. A step that touches a gap is a gap.

    The columns of `grid` are replaced one by one, so that a large series is not held twice.
    """
    start = grid.start
    if late := _minutes_late(grid, clock):
        notes.append(f"times are {late} minutes into their step of {grid.step} minutes, and were moved to its start")
        start -= late
    if step == grid.step and (start % step == 0 or 60 % step):
        return Grid(start, step, grid.columns)
    fine = math.gcd(step, grid.step, start)
    skipped = -start % step
    minutes = len(grid) * grid.step
    length = max(minutes - skipped, 0) // step
    for index, old in enumerate(grid.columns):
        parts = old.repeat(grid.step // fine)[skipped // fine :][: length * step // fine].reshape(length, step // fine)
        # Written so that equal parts give their value to the last bit.
        grid.columns[index] = parts[:, 0] + (parts - parts[:, :1]).mean(axis=1)
    how = "averaged" if step >= grid.step else "held"
    left = f"; {minutes - length * step} minutes at the ends fill no whole step" if minutes > length * step else ""
    notes.append(f"values at steps of {grid.step} minutes were {how} over steps of {step}{left}")
    return Grid(start + skipped, step, grid.columns)


def _minutes_late(grid: Grid, clock: Clock) -> int:
    """How far into their steps the stamps are. UTC's hours start at half past in India, and are not late there."""
    starts = (grid.start - clock.ahead_of_file, grid.start, grid.start - (clock.utc_offset_minutes or 0))
    if 60 % grid.step or any(start % grid.step == 0 for start in starts):
        return 0
    return starts[0] % grid.step
