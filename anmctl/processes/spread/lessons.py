"""All that is learned from whole weeks of rows. It is the slow part of a forecast, and is done once a day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.processes.spread.precedents import Precedents
from anmctl.processes.spread.surprises import correlation_factor, rank_tables
from anmctl.processes.spread.tracking import Habits, Stretch, learn_habits
from anmctl.processes.spread.usual import learn_usual
from anmctl.processes.spread.week import Week
from anmctl.timeline import Timeline

WINDOW_DAYS = 42
"""The most days that are learned from."""

_RECENT_DAYS = 14  # those that teach the errors of a single step
_LEAST_KNOWN_SHARE = 0.75  # of a day that a course can follow


@dataclass(frozen=True, eq=False)
class Lessons:
    """What the rows up to `row` teach. Past arrays are (rows, series)."""

    row: int
    week: Week
    values: Floats
    past: Stretch
    usual_week: Floats  # (places, series), for the rows after these
    largest: Floats  # (series,): the largest size of a value
    was_negative: Bools
    habits: Habits
    tables: Floats
    factor: Floats

    @classmethod
    def of(cls, rows: Floats, timeline: Timeline, row: int, nominal: Floats) -> "Lessons":
        """`rows` (rows, series) end at `row`, and NaN is a gap. `nominal` (series,) is the size of a large value."""
        day = timeline.steps_a_day
        values = np.ascontiguousarray(rows[-WINDOW_DAYS * day :])
        week = Week.of(values, timeline, row)
        places = week.places(row + 1 - len(values), len(values))
        by_series = learn_usual(values.T.copy(), places.T.copy(), day)
        usual, usual_week = (array.T.copy() for array in by_series)
        largest = np.fmax.reduce(abs(values), initial=0)
        habits = Habits.blank(np.where(largest > 0, largest, nominal), day)
        recent = slice(-_RECENT_DAYS * day, None)
        surprises, was_still = learn_habits(values[recent], Stretch(usual[recent], places[recent]), habits)
        return cls(
            row=row,
            week=week,
            values=values,
            past=Stretch(usual, places),
            usual_week=usual_week,
            largest=largest,
            was_negative=np.fmin.reduce(values) < 0,
            habits=habits,
            tables=np.ascontiguousarray(rank_tables(surprises, was_still)),
            factor=correlation_factor(surprises),
        )

    @property
    def day(self) -> int:
        return self.week.timeline.steps_a_day

    def stretch(self, first_row: int, count: int) -> Stretch:
        """Successive rows, from the last that was learned from or a later one."""
        places = self.week.places(first_row, count)
        usual = np.take_along_axis(self.usual_week, places, axis=0)
        if first_row == self.row:
            usual[0] = self.past.usual[-1]  # the week has already taken in this row's value
        return Stretch(usual, places)

    @cached_property
    def precedents(self) -> Precedents:
        return Precedents.of(self.values, *self.past, self.usual_week)

    def origins(self, row: int) -> Ints:
        """The indices of the past rows that are whole days before this one, and begin a day with few gaps."""
        starts = np.arange((row - self.row + len(self.values) - 1) % self.day, len(self._begins_known_day), self.day)
        return starts[self._begins_known_day[starts]]

    @cached_property
    def _begins_known_day(self) -> Bools:
        known_so_far = np.isfinite(self.values - self.past.usual).all(axis=1).cumsum()
        known_ahead = known_so_far[self.day :] - known_so_far[: -self.day]
        return known_ahead >= _LEAST_KNOWN_SHARE * self.day
