"""Decides which rows are learned from in full, and keeps their lessons for the rest of the day."""

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.processes.spread.learned import LearnedSpread
from anmctl.processes.spread.lessons import WINDOW_DAYS, Lessons
from anmctl.timeline import Timeline

_SETTLED_DAYS = 2  # with less behind the last midnight, every new row matters, and all is learned at each step


def rows_needed(timeline: Timeline) -> int:
    """The most rows that a forecast reads: whole days, and the present one."""
    return (WINDOW_DAYS + 1) * timeline.steps_a_day


class SpreadLearner:
    """Serves one run. What it keeps saves time and changes nothing: a new learner gives the same forecasts."""

    def __init__(self) -> None:
        self._kept: dict[tuple[int, bytes], Lessons] = {}

    def spread(self, rows: Floats, columns: Ints, timeline: Timeline, row: int, nominal: Floats) -> LearnedSpread:
        """The forecast of some `columns` of `rows`, which end at `row`. `nominal` has an entry for each of those."""
        later = timeline.slot_of_row(row) + 1
        settling_rows = _SETTLED_DAYS * timeline.steps_a_day
        known = np.isfinite(rows[-later - settling_rows : -later, columns]).sum(axis=0)
        if known.min() < settling_rows - timeline.steps_a_day // 2:
            later = 0
        end = len(rows) - later
        key = (row - later, columns.tobytes())
        if key not in self._kept:
            self._kept = {key: Lessons.of(rows[:end, columns], timeline, row - later, nominal)}
        return LearnedSpread.of(self._kept[key], rows[end:, columns], nominal)
