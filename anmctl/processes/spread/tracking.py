"""The expected change of a series and the usual size of its error: learned along its past, then played forward.

Both come from earlier rows alone at every row, so past surprises are those that a forecaster would have met.
A surprise is an error divided by its usual size.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.processes.spread.usual import averaged

LEVELS = 8  # bands of value, each with its usual error
CUES = 4  # the last change, the usual change, the way back to the usual value, and the last usual change

_HIGHEST_WEIGHT = (0.9, 1.0, 0.5, 0.0)  # of each cue; within these a course cannot run away
_LOWEST_WEIGHT = (-0.5, 0.0, 0.0, -0.9)
_DOUBT_ROWS = 4.0  # a cue starts with the evidence of this many rows against it
_ORDINARY_SURPRISE = 4.0  # larger ones count for no more than this in a cue's weight, or in a course's next error

_RECENT_RATE = 0.25  # the newest error's share of the recent error
_HOURLY_RATE = 0.04  # the newest error's share of the usual error at its time of day
_LEVEL_RATE = 0.02
_NEARBY_HOURS = 0.75  # an error also tells of the times of day this close to it

_RECENT_SHARE = 0.5  # of the usual error
_HOURLY_SHARE = 0.3
_LEVEL_SHARE = 0.2
_LEAST_ERROR = 1e-4  # of a series' reach
_FIRST_CAUTION = 0.08  # of a large value: the spread of a step about which nothing is known

Cues = tuple[float, float, float, float]


class Habits(NamedTuple):
    """What the past has taught. The first axis is the series. An error that is not yet known is NaN."""

    reach: Floats  # the largest size of a value, above 0
    changes: Floats  # how many were seen
    weights: Floats  # (series, CUES)
    products: Floats  # (series, CUES, CUES): the weights' normal equations
    evidence: Floats  # (series, CUES): their right-hand side
    hourly_error: Floats  # (series, slots), of a step that starts in that slot
    hourly_count: Floats
    level_error: Floats  # (series, LEVELS)
    level_count: Floats
    recent_error: Floats
    last_change: Floats
    last_usual_change: Floats

    @classmethod
    def blank(cls, reach: Floats, day: int) -> "Habits":
        series = len(reach)
        return cls(
            reach=reach,
            changes=np.zeros(series),
            weights=np.zeros((series, CUES)),
            products=np.tile(_DOUBT_ROWS * np.eye(CUES), (series, 1, 1)),
            evidence=np.zeros((series, CUES)),
            hourly_error=np.full((series, day), np.nan),
            hourly_count=np.zeros((series, day)),
            level_error=np.full((series, LEVELS), np.nan),
            level_count=np.zeros((series, LEVELS)),
            recent_error=np.zeros(series),
            last_change=np.zeros(series),
            last_usual_change=np.zeros(series),
        )

    def copy(self) -> "Habits":
        return Habits(*(array.copy() for array in self))


class Stretch(NamedTuple):
    """Successive rows. Each array is (rows, series)."""

    usual: Floats  # NaN where it is not known
    places: Ints  # in the week


@inner_loop
def caution(changes: float, day: int) -> float:
    """A further spread after so few changes, as a share of a large value. It fades faster once days repeat."""
    return _FIRST_CAUTION / np.sqrt(changes + 1) / (1 + changes / day)


@inner_loop
def _level(value: float, reach: float) -> int:
    """Bands are narrower near 0, where a power's errors change fastest."""
    return min(int(LEVELS * np.sqrt(abs(value) / reach)), LEVELS - 1)


@inner_loop
def _cues(value: float, change: float, usual: float, next_usual: float, last_usual_change: float) -> Cues:
    if np.isnan(next_usual - usual):
        return change, 0.0, 0.0, 0.0
    return change, next_usual - usual, usual - value, last_usual_change


@inner_loop
def _expected(weights: Floats, cues: Cues) -> float:
    return weights[0] * cues[0] + weights[1] * cues[1] + weights[2] * cues[2] + weights[3] * cues[3]


@inner_loop
def _usual_error(recent: float, hourly: float, level: float, reach: float) -> float:
    """The recent error stands in for a time of day or a level that has not been met."""
    hourly = recent if np.isnan(hourly) else hourly
    level = recent if np.isnan(level) else level
    return _RECENT_SHARE * recent + _HOURLY_SHARE * hourly + _LEVEL_SHARE * level + _LEAST_ERROR * reach


