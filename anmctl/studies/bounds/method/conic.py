"""Convex programs for Clarabel, with lower bounds that hold whether or not it converges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from anmctl.arrays import Floats
from anmctl.planning.opf.deadline import Deadline
from anmctl.planning.opf.statement import Rows

Cone = tuple[Literal["second-order", "semidefinite"], int]

_CONES = {"second-order": clarabel.SecondOrderConeT, "semidefinite": clarabel.PSDTriangleConeT}
_WIDEST_STATED_BOUND = 1e3  # a wider one would only spoil the scaling


@dataclass(frozen=True, eq=False)
class ConvexSet:
    """Points of a box that meet some rows, and for which `cone_offset` + `cone_matrix` x lies in `cones`."""

    low: Floats
    high: Floats
    rows: Rows
    cone_matrix: sparse.csr_array
    cone_offset: Floats
    cones: tuple[Cone, ...]

    @classmethod
    def polyhedron(cls, low: Floats, high: Floats, rows: Rows) -> "ConvexSet":
        return cls(low, high, rows, sparse.csr_array((0, len(low))), np.zeros(0), ())

    @classmethod
    def product(cls, sets: Sequence["ConvexSet"]) -> "ConvexSet":
        """The sets' variables side by side."""
        matrices, lower, upper = zip(*(each.rows for each in sets), strict=True)
        return cls(
            np.concatenate([each.low for each in sets]),
            np.concatenate([each.high for each in sets]),
            Rows(sparse.block_diag(matrices, format="csr"), np.concatenate(lower), np.concatenate(upper)),
            sparse.block_diag([each.cone_matrix for each in sets], format="csr"),
            np.concatenate([each.cone_offset for each in sets]),
            tuple(cone for each in sets for cone in each.cones),
        )

    @property
    def width(self) -> int:
        return len(self.low)

    def cut(self, *more: Rows) -> "ConvexSet":
        """With further rows, which may leave out the last variables."""
        padded = [rows._replace(matrix=widened(rows.matrix, self.width)) for rows in more]
        return replace(self, rows=Rows.stack([self.rows, *padded]))

    def in_cones(self, matrix: sparse.csr_array, cones: Sequence[Cone], offset: Floats | float = 0.0) -> "ConvexSet":
        return replace(
            self,
            cone_matrix=sparse.vstack([self.cone_matrix, widened(matrix, self.width)], format="csr"),
            cone_offset=np.r_[self.cone_offset, np.broadcast_to(offset, matrix.shape[0])],
            cones=(*self.cones, *cones),
        )

    def in_discs(self, pairs: sparse.csr_array) -> "ConvexSet":
        """With these rows, two by two, in the unit disc."""
        count = pairs.shape[0] // 2
        spaced = sparse.kron(sparse.eye_array(count), np.eye(3, 2, -1), format="csr") @ pairs
        return self.in_cones(spaced, [("second-order", 3)] * count, np.tile([1.0, 0.0, 0.0], count))


class Minimum(NamedTuple):
    bound: float  # proven; infinite for an empty set
    point: Floats


class ConicSolver:
    """Minimises linear x + quadratic x² over one set, for any number of linear terms."""

    def __init__(self, over: ConvexSet, quadratic: Floats | None = None, tolerance: float = 1e-8) -> None:
        self.over = over
        self.quadratic = np.zeros(over.width) if quadratic is None else quadratic
        low, high = (np.where(abs(side) <= _WIDEST_STATED_BOUND, side, np.nan) for side in (over.low, over.high))
        matrix, lower, upper = Rows.stack([over.rows, Rows(sparse.eye_array(over.width, format="csr"), low, high)])
        equal = lower == upper
        above, below = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
        self.matrix = sparse.vstack([matrix[equal], -matrix[above], matrix[below], -over.cone_matrix], format="csc")
        self.matrix.sum_duplicates()
        self.sides = np.r_[upper[equal], -lower[above], upper[below], over.cone_offset]
        self.cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())]
        self.cones += [_CONES[kind](size) for kind, size in over.cones]
        self.settings = settings = clarabel.DefaultSettings()
        settings.verbose = settings.presolve_enable = settings.chordal_decomposition_enable = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.max_threads = 1
        settings.iterative_refinement_enable = tolerance < 1e-6  # it is half the time, and a rough solve needs none
        self._solver: clarabel.DefaultSolver | None = None

    def minimise(self, linear: Floats, deadline: Deadline) -> Minimum:
        self.settings.time_limit = deadline.left
        if self._solver is None:
            hessian = sparse.diags_array(2 * self.quadratic, format="csc")
            self._solver = clarabel.DefaultSolver(hessian, linear, self.matrix, self.sides, self.cones, self.settings)
        else:
            self._solver.update(q=linear, settings=self.settings)
        solution = self._solver.solve()
        point, duals = np.nan_to_num(solution.x), np.array(solution.z)
        # The solver's duals lie in the dual cone at every iterate, so their Lagrangian's minimum over the box is a
        # bound. If it is positive with no objective at all, the set is empty.
        pull, offset = self.matrix.T @ duals, self.sides @ duals
        low, high = self.over.low, self.over.high
        with np.errstate(invalid="ignore"):
            if least_in_box(pull, np.zeros_like(pull), low, high)[0] - offset > 1e-9 * (abs(duals) @ abs(self.sides)):
                return Minimum(np.inf, point)
            bound = least_in_box(linear + pull, self.quadratic, low, high)[0] - offset
            return Minimum(float(np.fmax(bound, least_in_box(linear, self.quadratic, low, high)[0])), point)


def least_in_box(linear: Floats, quadratic: Floats, low: Floats, high: Floats) -> tuple[float, Floats]:
    """The minimum of the sum of linear x + quadratic x², and where it is reached."""
    free = np.where(linear > 0, low, np.where(linear < 0, high, 0.0))
    x = np.clip(np.divide(-linear, 2 * quadratic, out=free, where=quadratic > 0), low, high)
    return float((x * (linear + quadratic * x)).sum()), x


def widened(matrix: sparse.csr_array, width: int) -> sparse.csr_array:
    matrix = matrix.tocsr()
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def hermitian_cone(entries: sparse.csr_array, size: int) -> tuple[sparse.csr_array, Cone]:
    """Keeps a complex matrix H positive semidefinite, as [[Re H, −Im H], [Im H, Re H]]. `entries` gives H by rows."""
    column, row = np.tril_indices(2 * size)
    turn = np.where((row < size) & (column >= size), 1j, 1) * np.where(row == column, 1, np.sqrt(2))
    picked = entries[row % size * size + column % size]
    return (sparse.diags_array(turn) @ picked).real.tocsr(), ("semidefinite", 2 * size)
