"""The expected change of a series and the usual size of its error: learned along its past, then played forward.

Both come from earlier rows alone at every row, so past surprises are those that a forecaster would have met.
A surprise is an error divided by its usual size.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.compiled import kernel

LEVELS = 8  # bands of value, each with its usual error
CUES = 3  # the last change, the usual change at this time of day, and the way back to its usual value

_HIGHEST_WEIGHT = (0.9, 1.0, 0.5)  # of each cue; within these a course cannot run away
_LOWEST_WEIGHT = (-0.5, 0.0, 0.0)
_DOUBT_ROWS = 4.0  # a cue starts with the evidence of this many rows against it
_ORDINARY_SURPRISE = 4.0  # larger ones count for no more than this in a cue's weight, or in a course's next error

_RECENT_RATE = 0.25  # the newest error's share of the recent error
_DAILY_RATE = 0.2  # the newest day's share of the usual value and change
_HOURLY_RATE = 0.04  # the newest error's share of the usual error at its time of day
_LEVEL_RATE = 0.02
_NEARBY_HOURS = 0.75  # an error also tells of the times of day this close to it

_RECENT_SHARE = 0.5  # of the usual error
_HOURLY_SHARE = 0.3
_LEVEL_SHARE = 0.2
_LEAST_ERROR = 1e-4  # of a series' reach


class Habits(NamedTuple):
    """What the past has taught. The first axis is the series. A usual value that is not yet known is NaN."""

    reach: Floats  # the largest size of a value, above 0
    weights: Floats  # (series, CUES)
    usual_value: Floats  # (series, slots), at the end of a step that starts in that slot
    usual_change: Floats  # (series, slots)
    hourly_error: Floats  # (series, slots)
    level_error: Floats  # (series, LEVELS)
    recent_error: Floats
    last_change: Floats

    @classmethod
    def blank(cls, reach: Floats, day: int) -> "Habits":
        series = len(reach)
        return cls(
            reach=reach,
            weights=np.zeros((series, CUES)),
            usual_value=np.full((series, day), np.nan),
            usual_change=np.zeros((series, day)),
            hourly_error=np.full((series, day), np.nan),
            level_error=np.full((series, LEVELS), np.nan),
            recent_error=np.zeros(series),
            last_change=np.zeros(series),
        )


@kernel
def _level(value: float, reach: float) -> int:
    """Bands are narrower near 0, where a power's errors change fastest."""
    return min(int(LEVELS * np.sqrt(abs(value) / reach)), LEVELS - 1)


@kernel
def _cues(value: float, change: float, usual_value: float, usual_change: float) -> tuple[float, float, float]:
    way_back = 0.0 if np.isnan(usual_value) else usual_value - usual_change - value
    return change, usual_change, way_back


@kernel
def _usual_error(recent: float, hourly: float, level: float, reach: float) -> float:
    """The recent error stands in for a time of day or a level that has not been met."""
    hourly = recent if np.isnan(hourly) else hourly
    level = recent if np.isnan(level) else level
    return _RECENT_SHARE * recent + _HOURLY_SHARE * hourly + _LEVEL_SHARE * level + _LEAST_ERROR * reach


@kernel
def _averaged(mean: float, value: float, count: float, rate: float) -> float:
    """The plain mean of the first values, which turns into one that forgets at `rate`."""
    return value if count == 1 else mean + max(rate, 1 / count) * (value - mean)


