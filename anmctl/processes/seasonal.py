"""A process with seasons: a Gaussian autoregression, mapped through the quantiles of each month and time of day.

This is a Gaussian copula. The autoregression is of a *normal score*, which says how unusual the weather is, and is
standard normal at all times. The quantiles turn a score into the process's own unit, so that every month has its
measured distribution, and a night, whose quantiles are all 0, is exactly dark.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import ndtr, ndtri

from anmctl.arrays import Floats, Ints
from anmctl.compiled import kernel
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.season import Season
from anmctl.timeline import MINUTES_A_DAY, MONTH_DAYS, Timeline

HIGHEST_SCORE = 3.0
"""The quantiles are those of evenly spaced normal scores, from minus this to this. Beyond them the value stays put."""

_FADING_HOURS = 4  # over which a forecast forgets how far the present lies outside the model's range
_ROUND_OFF = 1e-9  # as a share of the peak
_SCORES_OF_A_MEAN = 200


@dataclass(frozen=True, eq=False)
class SeasonalModel:
    """Its methods take a timeline and a row of it, since the process depends on the date.

    A history has shape (memory, copies), oldest first, in the process's own unit. Copies are independent draws.
    """

    quantiles: Floats  # (12 months, slots of a day, scores), never falling along the last axis
    autocorrelation: Floats  # of the score, at lags of 1, 2, ... steps
    follows_summer_time: bool  # as people do, and the sun does not

    @property
    def memory(self) -> int:
        return len(self.autocorrelation)

    @property
    def step_minutes(self) -> int:
        return MINUTES_A_DAY // self.quantiles.shape[1]

    @cached_property
    def peak(self) -> float:
        """The largest size that a draw can have."""
        return float(abs(self.quantiles).max())

    @cached_property
    def scores(self) -> MixtureModel:
        """The model of the normal score, which is the same at every date and time."""
        day = self.quantiles.shape[1]
        covariance = toeplitz(np.r_[1.0, self.autocorrelation])
        flat = Season(np.zeros(day), np.ones(day))
        return MixtureModel(flat, np.ones(1), np.zeros((1, self.memory + 1)), covariance[None])

    @cached_property
    def means(self) -> Floats:
        """The mean value by month and time of day, with shape (12, slots of a day)."""
        equally_likely = ndtri((np.arange(_SCORES_OF_A_MEAN) + 0.5) / _SCORES_OF_A_MEAN)
        return self.quantiles @ self._interpolation(equally_likely).mean(axis=1)

    @property
    def daily_profile(self) -> Floats:
        """The mean over the year at each time of day."""
        return np.average(self.means, axis=0, weights=MONTH_DAYS)

    def mean_at(self, timeline: Timeline, row: int) -> float:
        return float(self.means.flat[self._cells(timeline, row, 1)[0]])

    def range_at(self, timeline: Timeline, row: int) -> tuple[float, float]:
        """Return the lowest and the highest value that a draw can have at this row."""
        quantiles = self._table[self._cells(timeline, row, 1)[0]]
        return float(quantiles[0]), float(quantiles[-1])

    def to_values(self, scores: Floats, timeline: Timeline, first_row: int) -> None:
        """Turn the scores (rows, copies) of successive rows into the process's values, in place."""
        _to_values(self._table, self._cells(timeline, first_row, len(scores)), scores)

    def forecast(
        self, history: Floats, timeline: Timeline, row: int, horizon: int, samples: int, rng: np.random.Generator
    ) -> Floats:
        """Draw the values that follow a history which ends at this row, with shape (samples, horizon, copies).

        A measured present may lie outside the model's range. The excess then stays in the forecast, and fades.
        """
        cells = self._cells(timeline, row + 1 - self.memory, self.memory + horizon)
        history = np.ascontiguousarray(history[-self.memory :], float)
        past = self._past_scores(history, cells, samples, rng)
        drawn = self.scores.sample(past, 0, horizon, samples * history.shape[1] // past.shape[1], rng)
        by_step = np.ascontiguousarray(drawn.transpose(1, 0, 2)).reshape(horizon, -1)
        _to_values(self._table, cells[self.memory :], by_step)
        values: Floats = by_step.reshape(horizon, samples, -1).transpose(1, 0, 2)

        present = self._table[cells[self.memory - 1]]
        excess = history[-1] - np.minimum(np.maximum(history[-1], present[0]), present[-1])
        if abs(excess).max() > _ROUND_OFF * self.peak:
            kept = np.maximum(1 - np.arange(horizon) * timeline.step_hours / _FADING_HOURS, 0)
            floor = 0.0 if self.quantiles.min() >= 0 else -math.inf
            values = np.maximum(values + kept[:, None] * excess, floor)
        return values

    def coarsened(self, step_minutes: int) -> "SeasonalModel":
        """Return the model of this one's means over a longer step, which must be a multiple of its own."""
        ratio = step_minutes // self.step_minutes
        memory = max(math.ceil(self.memory / ratio), 2)
        correlation = toeplitz(self._autocorrelation_up_to((memory + 1) * ratio))
        of_means = correlation[:ratio].reshape(ratio, memory + 1, ratio).mean(axis=(0, 2))
        # The mean of several scores has a deviation below 1, so a step's mean is less extreme than its parts.
        narrowed = self.quantiles @ self._interpolation(math.sqrt(of_means[0]) * self._levels)
        quantiles = narrowed.reshape(len(narrowed), -1, ratio, len(self._levels)).mean(axis=2)
        return replace(self, quantiles=quantiles, autocorrelation=of_means[1:] / of_means[0])

    @property
    def _levels(self) -> Floats:
        return np.linspace(-HIGHEST_SCORE, HIGHEST_SCORE, self.quantiles.shape[2])

    @cached_property
    def _table(self) -> Floats:
        """The quantiles with a row for each cell, which is one time of day in one month."""
        return np.ascontiguousarray(self.quantiles, float).reshape(-1, self.quantiles.shape[2])

    def _cells(self, timeline: Timeline, first_row: int, count: int) -> Ints:
        months, slots = timeline.months_and_slots(first_row + np.arange(count), self.follows_summer_time)
        return months * self.quantiles.shape[1] + slots

    def _interpolation(self, scores: Floats) -> Floats:
        """Return the matrix (levels, scores) that takes a cell's quantiles to its values at these scores."""
        return np.array([np.interp(scores, self._levels, unit) for unit in np.eye(len(self._levels))])

    def _autocorrelation_up_to(self, count: int) -> Floats:
        """Return it at lags from 0 to `count` − 1. The autoregression continues it past the model's memory."""
        correlation = [1.0, *self.autocorrelation]
        while len(correlation) < count:
            correlation.append(self.scores.conditionals.slope[0] @ correlation[-self.memory :])
        return np.array(correlation[:count])

    def _past_scores(self, history: Floats, cells: Ints, samples: int, rng: np.random.Generator) -> Floats:
        """Map a history back to scores. The result has a column for each copy, or for each sample of each copy.

        A history of zeros, as at night, only bounds its scores. Each sample then draws a score within those bounds.
        """
        scores, bounds = _to_scores(self._table, cells, history, _ROUND_OFF * self.peak)
        is_censored = np.isnan(scores[-1])
        if not is_censored.any():
            return scores
        below, above = ndtr(bounds)
        shares = below + (above - below) * rng.random((samples, len(below)))
        drawn = ndtri(shares.clip(_ROUND_OFF, 1 - _ROUND_OFF))
        return np.where(is_censored, drawn, scores[:, None]).reshape(self.memory, -1)


@kernel
def _to_values(table: Floats, cells: Ints, scores: Floats) -> None:
    last = table.shape[1] - 1
    per_score = last / (2 * HIGHEST_SCORE)
    for row in range(len(scores)):
        quantiles = table[cells[row]]
        for column in range(scores.shape[1]):
            place = min(max((scores[row, column] + HIGHEST_SCORE) * per_score, 0.0), last)
            level = min(int(place), last - 1)
            scores[row, column] = quantiles[level] + (place - level) * (quantiles[level + 1] - quantiles[level])


@kernel
def _to_scores(table: Floats, cells: Ints, history: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Return a history's scores, and the bounds (2, copies) on the score of its last row.

    A value that many scores give, such as 0, takes the one of them that is nearest to its neighbour's. A copy with
    only such values has NaN.
    """
    memory, copies = history.shape
    scores, bounds = np.full((memory, copies), np.nan), np.empty((2, copies))
    lowest, highest = np.empty(memory), np.empty(memory)
    for copy in range(copies):
        newest_exact = -1
        for row in range(memory):
            lowest[row], highest[row] = _scores_giving(table[cells[row]], history[row, copy], tolerance)
            if lowest[row] == highest[row]:
                newest_exact = row
        bounds[0, copy], bounds[1, copy] = lowest[-1], highest[-1]
        if newest_exact < 0:
            continue
        scores[newest_exact, copy] = lowest[newest_exact]
        for row in range(newest_exact + 1, memory):
            scores[row, copy] = min(max(scores[row - 1, copy], lowest[row]), highest[row])
        for row in range(newest_exact - 1, -1, -1):
            scores[row, copy] = min(max(scores[row + 1, copy], lowest[row]), highest[row])
    return scores, bounds


@kernel
def _scores_giving(quantiles: Floats, value: float, tolerance: float) -> tuple[float, float]:
    """Return the lowest and the highest score that give a value. One outside the quantiles counts as the nearest."""
    value = min(max(value, quantiles[0]), quantiles[-1])
    spacing = 2 * HIGHEST_SCORE / (len(quantiles) - 1)
    below = at_most = 0
    for quantile in quantiles:
        below += quantile < value - tolerance
        at_most += quantile <= value + tolerance
    if below == at_most:
        share = (value - quantiles[below - 1]) / (quantiles[below] - quantiles[below - 1])
        score = (below - 1 + share) * spacing - HIGHEST_SCORE
        return score, score
    lowest = below * spacing - HIGHEST_SCORE if below else -math.inf
    highest = (at_most - 1) * spacing - HIGHEST_SCORE if at_most < len(quantiles) else math.inf
    return lowest, highest
