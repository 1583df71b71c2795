"""Schedules the chargers and heat pumps over the day ahead, within the room that the linear limits leave them.

It is one linear program over a few blocks of steps. Cars that have not arrived are not in it, so it charges early.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.grouping import sum_by_group
from anmctl.planning.solvers.sparse_lp import SparseLp
from anmctl.policies.hedged.demands.blocks import Blocks
from anmctl.policies.hedged.demands.needs import state_cars, state_homes
from anmctl.policies.hedged.fairness import evening_weights
from anmctl.policies.hedged.linear_limits import LinearLimits
from anmctl.policies.hedged.prospect import MEAN, Prospect
from anmctl.policies.hedged.units import P
from anmctl.simulation.case import Case

_TIGHT_COURSE = 0.8  # the quantile of the courses that the room is taken from
_UNDER_LOAD = 1.08  # the slopes are from a grid without these demands, and steepen as its voltage falls
_NEGLIGIBLE = 0.02  # of a limit's steepest slope
_NO_LOAD = 1e-12


class Schedule(NamedTuple):
    """Arrays are over the demands."""

    next_mw: Floats
    worth_eur_per_mw: Floats  # of a little more in the next step, for what it spares later
    effect: Floats  # (steps, limits): on the excess


def demand_reach_mw(case: Case) -> Floats:
    """(outlets,): the most that the demands could draw."""
    return sum((sum_by_group(kind.outlet, kind.max_mw, case.outlets) for kind in case.demands), np.zeros(case.outlets))


def schedule_demands(prospect: Prospect, limits: LinearLimits, fairness: float) -> Schedule:
    case, state, units = prospect.case, prospect.state.devices, prospect.units
    max_mw = np.concatenate([kind.max_mw for kind in case.demands])
    slopes = limits.slopes[:, units.lever[units.demands, P]]
    loads = _UNDER_LOAD * np.where(slopes > _NEGLIGIBLE * abs(slopes).max(axis=1, keepdims=True), slopes, 0) * max_mw
    room = _room(prospect, limits)
    fits = (room / np.maximum(loads.sum(axis=1), _NO_LOAD))[:, loads.any(axis=1)].min(axis=1, initial=1)
    blocks = Blocks.of(case.timeline.step_hours, state.hours_left[state.need_mwh > 0], fits)
    share = _present_shares(prospect, blocks)
    room = blocks.means(room)
    overload = (share > 0) @ loads.T - room
    block, limit = np.nonzero(overload > 0)

    if len(block):
        weight = evening_weights(overload[block, limit] @ loads[limit] / max_mw, fairness)
        lp = SparseLp()
        power = _state_needs(lp, prospect, blocks, weight, fairness)
        kept = lp.rows(-np.inf, room[block, limit])
        lp.add(kept[:, None], power[block], loads[limit] * np.where(block[:, None] == 0, share[0], share[block] > 0))
        if solution := lp.solve():
            planned_mw = solution.x[power] * share * max_mw
            own_prices = solution.row_prices.copy()
            own_prices[kept] = 0
            worth_eur = (own_prices @ solution.matrix)[power[0]]
            worth_eur_per_mw = np.maximum(worth_eur, 0) / (max_mw * np.where(share[0] > 0, share[0], 1))
            return Schedule(planned_mw[0], worth_eur_per_mw, blocks.by_step(planned_mw) @ slopes.T)

    hours, sources = case.timeline.step_hours, prospect.run[MEAN, 0]
    wanted_mw = np.concatenate([kind.leeway(state, sources, hours).wanted_mw for kind in case.demands])
    return Schedule(wanted_mw, 0 * wanted_mw, blocks.by_step(wanted_mw * share) @ slopes.T)


def _present_shares(prospect: Prospect, blocks: Blocks) -> Floats:
    """(blocks, demands): how much of each block each one may draw in."""
    state = prospect.state.devices
    of_cars = ((state.hours_left - blocks.start_h) / blocks.hours).clip(0, 1) * (state.need_mwh > 0)
    return np.hstack([of_cars, np.ones((len(of_cars), len(prospect.case.heat_pumps)))])


def _room(prospect: Prospect, limits: LinearLimits) -> Floats:
    """(steps, limits): the excess that the demands may add, with all the relief that curtailment could give."""
    congestion = limits.congestion
    left = (congestion.excess - congestion.relief.sum(axis=3))[: prospect.sampled]
    return np.maximum(-np.quantile(left, _TIGHT_COURSE, axis=0) - congestion.margin, 0)


def _state_needs(lp: SparseLp, prospect: Prospect, blocks: Blocks, weight: Floats, fairness: float) -> Ints:
    """Gives the variables (blocks, demands) of their powers."""
    case, state = prospect.case, prospect.state.devices
    of_cars, of_homes = np.split(weight, [len(case.chargers)])
    cars = state_cars(lp, case.chargers, state, blocks, of_cars, fairness)
    homes = state_homes(lp, case.heat_pumps, state, blocks, of_homes, blocks.means(prospect.run[MEAN]))
    return np.hstack([cars, homes])
