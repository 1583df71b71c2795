"""Finds the solver that the settings name, and says so if the gap or the time limit cannot reach it."""

import logging
from functools import cache, partial
from typing import Any

import highspy
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory

from anmctl.errors import InputError
from anmctl.planning.pyomo.direct import CONTINUOUS_SOLVERS, solve_directly, takes_gap
from anmctl.planning.pyomo.legacy import OPTION_NAMES, solve_by_legacy_interface
from anmctl.planning.pyomo.result import Result, Solver
from anmctl.planning.settings import PlanSettings

# A model is solved once, so the persistent interfaces, which must be given it first, have nothing to add.
_ALIASES = {
    "scip": "scip_direct",
    "cplex_persistent": "cplex_direct",
    "mosek_persistent": "mosek_direct",
    "gurobi_direct_v2": "gurobi_direct",
    "gurobi_persistent_v2": "gurobi_persistent",
    "ipopt_v2": "ipopt",
    "appsi_ipopt": "ipopt",
    # Pyomo 6.11 gives these names to a new interface, which refuses this program's expressions.
    "xpress_direct": "xpress",
    "xpress_direct_v2": "xpress",
    "xpress_persistent": "xpress",
    "xpress_persistent_v2": "xpress",
}
_HIGHS = ("highs", "appsi_highs")
_log = logging.getLogger(__name__)


@cache
def find_solver(settings: PlanSettings) -> Solver:
    is_milp = settings.network == "linear" and not settings.losses
    name = settings.solver or ("highs" if is_milp else "scip")
    name = _ALIASES.get(name, name)
    if name in _HIGHS and not is_milp:
        raise InputError("HiGHS solves only the lossless linear model", "Leave `solver` out, or give scip.")
    if name == "bonmin":
        from anmctl.planning.pyomo.bonmin import solve_with_bonmin

        return partial(solve_with_bonmin, settings.gap)
    solver = _installed(name, settings.gap)
    if solver is None:
        mend = "Install it where Pyomo finds it, or give highs, scip or bonmin."
        raise InputError(f"the solver {settings.solver!r} is unknown to Pyomo or not installed", mend)
    return partial(_with_new_scheduler, solver) if name in _HIGHS else solver


def _installed(name: str, gap: float) -> Solver | None:
    with LoggingIntercept(level=logging.ERROR):
        is_direct = name in SolverFactory and SolverFactory(name).available()
        is_legacy = not is_direct and name in pyo.SolverFactory and pyo.SolverFactory(name).available(False)
    if is_direct:
        if not takes_gap(name) and name not in CONTINUOUS_SOLVERS:
            _warn_of_lost_settings(name, "`gap`")
        return partial(solve_directly, name, gap)
    if is_legacy:
        if name not in OPTION_NAMES:
            _warn_of_lost_settings(name, "`time_limit_s` or `gap`")
        return partial(solve_by_legacy_interface, name, gap)
    return None


def _warn_of_lost_settings(name: str, keys: str) -> None:
    _log.warning(
        f"warning: the solver {name} does not get {keys}, since its names for options are not known here, and keeps "
        "its own defaults. Set them in its options file, or give highs, scip, bonmin, gurobi, cplex, xpress or mosek."
    )


def _with_new_scheduler(solver: Solver, m: Any, time_limit_s: float) -> Result:
    highspy.Highs.resetGlobalScheduler(True)  # HiGHS refuses a thread count other than that of its last solve
    return solver(m, time_limit_s)
