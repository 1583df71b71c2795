"""Turns the demands' chosen powers into orders, and gives empty chargers the room that is left for cars to come."""

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.contract import Arrays
from anmctl.devices.declaration import NO_LIMIT
from anmctl.policies.hedged.outcomes import FIRST_PROBE, Outcomes
from anmctl.policies.hedged.units import P
from anmctl.simulation.state import Action

_NEAR = 2e-4  # of a device's most: within this of a bend in its cost, the solver meant the bend
_TRIED_SHARE = 0.25
_SHARES = np.linspace(0, 1.1, 45)  # of full power. The grid bends, so what it could bear is taken as a tenth less


def demand_orders(outcomes: Outcomes, drawn_mw: Floats, is_calm: bool) -> Arrays:
    """For powers (demands,). A thermostat is left alone only while no limit is near, since it may draw more."""
    case, state = outcomes.case, outcomes.problem.state.devices
    hours = case.timeline.step_hours
    orders: Arrays = {}
    for kind, own_mw in zip(case.demands, np.split(drawn_mw, [len(case.demands[0])]), strict=False):
        leeway = kind.leeway(state, outcomes.mean, hours)
        for bend_mw in (leeway.least_mw, leeway.wanted_mw):
            own_mw = np.where(abs(own_mw - bend_mw) < _NEAR * kind.max_mw, bend_mw, own_mw)
        orders |= kind.orders_to_draw(own_mw, leeway, state, hours)
        if kind is case.chargers:
            orders[kind.LIMIT][(own_mw == leeway.wanted_mw) & ~case.chargers.may_get_a_car(state, hours)] = NO_LIMIT
        elif is_calm:
            orders[kind.LIMIT][own_mw == leeway.wanted_mw] = NO_LIMIT
    return orders


def with_room_for_arrivals(action: Action, outcomes: Outcomes, x: Floats, slopes: Floats, level: Floats) -> Action:
    """All the empty chargers get one share of their power, which the grid can bear whichever of them get a car.

    `slopes` (limits, units) and `level` are those of the excess of the watched limits, under the set-points x.
    """
    case = outcomes.case
    chargers = case.chargers
    is_empty = chargers.may_get_a_car(outcomes.problem.state.devices, case.timeline.step_hours)
    if not is_empty.any():
        return action
    arriving = np.zeros_like(x)
    arriving[outcomes.units.of_demands[0], P] = -chargers.max_mw * is_empty
    pressure = np.maximum(slopes * arriving[:, P], 0).sum(axis=1)
    share = (np.maximum(-level, 0)[pressure > 0] / pressure[pressure > 0]).min(initial=1.0)
    if share > 0:
        share = min(share, _bearable_share(outcomes, action, x, arriving))
    limit_mw = np.maximum(action[chargers.LIMIT], NO_LIMIT if share >= 1 else share * chargers.max_mw)
    return action._replace(**{chargers.LIMIT: np.where(is_empty, limit_mw, action[chargers.LIMIT])})


def _bearable_share(outcomes: Outcomes, action: Action, x: Floats, arriving: Floats) -> float:
    """If all of them get one, in outcomes beyond the samples. Phasors are taken to move in straight lines."""
    before, after = (outcomes.flows(action, x + share * arriving, outcomes.extremes) for share in (0, _TRIED_SHARE))
    if not (before and after and before.has_probes and after.has_probes):
        return 0.0
    limits = before.model.limits
    start = before.point.phasors[FIRST_PROBE:]
    change = (after.point.phasors[FIRST_PROBE:] - start) / _TRIED_SHARE
    allowed = np.maximum(before.point.excess[FIRST_PROBE:], 0)
    row, limit = np.nonzero(limits.excess(abs(start + _SHARES[-1] * change)) > allowed)
    magnitudes = abs(start[row, limit] + _SHARES[1:, None] * change[row, limit])
    is_borne = ((magnitudes - limits.bound[limit]) * limits.slope[limit] <= allowed[row, limit]).all(axis=1)
    return float(_SHARES[np.logical_and.accumulate(is_borne).sum()] / _SHARES[-1])
