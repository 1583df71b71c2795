"""Daily seasonality: the scaling between a process and its standardised value z, (5.42) to (5.45)."""

import math
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats
from anmctl.compiled import kernel
from anmctl.timeline import MINUTES_A_DAY, QUARTER_HOURS

QUARTERS = QUARTER_HOURS.steps_a_day
"""The slots of a quarter-hourly day."""


@dataclass(frozen=True, eq=False)
class Season:
    """The value at slot q is mean[q] + std[q] × z, clipped to the bounds. Where std[q] is 0, z is 0."""

    mean: Floats  # (slots of a day,)
    std: Floats  # (slots of a day,)
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def day(self) -> int:
        """The steps in a day."""
        return len(self.mean)

    @property
    def step_minutes(self) -> int:
        return MINUTES_A_DAY // self.day

    @property
    def week(self) -> int:
        return 7 * self.day

    def typical(self, slot: int) -> float:
        return float(np.clip(self.mean[slot % self.day], self.lower, self.upper))

    def span(self, first_slot: int, length: int) -> tuple[Floats, Floats]:
        """The mean and deviation of `length` successive slots."""
        first = first_slot % self.day
        if first + length <= self.day:
            return self.mean[first : first + length], self.std[first : first + length]
        slots = np.arange(first, first + length) % self.day
        return self.mean[slots], self.std[slots]

    def standardise(self, values: Floats, first_slot: int) -> Floats:
        """The z of successive values, of shape (steps, copies)."""
        return _standardise(np.ascontiguousarray(values, float), *self.span(first_slot, len(values)))

    def restore(self, z: Floats, first_slot: int) -> Floats:
        mean, std = self.span(first_slot, len(z))
        return np.clip(mean[:, None] + std[:, None] * z, self.lower, self.upper)


@kernel
def _standardise(values: Floats, mean: Floats, std: Floats) -> Floats:
    z = np.zeros(values.shape)
    for step in range(len(values)):
        if std[step] > 0:
            for copy in range(values.shape[1]):
                z[step, copy] = (values[step, copy] - mean[step]) / std[step]
    return z
