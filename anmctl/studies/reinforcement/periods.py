"""The stretches of time that stand for a year, each with the weight that scales it to 8,760 hours.

A year is a simulation's scored rows, so it starts at row 1. It is cut into days of 24 hours from there.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from anmctl.arrays import Floats, Ints
from anmctl.experiment.years import HOURS_A_YEAR, is_sampled
from anmctl.simulation.case import Case

_BLOCK_DAYS = 14


class Period(NamedTuple):
    rows: range  # that are scored. Its first row also chooses the draws of models
    weight: float

    @property
    def played(self) -> range:
        return range(self.rows.start - 1, self.rows.stop)


@dataclass(frozen=True)
class Year:
    steps: int
    steps_a_day: int
    scale: float
    is_drawn: bool  # from models, a day at a time

    @classmethod
    def of(cls, case: Case) -> "Year":
        timeline = case.timeline
        steps = 365 * timeline.steps_a_day if case.rows is None else case.rows - 1
        if case.rows is None and not (is_sampled(case) or case.demands):  # every day is the same
            steps = timeline.steps_a_day
        return cls(steps, timeline.steps_a_day, HOURS_A_YEAR / (steps * timeline.step_hours), is_sampled(case))

    @property
    def days(self) -> int:
        return -(-self.steps // self.steps_a_day)

    def rows(self, first_day: int, days: int = 1) -> range:
        return range(1 + first_day * self.steps_a_day, 1 + min((first_day + days) * self.steps_a_day, self.steps))

    def whole(self) -> list[Period]:
        days = 1 if self.is_drawn else _BLOCK_DAYS
        return [Period(self.rows(first, days), self.scale) for first in range(0, self.days, days)]

    def by_day(self, values: Floats) -> Floats:
        """The sums of values (steps,) of the whole year."""
        return np.add.reduceat(values, np.arange(0, self.steps, self.steps_a_day))


@dataclass(frozen=True, eq=False)
class Selection:
    """Days that stand for the others."""

    year: Year
    stand_in: Ints | None = None  # (days,); with None, the whole year is used

    @classmethod
    def of(cls, year: Year, features: Floats, count: int) -> "Selection":
        """Ward's clusters of the days' features (days, features), each with the day nearest to its mean."""
        points = features / np.maximum(features.std(axis=0), np.finfo(float).tiny)
        cluster = fcluster(linkage(points, "ward"), count, "maxclust")
        stand_in = np.empty(year.days, np.int64)
        for label in np.unique(cluster):
            members = np.flatnonzero(cluster == label)
            stand_in[members] = members[((points[members] - points[members].mean(axis=0)) ** 2).sum(axis=1).argmin()]
        return cls(year, stand_in)

    def with_days(self, days: Iterable[int]) -> "Selection":
        """These stand for themselves too."""
        if self.stand_in is None:
            return self
        stand_in, own = self.stand_in.copy(), list(days)
        stand_in[own] = own
        return replace(self, stand_in=stand_in)

    @property
    def periods(self) -> list[Period]:
        if self.stand_in is None:
            return self.year.whole()
        year = self.year
        steps = np.bincount(self.stand_in, year.by_day(np.ones(year.steps)))
        days = np.flatnonzero(steps).tolist()
        return [Period(year.rows(day), year.scale * steps[day] / len(year.rows(day))) for day in days]
