"""When a case's steps fall, and how long they are. Nothing else knows the length of a step."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TypeVar

from anmctl.arrays import Ints

MINUTES_A_DAY = 24 * 60

Steps = TypeVar("Steps", int, Ints)


@dataclass(frozen=True)
class Timeline:
    """Row 0 of the case's series is at `start`, on the local clock. A case with no series starts at some midnight."""

    step_minutes: int = 15
    start: datetime | None = None

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def steps_a_day(self) -> int:
        return MINUTES_A_DAY // self.step_minutes

    @property
    def step(self) -> timedelta:
        return timedelta(minutes=self.step_minutes)

    def slot_of_row(self, row: Steps) -> Steps:
        """A *slot* is a step's place in its day, from 0 at midnight. Daily prices and profiles go by slot."""
        return self.slot_after(0 if self.start is None else self.slot_at(self.start), row)

    def slot_after(self, slot: int, steps: Steps) -> Steps:
        return (slot + steps) % self.steps_a_day

    def slot_at(self, instant: datetime) -> int:
        return (60 * instant.hour + instant.minute) // self.step_minutes

    def clock(self, slot: int) -> str:
        """When a slot begins, as in 07:45."""
        hour, minute = divmod(slot * self.step_minutes, 60)
        return f"{hour:02}:{minute:02}"


QUARTER_HOURS = Timeline()
"""The step of the dissertation, and of every process model and results folder of format version 1."""
