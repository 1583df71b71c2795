"""The factors that the active-set method keeps, and their updates as constraints come and go.

With the Hessian H = L Lᵀ and the normals of the active constraints as the columns of N, L⁻¹ N = Q [R; 0]. The *basis*
is Qᵀ L⁻¹, and the *triangle* is R. With k constraints active, the basis's rows from k on are the directions in which x
can move and keep them.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.compiled import inner_loop
from anmctl.planning.solvers.clock import ITERATIONS_A_LOOK, is_past

_LEAST_PIVOT = 1e-12  # as a share of the diagonal entry, where round-off would leave none


class Factors(NamedTuple):
    basis: Floats  # (columns, columns)
    triangle: Floats  # (columns, columns), upper; a row and a column are in use for each active constraint


@inner_loop
def factorise(hessian: Floats, factors: Factors, deadline: float) -> bool:
    """Set the basis to L⁻¹, as it is with no constraint active. False if that is not done by the deadline."""
    factor = factors.triangle  # L; the triangle is not yet in use
    inverse = factors.basis
    inverse[:] = 0.0
    for i in range(len(hessian)):
        if (i + 1) % ITERATIONS_A_LOOK == 0 and is_past(deadline):
            break
        for j in range(i + 1):
            rest = hessian[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = rest / factor[j, j]
            else:
                factor[i, i] = np.sqrt(max(rest, _LEAST_PIVOT * hessian[i, i]))
        inverse[i, i] = 1 / factor[i, i]
        for k in range(i):
            for j in range(k + 1):
                inverse[i, j] -= factor[i, k] * inverse[i, i] * inverse[k, j]
    return inverse[-1, -1] != 0


@inner_loop
def append_normal(factors: Factors, count: int, image: Floats) -> None:
    """Add a constraint after the `count` active ones. `image` is the basis times its normal, and is overwritten."""
    # Rotations gather the image's tail in one entry, so that it fits the triangle.
    for i in range(len(image) - 1, count, -1):
        if image[i] != 0:
            length = np.sqrt(image[i - 1] ** 2 + image[i] ** 2)
            cosine = image[i - 1] / length
            sine = image[i] / length
            _rotate(factors.basis[i - 1], factors.basis[i], cosine, sine)
            image[i - 1] = length
    for i in range(count + 1):
        factors.triangle[i, count] = image[i]


@inner_loop
def remove_normal(factors: Factors, count: int, position: int) -> None:
    """Take out the constraint at this position among the `count` active ones."""
    triangle = factors.triangle
    left = count - 1
    for k in range(position, left):
        for i in range(k + 2):
            triangle[i, k] = triangle[i, k + 1]
    # Each column that moved has an entry below the diagonal, which a rotation clears.
    for k in range(position, left):
        length = np.sqrt(triangle[k, k] ** 2 + triangle[k + 1, k] ** 2)
        cosine = triangle[k, k] / length
        sine = triangle[k + 1, k] / length
        _rotate(triangle[k, k:left], triangle[k + 1, k:left], cosine, sine)
        _rotate(factors.basis[k], factors.basis[k + 1], cosine, sine)


@inner_loop
def _rotate(first: Floats, second: Floats, cosine: float, sine: float) -> None:
    """A Givens rotation of two rows, in place."""
    for k in range(len(first)):
        old_first = first[k]
        old_second = second[k]
        first[k] = cosine * old_first + sine * old_second
        second[k] = cosine * old_second - sine * old_first
