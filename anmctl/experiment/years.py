"""The time that a planner's study covers: the whole of a case's series, or a year of its models, in blocks."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from anmctl.simulation.background import Background
from anmctl.simulation.case import Case
from anmctl.timeline import Timeline

HOURS_A_YEAR = 8760
NOMINAL_YEAR = 2001

_BLOCK_STEPS = 2880
_LEAST_BLOCK_DAYS = 7


class Block(NamedTuple):
    """It is played from a day before, so that regulators, cars and held limits start as they would stand."""

    run: int  # chooses the draws of the models
    rows: range
    played: range

    @property
    def kept(self) -> slice:
        """Its own rows, among those that are played."""
        return slice(self.rows.start - self.played.start, None)


@dataclass(frozen=True)
class Years:
    """`samples` passes over the same rows, which differ in what is drawn from models."""

    timeline: Timeline  # with a start, even if the case has none
    rows: int
    samples: int
    seed: int
    is_recorded: bool

    @classmethod
    def of(cls, case: Case, samples: int, seed: int, year: int = NOMINAL_YEAR) -> "Years":
        """A case with no dates begins on 1 January of that `year`."""
        timeline = case.timeline
        if timeline.start is None:
            timeline = replace(timeline, start=datetime(year, 1, 1), zone=None)
        return cls(timeline, case.rows or 365 * timeline.steps_a_day, samples, seed, case.rows is not None)

    @property
    def hours(self) -> float:
        """Of one pass."""
        return self.rows * self.timeline.step_hours

    @cached_property
    def blocks(self) -> list[Block]:
        """Of every pass, in turn."""
        day = self.timeline.steps_a_day
        size = max(_BLOCK_STEPS, _LEAST_BLOCK_DAYS * day)
        spans = [range(start, min(start + size, self.rows)) for start in range(0, self.rows, size)] * self.samples
        return [Block(run, rows, range(max(rows.start - day, 0), rows.stop)) for run, rows in enumerate(spans)]

    def background(self, case: Case, block: Block) -> Background:
        return Background.of(case, block.played, self.seed, block.run)

    def describe(self) -> str:
        """As in `3 sampled years`."""
        if not self.is_recorded:
            return "a sampled year" if self.samples == 1 else f"{self.samples} sampled years"
        first, last = (self.timeline.time_of_row(row) for row in (0, self.rows - 1))
        span = f"{first.day} {first:%B %Y}" + (f" to {last.day} {last:%B %Y}" if last.date() != first.date() else "")
        return span if self.samples == 1 else f"{span}, with {self.samples} samples of the case's models"


def is_sampled(case: Case) -> bool:
    """Whether two passes differ."""
    drivers = case.drivers
    followed = set(drivers.source_channel.tolist())
    is_drawn = (
        process.model is not None and process.series is None and columns.start in followed
        for process, columns in zip(drivers.processes, drivers.channels, strict=True)
    )
    return any(is_drawn) or bool(len(case.chargers))
