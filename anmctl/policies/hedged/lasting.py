"""Plans what lasts beyond the next step: tap positions, demands, services and stored energy, in that order."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Ints
from anmctl.planning.problem import Problem
from anmctl.policies.hedged import services, storage
from anmctl.policies.hedged.demands.schedule import demand_reach_mw, schedule_demands
from anmctl.policies.hedged.demands.worth import value_demands
from anmctl.policies.hedged.linear_limits import LinearLimits, linear_limits
from anmctl.policies.hedged.prospect import Prospect
from anmctl.policies.hedged.storage import StoreCosts
from anmctl.policies.hedged.taps import TapChoice, plan_taps
from anmctl.policies.hedged.units import units_of
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.weather import MAX_HORIZON

_COURSES = 32
_COURSES_FOR_SERVICES = 16  # they are worth their fees by the usual congestion, not by the rare


class Lasting(NamedTuple):
    activate: Bools
    taps: list[TapChoice]
    stores: StoreCosts
    reasons: tuple[str, ...] = ()  # the limits ahead that services are started for


def plan_what_lasts(
    problem: Problem, forecaster: Forecaster, horizon: int, most_courses: int, fairness: float
) -> Lasting:
    """Services may start within `horizon` steps. Stores and tap changers look a day ahead."""
    case = problem.case
    needs_the_day = units_of(case).has_stores or bool(case.taps.takes_orders.any())
    may_start = not problem.state.devices.flex_left.all()
    lasting = Lasting(np.zeros(len(case.services), bool), [], StoreCosts.none())
    if not (needs_the_day or (may_start and services.are_due(problem))):
        return lasting

    span = services.span(case.services, horizon)
    steps = min(max(case.timeline.steps_a_day, span) if needs_the_day else span, MAX_HORIZON)
    courses = min(_COURSES if needs_the_day else _COURSES_FOR_SERVICES, most_courses)
    prospect = Prospect(problem, forecaster.sample(steps, courses).sources)
    may_start = may_start and (prospect.is_congested or bool(case.demands))
    if not (needs_the_day or may_start):
        return lasting

    reach_mw = storage.reach_mw(case) + services.reach_mw(case)
    taps, limits = plan_taps(prospect, linear_limits(prospect, np.stack([reach_mw, reach_mw + demand_reach_mw(case)])))
    lasting = lasting._replace(taps=taps)
    demand_costs = StoreCosts.none()
    if case.demands:
        schedule = schedule_demands(prospect, limits, fairness)
        demand_costs = value_demands(prospect, schedule)
        limits = limits.shifted(schedule.effect)
    if may_start:
        activate, broken = _start_services(prospect, limits, horizon)
        lasting = lasting._replace(activate=activate, reasons=problem.limits.names(broken))
        limits = limits.shifted(services.effect(prospect, limits, activate))
    return lasting._replace(stores=StoreCosts.joined(storage.value_stores(prospect, limits), demand_costs))


def _start_services(prospect: Prospect, limits: LinearLimits, horizon: int) -> tuple[Bools, Ints]:
    """For the congestion that the stores cannot cover. Also gives the limits that they are started for."""
    near = limits._replace(congestion=limits.congestion.first(services.span(prospect.case.services, horizon)))
    if prospect.units.has_stores:
        near = near.shifted(-storage.cover(prospect, near))
    activate = services.choose_services(prospect, near, horizon)
    is_broken = (near.congestion.excess + near.congestion.margin).max(axis=(0, 1)) > 0
    return activate, limits.limit[is_broken & activate.any()]
