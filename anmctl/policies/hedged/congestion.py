"""What congestion costs at each node of a tree, and what a MW more demand at each flexible load would change."""

import math
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.generators.plan import CURTAILED, REACTIVE
from anmctl.devices.services.plan import START
from anmctl.planning.fast.ac import RoughAcModel
from anmctl.planning.fast.levers import levers_of
from anmctl.planning.fast.model import Point
from anmctl.planning.fast.watch import Watch
from anmctl.planning.grouping import sum_by_group
from anmctl.planning.problem import Problem
from anmctl.planning.solvers.qp import solve_qp
from anmctl.rows import Rows

_STEPS = 2
_PART_BUSES = 8000
_DAMPING = 0.1  # €/MW²: it stands for the losses, which keep reactive power from running wild


class Congestion(NamedTuple):
    """Not weighted by probability or discount. Nodes that are not listed have none."""

    node: Ints
    cost_eur: Floats  # (congested nodes,): curtailment, and the penalty of what it cannot mend
    marginal_eur_per_mw: Floats  # (congested nodes, services)
    limits: Ints  # those that cause it


def price_congestion(problem: Problem, nodes: Ints) -> Congestion | None:
    """Each node is relieved on its own, by curtailment and reactive power. None if none of them is congested."""
    case, limits, levers = problem.case, problem.limits, levers_of(problem.case, False)

    def model_at(nodes: Ints) -> RoughAcModel:
        return RoughAcModel(
            limits, levers, problem.idle_injection_pu[nodes], problem.automatic_taps[nodes], problem.tap_step
        )

    def idle_point(nodes: Ints) -> Point | None:
        return model_at(nodes).evaluate(np.zeros((len(nodes), levers.count)))

    # In parts that stay in cache. Most nodes are calm, and are looked at only here.
    parts = np.array_split(nodes, math.ceil(len(nodes) / max(32, _PART_BUSES // case.network.buses)))
    node = np.concatenate([part[p.excess.max(axis=1) > 0] if (p := idle_point(part)) else part[:0] for part in parts])
    if not len(node) or (point := idle_point(node)) is None:
        return None
    model, watch = model_at(node), Watch(limits, len(node))
    moving, potential_mw = np.concatenate([levers.of[CURTAILED], levers.of[REACTIVE]]), problem.potential_mw[node]
    columns = np.arange(len(node) * len(moving)).reshape(len(node), len(moving))
    curtail, q = np.split(columns, 2, axis=1)
    cost, lower, upper, x = np.zeros((4, columns.size))
    cost[curtail] = case.timeline.step_hours * case.generators.price_eur_per_mwh[problem.outlook.node_slot[node]]
    upper[curtail], (lower[q], upper[q]) = np.maximum(potential_mw, 0), case.generators.area.q_range_mvar
    area = case.generators.area.rows(q, curtail, -1.0, potential_mw, potential_mw)
    penalty_eur = case.penalty_eur_per_pu / abs(limits.slope)  # a unit of each limit's excess
    duals = np.zeros(point.excess.shape)
    for step in range(_STEPS):
        cuts = model.cuts(point, *watch.stressed(point.excess, above=-0.01))
        slopes = cuts.gradient[:, moving]
        rows = Rows.of(columns[cuts.node], slopes, (slopes * x[columns[cuts.node]]).sum(axis=1) - cuts.excess, 1e4)
        curvature = model.curvature(point, moving, np.zeros(len(node)), cuts, duals[cuts.node, cuts.limit])
        damping = np.full(len(x), _DAMPING)
        x, prices, _ = solve_qp(x, cost, columns, curvature, damping, lower, upper, Rows.stack([rows, area]))
        # Relief is never worth more than the penalty that it spares.
        prices = np.minimum(prices[: len(cuts.node)], penalty_eur[cuts.limit])
        duals[cuts.node, cuts.limit] = prices
        positions = np.zeros((len(node), levers.count))
        positions[:, moving] = x[columns]
        left = cuts.excess + (cuts.gradient * (positions - point.positions)[cuts.node]).sum(axis=1)
        if step == _STEPS - 1 or (point := model.evaluate(positions, point)) is None:
            break
    marginal = sum_by_group(cuts.node, prices[:, None] * cuts.gradient[:, levers.of[START]], len(node))
    unmet_eur = np.bincount(cuts.node, np.maximum(left, 0) * penalty_eur[cuts.limit], len(node))
    return Congestion(node, (cost * x)[curtail].sum(axis=1) + unmet_eur, marginal, np.unique(cuts.limit[prices > 0]))
