"""Hands a problem to the engine that its settings name."""

from collections.abc import Callable
from dataclasses import replace

from anmctl.errors import InputError
from anmctl.planning.fast.engine import solve_fast
from anmctl.planning.plan import Plan
from anmctl.planning.problem import Problem
from anmctl.planning.settings import PlanSettings
from anmctl.simulation.case import Case

_LOOSE_CONE = 0.01
"""A larger `cone_gap` means that the SOCP plan leans on currents that cannot flow."""


def solve(problem: Problem) -> Plan:
    plan = _engine_of(problem.settings)(problem)
    if plan.status == "optimal" and (plan.cone_gap or 0.0) > _LOOSE_CONE:
        return replace(plan, status="inexact")
    return plan


def _engine_of(settings: PlanSettings) -> Callable[[Problem], Plan]:
    if settings.engine == "fast":
        return solve_fast
    from anmctl.planning.pyomo.engine import solve_with_pyomo  # Pyomo takes a second to load

    return solve_with_pyomo


def require_suitable(case: Case, settings: PlanSettings) -> None:
    """Raise `InputError` if these settings cannot plan on this case's grid."""
    if settings.engine == "pyomo":
        case.require_plain("the Pyomo engine", "Use `engine: fast`.")
        case.require_no_demands("the Pyomo engine", "Use `engine: fast`.")
    if settings.network == "socp":
        case.require_plain("the SOCP model", "Use `network: ac` or `network: linear`.")
    if settings.network == "linear" and settings.losses and case.network.circuit.phasing and len(case.taps):
        cause = f"the linear model cannot price losses across the tap changers of case {case.name!r}, which has phases"
        raise InputError(cause, "Use `network: ac`, or `losses: false`.")


def require_solver(settings: PlanSettings) -> None:
    """Raise `InputError` now if the solver is missing, and not at the first step of a run."""
    if settings.engine == "pyomo":
        from anmctl.planning.pyomo.solvers import find_solver

        find_solver(settings)
