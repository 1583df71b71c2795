"""The fast engine's entry point."""

import numpy as np

from anmctl.grid.powerflow import solve_power_flow
from anmctl.planning.fast.ac import AcModel
from anmctl.planning.fast.crowd.descent import CrowdDescent
from anmctl.planning.fast.crowd.lossless import CrowdLosslessSolver
from anmctl.planning.fast.descent import Descent
from anmctl.planning.fast.devices import device_program
from anmctl.planning.fast.layout import Layout, layout_of
from anmctl.planning.fast.levers import levers_of
from anmctl.planning.fast.linear import LinearModel
from anmctl.planning.fast.lossless import LosslessSolver
from anmctl.planning.fast.model import GridModel
from anmctl.planning.fast.socp import SocpModel
from anmctl.planning.plan import Plan, relative_gap
from anmctl.planning.problem import Problem

MOST_DENSE_LEVERS = 32
"""A generator has two levers and a store three. With more than this, the methods of `crowd/` take over."""

_MOST_SHIFT_RAD = 0.3


def solve_fast(problem: Problem) -> Plan:
    settings = problem.settings
    if settings.network == "linear" and not settings.losses:
        return _solve_lossless(problem)
    layout = layout_for(problem)
    model: GridModel
    if settings.network == "linear":
        model = linear_model(problem, layout)
    else:
        kind = SocpModel if settings.network == "socp" else AcModel
        model = kind(problem.limits, layout.levers, problem.idle_injection_pu, problem.automatic_taps, problem.tap_step)
    program = device_program(problem, layout)
    if isinstance(model, SocpModel):
        program.lower[layout.shift], program.upper[layout.shift] = -_MOST_SHIFT_RAD, _MOST_SHIFT_RAD
        program.upper[layout.waste] = model.most_waste_mva
    descent = (CrowdDescent if _is_crowded(problem) else Descent)(problem, model, layout, program)
    if (best := descent.run()) is None:
        return _no_plan(problem)
    status = "local" if descent.status == "optimal" and settings.network == "ac" else descent.status
    return Plan(
        problem,
        "infeasible" if best.penalty and status != "time_limit" else status,
        layout.values(best.x),
        best.objective,
        relative_gap(best.merit, descent.bound) if np.isfinite(descent.bound) else None,
        model.cone_gap(best.point),
        best.point.excess,
    )


def layout_for(problem: Problem) -> Layout:
    return layout_of(problem.case, problem.stages, levers_of(problem.case, problem.settings.network == "socp"))


def linear_model(problem: Problem, layout: Layout) -> LinearModel:
    """Held voltages and inverters' curves are taken to change the powers as they would with no control."""
    idle_pu = problem.idle_injection_pu
    network = problem.limits.network
    if network.circuit.outlets and network.circuit.outlets.answer_the_voltage:
        idle_pu = solve_power_flow(network, idle_pu).injection_pu
    idle = (idle_pu, problem.automatic_taps)
    return LinearModel(problem.limits, layout.levers, *idle, problem.tap_step, problem.settings.polygon_sides)


def _is_crowded(problem: Problem) -> bool:
    case = problem.case
    return levers_of(case, False).direct > MOST_DENSE_LEVERS and not case.first_release


def _no_plan(problem: Problem) -> Plan:
    return Plan(problem, "time_limit" if problem.is_overdue() else "failed")


def _solve_lossless(problem: Problem) -> Plan:
    case, layout = problem.case, layout_for(problem)
    model = linear_model(problem, layout)
    idle = model.evaluate(np.zeros((len(problem.weight), layout.levers.count)))
    if idle.excess.max() <= 0 and all(each.rests(problem.outlook) for each in case.present_plan_models):
        return Plan(problem, "optimal", layout.values(np.zeros(layout.size)), 0.0, 0.0)
    program = device_program(problem, layout)
    solver = CrowdLosslessSolver if _is_crowded(problem) else LosslessSolver
    result = solver(model, layout, idle, problem).solve(program)
    if result is None:
        return _no_plan(problem)
    gap = relative_gap(result.solution.objective, result.solution.bound)
    if problem.is_overdue():
        status = "time_limit"
    elif not result.complete:
        status = "stalled"
    elif result.point.excess.max() > 1e-6:
        status = "infeasible"
    else:
        status = "optimal" if gap <= problem.settings.gap + 1e-5 else "node_limit"
    objective = float(program.cost @ result.x)
    return Plan(problem, status, layout.values(result.x), objective, gap, None, result.point.excess)
