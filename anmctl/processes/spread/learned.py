"""Learns from a window of rows how several series move, and draws their coming values."""

from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.processes.season import QUARTERS
from anmctl.processes.spread.surprises import correlation_factor, draw_together, rank_tables, table_places
from anmctl.processes.spread.tracking import Habits, learn_habits, play_forward

WINDOW_ROWS = 14 * QUARTERS
"""The most rows that are learned from, which bounds the work of a step."""

_FIRST_CAUTION = 0.08  # of a large value: the spread of a step about which nothing is known
_HEADROOM = 1.25  # times a large value: the most that a long past lets a series reach


@dataclass(frozen=True, eq=False)
class LearnedSpread:
    """The forecast of several series from one present. Each array's first axis is the series."""

    present: Floats
    slot: int
    habits: Habits
    tables: Floats
    factor: Floats
    caution: Floats  # a further spread, for what so few rows cannot have shown
    bounds: Floats  # (series, 2)

    @classmethod
    def of(cls, rows: Floats, slot: int, nominal: Floats, day: int = QUARTERS) -> "LearnedSpread":
        """`rows` (rows, series) end at the present, which is in `slot`. Before it, NaN is a gap.

        `nominal` (series,) is what to take for a large value until a larger one is seen. A day has `day` slots.
        """
        values = np.ascontiguousarray(rows[-WINDOW_ROWS:].T)
        length = values.shape[1]
        changes = np.isfinite(np.diff(values)).sum(axis=1)
        largest = np.nanmax(abs(values), axis=1)
        large = np.maximum(largest, nominal)
        reach = np.where(largest > 0, largest, nominal)
        habits = Habits.blank(reach, day)
        first_slot = (slot + 1 - length) % day
        early_caution = np.outer(reach, _caution(np.arange(length), day))
        surprises, was_still = learn_habits(values, first_slot, early_caution, habits)
        # A whole day shows a series' own size, which may be far below the nominal one.
        days_seen = np.minimum(changes / day, 1)
        highest = large * (_HEADROOM + day / (changes + 1))
        return cls(
            present=values[:, -1].copy(),
            slot=slot,
            habits=habits,
            tables=np.ascontiguousarray(rank_tables(surprises, was_still)),
            factor=correlation_factor(surprises),
            caution=_caution(changes, day) * (large + days_seen**2 * (reach - large)),
            bounds=np.column_stack([np.where((values < 0).any(axis=1), -highest, 0.0), highest]),
        )

    def sample(self, horizon: int, samples: int, rng: np.random.Generator) -> Floats:
        """(samples, horizon, series): the values that may follow the present."""
        draws = draw_together(self.factor, samples, horizon, rng)
        places, noise = table_places(draws), draws * self.caution
        return play_forward(self.present, self.slot, self.habits, self.tables, places, noise, self.bounds)


def _caution(changes: Ints, day: int) -> Floats:
    """As a share of a large value, once this many changes are seen. It fades faster when days begin to repeat."""
    return _FIRST_CAUTION / np.sqrt(changes + 1) / (1 + changes / day)