@kernel
def learn_habits(values: Floats, stretch: Stretch, habits: Habits) -> tuple[Floats, Bools]:
    """Add the changes between `values` (rows, series) to `habits`. NaN is a gap.

    Returns the surprises (series, rows − 1), NaN at gaps, and whether each came while its series stood still:
    it had not just changed, and does not usually change at that time, as the sun at night.
    """
    surprises = np.full((values.shape[1], len(values) - 1), np.nan)
    was_still = np.zeros(surprises.shape, np.bool_)
    day = habits.hourly_error.shape[1]
    for series in range(len(surprises)):
        reach = habits.reach[series]
        weights = habits.weights[series]
        hourly_error = habits.hourly_error[series]
        level_error = habits.level_error[series]
        level_count = habits.level_count[series]
        usual = stretch.usual[:, series]
        for row in range(surprises.shape[1]):
            value = values[row, series]
            change = values[row + 1, series] - value
            last_change = habits.last_change[series]
            if np.isnan(change):
                habits.last_change[series] = 0.0
                habits.last_usual_change[series] = 0.0
                continue
            slot = stretch.places[row, series] % day
            level = _level(value, reach)
            cues = _cues(value, last_change, usual[row], usual[row + 1], habits.last_usual_change[series])
            error = change - _expected(weights, cues)
            size = _usual_error(habits.recent_error[series], hourly_error[slot], level_error[level], reach)
            size += reach * caution(habits.changes[series], day)  # or the first errors would pass for huge surprises
            surprises[series, row] = error / size
            was_still[series, row] = last_change == 0 and abs(cues[1]) <= _LEAST_ERROR * reach

            if change != 0 or last_change != 0:  # a night says nothing of the day's weights
                trust = 1 / (size * max(size, abs(error) / _ORDINARY_SURPRISE))
                _refine(weights, habits.products[series], habits.evidence[series], cues, change, trust)
            habits.changes[series] += 1
            recent = averaged(habits.recent_error[series], abs(error), habits.changes[series], _RECENT_RATE)
            habits.recent_error[series] = recent
            level_count[level] += 1
            level_error[level] = averaged(level_error[level], abs(error), level_count[level], _LEVEL_RATE)
            _add_nearby(hourly_error, habits.hourly_count[series], slot, abs(error))
            habits.last_change[series] = change
            habits.last_usual_change[series] = cues[1]
    return surprises, was_still


@inner_loop
def _add_nearby(means: Floats, counts: Floats, slot: int, error: float) -> None:
    day = len(means)
    nearby = round(_NEARBY_HOURS * day / 24)
    for unwrapped in range(slot - nearby, slot + nearby + 1):
        near = unwrapped - day if unwrapped >= day else unwrapped
        counts[near] += 1
        means[near] = averaged(means[near], error, counts[near], _HOURLY_RATE)


@inner_loop
def _refine(weights: Floats, products: Floats, evidence: Floats, cues: Cues, change: float, trust: float) -> None:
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
    present: Floats, stretch: Stretch, habits: Habits, tables: Floats, ranks: Floats, noise: Floats, bounds: Floats
) -> Floats:
    """(samples, horizon, series): courses from the `present` values, kept within `bounds` (2, series).

    The `stretch` starts at the present. `tables` (series, 2, points) lists surprises by rank, for a series that moves
    and for one that stands still. `ranks` are fractional positions in those lists, and `noise` is added as it is.
    Both have the result's shape.
    """
    courses = np.empty(ranks.shape)
    day = habits.hourly_error.shape[1]
    for series in range(len(present)):
        reach = habits.reach[series]
        weights = habits.weights[series]
        usual = stretch.usual[:, series]
        hourly_error = habits.hourly_error[series][stretch.places[:, series] % day]
        for sample in range(len(ranks)):
            value = present[series]
            change = habits.last_change[series]
            usual_change = habits.last_usual_change[series]
            recent = habits.recent_error[series]
            is_still = change == 0
            for step in range(ranks.shape[1]):
                cues = _cues(value, change, usual[step], usual[step + 1], usual_change)
                usual_change = cues[1]
                size = _usual_error(recent, hourly_error[step], habits.level_error[series, _level(value, reach)], reach)
                is_still = is_still and abs(usual_change) <= _LEAST_ERROR * reach
                rank = ranks[sample, step, series]
                below = min(int(rank), tables.shape[2] - 2)
                low = tables[series, int(is_still), below]
                surprise = low + (rank - below) * (tables[series, int(is_still), below + 1] - low)
                expected = _expected(weights, cues)
                reached = value + expected + size * surprise + noise[sample, step, series]
                reached = min(max(reached, bounds[0, series]), bounds[1, series])
                change = reached - value
                value = reached
                recent += _RECENT_RATE * (min(abs(change - expected), _ORDINARY_SURPRISE * size) - recent)
                courses[sample, step, series] = value
    return courses
