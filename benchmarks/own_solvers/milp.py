"""HiGHS in place of our simplex and branch and bound."""

import copy
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Floats, Ints
from anmctl.planning.solvers.milp import Milp, MilpSolution, join_pieces, pieces_of, solve_milp
from anmctl.planning.solvers.pieces import rewrite_rows
from anmctl.rows import Rows
from benchmarks.own_solvers.library import ROUND_OFF, Library, matrix_of, new_highs

# These cost more than they save on programs so small. An older HiGHS ignores those that it lacks.
LEAN_SEARCH = {
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class HighsMilp(Library):
    """The relaxation goes first, from the last basis if the program only grew by rows. Branching starts if it must."""

    replaces = staticmethod(solve_milp)

    def __init__(self, presolve: str) -> None:
        super().__init__()
        self.name = f"HiGHS, presolve {presolve}"
        self.highs = new_highs(presolve=presolve, **LEAN_SEARCH)
        self.forget()

    def forget(self) -> None:
        self.column_key = b""
        self.row_keys = np.zeros(0)

    def solve(
        self, milp: Milp, gap: float, node_limit: int, cutoff: float = np.inf, deadline: float = np.inf
    ) -> MilpSolution:
        self._state(milp)
        found = self._relaxation(cutoff)
        integers = np.flatnonzero(milp.integer[self.pieces.owner])
        if found.x is not None and abs(found.x - np.round(found.x))[integers].max(initial=0) > ROUND_OFF:
            found = self._search(integers, gap, node_limit, cutoff)
        with self.converting():
            if found.x is not None:
                found = found._replace(x=join_pieces(milp, self.pieces, found.x))
            self.unchecked.append(copy.deepcopy((milp, gap, node_limit, cutoff, found)))
        return found

    def mismatch(self, *call: Any) -> float:
        """Each may stop within its gap, but neither may find a solution under the other's bound."""
        *arguments, theirs = call
        ours = solve_milp(*arguments)
        if np.inf in (ours.objective, theirs.objective):
            return 0.0 if ours.objective == theirs.objective else np.inf
        apart = max(ours.bound - theirs.objective, theirs.bound - ours.objective, 0.0)
        return apart / max(abs(ours.objective), 1.0)

    def _state(self, milp: Milp) -> None:
        """Add only the new rows, if HiGHS holds the rest."""
        with self.converting():
            self.pieces = pieces = pieces_of(milp)
            column_key = b"".join(array.tobytes() for array in pieces)
            matrix = matrix_of(milp.rows, len(milp.cost))
            row_keys = matrix @ np.sin(1 + np.arange(len(milp.cost))) + milp.rows.bound
            has_grown = column_key == self.column_key and np.isin(self.row_keys, row_keys).all()
            is_new = ~np.isin(row_keys, self.row_keys if has_grown else [])
            self.column_key = column_key
            self.row_keys = row_keys
        if not has_grown:
            self.highs.clearModel()
            self._add_columns(pieces.cost, pieces.lower, pieces.upper)
        self.highs.changeObjectiveOffset(milp.offset + float(milp.cost @ pieces.base))
        self._add_rows(milp.rows, matrix, is_new)

    def _add_columns(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        self.highs.addCols(len(cost), cost, lower, upper, 0, np.zeros(len(cost), np.int32), [], [])

    def _add_rows(self, rows: Rows, matrix: sparse.csr_matrix, chosen: Bools) -> None:
        with self.converting():
            part = matrix[chosen]
            start = part.indptr.astype(np.int64)
            column = part.indices.astype(np.int64)
            new = rewrite_rows(Rows(start, column, part.data, rows.bound[chosen], rows.price[chosen]), self.pieces)
            pieces = len(self.pieces.owner)
            at = new.matrix.at
            at[at >= pieces] += self.highs.getNumCol() - pieces  # after the slacks of earlier rows
        self._add_columns(new.slack_cost, np.zeros(len(new.slack_cost)), new.slack_upper)
        no_floor = np.full(len(new.bound), -np.inf)
        self.highs.addRows(len(new.bound), no_floor, new.bound, len(at), new.matrix.start[:-1], at, new.matrix.entry)

    def _relaxation(self, cutoff: float) -> MilpSolution:
        self.highs.setOptionValue("objective_bound", float(cutoff))
        self.highs.run()
        objective = self.highs.getObjectiveValue()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal or objective >= cutoff:
            return MilpSolution(None, cutoff, cutoff)
        return MilpSolution(np.array(self.highs.getSolution().col_value), objective, objective)

    def _search(self, integers: Ints, gap: float, node_limit: int, cutoff: float) -> MilpSolution:
        """The model is left as the relaxation was, with its basis."""
        highs = self.highs
        basis = highs.getBasis()
        highs.clearSolver()  # or HiGHS would first try to complete the fractional solution
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("mip_max_nodes", node_limit)
        highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
        highs.run()
        info = highs.getInfo()
        found = MilpSolution(None, cutoff, min(info.mip_dual_bound, cutoff))
        if info.primal_solution_status == highspy.kSolutionStatusFeasible and info.objective_function_value < cutoff:
            x = np.array(highs.getSolution().col_value)
            found = MilpSolution(x, info.objective_function_value, info.mip_dual_bound)
        highs.changeColsIntegrality(len(integers), integers, np.zeros(len(integers), np.uint8))
        highs.setBasis(basis)
        return found
