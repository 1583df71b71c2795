"""A case's named prices, what is known of them when, and what a negative one counts for. See docs/time.md."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.timeline import QUARTER_HOURS, Steps, Timeline, over_slots

PUBLICATION_HOUR = 13
"""From this hour of the local clock, the next day's prices are known."""

LEAST_WASTE_EUR_PER_MWH = 1.0
"""What a plan pays for energy that it wastes when the price is lower. At 0 it would be free to waste any amount."""


@dataclass(frozen=True, eq=False)
class Prices:
    """In €/MWh. Each name has a column. It repeats daily, unless it is one of the `recorded` columns."""

    names: tuple[str, ...]
    timeline: Timeline
    daily: Floats  # (slots, names); NaN in the recorded columns
    recorded: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    series: Floats = field(default_factory=lambda: np.empty((0, 0)))  # (rows, recorded), from `first_row` on
    first_row: int = 0

    def at(self, rows: int | Ints) -> Floats:
        """(..., names). Past the end of the series, its last 24 hours repeat."""
        prices = self.daily[self.timeline.slot_of_row(rows)]  # type: ignore[type-var]
        if not len(self.recorded):
            return prices
        prices = prices.copy()
        prices[..., self.recorded] = self._recorded_at(rows, self.first_row + len(self.series))
        return prices

    def foreseen(self, rows: Ints, steps: Ints) -> Floats:
        """(rows, steps, recorded): the recorded prices so many steps after each row, as they are known at that row."""
        ends = np.minimum(self._first_unpublished(rows), self.first_row + len(self.series))
        return self._recorded_at(rows[:, None] + steps, ends[:, None])

    def _recorded_at(self, rows: int | Ints, end: int | Ints) -> Floats:
        """From row `end` on, the 24 hours before it repeat. Where they are lacking, the last price holds."""
        day = self.timeline.steps_a_day
        days_past_the_end = np.maximum((rows - end) // day + 1, 0)
        repeated = rows - days_past_the_end * day
        return self.series[np.where(repeated < self.first_row, end - 1, repeated) - self.first_row]

    @property
    def rows(self) -> int | None:
        """How many the recorded prices cover, if there are any."""
        return self.first_row + len(self.series) if len(self.recorded) else None

    def published_by(self, row: int) -> "Prices":
        """As they are known at a row: to the end of its day, and from the hour of publication to that of the next."""
        if not len(self.recorded):
            return self
        return self.up_to(row, int(self._first_unpublished(row)) - 1 - row)

    def _first_unpublished(self, rows: Steps) -> Ints:
        timeline = self.timeline
        local = timeline.local_steps(rows)
        today, slot = divmod(local, timeline.steps_a_day)
        midnight = (today + 1 + (slot * timeline.step_minutes >= 60 * PUBLICATION_HOUR)) * timeline.steps_a_day
        return timeline.row_at_local(np.asarray(midnight))

    def up_to(self, row: int, steps: int) -> "Prices":
        """From a day before a row to so many steps after it, and nothing later."""
        if not len(self.recorded):
            return self
        end = min(row + steps + 1 - self.first_row, len(self.series))
        first = max(min(row - self.first_row, end) - self.timeline.steps_a_day, 0)
        window = self.series[first:end].copy()  # a view would lead back to the rest
        return replace(self, series=window, first_row=self.first_row + first)

    @cached_property
    def last_day_mean(self) -> Floats:
        """(names,): the mean of the latest 24 hours that these prices hold."""
        means = np.array([day.mean() for day in self.daily.T])
        if len(self.recorded):
            means[self.recorded] = self.series[-self.timeline.steps_a_day :].mean(axis=0)
        return means

    def by_quarter(self, columns: Ints) -> Floats:
        """(96, columns), from midnight. A recorded price has those of the first row's day, from that row on."""
        day = self.timeline.steps_a_day
        rows = (np.arange(day) - self.timeline.slot_of_row(0)) % day
        by_slot = np.where(np.isnan(self.daily), self.published_by(0).at(rows), self.daily)
        return over_slots(by_slot[:, columns], QUARTER_HOURS.steps_a_day)

    def of_waste(self, prices: Floats, columns: int | Ints) -> Floats:
        """What a plan counts for energy that is lost or curtailed, at the `prices` (..., names) of these columns."""
        return np.maximum(prices[..., columns], self._least_of_waste[columns])

    @cached_property
    def _least_of_waste(self) -> Floats:
        """(names,). A daily price that is never negative counts as it is, even if it is 0."""
        return np.where((self.daily >= 0).all(axis=0), 0.0, LEAST_WASTE_EUR_PER_MWH)
