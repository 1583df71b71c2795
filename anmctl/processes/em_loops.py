"""The compiled loops of expectation-maximisation, around the two matrix products that `em.py` leaves to BLAS."""

import math

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import inner_loop, kernel

_NEGLIGIBLE = -60.0  # of a log density, below a row's highest: smaller numbers count for nothing, and are slow
_HALVINGS = 8
_TAYLOR = tuple(1 / math.factorial(power) for power in range(11, -1, -1))


@kernel
def log_density_coefficients(weights: Floats, means: Floats, covariances: Floats) -> Floats:
    """(N, pairs): each component's weighted log density, as a sum over the products of (1, a row's entries).

    The pairs are in the order of `np.triu_indices`.
    """
    components, size = means.shape
    coefficients = np.zeros((components, (size + 1) * (size + 2) // 2))
    factor = np.zeros((size, size))
    white = np.zeros((size, size + 1))  # takes (1, a row) to independent standard normals
    for n in range(components):
        _cholesky(covariances[n], factor)
        for i in range(size):
            for column in range(size + 1):
                value = -means[n, i] if column == 0 else 1.0 * (column == i + 1)
                for j in range(i):
                    value -= factor[i, j] * white[j, column]
                white[i, column] = value / factor[i, i]

        pair = 0
        for first in range(size + 1):
            for second in range(first, size + 1):
                for i in range(size):
                    coefficients[n, pair] -= white[i, first] * white[i, second] / (2 if first == second else 1)
                pair += 1
        coefficients[n, 0] += math.log(weights[n])
        for i in range(size):
            coefficients[n, 0] -= math.log(math.sqrt(2 * math.pi) * factor[i, i])
    return coefficients


@inner_loop
def _cholesky(matrix: Floats, lower: Floats) -> None:
    """For so small a matrix, LAPACK's call costs more than its work."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            value = matrix[i, j]
            for k in range(j):
                value -= lower[i, k] * lower[j, k]
            lower[i, j] = math.sqrt(value) if i == j else value / lower[j, j]


@kernel
def share_out(share: Floats) -> tuple[Floats, Floats]:
    """Turn weighted log densities (N, rows) into each component's share of each row, in place.

    Returns the rows' highest log densities, and their whole densities as multiples of those.
    """
    components, rows = share.shape
    highest = share[0].copy()
    for n in range(1, components):
        for row in range(rows):
            highest[row] = max(highest[row], share[n, row])
    density = np.zeros(rows)
    for n in range(components):
        for row in range(rows):
            share[n, row] = _exp_of_negative(max(share[n, row] - highest[row], _NEGLIGIBLE))
        for row in range(rows):
            density[row] += share[n, row]
    per_density = 1 / density
    for n in range(components):
        for row in range(rows):
            share[n, row] *= per_density[row]
    return highest, density


@inner_loop
def _exp_of_negative(x: float) -> float:
    """exp(x) for −60 ≤ x ≤ 0, to 13 digits. The library's is a call, which would stop a loop from vectorising."""
    small = x * 0.5**_HALVINGS
    value = 0.0
    for coefficient in _TAYLOR:
        value = value * small + coefficient
    for _ in range(_HALVINGS):
        value *= value
    return value


@kernel
def join_seed(points: Floats, seed: int, group: int, nearest: Floats, groups: Ints) -> None:
    """The points that are nearer to point `seed` than their squared distance `nearest` join its group, in place."""
    for point in range(len(points)):
        distance = 0.0
        for entry in range(points.shape[1]):
            distance += (points[point, entry] - points[seed, entry]) ** 2
        if distance < nearest[point]:
            nearest[point] = distance
            groups[point] = group
