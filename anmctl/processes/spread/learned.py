"""Draws the coming values of several series, from the lessons of their past and the rows since."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.processes.spread.lessons import Lessons
from anmctl.processes.spread.signs import trace_signs
from anmctl.processes.spread.surprises import draw_together, table_places
from anmctl.processes.spread.tracking import Habits, caution, learn_habits, play_forward

_HEADROOM = 1.25  # times a large value: the most that a long past lets a series reach
_MOST_HEADROOM = 2.25  # the same, on the first day. Wider courses would be those of a grid in collapse
_LEAST_PRECEDENTS = 8  # days; with fewer, a course is drawn a step at a time


@dataclass(frozen=True, eq=False)
class LearnedSpread:
    """The forecast of several series from one present."""

    lessons: Lessons
    values: Floats  # (rows, series): the lessons' last row, and those up to the present
    habits: Habits
    caution: Floats  # (series,): a further spread, for what so few rows cannot have shown
    bounds: Floats  # (2, series)

    @classmethod
    def of(cls, lessons: Lessons, later_rows: Floats, nominal: Floats) -> "LearnedSpread":
        """`later_rows` (rows, series) follow those of the lessons, up to the present. Before it, NaN is a gap.

        `nominal` (series,) is what to take for a large value until a larger one is seen.
        """
        values = np.vstack([lessons.values[-1], later_rows])
        habits = lessons.habits.copy()
        learn_habits(values, lessons.stretch(lessons.row, len(values)), habits)
        largest = np.fmax(lessons.largest, np.fmax.reduce(abs(values)))
        large = np.maximum(largest, nominal)
        reach = np.where(largest > 0, largest, nominal)
        # A whole day shows a series' own size, which may be far below the nominal one.
        days_seen = np.minimum(habits.changes / lessons.day, 1)
        highest = large * np.minimum(_HEADROOM + lessons.day / (habits.changes + 1), _MOST_HEADROOM)
        was_negative = lessons.was_negative | (values < 0).any(axis=0)
        shares = np.array([caution(changes, lessons.day) for changes in habits.changes.tolist()])
        return cls(
            lessons=lessons,
            values=values,
            habits=habits,
            caution=shares * (large + days_seen**2 * (reach - large)),
            bounds=np.vstack([np.where(was_negative, -highest, 0.0), highest]),
        )

    @property
    def row(self) -> int:
        """The present one."""
        return self.lessons.row + len(self.values) - 1

    def sample(self, horizon: int, samples: int, rng: np.random.Generator) -> Floats:
        """(samples, horizon, series): the values that may follow the present."""
        if horizon <= 1 or len(self._origins) < _LEAST_PRECEDENTS:
            return self._step_by_step(horizon, samples, rng)
        precedents = self.lessons.precedents
        first = self._step_by_step(1, samples, rng)[:, 0]
        ahead = precedents.week.at(self.lessons.week.places(self.row + 1, horizon))
        return precedents.extend(first, self._signs, ahead, self._origins, self.bounds, rng)

    def _step_by_step(self, horizon: int, samples: int, rng: np.random.Generator) -> Floats:
        lessons = self.lessons
        draws = draw_together(lessons.factor, samples, horizon, rng)
        ahead = lessons.stretch(self.row, horizon + 1)
        noise = draws * self.caution
        return play_forward(
            self.values[-1], ahead, self.habits, lessons.tables, table_places(draws), noise, self.bounds
        )

    @cached_property
    def _origins(self) -> Ints:
        return self.lessons.origins(self.row + 1)

    @cached_property
    def _signs(self) -> Floats:
        """The present's."""
        lessons = self.lessons
        precedents = lessons.precedents
        since = precedents.week.at(lessons.week.places(lessons.row + 1, len(self.values) - 1))
        return trace_signs(self.values[1:], since, precedents.signs[-1], lessons.day)[-1]
