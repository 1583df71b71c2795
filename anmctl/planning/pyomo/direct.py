"""Solvers behind Pyomo's present interface, which names the time limit and the gap alike for all of them."""

from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from anmctl.errors import InputError
from anmctl.planning.pyomo.result import Result, status_with_solution

CONTINUOUS_SOLVERS = ("ipopt",)
"""They find a local optimum, have no gap, and take a whole-number variable for a real one."""

_STATUSES = {
    TerminationCondition.convergenceCriteriaSatisfied: "optimal",
    TerminationCondition.maxTimeLimit: "time_limit",
    TerminationCondition.provenInfeasible: "infeasible",
    TerminationCondition.locallyInfeasible: "infeasible",
    TerminationCondition.infeasibleOrUnbounded: "infeasible",
}
_CLOCKS = ("highs_time", "scip_time", "gurobi_time", "solve_time")  # each interface has its own name


def takes_gap(name: str) -> bool:
    return "rel_gap" in SolverFactory(name).config


def solve_directly(name: str, gap: float, m: Any, time_limit_s: float) -> Result:
    if name in CONTINUOUS_SOLVERS:
        _refuse_whole_numbers(name, m)
    options = {"rel_gap": gap} if takes_gap(name) else {}
    results = SolverFactory(name).solve(
        m,
        threads=1,
        time_limit=time_limit_s,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        **options,
    )
    status = _STATUSES.get(results.termination_condition, "failed")
    if status == "optimal" and name in CONTINUOUS_SOLVERS:
        status = "local"
    solver_s = next((results.timing_info[clock] for clock in _CLOCKS if clock in results.timing_info), None)
    if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
        return Result(status, solver_s=solver_s)
    results.solution_loader.load_vars()
    return Result(status_with_solution(status), True, results.objective_bound, solver_s)


def _refuse_whole_numbers(name: str, m: Any) -> None:
    if any(variable.is_integer() and variable.lb != variable.ub for variable in m.component_data_objects(pyo.Var)):
        cause = f"the solver {name} cannot keep whole numbers, which this case's devices or its scenarios need"
        raise InputError(cause, "Give bonmin or scip.")
