"""What recorded series have shown up to the present. Forecasts and ratings come from this, and not from the case."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.processes.spread import SpreadLearner, rows_needed
from anmctl.simulation.drivers import Drivers
from anmctl.timeline import DAYS_A_YEAR, Timeline


class Seen(NamedTuple):
    rows: Floats  # (at most `rows_needed`, channels); the last is the present, and NaN is a value that is not known
    largest: Floats  # (channels,): the largest size of a value so far, within those rows or before
    learner: SpreadLearner  # shared by the states of a run

    @classmethod
    def of(cls, rows: Floats, timeline: Timeline) -> "Seen":
        """From all rows up to the present."""
        return cls(rows[-rows_needed(timeline) :].copy(), np.fmax.reduce(abs(rows)), SpreadLearner())


def rows_before(drivers: Drivers, row: int, has_a_past: bool = False) -> Floats:
    """(rows, channels): the recorded series before that row. Other channels are NaN.

    Series that are given a past are taken to have gone round before, in whole weeks if they have any.
    """
    day = drivers.timeline.steps_a_day
    days = min((drivers.rows or 0) // day, DAYS_A_YEAR)
    at = np.arange(-rows_needed(drivers.timeline) if has_a_past and days else 0, row)
    at[at < 0] %= max(days // 7 * 7 or days, 1) * day
    rows = np.full((len(at), drivers.width), np.nan)
    for process, columns in zip(drivers.processes, drivers.channels, strict=True):
        if process.series is not None:
            rows[:, columns] = process.series[at, None]
    return rows


class Logbook:
    """Takes a run's rows as they happen, so that a state can share them with no copy and no way to later ones."""

    def __init__(self, past: Floats, steps: int, timeline: Timeline) -> None:
        """`past` ends at the run's initial state."""
        self.opening = Seen.of(past, timeline)
        self._most_rows = rows_needed(timeline)
        self._opening_rows = len(self.opening.rows)
        self._rows = np.vstack([self.opening.rows, np.full((steps, past.shape[1]), np.nan)])

    def after(self, before: Seen, step: int, row: Floats) -> Seen:
        """What is seen at `step`, which brought this row."""
        end = self._opening_rows + step
        self._rows[end - 1] = row
        window = self._rows[max(end - self._most_rows, 0) : end]
        window.flags.writeable = False
        return Seen(window, np.maximum(before.largest, abs(row)), before.learner)
