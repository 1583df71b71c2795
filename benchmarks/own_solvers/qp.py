"""HiGHS and Clarabel in place of our active-set method."""

import copy
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Floats
from anmctl.planning.solvers.blocks import Qp
from anmctl.planning.solvers.qp import QpSolution, solve_qp
from benchmarks.own_solvers.library import ROUND_OFF, KeptClarabel, Library, matrix_of, new_highs

QP_LIMIT_S = 1.0  # for HiGHS's active-set method, which can cycle


class SparseQp(NamedTuple):
    """Minimise gradient·d + ½ dᵀ hessian d, with matrix d ≤ bound and d within its bounds."""

    hessian: sparse.csr_matrix
    gradient: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_matrix
    bound: Floats
    price: Floats  # of breaking each row

    @classmethod
    def of(cls, qp: Qp) -> tuple["SparseQp", Bools, Bools]:
        """In the step of the free columns. Also says which those are, and which rows could bind."""
        free = qp.lower < qp.upper
        down = np.broadcast_to(qp.columns[:, :, None], qp.curvature.shape).ravel()
        across = np.broadcast_to(qp.columns[:, None, :], qp.curvature.shape).ravel()
        curvature = sparse.csr_matrix((qp.curvature.ravel(), (down, across)), (len(free), len(free)))
        hessian = (curvature + sparse.diags(qp.damping)).tocsr()[free][:, free]
        lower = (qp.lower - qp.x)[free]
        upper = (qp.upper - qp.x)[free]

        whole = matrix_of(qp.rows, len(free))
        bound = qp.rows.bound - whole @ np.where(free, qp.x, qp.lower)
        matrix = whole[:, free]
        most = matrix.maximum(0) @ upper + matrix.minimum(0) @ lower
        kept = (matrix.getnnz(axis=1) > 0) & (most > bound)
        return cls(hessian, qp.gradient[free], lower, upper, matrix[kept], bound[kept], qp.rows.price[kept]), free, kept

    def softened(self) -> "SparseQp":
        """With a slack for each soft row, priced as in our solver."""
        soft = np.isfinite(self.price)
        price = self.price[soft]
        return self._replace(
            hessian=sparse.block_diag([self.hessian, sparse.diags(price)], "csr"),
            gradient=np.concatenate([self.gradient, price]),
            lower=np.concatenate([self.lower, np.zeros(len(price))]),
            upper=np.concatenate([self.upper, np.full(len(price), np.inf)]),
            matrix=sparse.hstack([self.matrix, -sparse.identity(len(soft), format="csr")[:, soft]], "csr"),
        )

    def objective(self, step: Floats) -> float:
        """With the price of broken rows, which is infinite for a hard one."""
        excess = self.matrix @ step - self.bound
        broken = excess > ROUND_OFF
        penalty = self.price[broken] @ (excess[broken] + excess[broken] ** 2 / 2)
        return float(self.gradient @ step + step @ (self.hessian @ step) / 2 + penalty)


class LibraryQp(Library):
    """One sparse program, with no fixed columns. Soft rows get slacks only if it fails without."""

    replaces = staticmethod(solve_qp)

    def solve(self, *arguments: Any, deadline: float = np.inf, **keywords: Any) -> QpSolution:
        with self.converting():
            qp = copy.deepcopy(Qp(*arguments[: len(Qp._fields)], **keywords))
            program, free, kept = SparseQp.of(qp)
        found = self.minimise(program)
        if not found.solved and np.isfinite(program.price).any():
            with self.converting():
                softened = program.softened()
            found = self.minimise(softened)
        with self.converting():
            x = qp.x.copy()
            duals = np.zeros(len(kept))
            if found.solved:
                x[free] += found.x[: free.sum()]
                duals[kept] = found.duals
            solution = QpSolution(x.clip(qp.lower, qp.upper), duals, found.solved)
            self.unchecked.append((qp, program, free, copy.deepcopy(solution)))
        return solution

    def minimise(self, program: SparseQp) -> QpSolution:
        raise NotImplementedError

    def mismatch(self, *call: Any) -> float:
        qp, program, free, theirs = call
        ours = solve_qp(*qp)
        if not (ours.solved and theirs.solved):
            return 0.0 if ours.solved == theirs.solved else np.inf
        our_objective = program.objective((ours.x - qp.x)[free])
        their_objective = program.objective((theirs.x - qp.x)[free])
        return abs(our_objective - their_objective) / max(abs(our_objective), 1.0)


class HighsQp(LibraryQp):
    """HiGHS's active-set method. It is offered the last solution and basis if the shape is the same."""

    name = "HiGHS"

    def __init__(self) -> None:
        super().__init__()
        self.highs = new_highs(qp_allow_hot_start=True)
        self.forget()

    def forget(self) -> None:
        self.starts: dict[tuple[int, int], tuple[Any, Any]] = {}

    def minimise(self, program: SparseQp) -> QpSolution:
        highs = self.highs
        with self.converting():
            model = self._model(program)
        highs.passModel(model)
        if program.matrix.shape in self.starts:
            solution, basis = self.starts[program.matrix.shape]
            highs.setSolution(solution)
            highs.setBasis(basis)
        highs.setOptionValue("time_limit", highs.getRunTime() + QP_LIMIT_S)
        highs.run()
        solution = highs.getSolution()
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if solved:
            self.starts[program.matrix.shape] = (solution, highs.getBasis())
        return QpSolution(np.array(solution.col_value), -np.array(solution.row_dual), solved)

    @staticmethod
    def _model(program: SparseQp) -> highspy.HighsModel:
        model = highspy.HighsModel()
        lp = model.lp_
        lp.num_row_, lp.num_col_ = program.matrix.shape
        lp.col_cost_ = program.gradient
        lp.col_lower_ = program.lower
        lp.col_upper_ = program.upper
        lp.row_lower_ = np.full(len(program.bound), -np.inf)
        lp.row_upper_ = program.bound
        model.hessian_.dim_ = len(program.gradient)
        for theirs, ours in ((lp.a_matrix_, program.matrix), (model.hessian_, sparse.tril(program.hessian))):
            by_columns = ours.tocsc()
            theirs.start_ = by_columns.indptr
            theirs.index_ = by_columns.indices
            theirs.value_ = by_columns.data
        return model


class ClarabelQp(LibraryQp):
    def __init__(self, refinement: bool) -> None:
        super().__init__()
        self.name = "Clarabel" if refinement else "Clarabel, no refinement"
        self.clarabel = KeptClarabel(refinement)

    def forget(self) -> None:
        self.clarabel.forget()

    def minimise(self, program: SparseQp) -> QpSolution:
        with self.converting():
            hessian = sparse.triu(program.hessian, format="csc")
            identity = sparse.identity(len(program.gradient), format="csr")
            bound = np.concatenate([program.bound, program.upper, -program.lower])
            finite = np.isfinite(bound)
            matrix = sparse.vstack([program.matrix, identity, -identity], "csr")[finite].tocsc()
            bound = bound[finite]
        x, duals, solved = self.clarabel.minimise(self, hessian, program.gradient, matrix, bound)
        return QpSolution(x, duals[: len(program.bound)], solved)
