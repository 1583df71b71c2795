"""Clarabel in place of our interior-point method for hinge programs."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from anmctl.arrays import Floats, Ints
from anmctl.planning.solvers.hinges import HingeProgram, HingeSolution, solve_hinges
from benchmarks.own_solvers.library import KeptClarabel, Library
from tests.planning.hinges_in_full import objective

TOLERANCE = 1e-5  # of Clarabel's gap and residuals. Its default of 1e-8 would ask more of it than of our solver


class Hinges(NamedTuple):
    """Each costs price × max(0, values · unknowns − bound). The unknowns are the free moves, then the rows' values."""

    values: sparse.csr_array
    bound: Floats
    price: Floats
    form: Ints  # the same for hinges with the same values
    row: Ints  # of the program, or −1 for a pair's own hinge

    @classmethod
    def of(cls, program: HingeProgram) -> "Hinges":
        """Without those that no point within the bounds passes."""
        own, shared = program.own, program.shared
        lower, upper = (program.lower - program.anchor).ravel(), (program.upper - program.anchor).ravel()
        free = lower < upper
        at = (np.arange(len(own.pair)).repeat(2), (2 * own.pair[:, None] + np.arange(2)).ravel())
        of_pairs = sparse.csr_array((own.factors.ravel(), at), shape=(len(own.pair), len(free)))
        of_pairs.eliminate_zeros()
        rows = program.rows.reshape(-1, len(free))
        own_bound = own.bound - of_pairs @ program.anchor.ravel()
        most = np.r_[
            of_pairs.maximum(0) @ upper + of_pairs.minimum(0) @ lower - own_bound,
            np.maximum(rows * upper, rows * lower).sum(axis=1)[shared.row] - shared.bound,
        ]
        values = sparse.block_diag([of_pairs[:, free], sparse.eye_array(len(rows), format="csr")[shared.row]], "csr")
        _, own_form = np.unique(np.column_stack([own.pair, own.factors]), axis=0, return_inverse=True)
        every = cls(
            values=sparse.csr_array(values),
            bound=np.r_[own_bound - of_pairs @ np.where(free, 0, lower), shared.bound],
            price=np.r_[own.price, shared.price],
            form=np.r_[own_form.ravel(), len(own.pair) + shared.row],
            row=np.r_[np.full(len(own.pair), -1), shared.row],
        )
        return every.only(np.flatnonzero(most > 0))

    def only(self, chosen: Ints) -> "Hinges":
        return Hinges(*(field[chosen] for field in self))

    def as_lines(self, merged: bool) -> tuple["Hinges", Ints]:
        """The soft ones as lines, each under a cost that is at least 0; and which cost each line is under.

        If `merged`, the hinges of one form share a cost, whose lines are their running sums.
        """
        soft = self.only(np.flatnonzero(np.isfinite(self.price)))
        if not merged:
            return soft, np.arange(len(soft.price))
        soft = soft.only(np.lexsort((soft.bound, soft.form)))
        _, first, cost = np.unique(soft.form, return_index=True, return_inverse=True)
        terms = np.column_stack([soft.price, soft.price * soft.bound])
        slope, offset = np.vstack([part.cumsum(axis=0) for part in np.split(terms, first[1:])]).T
        return soft._replace(price=slope, bound=offset / slope), cost


class ClarabelHinges(Library):
    """Rows are unknowns of their own, so the Hessian is diagonal, and the work can be linear in the pairs."""

    replaces = staticmethod(solve_hinges)

    def __init__(self, merged: bool, refinement: bool) -> None:
        super().__init__()
        self.name = "Clarabel" + ", hinges merged" * merged + ", no refinement" * (not refinement)
        self.merged = merged
        self.clarabel = KeptClarabel(refinement, TOLERANCE)

    def forget(self) -> None:
        self.clarabel.forget()

    def solve(self, program: HingeProgram) -> HingeSolution:
        with self.converting():
            hinges = Hinges.of(program)
            lines, cost = hinges.as_lines(self.merged)
            stated = _state(program, hinges.only(np.flatnonzero(np.isinf(hinges.price))), lines, cost)
        x, duals, solved = self.clarabel.minimise(self, *stated, equalities=len(program.rows))
        with self.converting():
            free = program.lower < program.upper
            found = program.lower.copy()
            found[free] = program.anchor[free] + x[: free.sum()]
            found = found.clip(program.lower, program.upper)
            line_prices = duals[len(program.rows) :][: len(cost)] * lines.price
            row_prices = np.bincount(lines.row + 1, line_prices, len(program.rows) + 1)[1:].astype(float)
            self.unchecked.append((program, found, solved))
        return HingeSolution(found, row_prices, solved)

    def mismatch(self, *call: Any) -> float:
        program, their_x, solved = call
        ours, theirs = objective(program, solve_hinges(program).x), objective(program, their_x)
        return abs(ours - theirs) / max(abs(ours), 1.0) if solved else np.inf


def _state(
    program: HingeProgram, hard: Hinges, lines: Hinges, cost: Ints
) -> tuple[sparse.csc_matrix, Floats, sparse.csc_matrix, Floats]:
    """The Hessian, gradient, matrix and bounds. The rows' equations come first, and then the lines."""
    lower, upper = (program.lower - program.anchor).ravel(), (program.upper - program.anchor).ravel()
    free = lower < upper
    rows = program.rows.reshape(-1, len(free))
    costs = cost.max(initial=-1) + 1
    of_costs = sparse.eye_array(costs, format="csr")
    moves = sparse.eye_array(free.sum(), free.sum() + len(rows))
    matrix = sparse.block_array(
        [
            [sparse.hstack([sparse.csr_array(rows[:, free]), -sparse.eye_array(len(rows))]), None],
            [sparse.diags_array(lines.price) @ lines.values, -of_costs[cost]],
            [sparse.vstack([hard.values, moves, -moves]), None],
            [None, -of_costs],
        ]
    )
    of_fixed = rows[:, ~free] @ lower[~free]
    bound = np.r_[-of_fixed, lines.price * lines.bound, hard.bound, upper[free], -lower[free], np.zeros(costs)]
    hessian = sparse.diags_array(np.r_[program.curvature.ravel()[free], program.stiffness, np.zeros(costs)])
    gradient = np.r_[program.gradient.ravel()[free], np.zeros(len(rows)), np.ones(costs)]
    return sparse.csc_matrix(hessian), gradient, sparse.csc_matrix(matrix), bound
