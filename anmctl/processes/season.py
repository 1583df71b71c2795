"""Daily seasonality: the scaling between a process and its standardised value z, (5.42) to (5.45)."""

import math
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats
from anmctl.timeline import QUARTER_HOURS

QUARTERS = QUARTER_HOURS.steps_a_day
"""The slots of a model's day. Process models are quarter-hourly."""


@dataclass(frozen=True, eq=False)
class Season:
    """The value at quarter q is mean[q] + std[q] × z, clipped to the bounds. Where std[q] is 0, z is 0."""

    mean: Floats  # (96,)
    std: Floats  # (96,)
    lower: float = -math.inf
    upper: float = math.inf

    def typical(self, quarter: int) -> float:
        return float(np.clip(self.mean[quarter % QUARTERS], self.lower, self.upper))

    def span(self, first_quarter: int, length: int) -> tuple[Floats, Floats]:
        """The mean and deviation of `length` successive quarters."""
        quarters = np.arange(first_quarter, first_quarter + length) % QUARTERS
        return self.mean[quarters], self.std[quarters]

    def standardise(self, values: Floats, first_quarter: int) -> Floats:
        """The z of successive values, of shape (steps, copies)."""
        mean, std = self.span(first_quarter, len(values))
        return np.divide(values - mean[:, None], std[:, None], out=np.zeros(values.shape), where=std[:, None] > 0)

    def restore(self, z: Floats, first_quarter: int) -> Floats:
        mean, std = self.span(first_quarter, len(z))
        return np.clip(mean[:, None] + std[:, None] * z, self.lower, self.upper)
