"""The distribution of a series' surprises: as they were where there are many, and a heavy tail beyond.

A draw is a Student's t, which carries the dependence between series. A table turns it into the surprise of equal rank.
"""

import numpy as np
from scipy.special import stdtr

from anmctl.arrays import Bools, Floats, Ints

_FREEDOM = 4  # of the Student's t: series are far out together more often than Gaussians would be
_REACH = 4.0  # a table covers the draws whose asinh is within this, all but 1 in 100,000
_POINTS = 81
_RANKS = stdtr(_FREEDOM, np.sinh(np.linspace(-_REACH, _REACH, _POINTS)))

_TAIL_ROWS = 12  # the past's most extreme surprises are too few to trust, so a Pareto tail starts there
_WIDEST_TAIL = 0.5
_TAIL_SHAPE = 0.3
_TAIL_SCALE = 1.5  # in usual errors

_CLIPPED_SURPRISE = 3.0  # so that one outlier does not set a correlation
_PRIOR_CORRELATION = 0.5  # series that move together are the cautious guess
_PRIOR_ROWS = 2.0


def rank_tables(surprises: Floats, was_still: Bools) -> Floats:
    """(series, 2, points), from (series, rows): the surprises by rank while a series moved, and while it was still."""
    pools = np.stack([np.where(was_still, np.nan, surprises), np.where(was_still, surprises, np.nan)], axis=1)
    pools = np.sort(np.pad(pools, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan))  # gaps go last
    counts = np.isfinite(pools).sum(axis=-1, keepdims=True)
    tail = np.minimum(_TAIL_ROWS / (counts + 1), _WIDEST_TAIL)
    seen = _quantiles(pools, counts, _RANKS)
    upper = _quantiles(pools, counts, 1 - tail) + _pareto(tail / (1 - _RANKS))
    lower = _quantiles(pools, counts, tail) - _pareto(tail / _RANKS)
    tables = np.where(tail > 1 - _RANKS, np.maximum(seen, upper), seen)
    return np.where(tail > _RANKS, np.minimum(seen, lower), tables)


def _quantiles(pools: Floats, counts: Ints, ranks: Floats) -> Floats:
    """Of sorted pools that hold `counts` values. The next value passes the i-th of n with chance 1 − i / (n + 1)."""
    last = np.maximum(counts - 1, 0)
    place = np.clip(ranks * (counts + 1) - 1, 0, last)
    below = place.astype(np.int64)
    low = np.take_along_axis(pools, below, axis=-1)
    high = np.take_along_axis(pools, np.minimum(below + 1, last), axis=-1)
    return np.nan_to_num(low + (place - below) * (high - low))


def _pareto(rarity: Floats) -> Floats:
    """How far past the start of the tail lies a surprise that is this many times rarer."""
    return _TAIL_SCALE * (rarity**_TAIL_SHAPE - 1) / _TAIL_SHAPE


def correlation_factor(surprises: Floats) -> Floats:
    """(series, series): the Cholesky factor of the correlation between surprises (series, rows)."""
    clipped = np.nan_to_num(surprises).clip(-_CLIPPED_SURPRISE, _CLIPPED_SURPRISE)
    prior = _PRIOR_CORRELATION + (1 - _PRIOR_CORRELATION) * np.eye(len(surprises))
    products = clipped @ clipped.T + _PRIOR_ROWS * prior
    sizes = np.sqrt(products.diagonal())
    return np.linalg.cholesky(products / np.outer(sizes, sizes))


def draw_together(factor: Floats, samples: int, horizon: int, rng: np.random.Generator) -> Floats:
    """(samples, horizon, series): Student's t, correlated across series and independent across steps."""
    gaussian = rng.standard_normal((samples * horizon, len(factor))) @ factor.T
    shared = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (samples * horizon, 1)))
    return (gaussian * shared).reshape(samples, horizon, len(factor))


def table_places(draws: Floats) -> Floats:
    """The fractional positions of such draws in a table."""
    return (np.arcsinh(draws).clip(-_REACH, _REACH) + _REACH) * ((_POINTS - 1) / (2 * _REACH))
