"""Expectation-maximisation for Gaussian mixtures: section 4.3, step 2.

Selection fits thousands of mixtures to long, narrow tables. A Gaussian's log density is linear in the products of
a row's entries, so once those are stored, each of the two steps is one matrix product for all components together.
"""

import math
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.processes.em_loops import join_seed, log_density_coefficients, share_out

_BLOCK = 2048  # rows at a time, so that the work stays in cache
TOLERANCE = 2e-4  # on the rise of the mean log-likelihood
_FLOOR = 1e-6  # of the rows' variance, added to every variance


class Gaussians(NamedTuple):
    weights: Floats  # (N,)
    means: Floats  # (N, D)
    covariances: Floats  # (N, D, D)


def fit_gaussians(rows: Floats, components: int, rng: np.random.Generator) -> Gaussians:
    """Try three starts on a few of the rows (count, D), take the best on to more, and finish on all."""
    shuffled = rows[rng.permutation(len(rows))] if components > 1 else rows
    whole = _Products(shuffled)
    if components == 1:
        return whole.maximise(whole.mean[None] * len(rows))
    few = shuffled[: 300 * components]
    trials = [
        whole.improve(whole.from_groups(_seed_groups(view, components, rng), components), len(few), 10)
        for view in _views(few)
    ]
    gaussians = max(trials, key=lambda trial: trial[1])[0]
    if len(rows) > 3000 * components:
        gaussians = whole.improve(gaussians, 1000 * components, 100)[0]
    return whole.improve(gaussians, len(rows), 200)[0]


class _Products:
    """The products of each row's entries, and of 1, with each other: (pairs, count)."""

    def __init__(self, rows: Floats) -> None:
        self.size = rows.shape[1]
        self.pairs = np.triu_indices(self.size + 1)
        padded = np.vstack([np.ones(len(rows)), rows.T])
        self.table = np.empty((len(self.pairs[0]), len(rows)))
        for product, i, j in zip(self.table, *self.pairs, strict=True):
            np.multiply(padded[i], padded[j], out=product)
        self.mean = self.table.mean(axis=1)
        self.floor = variance_floor(rows)

    def from_groups(self, groups: np.ndarray, components: int) -> Gaussians:
        """A component for each group of the first rows."""
        return self.maximise((groups == np.arange(components)[:, None]) @ self.table[:, : len(groups)].T)

    def improve(self, gaussians: Gaussians, count: int, most_steps: int) -> tuple[Gaussians, float]:
        """EM steps on the first `count` rows, and the mean log-likelihood before the last of them."""
        previous = -math.inf
        for _ in range(most_steps):
            sums, likelihood = self.expect(gaussians, count)
            gaussians = self.maximise(sums)
            if likelihood - previous < TOLERANCE:
                break
            previous = likelihood
        return gaussians, likelihood

    def expect(self, gaussians: Gaussians, count: int) -> tuple[Floats, float]:
        """The products summed under each component's share of the rows, and the mean log-likelihood."""
        coefficients = log_density_coefficients(*gaussians)
        sums = np.zeros(coefficients.shape)
        total = 0.0
        for first in range(0, count, _BLOCK):
            products = self.table[:, first : min(first + _BLOCK, count)]
            share = coefficients @ products
            highest, density = share_out(share)
            sums += share @ products.T
            total += (np.log(density) + highest).sum()
        return sums, total / count

    def maximise(self, sums: Floats) -> Gaussians:
        # Each component gets one more row, spread as the whole table is. Then none can die out, or collapse
        # onto a mass of equal rows, such as a calm or a spell at rated power.
        moments = np.empty((len(sums), self.size + 1, self.size + 1))
        moments[:, self.pairs[0], self.pairs[1]] = moments[:, self.pairs[1], self.pairs[0]] = sums + self.mean
        counts = moments[:, 0, 0]
        means = moments[:, 0, 1:] / counts[:, None]
        covariances = moments[:, 1:, 1:] / counts[:, None, None] - means[:, :, None] * means[:, None, :]
        return Gaussians(counts / counts.sum(), means, covariances + self.floor)


def variance_floor(rows: Floats) -> Floats:
    """(D, D): a little to add to a covariance of the rows, so that it can be inverted."""
    return (_FLOOR * rows[:, -1].var() + 1e-12) * np.eye(rows.shape[1])


def _views(rows: Floats) -> list[Floats]:
    """Spaces in which to seed the components: as the rows are, decorrelated, and by level and roughness.

    Successive values are so alike that distances see only the level, and EM is slow to tell calm from gusty spells.
    """
    centred = rows - rows.mean(axis=0)
    factor = np.linalg.cholesky(centred.T @ centred / len(rows) + variance_floor(rows))
    white = centred @ np.linalg.inv(factor).T
    roughness = np.log((white[:, 1:] ** 2).mean(axis=1) + 1e-3)
    return [rows, white, np.column_stack([white[:, 0], 1.5 * roughness / (roughness.std() + 1e-9)])]


def _seed_groups(points: Floats, count: int, rng: np.random.Generator) -> np.ndarray:
    """Each point's nearest of `count` seeds, drawn as in k-means++."""
    nearest, groups = np.full(len(points), np.inf), np.zeros(len(points), np.int64)
    seed = int(rng.integers(len(points)))
    for group in range(count):
        join_seed(points, seed, group, nearest, groups)
        seed = min(int(nearest.cumsum().searchsorted(rng.random() * nearest.sum())), len(points) - 1)
    return groups
