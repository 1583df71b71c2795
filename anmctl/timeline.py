"""When a case's steps fall, and how long they are. Nothing else knows the length of a step.

A *row* counts steps from the start, evenly. A *slot* is a step's place in its day on the local clock, from 0 at
midnight: daily prices and profiles go by slot. When the clocks change, an hour of slots is skipped or met twice.

A timeline with no start has no dates. Where the season matters, its row 0 is at midnight on 1 January, in a year of 365
days that repeats.
"""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cache, cached_property
from typing import Literal, TypeVar

import numpy as np

from anmctl.arrays import Floats, Ints

MINUTES_A_DAY = 24 * 60
QUARTER_MINUTES = 15
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
DAYS_A_YEAR = sum(MONTH_DAYS)

StepMinutes = Literal[1, 5, 10, 15, 30, 60]
Steps = TypeVar("Steps", int, Ints)

_MINUTE = timedelta(minutes=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NEW_YEAR = date(2001, 1, 1)  # of a year with no leap day, which stands for that of a timeline with no dates
_SCANNED_WEEKS = 130 * 52  # changes of clock are looked for from 1970 to the end of this century


@dataclass(frozen=True)
class Timeline:
    """Row 0 is at `start`, which has a fixed offset from UTC if that is known. With no start, it is some midnight.

    The local clock is that of `zone`, and with none that of `start`, all year round.
    """

    step_minutes: int = QUARTER_MINUTES
    start: datetime | None = None
    zone: tzinfo | None = None

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def steps_a_day(self) -> int:
        return MINUTES_A_DAY // self.step_minutes

    @property
    def step(self) -> timedelta:
        return timedelta(minutes=self.step_minutes)

    def penalty_a_step(self, a_quarter_hour: float) -> float:
        """Penalties and discounts are given for a quarter-hour, so that they mean the same at every step."""
        return a_quarter_hour * (self.step_minutes / QUARTER_MINUTES)

    def discount_a_step(self, a_quarter_hour: float) -> float:
        return a_quarter_hour ** (self.step_minutes / QUARTER_MINUTES)

    def slot_of_row(self, row: Steps) -> Steps:
        return self.local_steps(row) % self.steps_a_day

    def local_steps(self, row: Steps) -> Steps:
        """What the local clock reads at a row, in steps from the midnight before row 0."""
        return self.local_minutes(row) // self.step_minutes

    def local_minutes(self, row: Steps) -> Steps:
        minutes = self._first_minute + row * self.step_minutes
        if self.zone is not None and self.start is not None:
            first_rows, minutes_ahead = self._clock_changes
            ahead = minutes_ahead[first_rows.searchsorted(row, "right")]
            minutes = minutes + (ahead if isinstance(row, np.ndarray) else int(ahead))
        return minutes

    def row_at_local(self, local_steps: Ints) -> Ints:
        """The inverse of `local_steps`. A repeated reading gives its first row, and a skipped one a row just after."""
        rows = local_steps - self._first_minute // self.step_minutes
        if self.zone is None:
            return rows
        day = self.steps_a_day
        on_old_clock = rows - day + local_steps - self.local_steps(rows - day)
        on_new_clock = rows + day + local_steps - self.local_steps(rows + day)
        is_new = (self.local_steps(on_old_clock) != local_steps) & (self.local_steps(on_new_clock) == local_steps)
        return np.where(is_new, on_new_clock, on_old_clock)

    def on_local_clock(self, values: Floats, first_row: int = 0) -> tuple[Floats, int]:
        """Successive rows (rows, ...) laid out by the local clock, in days of equal length, and the first's slot.

        An hour that the clock skips is NaN, and one that it repeats has its second values. The last row stays last.
        """
        local = self.local_steps(first_row + np.arange(len(values)))
        first = int(local.min())
        laid_out = np.full((local.max() - first + 1, *values.shape[1:]), np.nan)
        laid_out[local - first] = values
        return laid_out[: local[-1] - first + 1], first % self.steps_a_day

    def time_of_row(self, row: int) -> datetime:
        """When a row begins, on the local clock. Only a timeline with a start has times."""
        assert self.start is not None
        time = self.start + int(row) * self.step
        return time if self.zone is None else with_fixed_offset(time.astimezone(self.zone))

    def row_of(self, time: datetime) -> int:
        """The row in which an instant falls."""
        assert self.start is not None
        return (time - self.start) // self.step

    def from_row(self, row: int) -> "Timeline":
        """The same steps and clock, counted from this row."""
        return replace(self, start=self.time_of_row(row))

    def months_and_slots(self, rows: Ints, summer_time: bool = True) -> tuple[Ints, Ints]:
        """Return each row's month, from 0, and its slot. Without `summer_time`, the clock keeps winter time."""
        minutes = self.local_minutes(rows) if summer_time else self._first_winter_minute + rows * self.step_minutes
        days, minutes = np.divmod(minutes, MINUTES_A_DAY)
        return self._dates(days).astype("datetime64[M]").astype(np.int64) % 12, minutes // self.step_minutes

    def share_of_year(self, rows: Ints) -> Floats:
        """Return how much of the year has passed before each row's day, from 0 to 1."""
        dates = self._dates(self.local_minutes(rows) // MINUTES_A_DAY)
        return (dates - dates.astype("datetime64[Y]")).astype(np.int64) / DAYS_A_YEAR

    def day_and_month(self, row: int) -> str:
        """Name the day in which a row falls, as in 21 June."""
        day = self._dates(self.local_minutes(row) // MINUTES_A_DAY).item()
        return f"{day.day} {day:%B}"

    def time_of_year(self, row: int) -> str:
        """Say when a row begins, as in 21 June 07:45."""
        return f"{self.day_and_month(row)} {self.clock(self.slot_of_row(row))}"

    def quarter_of_slot(self, slot: Steps) -> Steps:
        """The quarter-hour of the day in which a slot begins."""
        return slot * self.step_minutes // QUARTER_MINUTES

    def clock(self, slot: int) -> str:
        """When a slot begins, as in 07:45."""
        hour, minute = divmod(slot % self.steps_a_day * self.step_minutes, 60)
        return f"{hour:02}:{minute:02}"

    def _dates(self, days: int | Ints) -> np.ndarray:
        """Return the dates so many days after that of row 0."""
        first, days = (_NEW_YEAR, days % DAYS_A_YEAR) if self.start is None else (self.start.date(), days)
        return np.asarray(np.datetime64(first, "D") + days)

    @cached_property
    def _first_winter_minute(self) -> int:
        """What a clock that is never put forward reads at row 0. In either hemisphere, that is the lower offset."""
        if self.zone is None or self.start is None:
            return self._first_minute
        winter = min(_offset_minutes(datetime(self.start.year, month, 1, tzinfo=self.zone)) for month in (1, 7))
        return self._first_minute + winter - _offset_minutes(self.start)

    @cached_property
    def _first_minute(self) -> int:
        return 0 if self.start is None else 60 * self.start.hour + self.start.minute

    @cached_property
    def _clock_changes(self) -> tuple[Ints, Ints]:
        """The first row after each change; and before the first and after each, the clock's lead on `start`'s."""
        assert self.start is not None
        changes, offsets = _changes_of(self.zone)
        first_rows = -(((self.start - _EPOCH) // _MINUTE - changes) // self.step_minutes)
        return first_rows, offsets - _offset_minutes(self.start)


QUARTER_HOURS = Timeline()
"""The step of the dissertation, and of every file that states no other."""


def with_fixed_offset(time: datetime) -> datetime:
    """Sums and differences of such times count real hours. Those of times in a zone count the clock's."""
    return datetime.fromisoformat(time.isoformat())


def over_slots(day: Floats, slots: int) -> Floats:
    """Values (count, ...) that share a day evenly, as their means over another number of slots."""
    if slots % len(day) == 0:
        return day.repeat(slots // len(day), axis=0)
    by_minute = day.repeat(MINUTES_A_DAY // len(day), axis=0)
    return by_minute.reshape(slots, MINUTES_A_DAY // slots, *day.shape[1:]).mean(axis=1)


def _offset_minutes(time: datetime) -> int:
    return (time.utcoffset() or timedelta()) // _MINUTE


@cache
def _changes_of(zone: tzinfo) -> tuple[Ints, Ints]:
    """The minutes since 1970 at which a zone's offset from UTC changes; its offset at first, and after each change."""

    def offset_at(minute: int) -> int:
        return _offset_minutes(datetime.fromtimestamp(60 * minute, zone))

    week = 7 * MINUTES_A_DAY
    changes, offsets = [], [offset_at(0)]
    for after in range(week, _SCANNED_WEEKS * week, week):
        if offset_at(after) == offsets[-1]:
            continue
        before = after - week
        while after - before > 1:
            middle = (before + after) // 2
            before, after = (middle, after) if offset_at(middle) == offsets[-1] else (before, middle)
        changes.append(after)
        offsets.append(offset_at(after))
    return np.array(changes, np.int64), np.array(offsets, np.int64)
