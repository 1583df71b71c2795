"""Solvers behind Pyomo's older interfaces, which take options under each solver's own names."""

import math
from typing import Any, NamedTuple

import pyomo.environ as pyo

from anmctl.planning.pyomo.result import FEASIBLE, Result, status_with_solution


class OptionNames(NamedTuple):
    time_limit: str
    gap: str
    threads: str | None = None  # None if the solver uses one unless told otherwise
    whole_seconds: bool = False


_CBC = OptionNames("seconds", "ratioGap")
_CPLEX = OptionNames("timelimit", "mipgap", "threads")
_GUROBI = OptionNames("TimeLimit", "MIPGap", "Threads")
_MOSEK = OptionNames("dparam.optimizer_max_time", "dparam.mio_tol_rel_gap", "iparam.num_threads")
OPTION_NAMES = {
    "appsi_cbc": _CBC,
    "appsi_cplex": _CPLEX._replace(gap="mip_tolerances_mipgap"),
    "appsi_gurobi": _GUROBI,
    "appsi_highs": OptionNames("time_limit", "mip_rel_gap", "threads"),
    "cbc": _CBC,
    "cplex": _CPLEX,
    "cplex_direct": _CPLEX,
    "glpk": OptionNames("tmlim", "mipgap", whole_seconds=True),
    "gurobi": _GUROBI,
    "mosek": _MOSEK,
    "mosek_direct": _MOSEK,
    "xpress": OptionNames("timelimit", "miprelstop", "threads"),
}

_STATUSES = {
    "optimal": "optimal",
    "globallyOptimal": "optimal",
    "locallyOptimal": "local",
    "maxTimeLimit": "time_limit",
    "infeasible": "infeasible",
    "infeasibleOrUnbounded": "infeasible",  # the program is never unbounded
}
_CLOCKS = ("wallclock_time", "wall_time", "time")


def solve_by_legacy_interface(name: str, gap: float, m: Any, time_limit_s: float) -> Result:
    options = _options(OPTION_NAMES[name], gap, time_limit_s) if name in OPTION_NAMES else {}
    results = pyo.SolverFactory(name).solve(m, options=options, load_solutions=False)
    status = _STATUSES.get(str(results.solver.termination_condition), "failed")
    solver_s = _solver_s(results.solver)
    if status == "infeasible" or not len(results.solution):
        return Result(status, solver_s=solver_s)
    results.solver.status = pyo.SolverStatus.ok  # Pyomo refuses to load after an error, and warns after a limit
    m.solutions.load_from(results)
    # These interfaces also hand over the last iterate of a solve that found nothing.
    if status not in ("optimal", "local") and not _is_feasible(m):
        return Result(status, solver_s=solver_s)
    return Result(status_with_solution(status), True, solver_s=solver_s)


def _options(names: OptionNames, gap: float, time_limit_s: float) -> dict[str, float]:
    seconds = max(math.floor(time_limit_s), 1) if names.whole_seconds else time_limit_s
    options = {names.time_limit: seconds, names.gap: gap}
    if names.threads is not None:
        options[names.threads] = 1
    return options


def _solver_s(report: Any) -> float | None:
    for clock in _CLOCKS:
        try:
            return float(getattr(report, clock))
        except (AttributeError, TypeError, ValueError):  # absent, or Pyomo's mark for undefined
            continue
    return None


def _is_feasible(m: Any) -> bool:
    for variable in m.component_data_objects(pyo.Var):
        value = variable.value or 0.0
        if variable.is_integer() and abs(value - round(value)) > FEASIBLE:
            return False
    for row in m.component_data_objects(pyo.Constraint):
        value = row(exception=False)
        if value is None:
            return False
        if (row.has_lb() and value < row.lb - FEASIBLE) or (row.has_ub() and value > row.ub + FEASIBLE):
            return False
    return True
