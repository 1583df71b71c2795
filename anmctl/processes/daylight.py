"""Fits mixtures to the sun, whose dawn and dusk move with the season.

A plain mixture knows neither that it is dark nor what time it is, so it expects light on every winter evening. Here
some components stand for darkness, and each component's weight has a factor for each slot of the day.
"""

from dataclasses import replace

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.processes.censoring import refit_censored
from anmctl.processes.em import Gaussians, fit_gaussians
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.record import Record

_COMPONENTS_FOR_EACH_DARK_ONE = 5
_LEAST_DARK_ROWS = 30  # for each dark component
_DARK_Z = -100.0  # so far below the bound that every draw is clipped to it
_PRIOR_ROWS = 0.1

_TRIAL_DAYS = 1000
_TRIAL_TILT = 0.05  # in each component's deviations
_LARGEST_TILT = 0.3


class _SlotWeights:
    """Fixed weights, with a factor for each slot. Implements `Weighing`."""

    def __init__(self, weights: Floats, slots: Ints, day: int) -> None:
        self.weights = weights
        self.log_factors = np.zeros((len(weights), day))
        self._slots = slots

    def of_rows(self) -> Floats:
        return (self.weights[:, None] * np.exp(self.log_factors))[:, self._slots]

    def update(self, share: Floats, expected_share: Floats) -> None:
        # A few imagined rows pull each factor towards its component's mean one, so that none can reach 0.
        excess = self.log_factors - self.log_factors.mean(axis=1, keepdims=True)
        earned = self._by_slot(share) + _PRIOR_ROWS * (1 + np.maximum(-excess, 0))
        expected = self._by_slot(expected_share) + _PRIOR_ROWS * (1 + np.maximum(excess, 0))
        self.log_factors += np.log(earned / expected)

    def _by_slot(self, shares: Floats) -> Floats:
        return np.array([np.bincount(self._slots, row, self.log_factors.shape[1]) for row in shares])


def fit_daylit(
    record: Record, targets: Ints, lags: tuple[int, ...], differenced: bool, components: int, rng: np.random.Generator
) -> MixtureModel:
    """Fit the steps `targets` of a record that has nights."""
    tuples = record.tuples(targets, lags, differenced)
    sides = record.sides[targets]
    first = _fit_apart(tuples, sides < 0, components, rng)
    by_slot = _SlotWeights(first.weights, record.slots[targets], record.season.day)
    gaussians = refit_censored(first, tuples, sides, by_slot)
    model = MixtureModel(record.season, *gaussians, lags, differenced, np.exp(by_slot.log_factors.T))
    return _with_measured_yield(model, int(rng.integers(2**32)))


def _fit_apart(tuples: Floats, is_dark: Bools, components: int, rng: np.random.Generator) -> Gaussians:
    """Components for the tuples that end in light, and then for those that end in darkness."""
    dark_components = min(max(components // _COMPONENTS_FOR_EACH_DARK_ONE, 1), int(is_dark.sum()) // _LEAST_DARK_ROWS)
    if not dark_components:
        return fit_gaussians(tuples, components, rng)
    dark_tuples = tuples[is_dark]
    dark_tuples[:, -1] = rng.normal(_DARK_Z, size=len(dark_tuples))
    lit = fit_gaussians(tuples[~is_dark], components - dark_components, rng)
    dark = fit_gaussians(dark_tuples, dark_components, rng)
    return Gaussians(
        weights=np.concatenate([lit.weights * (1 - is_dark.mean()), dark.weights * is_dark.mean()]),
        means=np.concatenate([lit.means, dark.means]),
        covariances=np.concatenate([lit.covariances, dark.covariances]),
    )


def _with_measured_yield(model: MixtureModel, seed: int) -> MixtureModel:
    """Tilt every draw, so that sampled days yield what measured ones do.

    The fit looks one step ahead, and a bias too small to see there adds up over a morning.
    """

    def tilted(tilt: float) -> MixtureModel:
        means = model.means.copy()
        means[:, -1] += tilt * model.conditionals.deviation
        return replace(model, means=means)

    def surplus(tilt: float) -> float:
        night = int(model.season.std.argmin())
        history = model.season.restore(np.zeros((model.memory, 1)), night + 1 - model.memory)
        days = tilted(tilt).sample(history, night, model.season.day, _TRIAL_DAYS, np.random.default_rng(seed))
        return float(days.mean() - model.season.mean.mean())

    untilted = surplus(0)
    gain = (surplus(_TRIAL_TILT) - untilted) / _TRIAL_TILT
    if gain <= 0:
        return model
    return tilted(float(np.clip(-untilted / gain, -_LARGEST_TILT, _LARGEST_TILT)))
