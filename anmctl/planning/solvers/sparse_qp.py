"""Large convex quadratic programs whose Hessian is a diagonal plus a sum of squares. Clarabel solves them."""

import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Floats
from anmctl.planning.solvers.qp import QpSolution
from anmctl.rows import Rows

_ROUND_OFF = 1e-9
_NEAR_BOUND = 1e-4  # of a column's range


class SparseQp(NamedTuple):
    """Minimise gradient·d + ½ diagonal·d² + ½ |squares d|² over x + d within the bounds and the rows."""

    x: Floats
    gradient: Floats
    diagonal: Floats
    squares: Rows  # only their matrix counts
    lower: Floats
    upper: Floats
    rows: Rows


def solve_sparse_qp(qp: SparseQp, deadline: float = np.inf) -> QpSolution:
    """A soft row is broken at its price. `deadline` is a `time.monotonic()`."""
    import clarabel

    # Each free column becomes a share u of its range, from 0 to 1.
    free = qp.lower < qp.upper
    span = (qp.upper - qp.lower)[free]
    to_lower = qp.lower - qp.x
    matrix, room = _over_shares(qp.rows, free, span, qp.lower)
    can_break = matrix.maximum(0).sum(axis=1) > room + _ROUND_OFF
    matrix, room, price = matrix[can_break], room[can_break], qp.rows.price[can_break]
    squares, centre = _over_shares(qp.squares._replace(bound=np.zeros(len(qp.squares.bound))), free, span, to_lower)
    is_soft = np.isfinite(price)
    shares, terms, slacks = len(span), len(centre), int(is_soft.sum())
    if not shares:
        return QpSolution(qp.lower, np.zeros(len(can_break)), True)

    # The unknowns are the shares, the value of each square's term, and the price paid on each soft row.
    unit = sparse.eye_array(shares)
    relief = sparse.csr_array((-1 / price[is_soft], (np.flatnonzero(is_soft), np.arange(slacks))), (len(room), slacks))
    constraints = sparse.block_array(
        [
            [squares, -sparse.eye_array(terms), None],
            [matrix, None, relief],
            [-unit, None, None],
            [unit, None, None],
            [None, None, -sparse.eye_array(slacks)],
        ]
    )
    bound = np.r_[centre, room, np.zeros(shares), np.ones(shares), np.zeros(slacks)]
    hessian = sparse.diags_array(np.r_[qp.diagonal[free] * span**2, np.ones(terms), np.zeros(slacks)])
    cost = np.r_[(qp.gradient + qp.diagonal * to_lower)[free] * span, np.zeros(terms), np.ones(slacks)]

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"  # on one thread
    settings.iterative_refinement_enable = False  # it takes half of the time, for digits that a step does not need
    settings.time_limit = max(deadline - time.monotonic(), 0.0)
    cones = [clarabel.ZeroConeT(terms), clarabel.NonnegativeConeT(len(bound) - terms)]
    program = (sparse.csc_matrix(hessian), cost, sparse.csc_matrix(constraints), bound, cones)
    solution = clarabel.DefaultSolver(*program, settings).solve()
    duals = np.zeros(len(can_break))
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return QpSolution(qp.x.clip(qp.lower, qp.upper), duals, False)

    # An interior point only nears the bounds that hold it, and gives the other rows a trace of a price.
    slack, dual = np.array(solution.s[terms:]), np.array(solution.z[terms:])
    of_rows, of_lower, of_upper, _ = np.split((dual > slack) & (slack < _NEAR_BOUND), len(room) + shares * np.arange(3))
    share = np.where(of_lower, 0.0, np.where(of_upper, 1.0, solution.x[:shares])).clip(0, 1)
    x = qp.lower.copy()
    x[free] += span * share
    duals[can_break] = dual[: len(room)] * of_rows
    return QpSolution(x, duals, True)


def _over_shares(rows: Rows, free: Bools, span: Floats, base: Floats) -> tuple[sparse.csr_array, Floats]:
    """The rows' matrix over the shares, and what is left of their bounds where the columns are at `base`."""
    matrix = sparse.csr_array((rows.value, rows.column, rows.start), (len(rows.bound), len(free)))
    return sparse.csr_array(matrix[:, np.flatnonzero(free)] @ sparse.diags_array(span)), rows.bound - matrix @ base
