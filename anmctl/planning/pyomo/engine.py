"""Builds the program, has it solved, and reads the plan back."""

from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from anmctl.planning.plan import Plan, relative_gap
from anmctl.planning.problem import EXCESS_EUR, IDLE_EUR_PER_MVAR, Problem
from anmctl.planning.pyomo.ac import AcBlock
from anmctl.planning.pyomo.budget import Budget, OutOfTime
from anmctl.planning.pyomo.controls import add_controls, reactive_set_points, read_schedule
from anmctl.planning.pyomo.linear import LinearBlock
from anmctl.planning.pyomo.network import NetworkBlock
from anmctl.planning.pyomo.socp import SocpBlock
from anmctl.planning.pyomo.solvers import find_solver

_BLOCKS: dict[str, Any] = {"linear": LinearBlock, "socp": SocpBlock, "ac": AcBlock}
_FINISHED = ("optimal", "local")


def solve_with_pyomo(problem: Problem) -> Plan:
    """If the limits cannot all be kept, a second solve breaks them as little as it can. Both share one deadline."""
    plan = _attempt(problem, elastic=False)
    if plan.status != "infeasible":
        return plan
    elastic = _attempt(problem, elastic=True)
    times_s = [each.solver_s for each in (plan, elastic) if each.solver_s is not None]
    return replace(elastic, solver_s=sum(times_s) if times_s else None)


def _attempt(problem: Problem, elastic: bool) -> Plan:
    solver = find_solver(problem.settings)
    budget = Budget.of(problem)
    try:
        m, network = build_model(problem, elastic, budget)
        time_limit_s = budget.left_for_solver_s()
    except OutOfTime:
        return Plan(problem, "time_limit", solver_s=0.0)
    result = solver(m, time_limit_s)
    if not result.has_solution:
        is_explained = result.status == "time_limit" or (result.status == "infeasible" and not elastic)
        return Plan(problem, result.status if is_explained else "failed", solver_s=result.solver_s)
    return Plan(
        problem,
        "infeasible" if elastic and result.status in _FINISHED else result.status,
        read_schedule(m),
        float(pyo.value(m.cost)),
        None if result.bound is None else relative_gap(pyo.value(m.objective), result.bound),
        network.read_cone_gap(),
        network.read_excess(),
        solver_s=result.solver_s,
    )


def build_model(problem: Problem, elastic: bool, budget: Budget) -> tuple[Any, NetworkBlock]:
    """Raises `OutOfTime` as soon as the budget would leave the solver nothing."""
    budget.left_for_solver_s()
    m = pyo.ConcreteModel()
    cost = add_controls(m, problem)
    network = _BLOCKS[problem.settings.network](m, problem)
    m.limits = pyo.ConstraintList()  # (5.52) and (5.53)
    m.excess = pyo.Var(m.nodes, range(len(problem.limits) if elastic else 0), within=pyo.NonNegativeReals)
    for node in m.nodes:
        network.add_node(node)
        for limit in range(len(problem.limits)):
            budget.left_for_solver_s()
            for excess in network.excesses(node, limit):
                m.limits.add(excess <= (m.excess[node, limit] if elastic else 0))

    extras = EXCESS_EUR * pyo.quicksum(m.excess.values())
    if problem.settings.effective_loss_weight:
        cost += pyo.quicksum(float(problem.loss_eur_per_mw[node]) * network.loss_mw(node) for node in m.nodes)
    else:
        extras += IDLE_EUR_PER_MVAR * _reactive_effort(m)
    m.cost = pyo.Expression(expr=cost)  # (5.48)
    m.objective = pyo.Objective(expr=m.cost + extras)
    return m, network


def _reactive_effort(m: Any) -> Any:
    m.effort, m.effort_rows = pyo.VarList(), pyo.ConstraintList()
    for q in reactive_set_points(m):
        size = m.effort.add()
        m.effort_rows.add(size >= q)
        m.effort_rows.add(size >= -q)
    return pyo.quicksum(m.effort.values())
