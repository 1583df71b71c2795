"""What congestion costs at each node of a tree, and what a MW more demand at each flexible load would change."""

import math
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.generators.plan import CURTAILED, REACTIVE
from anmctl.devices.plan_model import empty_program
from anmctl.devices.services.plan import START
from anmctl.planning.fast.ac import RoughAcModel
from anmctl.planning.fast.devices import DeviceProgram
from anmctl.planning.fast.levers import levers_of
from anmctl.planning.fast.model import Point
from anmctl.planning.fast.watch import Watch
from anmctl.planning.grouping import sum_by_group
from anmctl.planning.problem import Problem
from anmctl.planning.solvers.qp import solve_qp
from anmctl.rows import Rows

_STEPS = 2
_PART_BUSES = 8000
_LEAST_PART_NODES = 32
_NEAR = -0.01  # the excess from which a limit is stated
_EXCESS_EUR = 1e4
_DAMPING = 0.1  # €/MW²: it stands for the losses, which keep reactive power from running wild


class Congestion(NamedTuple):
    """Not weighted by probability or discount. Nodes that are not listed have none."""

    node: Ints
    cost_eur: Floats  # (congested nodes,): curtailment, and the penalty of what it cannot mend
    marginal_eur_per_mw: Floats  # (congested nodes, services)
    limits: Ints  # those that cause it


def price_congestion(problem: Problem, nodes: Ints) -> Congestion | None:
    """Each node is relieved on its own, by curtailment and reactive power. None if none of them is congested."""
    node = _congested(problem, nodes)
    if not len(node) or (point := _with_no_control(problem, node)) is None:
        return None
    model = _model_at(problem, node)
    levers = model.levers
    moving = np.concatenate([levers.of[CURTAILED], levers.of[REACTIVE]])
    columns = np.arange(len(node) * len(moving)).reshape(len(node), len(moving))
    program = _relief_program(problem, node, columns)
    penalty_eur = problem.case.penalty_eur_per_pu / abs(problem.limits.slope)  # a unit of each limit's excess

    watch = Watch(problem.limits, len(node))
    x = np.zeros(columns.size)
    duals = np.zeros(point.excess.shape)
    for step in range(_STEPS):
        cuts = model.cuts(point, *watch.stressed(point.excess, above=_NEAR))
        slopes = cuts.gradient[:, moving]
        bound = (slopes * x[columns[cuts.node]]).sum(axis=1) - cuts.excess
        solution = solve_qp(
            x=x,
            gradient=program.cost,
            columns=columns,
            curvature=model.curvature(point, moving, np.zeros(len(node)), cuts, duals[cuts.node, cuts.limit]),
            damping=np.full(len(x), _DAMPING),
            lower=program.lower,
            upper=program.upper,
            rows=Rows.stack([Rows.of(columns[cuts.node], slopes, bound, _EXCESS_EUR), program.rows]),
        )
        x = solution.x
        # Relief is never worth more than the penalty that it spares.
        prices = np.minimum(solution.duals[: len(cuts.node)], penalty_eur[cuts.limit])
        duals[cuts.node, cuts.limit] = prices
        positions = np.zeros((len(node), levers.count))
        positions[:, moving] = x[columns]
        excess_left = cuts.excess + (cuts.gradient * (positions - point.positions)[cuts.node]).sum(axis=1)
        if step == _STEPS - 1 or (point := model.evaluate(positions, point)) is None:
            break

    curtailment_eur = (program.cost * x)[columns[:, : len(problem.case.generators)]].sum(axis=1)
    unmet_eur = np.bincount(cuts.node, np.maximum(excess_left, 0) * penalty_eur[cuts.limit], len(node))
    marginal = sum_by_group(cuts.node, prices[:, None] * cuts.gradient[:, levers.of[START]], len(node))
    return Congestion(node, curtailment_eur + unmet_eur, marginal, np.unique(cuts.limit[prices > 0]))


def _model_at(problem: Problem, nodes: Ints) -> RoughAcModel:
    levers = levers_of(problem.case, False)
    idle_pu = problem.idle_injection_pu[nodes]
    return RoughAcModel(problem.limits, levers, idle_pu, problem.automatic_taps[nodes], problem.tap_step)


def _with_no_control(problem: Problem, nodes: Ints) -> Point | None:
    model = _model_at(problem, nodes)
    return model.evaluate(np.zeros((len(nodes), model.levers.count)))


def _congested(problem: Problem, nodes: Ints) -> Ints:
    """In parts that stay in cache. Most nodes are calm, and are looked at only here."""
    nodes_a_part = max(_LEAST_PART_NODES, _PART_BUSES // problem.case.network.buses)
    found = [nodes[:0]]
    for part in np.array_split(nodes, math.ceil(len(nodes) / nodes_a_part)):
        if point := _with_no_control(problem, part):
            found.append(part[point.excess.max(axis=1) > 0])
    return np.concatenate(found)


def _relief_program(problem: Problem, node: Ints, columns: Ints) -> DeviceProgram:
    """A row of `columns` holds a node's curtailments, then its reactive set-points."""
    generators = problem.case.generators
    potential_mw = problem.potential_mw[node]
    curtailed, q = np.split(columns, 2, axis=1)
    program = empty_program({CURTAILED: curtailed, REACTIVE: q}, columns.size)
    price = problem.outlook.waste_eur_per_mwh(generators.price)[node]
    program.price(CURTAILED, problem.case.timeline.step_hours * price)
    program.bound(CURTAILED, 0.0, np.maximum(potential_mw, 0))
    program.bound(REACTIVE, *generators.area.q_range_mvar)
    within_area = generators.area.rows(q, curtailed, -1.0, potential_mw, potential_mw)
    return DeviceProgram(program.cost, program.lower, program.upper, within_area)
