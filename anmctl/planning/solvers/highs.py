"""Hands HiGHS a program that is too large or too ill-conditioned for the compiled search."""

import time
from typing import Any

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.solvers.branch_and_bound import Found, Stopping
from anmctl.planning.solvers.program import Program, Sparse
from anmctl.planning.solvers.simplex import INFEASIBLE, SOLVED


def search_with_highs(program: Program, stopping: Stopping) -> Found:
    """As `search`, but never STUCK."""
    import highspy

    highs = new_highs()
    highs.setOptionValue("mip_rel_gap", stopping.gap)
    highs.setOptionValue("mip_max_nodes", stopping.node_limit)
    highs.setOptionValue("time_limit", max(stopping.deadline - time.monotonic(), 0.0))
    _state(program, highs)
    highs.run()

    info = highs.getInfo()
    objective = info.objective_function_value
    if program.integer.any():
        bound = info.mip_dual_bound
    elif highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        bound = objective
    else:
        bound = -np.inf
    is_feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    status = SOLVED if is_feasible and objective < stopping.cutoff else INFEASIBLE
    return Found(status, np.array(highs.getSolution().col_value), objective, bound)


def new_highs() -> Any:
    """An empty model, which is solved in silence on one thread."""
    import highspy

    highspy.Highs.resetGlobalScheduler(True)  # HiGHS refuses a thread count other than that of its last solve
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def add_rows(highs: Any, matrix: Sparse, bound: Floats) -> None:
    """matrix x ≤ bound."""
    no_floor = np.full(len(bound), -np.inf)
    highs.addRows(len(bound), no_floor, bound, len(matrix.at), matrix.start[:-1], matrix.at, matrix.entry)


def _state(program: Program, highs: Any) -> None:
    """Add the program to an empty model."""
    columns = len(program.cost)
    highs.addVars(columns, program.lower, program.upper)
    highs.changeColsCost(columns, np.arange(columns), program.cost)
    highs.changeObjectiveOffset(program.offset)

    add_rows(highs, program.matrix, program.bound)

    integers = np.flatnonzero(program.integer)
    highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