@kernel
def learn_habits(rows: Floats, first_slot: int, caution: Floats, habits: Habits) -> tuple[Floats, Bools]:
    """Fill blank `habits` from `rows` (series, rows), in which NaN is a gap.

    `caution` (series, rows) adds to the usual error, so that the first errors do not pass for huge surprises.
    Returns the surprises (series, rows − 1), NaN at gaps, and whether each came while its series stood still:
    it had not just changed, and had never changed at that time of day, as the sun at night.
    """
    surprises = np.full((len(rows), rows.shape[1] - 1), np.nan)
    was_still = np.zeros(surprises.shape, np.bool_)
    day = habits.usual_value.shape[1]
    nearby = round(_NEARBY_HOURS * day / 24)
    for series in range(len(rows)):
        reach, weights = habits.reach[series], habits.weights[series]
        usual_value, usual_change = habits.usual_value[series], habits.usual_change[series]
        hourly_error, level_error = habits.hourly_error[series], habits.level_error[series]
        days, hourly_count, level_count = np.zeros(day), np.zeros(day), np.zeros(LEVELS)
        products, evidence = _DOUBT_ROWS * np.eye(CUES), np.zeros(CUES)
        recent = 0.0
        last_change = 0.0
        count = 0
        for row in range(surprises.shape[1]):
            value = rows[series, row]
            change = rows[series, row + 1] - value
            if np.isnan(change):
                last_change = 0.0
                continue
            slot = (first_slot + row) % day
            level = _level(value, reach)
            cues = _cues(value, last_change, usual_value[slot], usual_change[slot])
            error = change - (weights[0] * cues[0] + weights[1] * cues[1] + weights[2] * cues[2])
            size = _usual_error(recent, hourly_error[slot], level_error[level], reach) + caution[series, count]
            surprises[series, row] = error / size
            was_still[series, row] = last_change == 0 and usual_change[slot] == 0

            if change != 0 or last_change != 0:  # a night says nothing of the day's weights
                trust = 1 / (size * max(size, abs(error) / _ORDINARY_SURPRISE))
                _refine(weights, products, evidence, cues, change, trust)
            count += 1
            recent = _averaged(recent, abs(error), count, _RECENT_RATE)
            level_count[level] += 1
            level_error[level] = _averaged(level_error[level], abs(error), level_count[level], _LEVEL_RATE)
            days[slot] += 1
            usual_value[slot] = _averaged(usual_value[slot], value + change, days[slot], _DAILY_RATE)
            usual_change[slot] = _averaged(usual_change[slot], change, days[slot], _DAILY_RATE)
            for offset in range(-nearby, nearby + 1):
                near = (slot + offset) % day
                hourly_count[near] += 1
                hourly_error[near] = _averaged(hourly_error[near], abs(error), hourly_count[near], _HOURLY_RATE)
            last_change = change
        habits.recent_error[series] = recent
        habits.last_change[series] = last_change
    return surprises, was_still


@kernel
def _refine(
    weights: Floats, products: Floats, evidence: Floats, cues: tuple[float, float, float], change: float, trust: float
) -> None:
    """Add a row to the weighted least squares, and take one sweep towards their solution within the bounds."""
    for cue in range(CUES):
        evidence[cue] += trust * cues[cue] * change
        unexplained = evidence[cue]
        for other in range(CUES):
            products[cue, other] += trust * cues[cue] * cues[other]
            unexplained -= products[cue, other] * weights[other]
        best = weights[cue] + unexplained / products[cue, cue]
        weights[cue] = min(max(best, _LOWEST_WEIGHT[cue]), _HIGHEST_WEIGHT[cue])


@kernel
def play_forward(
    present: Floats, slot: int, habits: Habits, tables: Floats, places: Floats, noise: Floats, bounds: Floats
) -> Floats:
    """(samples, horizon, series): courses from the `present` values, kept within `bounds` (series, 2).

    `tables` (series, 2, points) lists surprises by rank, for a series that moves and for one that stands still.
    `places` are fractional positions in those lists, and `noise` is added as it is. Both have the result's shape.
    """
    courses = np.empty(places.shape)
    day = habits.usual_value.shape[1]
    for series in range(len(present)):
        reach, weights = habits.reach[series], habits.weights[series]
        for sample in range(len(places)):
            value = present[series]
            change = habits.last_change[series]
            recent = habits.recent_error[series]
            is_still = change == 0
            for step in range(places.shape[1]):
                now = (slot + step) % day
                cues = _cues(value, change, habits.usual_value[series, now], habits.usual_change[series, now])
                level_error = habits.level_error[series, _level(value, reach)]
                size = _usual_error(recent, habits.hourly_error[series, now], level_error, reach)
                is_still = is_still and habits.usual_change[series, now] == 0
                place = places[sample, step, series]
                below = min(int(place), tables.shape[2] - 2)
                low = tables[series, int(is_still), below]
                surprise = low + (place - below) * (tables[series, int(is_still), below + 1] - low)
                expected = weights[0] * cues[0] + weights[1] * cues[1] + weights[2] * cues[2]
                reached = value + expected + size * surprise + noise[sample, step, series]
                reached = min(max(reached, bounds[series, 0]), bounds[series, 1])
                change = reached - value
                value = reached
                recent += _RECENT_RATE * (min(abs(change - expected), _ORDINARY_SURPRISE * size) - recent)
                courses[sample, step, series] = value
    return courses
