"""Fits mixtures to values that pile up at a bound, as wind power does at 0 and at rated output.

The sampler clips its draws, so a value at a bound stands for any draw beyond it. Plain EM centres a component on such
a mass; half of its draws then fall inside, and a calm or a gale ends far too soon.
"""

import math
from typing import Protocol

import numpy as np
from scipy.special import log_ndtr

from anmctl.arrays import Floats, Ints
from anmctl.processes.em import Gaussians, fit_gaussians

_TOLERANCE = 1e-3  # on the rise of the mean log-likelihood
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Weighing(Protocol):
    """The components' weights while they are refitted."""

    weights: Floats  # (components,)

    def of_rows(self) -> Floats:
        """(components, rows), or (components, 1) if all rows have the same."""

    def update(self, share: Floats, expected_share: Floats) -> None:
        """From each component's share of each row, given its outcome and given its past alone."""


class _PlainWeights:
    def __init__(self, weights: Floats) -> None:
        self.weights = weights

    def of_rows(self) -> Floats:
        return self.weights[:, None]

    def update(self, share: Floats, expected_share: Floats) -> None:
        self.weights = self.weights * (share.sum(axis=1) + 1) / (expected_share.sum(axis=1) + 1)


def fit_censored(tuples: Floats, side: Ints, components: int, rng: np.random.Generator) -> Gaussians:
    """`side` is −1 or 1 where a tuple's last value is at the lower or upper bound, and 0 elsewhere.

    EM on tuples nudged past their bound shapes the components, which are then refitted.
    """
    past, outcome = tuples[:, :-1], tuples[:, -1]
    nudged = np.column_stack([past, outcome + 0.5 * side * np.std(outcome - past[:, -1])])
    first = fit_gaussians(nudged, components, rng)
    return refit_censored(first, tuples, side, _PlainWeights(first.weights))


def refit_censored(gaussians: Gaussians, tuples: Floats, side: Ints, weighing: Weighing) -> Gaussians:
    """Refit the weights, and the regressions of the next value, for the censored conditional likelihood.

    The components' densities of the past stay.
    """
    past, outcome = tuples[:, :-1], tuples[:, -1]
    means = gaussians.means.copy()
    covariances = gaussians.covariances.copy()
    centre, spread = means[:, :-1], covariances[:, :-1, :-1]
    slope = np.linalg.solve(spread, covariances[:, :-1, -1:])[:, :, 0]
    first = np.column_stack([means[:, -1] - (slope * centre).sum(axis=1), slope])
    first_variance = covariances[:, -1, -1] - (slope * covariances[:, :-1, -1]).sum(axis=1)

    design = np.column_stack([np.ones(len(past)), past])
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    prior = products.mean(axis=0).reshape(design.shape[1], -1) + 1e-9 * np.eye(design.shape[1])
    fit_of_past = _relative_densities(past, centre, spread)
    regression, variance, previous = first, first_variance, -math.inf
    for _ in range(50):
        deviation = np.sqrt(variance)[:, None]
        expected = regression @ design.T
        log_likelihood, shock, squared_shock = _shocks((outcome - expected) / deviation, side)
        gate = weighing.of_rows() * fit_of_past
        gate /= gate.sum(axis=0)
        share = gate * np.exp(np.maximum(log_likelihood, -200)) / np.where(side, 1.0, deviation)
        density = share.sum(axis=0)
        share /= density
        if (likelihood := np.log(density).mean()) - previous < _TOLERANCE:
            break
        previous = likelihood
        # One more row, which agrees with the first fit, keeps a component with few rows in place.
        normal = (share @ products).reshape(len(means), *prior.shape) + prior
        pull = (share * shock * deviation) @ design + (first - regression) @ prior
        step = np.linalg.solve(normal, pull[:, :, None])[:, :, 0]
        moved = step @ design.T
        squares = share * (squared_shock * deviation**2 - 2 * shock * deviation * moved + moved**2)
        regression, variance = regression + step, (squares.sum(axis=1) + first_variance) / (share.sum(axis=1) + 1)
        weighing.update(share, gate)

    cross = np.einsum("nij,nj->ni", spread, regression[:, 1:])
    covariances[:, :-1, -1] = covariances[:, -1, :-1] = cross
    covariances[:, -1, -1] = variance + (cross * regression[:, 1:]).sum(axis=1)
    means[:, -1] = regression[:, 0] + (regression[:, 1:] * centre).sum(axis=1)
    return Gaussians(weighing.weights / weighing.weights.sum(), means, covariances)


def _relative_densities(past: Floats, centre: Floats, spread: Floats) -> Floats:
    """(components, rows): each component's density of the past, over the highest of the row."""
    whitening = np.linalg.inv(np.linalg.cholesky(spread))
    distance = np.array([(((past - c) @ w.T) ** 2).sum(axis=1) for c, w in zip(centre, whitening, strict=True)])
    log_density = -0.5 * (distance + np.linalg.slogdet(spread)[1][:, None])
    return np.exp(np.maximum(log_density - log_density.max(axis=0), -200))


def _shocks(error: Floats, side: Ints) -> tuple[Floats, Floats, Floats]:
    """The log-likelihood, mean and mean square of standard normal shocks that equal `error`, or lie beyond it."""
    log_likelihood, mean, square = -0.5 * error**2 - _LOG_ROOT_TWO_PI, error.copy(), error**2
    at = np.flatnonzero(side)
    beyond = np.clip(side[at] * error[:, at], -30, 30)
    log_tail = log_ndtr(-beyond)
    hazard = np.exp(-0.5 * beyond**2 - _LOG_ROOT_TWO_PI - log_tail)
    log_likelihood[:, at], mean[:, at], square[:, at] = log_tail, side[at] * hazard, 1 + beyond * hazard
    return log_likelihood, mean, square
