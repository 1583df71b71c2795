"""Where rows fall in the week, for series that keep to the local clock and for those that keep to the sun."""

from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.timeline import Timeline

DAYS = 7

_NIGHT_SHARE = 1 / 12  # of a day, on either side of midnight
_DARK = 0.01  # of a series' largest value


@dataclass(frozen=True, eq=False)
class Week:
    """A *place* counts slots from Monday's midnight. A timeline with no dates starts on a Monday."""

    timeline: Timeline
    row: int  # at which the sun's clock is set to the local one
    follows_sun: Bools  # (series,): these take no notice when the clocks change

    @classmethod
    def of(cls, rows: Floats, timeline: Timeline, row: int) -> "Week":
        """`rows` (rows, series) end at `row`. A series follows the sun if it is always dark around midnight."""
        time_of_day = timeline.slot_of_row(row + np.arange(1 - len(rows), 1)) / timeline.steps_a_day
        is_night = np.minimum(time_of_day, 1 - time_of_day) < _NIGHT_SHARE
        sizes = np.nan_to_num(abs(rows))
        return cls(timeline, row, sizes[is_night].max(axis=0, initial=0) < _DARK * sizes.max(axis=0))

    def places(self, first_row: int, count: int) -> Ints:
        """(count, series): those of successive rows."""
        timeline = self.timeline
        rows = first_row + np.arange(count)
        first_day = timeline.start.weekday() if timeline.start else 0
        clocks = np.column_stack([timeline.local_steps(rows), timeline.local_steps(self.row) + rows - self.row])
        in_week = (clocks + first_day * timeline.steps_a_day) % (DAYS * timeline.steps_a_day)
        return in_week.take(self.follows_sun.astype(np.int64), axis=1)
