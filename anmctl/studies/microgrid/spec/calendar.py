"""Cuts a series into years, and lays a series from other years over it, date by date."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from anmctl.arrays import Floats, Ints

DAY_MINUTES = 1440


@dataclass(frozen=True)
class Calendar:
    start: datetime
    step_minutes: int
    steps: int

    @property
    def days(self) -> float:
        return self.steps * self.step_minutes / DAY_MINUTES

    @property
    def times(self) -> NDArray[np.datetime64]:
        return np.datetime64(self.start, "m") + self.step_minutes * np.arange(self.steps)

    def time(self, step: int) -> datetime:
        return self.start + timedelta(minutes=self.step_minutes * int(step))

    def whole_years(self) -> tuple[int, ...]:
        """The steps of each whole year from the start. The last may have 365 or 366 days, whatever its dates."""
        per_day, lengths = DAY_MINUTES // self.step_minutes, list[int]()
        while (left := self.steps - sum(lengths)) >= 365 * per_day:
            first = self.time(sum(lengths))
            february = datetime(first.year + (first.month > 2), 3, 1) - timedelta(days=1)
            days = 366 if left == 366 * per_day or (february.day == 29 and left > 366 * per_day) else 365
            lengths.append(days * per_day)
        return tuple(lengths)

    def offset_in(self, other: "Calendar") -> int | None:
        """The step of `other` at which this calendar starts, if `other` covers all of it."""
        first = (self.start - other.start) // timedelta(minutes=self.step_minutes)
        return first if 0 <= first <= other.steps - self.steps else None

    def daily(self, values: Floats) -> Floats:
        """(steps,) the means over each step of a pattern that divides every day into equal parts."""
        by_minute = np.repeat(values, DAY_MINUTES // len(values))
        from_start = np.roll(by_minute, -(self.start.hour * 60 + self.start.minute)).reshape(-1, self.step_minutes)
        return np.resize(from_start[:, 0] + (from_start - from_start[:, :1]).mean(axis=1), self.steps)

    def matching_steps(self, other: "Calendar") -> Ints:
        """(steps,) the step of `other` with the same date and time of day, taking its whole years in turn.

        A date that it lacks, such as 29 February, takes the day before.
        """
        per_day, lengths = DAY_MINUTES // self.step_minutes, other.whole_years()
        years = np.repeat(np.arange(len(lengths)), lengths)
        table = np.full((len(lengths), 12 * 31, per_day), -1)
        day, slot = other._day_and_slot()
        table[years, day[: len(years)], slot[: len(years)]] = np.arange(len(years))
        for date in (*range(12 * 31), 0):  # 1 January again, once 31 December is complete
            table[:, date] = np.where(table[:, date] < 0, table[:, date - 1], table[:, date])
        own_years = np.searchsorted(np.cumsum(self.whole_years()), np.arange(self.steps), side="right")
        return table[own_years % len(lengths), *self._day_and_slot()]

    def _day_and_slot(self) -> tuple[Ints, Ints]:
        """Each step's date, as 31 × month + day from 0, and its place within that day."""
        times = self.times
        months, days = times.astype("datetime64[M]"), times.astype("datetime64[D]")
        date = 31 * (months.astype(np.int64) % 12) + (days - months).astype(np.int64)
        return date, (times - days).astype(np.int64) // self.step_minutes
