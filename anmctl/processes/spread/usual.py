"""A series' usual value at each place in the week: a blend of averages over earlier days.

Each series gets the blend that would have served it best, so an office learns its weekend and the wind does not.
Every average forgets, which follows the season.
"""

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.processes.spread.week import DAYS

# The averages at a time of day, in the order in which they stand in for each other while they are empty.
_LEVEL = 0  # over all times of day
_SLOW = 1
_FAST = 2
_SAME_KIND = 3  # over working days, Saturdays or Sundays
_SAME_WEEKDAY = 4
_AVERAGES = 5
_NEWEST_SHARE = (0.05, 0.07, 0.4, 0.25, 0.5)  # of the newest day in each
_FRIDAY = 4

_DOUBT_DAYS = 2.0  # a blend starts with the evidence of this many days against the quicker averages
_SWEEPS = 30


@kernel
def learn_usual(values: Floats, places: Ints, day: int) -> tuple[Floats, Floats]:
    """From `values` and their `places` (series, rows), in which NaN is a gap. A usual value that is unknown is NaN.

    Returns each row's usual value as earlier rows gave it (series, rows), and the coming week's (series, places).
    """
    usual = np.empty(values.shape)
    coming = np.empty((len(values), DAYS * day))
    guesses = np.empty((values.shape[1], _AVERAGES))
    guess = np.empty(_AVERAGES)
    for series in range(len(values)):
        means = np.full((_AVERAGES, DAYS * day), np.nan)
        counts = np.zeros(means.shape)
        for row in range(values.shape[1]):
            _read(means, places[series, row], day, guesses[row])
            if not np.isnan(values[series, row]):
                _add(means, counts, places[series, row], day, values[series, row])
        blend = _best_blend(guesses, values[series], day)
        for row in range(values.shape[1]):
            usual[series, row] = _blended(guesses[row], blend)
        for place in range(DAYS * day):
            _read(means, place, day, guess)
            coming[series, place] = _blended(guess, blend)
    return usual, coming


@inner_loop
def _cell(average: int, place: int, day: int) -> int:
    """Places that share a cell are averaged together."""
    if average == _LEVEL:
        return 0
    if average == _SAME_WEEKDAY or (average == _SAME_KIND and place >= (_FRIDAY + 1) * day):
        return place
    return place % day


@inner_loop
def _read(means: Floats, place: int, day: int, guess: Floats) -> None:
    slow = means[_SLOW, place % day]
    guess[_LEVEL] = means[_LEVEL, 0] if abs(slow) > 0 else slow  # a night stays dark, and an unknown time unknown
    guess[_SLOW] = slow
    for average in range(_FAST, _AVERAGES):
        mean = means[average, _cell(average, place, day)]
        guess[average] = guess[average - 1] if np.isnan(mean) else mean


@inner_loop
def _add(means: Floats, counts: Floats, place: int, day: int, value: float) -> None:
    for average in range(_AVERAGES):
        cell = _cell(average, place, day)
        rate = _NEWEST_SHARE[average] / (day if average == _LEVEL else 1)
        counts[average, cell] += 1
        means[average, cell] = averaged(means[average, cell], value, counts[average, cell], rate)


@inner_loop
def averaged(mean: float, value: float, count: float, rate: float) -> float:
    """The plain mean of the first values, which turns into one that forgets at `rate`."""
    return value if count == 1 else mean + max(rate, 1 / count) * (value - mean)


@inner_loop
def _blended(guess: Floats, blend: Floats) -> float:
    total = 0.0
    for average in range(_AVERAGES):
        total += blend[average] * guess[average]
    return total


@kernel
def _best_blend(guesses: Floats, values: Floats, day: int) -> Floats:
    """The shares of the averages, which sum to 1, with the least squared error."""
    products = np.zeros((_AVERAGES, _AVERAGES))
    count = 0
    for row in range(len(values)):
        if not np.isnan(guesses[row, _SLOW] - values[row]):
            count += 1
            for one in range(_AVERAGES):
                for other in range(_AVERAGES):
                    products[one, other] += (guesses[row, one] - values[row]) * (guesses[row, other] - values[row])
    doubt = np.diag(products).min() * _DOUBT_DAYS * day / max(count, 1)
    for average in range(_AVERAGES):
        products[average, average] += doubt if average > _SLOW else 0.0

    blend = np.zeros(_AVERAGES)
    blend[_SLOW] = 1.0
    for _ in range(_SWEEPS):
        for one in range(_AVERAGES):
            for other in range(one):
                _trade(blend, products, one, other)
    return blend


@inner_loop
def _trade(blend: Floats, products: Floats, taker: int, giver: int) -> None:
    """Move the share between two averages that lowers the error most."""
    curvature = products[taker, taker] + products[giver, giver] - 2 * products[taker, giver]
    if curvature > 0:
        best = (_blended(products[giver], blend) - _blended(products[taker], blend)) / curvature
        moved = min(max(best, -blend[taker]), blend[giver])
        blend[taker] += moved
        blend[giver] -= moved
