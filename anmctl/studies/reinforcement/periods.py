"""The stretches of time that stand for a year, each with the weight that scales it to 8,760 hours.

A year is one run of the simulator, whose scored steps start at 1. It is cut into days of 24 hours from there.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from anmctl.arrays import Floats, Ints
from anmctl.experiment.years import HOURS_A_YEAR, season_weights

Controls = tuple[tuple[str, int], ...]
"""Where regulators and capacitors stand, by name. Those that are not named stand as in the case."""

_MOST_SCALE_ONCE = 1.5
_LEAST_DAYS_WITH_A_START = 28


class Period(NamedTuple):
    steps: range
    weight: float
    controls: Controls = ()  # at its start


@dataclass(frozen=True)
class Year:
    steps: int
    steps_a_day: int
    times: int = 1  # that the run holds a short series

    @property
    def scale(self) -> float:
        return HOURS_A_YEAR / 24 * self.steps_a_day / self.steps

    @cached_property
    def weights(self) -> Floats:
        """The factor on each step of the whole run that makes its sums those of a mean year. A day has one."""
        lengths = self.by_day(np.ones(self.steps))
        return np.repeat(self.by_day(season_weights(self.steps, self.steps_a_day)) / lengths, lengths.astype(int))

    @property
    def days(self) -> int:
        return -(-self.steps // self.steps_a_day)

    @property
    def repeats(self) -> bool:
        """Whether a year holds the run so often that the state in which it begins would count many times."""
        return self.scale > _MOST_SCALE_ONCE

    @property
    def has_true_start(self) -> bool:
        """Whether the case's initial state counts. A run of under four weeks would count it in too many repeats."""
        return self.days >= _LEAST_DAYS_WITH_A_START

    def travel_weights(self, steps: Ints) -> Floats:
        """Return the factor on the taps' moves in these steps. They leave their initial positions only once."""
        if self.times > 1:
            return (steps > self.steps // self.times) * self.times / (self.times - 1)
        return np.where(steps == 1, float(self.has_true_start), 1.0)

    @property
    def whole(self) -> Period:
        return Period(range(1, 1 + self.steps), self.scale)

    def weights_of(self, period: Period) -> Floats:
        return self.weights if period == self.whole else np.full(len(period.steps), period.weight)

    def yearly(self, days: Floats) -> Floats:
        """Sum values (..., days) of the whole run to those of a mean year."""
        return np.asarray(days @ self.weights[:: self.steps_a_day])

    def day(self, day: int) -> range:
        return range(1 + day * self.steps_a_day, 1 + min((day + 1) * self.steps_a_day, self.steps))

    def by_day(self, values: Floats, join: np.ufunc = np.add) -> Floats:
        """Sum values (..., steps) of the whole year over each day."""
        return np.asarray(join.reduceat(values, np.arange(0, self.steps, self.steps_a_day), axis=-1))


@dataclass(frozen=True, eq=False)
class Selection:
    """Typical days, which stand for the others while plans are searched for."""

    year: Year
    stand_in: Ints | None = None  # (days,); with None, the whole year is used
    controls: Mapping[int, Controls] = field(default_factory=dict)  # by day

    @classmethod
    def of(cls, year: Year, features: Floats, count: int) -> "Selection":
        """Make Ward's clusters of the days' features (days, features), each with the day nearest to its mean."""
        points = features / np.maximum(features.std(axis=0), 1e-12)
        cluster = fcluster(linkage(points, "ward"), count, "maxclust")
        stand_in = np.empty(year.days, np.int64)
        for label in np.unique(cluster):
            members = np.flatnonzero(cluster == label)
            stand_in[members] = members[((points[members] - points[members].mean(axis=0)) ** 2).sum(axis=1).argmin()]
        return cls(year, stand_in)

    @property
    def is_whole(self) -> bool:
        return self.stand_in is None

    def with_days(self, days: Mapping[int, Controls]) -> "Selection":
        """Let these days stand for themselves too, starting with these controls. A day keeps the first that it gets."""
        if self.stand_in is None:
            return self
        stand_in = self.stand_in.copy()
        stand_in[list(days)] = list(days)
        return replace(self, stand_in=stand_in, controls={**days, **self.controls})

    @cached_property
    def periods(self) -> tuple[Period, ...]:
        year = self.year
        if self.stand_in is None:
            return (year.whole,)
        steps = np.bincount(self.stand_in, year.by_day(year.weights))
        return tuple(
            Period(year.day(day), steps[day] / len(year.day(day)), self.controls.get(day, ()))
            for day in np.flatnonzero(steps).tolist()
        )
