"""The factorised admittance matrix, and the compiled loops that substitute through it.

Every loop runs over many right-hand sides at once, held as separate real and imaginary (nodes, lanes) arrays,
so that it vectorises. The work is in proportion to the factors' non-zeros: two a branch on a radial grid.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.compiled import inner_loop, kernel

LANES = 32


class Factor(NamedTuple):
    """Y⁻¹ over the nodes that are not slack, as a list of steps x[target] −= coefficient × x[source].

    The first `forward` steps are the lower factor's, then x is scaled, then come the upper factor's.
    A slack node's scale is 0.
    """

    target: Ints
    source: Ints
    coefficient: Complexes
    forward: int
    scale: Complexes

    @classmethod
    def of(cls, admittance: sparse.csr_array, free: Ints) -> "Factor":
        """Raises `LinAlgError` if the matrix is singular."""
        matrix = sparse.csc_array(admittance[free][:, free])
        try:
            lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None
        if not np.array_equal(lu.perm_r, lu.perm_c):
            raise np.linalg.LinAlgError("zero pivot")
        node = free[np.argsort(lu.perm_c)]
        pivot = lu.U.diagonal()
        lower, upper = sparse.tril(lu.L, -1, "csc").tocoo(), sparse.triu(lu.U, 1, "csc").tocoo()
        scale = np.zeros(admittance.shape[0], complex)
        scale[node] = 1 / pivot
        return cls(
            node[np.r_[lower.row, upper.row[::-1]]],
            node[np.r_[lower.col, upper.col[::-1]]],
            np.r_[lower.data, (upper.data / pivot[upper.row])[::-1]],
            lower.nnz,
            scale,
        )

    def transposed(self) -> "Factor":
        backward = len(self.target) - self.forward
        return Factor(
            self.source[::-1].copy(), self.target[::-1].copy(), self.coefficient[::-1].copy(), backward, self.scale
        )

    def solve(self, currents: Complexes) -> Complexes:
        """The voltage changes that injected currents (batch, nodes) cause, with the slack nodes held."""
        return _solve(*self, np.ascontiguousarray(currents, dtype=complex))


@kernel
def substitute(
    target: Ints, source: Ints, coefficient: Complexes, forward: int, scale: Complexes, re: Floats, im: Floats
) -> None:
    lanes = re.shape[1]
    if lanes == 1:
        _substitute_one(target, source, coefficient, forward, scale, re.ravel(), im.ravel())
        return
    for step in range(len(target) + 1):
        if step == forward:
            for node in range(len(scale)):
                a, b = scale[node].real, scale[node].imag
                for k in range(lanes):
                    re[node, k], im[node, k] = a * re[node, k] - b * im[node, k], a * im[node, k] + b * re[node, k]
        if step < len(target):
            i, j, a, b = (
                np.uint64(target[step]),
                np.uint64(source[step]),
                coefficient[step].real,
                coefficient[step].imag,
            )
            for k in range(lanes):
                re[i, k] -= a * re[j, k] - b * im[j, k]
            for k in range(lanes):
                im[i, k] -= a * im[j, k] + b * re[j, k]


@inner_loop
def _substitute_one(
    target: Ints, source: Ints, coefficient: Complexes, forward: int, scale: Complexes, re: Floats, im: Floats
) -> None:
    """The same arithmetic for one right-hand side, on which setting up a vector loop would cost more than the step."""
    for step in range(len(target) + 1):
        if step == forward:
            for node in range(len(scale)):
                scaled = scale[node] * complex(re[node], im[node])
                re[node] = scaled.real
                im[node] = scaled.imag
        if step < len(target):
            j = np.uint64(source[step])
            i = np.uint64(target[step])
            taken = coefficient[step] * complex(re[j], im[j])
            re[i] -= taken.real
            im[i] -= taken.imag


@kernel
def split(values: Complexes) -> tuple[Floats, Floats]:
    lanes, nodes = values.shape
    re, im = np.empty((nodes, lanes)), np.empty((nodes, lanes))
    for k in range(lanes):
        for node in range(nodes):
            re[node, k], im[node, k] = values[k, node].real, values[k, node].imag
    return re, im


@kernel
def _join(re: Floats, im: Floats, values: Complexes) -> None:
    for k in range(values.shape[0]):
        for node in range(values.shape[1]):
            values[k, node] = complex(re[node, k], im[node, k])


@kernel
def _solve(
    target: Ints, source: Ints, coefficient: Complexes, forward: int, scale: Complexes, currents: Complexes
) -> Complexes:
    voltages = np.empty_like(currents)
    for first in range(0, len(currents), LANES):
        re, im = split(currents[first : first + LANES])
        substitute(target, source, coefficient, forward, scale, re, im)
        _join(re, im, voltages[first : first + LANES])
    return voltages


@kernel
def iterate_voltages(
    target: Ints,
    source: Ints,
    coefficient: Complexes,
    forward: int,
    scale: Complexes,
    no_load: Complexes,
    change_at: Ints,
    change: Complexes,
    injection: Complexes,
    voltage: Complexes,
    tolerance: float,
    iterations: int,
) -> Bools:
    """Repeat V ← V₀ + Y⁻¹ (conj(S / V) − ΔY V) on `voltage` (batch, nodes), in place; say which rows settled.

    ΔY has the entries `change` (batch, entries) at the rows and columns `change_at` (entries, 2).
    """
    settled = np.zeros(len(injection), np.bool_)
    for first in range(0, len(injection), LANES):
        p, q = split(injection[first : first + LANES])
        e, f = split(voltage[first : first + LANES])
        nodes, lanes = p.shape
        re, im, moved = np.empty_like(p), np.empty_like(p), np.ones(lanes)
        for _ in range(iterations):
            for node in range(nodes):
                for k in range(lanes):
                    inverse = 1.0 / (e[node, k] * e[node, k] + f[node, k] * f[node, k])
                    re[node, k] = (p[node, k] * e[node, k] + q[node, k] * f[node, k]) * inverse
                    im[node, k] = (p[node, k] * f[node, k] - q[node, k] * e[node, k]) * inverse
            for entry in range(len(change_at)):
                row, column = change_at[entry, 0], change_at[entry, 1]
                for k in range(lanes):
                    current = change[first + k, entry] * complex(e[column, k], f[column, k])
                    re[row, k] -= current.real
                    im[row, k] -= current.imag
            substitute(target, source, coefficient, forward, scale, re, im)
            moved[:] = 0.0
            for node in range(nodes):
                e0, f0 = no_load[node].real, no_load[node].imag
                for k in range(lanes):
                    new_e, new_f = e0 + re[node, k], f0 + im[node, k]
                    moved[k] += (new_e - e[node, k]) ** 2 + (new_f - f[node, k]) ** 2
                    e[node, k], f[node, k] = new_e, new_f
            unsettled = 0
            for k in range(lanes):
                settled[first + k] = moved[k] < tolerance * tolerance
                unsettled += not settled[first + k]
            if unsettled == 0:
                break
        _join(e, f, voltage[first : first + LANES])
    return settled
