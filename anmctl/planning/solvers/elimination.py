"""Solves (B + Aᵀ W A) x = b, where B has blocks of 2 × 2 on its diagonal, A has few rows, and W is diagonal.

By Woodbury's identity, only a matrix of rows by rows is factorised.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.compiled import inner_loop, kernel

_LEAST_PIVOT = 1e-14  # of its diagonal entry: rows may be nearly parallel


class Elimination(NamedTuple):
    """The caller fills in the first three arrays. `eliminate` turns the first two into L, where L Lᵀ = B⁻¹."""

    diagonal: Floats  # (unknowns,): of B
    coupling: Floats  # (unknowns / 2,): the entry beside the diagonal, in each block
    row_weight: Floats  # (rows,): W
    reduced: Floats  # (rows, unknowns): √W A L
    cholesky: Floats  # (rows, rows): of 1 + reduced reducedᵀ, in the lower triangle


@kernel
def new_elimination(rows: int, unknowns: int) -> Elimination:
    return Elimination(
        np.zeros(unknowns), np.zeros(unknowns // 2), np.zeros(rows), np.zeros((rows, unknowns)), np.zeros((rows, rows))
    )


@kernel
def eliminate(system: Elimination, rows: Floats) -> None:
    """Factorise, for A = `rows`."""
    diagonal, coupling = system.diagonal, system.coupling
    for pair in range(len(coupling)):
        ratio = coupling[pair] / diagonal[2 * pair + 1]
        pivot = max(diagonal[2 * pair] - ratio * coupling[pair], _LEAST_PIVOT * diagonal[2 * pair])
        diagonal[2 * pair] = 1 / np.sqrt(pivot)
        diagonal[2 * pair + 1] = 1 / np.sqrt(diagonal[2 * pair + 1])
        coupling[pair] = -ratio * diagonal[2 * pair]
    if not len(rows):
        return
    for row in range(len(rows)):
        _apply_transposed(system, rows[row], np.sqrt(system.row_weight[row]), system.reduced[row])

    factor = system.cholesky
    np.dot(system.reduced, system.reduced.T, factor)
    for row in range(len(factor)):
        for column in range(row + 1):
            entry = factor[row, column]
            for earlier in range(column):
                entry -= factor[row, earlier] * factor[column, earlier]
            if column < row:
                factor[row, column] = entry / factor[column, column]
            else:
                factor[row, row] = np.sqrt(1 + max(entry, _LEAST_PIVOT * factor[row, row]))


@inner_loop
def solve_eliminated(system: Elimination, x: Floats, of_rows: Floats) -> None:
    """Turn b into x, in place, and write A x into `of_rows`.

    A x comes from the small system itself. Multiplied out, it would lose to round-off what a large W makes of it.
    """
    _apply_transposed(system, x, 1.0, x)
    factor = system.cholesky
    for row in range(len(factor)):
        total = 0.0
        for unknown in range(len(x)):
            total += system.reduced[row, unknown] * x[unknown]
        for earlier in range(row):
            total -= factor[row, earlier] * of_rows[earlier]
        of_rows[row] = total / factor[row, row]
    for row in range(len(factor) - 1, -1, -1):
        solved = of_rows[row] / factor[row, row]
        for earlier in range(row):
            of_rows[earlier] -= factor[row, earlier] * solved
        for unknown in range(len(x)):
            x[unknown] -= system.reduced[row, unknown] * solved
        of_rows[row] = solved / np.sqrt(system.row_weight[row]) if system.row_weight[row] > 0 else 0.0
    for pair in range(len(system.coupling)):
        x[2 * pair + 1] = system.coupling[pair] * x[2 * pair] + system.diagonal[2 * pair + 1] * x[2 * pair + 1]
        x[2 * pair] *= system.diagonal[2 * pair]


@inner_loop
def _apply_transposed(system: Elimination, vector: Floats, factor: float, result: Floats) -> None:
    """result = factor × Lᵀ vector."""
    for pair in range(len(system.coupling)):
        second = factor * vector[2 * pair + 1]
        result[2 * pair] = factor * system.diagonal[2 * pair] * vector[2 * pair] + system.coupling[pair] * second
        result[2 * pair + 1] = system.diagonal[2 * pair + 1] * second
