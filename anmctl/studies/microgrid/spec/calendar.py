"""Cuts a series into years, and lays a series from other years over it, date by date."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from anmctl.arrays import Floats, Ints
from anmctl.formats.series.zones import zone_named
from anmctl.studies.microgrid.spec.clocks import SiteClock
from anmctl.timeline import MINUTES_A_DAY


@dataclass(frozen=True)
class Calendar:
    start: datetime  # on `clock`
    step_minutes: int
    steps: int
    clock: SiteClock = field(default_factory=SiteClock)

    @property
    def days(self) -> float:
        return self.steps * self.step_minutes / MINUTES_A_DAY

    @property
    def times(self) -> NDArray[np.datetime64]:
        return np.datetime64(self.start, "m") + self.step_minutes * np.arange(self.steps)

    def time(self, step: int) -> datetime:
        return self.start + timedelta(minutes=self.step_minutes * int(step))

    def whole_years(self) -> tuple[int, ...]:
        """The steps of each whole year from the start. The last may have 365 or 366 days, whatever its dates."""
        per_day, lengths = MINUTES_A_DAY // self.step_minutes, list[int]()
        while (left := self.steps - sum(lengths)) >= 365 * per_day:
            first = self.time(sum(lengths))
            february = datetime(first.year + (first.month > 2), 3, 1) - timedelta(days=1)
            days = 366 if left == 366 * per_day or (february.day == 29 and left > 366 * per_day) else 365
            lengths.append(days * per_day)
        return tuple(lengths)

    def steps_in(self, other: "Calendar") -> Ints:
        """(steps,) the step of `other` at the same instant, or -1 where it has none."""
        steps = self._steps_after(other) + np.arange(self.steps)
        return np.where((steps >= 0) & (steps < other.steps), steps, -1)

    def shared_with(self, other: "Calendar") -> "Calendar":
        """The steps that both have, which may be none."""
        first = max(-self._steps_after(other), 0)
        return replace(self, start=self.time(first), steps=int(np.count_nonzero(self.steps_in(other) >= 0)))

    def _steps_after(self, other: "Calendar") -> int:
        return (self.start - other.start) // timedelta(minutes=self.step_minutes)

    def daily(self, values: Floats) -> Floats:
        """(steps,) the means over each step of a pattern that divides every day on the wall clock into equal parts."""
        by_minute = np.repeat(values, MINUTES_A_DAY // len(values))
        wall_minutes = self._wall_times().astype(np.int64) % MINUTES_A_DAY
        firsts, first_of_step = np.unique(wall_minutes, return_inverse=True)
        within = by_minute.take(firsts[:, None] + np.arange(self.step_minutes), mode="wrap")
        means = within[:, 0] + (within - within[:, :1]).mean(axis=1)  # equal parts give their value to the last bit
        return means[first_of_step]

    def _wall_times(self) -> NDArray[np.datetime64]:
        if self.clock.zone is None or self.clock.name is None:
            return self.times
        instants = pd.DatetimeIndex(self.times).tz_localize(zone_named(self.clock.name))
        return instants.tz_convert(zone_named(self.clock.zone)).tz_localize(None).to_numpy("datetime64[m]")

    def matching_steps(self, other: "Calendar") -> Ints:
        """(steps,) the step of `other` with the same date and time of day, taking its whole years in turn.

        A date that it lacks, such as 29 February, takes the day before.
        """
        per_day, lengths = MINUTES_A_DAY // self.step_minutes, other.whole_years()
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
