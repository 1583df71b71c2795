"""A sparse program, and the two libraries that solve it: Clarabel with its squares, and HiGHS with whole numbers."""

from typing import NamedTuple

import clarabel
import highspy
import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Floats, Ints

_QUADRATIC_TOLERANCE = 1e-7
_HIGHS_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_max_nodes": 1,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


class SoftRows(NamedTuple):
    """matrix x ≤ bound. Rows of one group may be broken, at the group's price for the worst of them."""

    matrix: sparse.csr_array
    bound: Floats
    group: Ints  # (rows,)
    price: Floats  # (groups,)
    step: Ints  # (groups,): the step of the run that each belongs to

    def beside(self, other: "SoftRows") -> "SoftRows":
        return SoftRows(
            sparse.vstack([self.matrix, other.matrix], format="csr"),
            np.r_[self.bound, other.bound],
            np.r_[self.group, len(self.price) + other.group],
            np.r_[self.price, other.price],
            np.r_[self.step, other.step],
        )

    def cost_by_step(self, x: Floats, steps: int) -> Floats:
        worst = np.zeros(len(self.price))
        np.maximum.at(worst, self.group, self.matrix @ x - self.bound)
        return np.bincount(self.step, worst * self.price, steps).astype(float)


class SparseProgram(NamedTuple):
    """Minimise cost · x, with matrix x ≤ bound, and x between its bounds."""

    cost: Floats
    lower: Floats
    upper: Floats
    whole: Bools
    step: Ints  # (columns,): the step of the run that each belongs to
    matrix: sparse.csr_array
    bound: Floats
    is_equality: Bools  # (rows,)

    def with_soft(self, rows: SoftRows) -> "SparseProgram":
        """With these rows last, and a further column for each of their groups. They may leave out late columns."""
        count = len(rows.bound)
        groups = len(rows.price)
        slack = sparse.csr_array((-np.ones(count), (np.arange(count), rows.group)), (count, groups))
        matrix = rows.matrix.copy()
        matrix.resize((count, len(self.cost)))
        return SparseProgram(
            cost=np.r_[self.cost, rows.price],
            lower=np.r_[self.lower, np.zeros(groups)],
            upper=np.r_[self.upper, np.full(groups, np.inf)],
            whole=np.r_[self.whole, np.zeros(groups, bool)],
            step=np.r_[self.step, rows.step],
            matrix=sparse.block_array([[self.matrix, None], [matrix, slack]], format="csr"),
            bound=np.r_[self.bound, rows.bound],
            is_equality=np.r_[self.is_equality, np.zeros(count, bool)],
        )

    def holding(self, held: Bools, x: Floats) -> "SparseProgram":
        """With some columns fixed at their values in x."""
        return self._replace(lower=np.where(held, x, self.lower), upper=np.where(held, x, self.upper))


def solve_quadratic(program: SparseProgram, hessian: sparse.csr_array, centre: Floats) -> tuple[Floats, Floats] | None:
    """With ½ (x − centre) · hessian (x − centre) added, and no number held whole. Returns x and the rows' duals.

    `hessian` and `centre` may leave out late columns.
    """
    columns = len(program.cost)
    centre = np.pad(centre, (0, columns - len(centre)))
    hessian = hessian.copy()
    hessian.resize((columns, columns))
    free = np.flatnonzero(program.lower < program.upper)
    x = np.where(program.lower < program.upper, centre, program.lower)
    duals = np.zeros(len(program.bound))
    if not len(free):
        return x, duals

    matrix = program.matrix[:, free]
    rows = np.flatnonzero(np.diff(matrix.indptr))
    rows = rows[np.argsort(~program.is_equality[rows], kind="stable")]
    room_below = (x - program.lower)[free]
    room_above = (program.upper - x)[free]
    identity = sparse.eye_array(len(free), format="csr")
    constraints = [matrix[rows], -identity[np.isfinite(room_below)], identity[np.isfinite(room_above)]]
    room = np.r_[(program.bound - program.matrix @ x)[rows], room_below, room_above]
    room = room[np.isfinite(room)]
    equalities = int(program.is_equality.take(rows).sum())

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"
    settings.iterative_refinement_enable = False
    settings.tol_gap_abs = settings.tol_gap_rel = _QUADRATIC_TOLERANCE
    solution = clarabel.DefaultSolver(
        sparse.triu(hessian[free][:, free], format="csc"),
        (program.cost + hessian @ (x - centre))[free],
        sparse.vstack(constraints, format="csc"),
        room,
        [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(room) - equalities)],
        settings,
    ).solve()
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        return None
    x[free] += solution.x
    duals[rows] = solution.z[: len(rows)]
    return np.clip(x, program.lower, program.upper), duals


def solve_whole(program: SparseProgram, start: Floats, gap: float) -> Floats | None:
    """The best x found from the whole numbers in `start`, which may leave out late columns. `gap` is absolute."""
    highspy.Highs.resetGlobalScheduler(True)  # HiGHS refuses a thread count other than that of its last solve
    highs = highspy.Highs()
    for option, value in (_HIGHS_OPTIONS | {"mip_abs_gap": gap}).items():
        highs.setOptionValue(option, value)
    columns = len(program.cost)
    matrix = program.matrix
    floor = np.where(program.is_equality, program.bound, -np.inf)
    whole = np.flatnonzero(program.whole)
    highs.addVars(columns, program.lower, program.upper)
    highs.changeColsCost(columns, np.arange(columns), program.cost)
    highs.addRows(len(floor), floor, program.bound, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    highs.setSolution(len(whole), whole, start[whole])
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    return np.array(highs.getSolution().col_value)
