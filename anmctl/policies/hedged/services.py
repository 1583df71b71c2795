"""Times the flexibility services, by what their whole signals are worth along the sampled courses."""

import math
import statistics
from dataclasses import replace

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.devices.services.device import Services
from anmctl.devices.services.plan import START
from anmctl.planning.grouping import sum_by_group
from anmctl.planning.problem import Problem
from anmctl.policies.hedged.linear_limits import LinearLimits
from anmctl.policies.hedged.outcomes import equally_likely
from anmctl.policies.hedged.prospect import Prospect
from anmctl.policies.hedged.terms import NEAR
from anmctl.simulation.case import Case
from anmctl.simulation.sounding import Sounding
from anmctl.simulation.transition import measure

_READY = 0.9  # of the best later start's worth, at which waiting no longer pays
_DOUBT = 1.0
"""Standard errors taken off a service's worth. It is judged anew each step, so a lucky draw would start it in time."""

_NUDGE = 1e-5  # of excess
_LOOKS_A_SIGNAL = 4  # in a calm, within the length of the median signal


def span(services: Services, horizon: int) -> int:
    """The steps to sample, so that a service started within the horizon also ends within them."""
    return horizon - 1 + services.signal_mw.shape[1]


def are_due(problem: Problem) -> bool:
    """Whether to weigh the services at this step. While no limit is near, long signals need no finer timing.

    A limit is near if the last step came close to it, or if the next is expected to violate it.
    """
    case, state = problem.case, problem.state
    period = max(statistics.median_low(case.services.duration.tolist()) // _LOOKS_A_SIGNAL, 1)
    if state.timeline.slot_of_row(state.row) % period == 0:
        return True
    last = measure(case, state)
    _, excess = problem.limits.measure(last.voltage_pu[None], last.current_pu[None])
    if last.curtailment_eur > 0 or excess.max(initial=-np.inf) > NEAR:
        return True
    expected = replace(problem, tree=equally_likely(problem.tree.values.mean(axis=0, keepdims=True)))
    return bool((Sounding.of(case, expected.idle_injection_pu, state.devices).excess > 0).any())


def reach_mw(case: Case) -> Floats:
    """(outlets,): the most that the services could add or take."""
    return sum_by_group(case.services.outlet, abs(case.services.signal_mw).max(axis=1), case.outlets)


def choose_services(prospect: Prospect, limits: LinearLimits, horizon: int) -> Bools:
    """Which services to start now, against `limits` that cover the span of steps.

    One starts if it is worth its fee, rebound included, and no later start within the horizon is worth much more.
    """
    services = prospect.case.services
    activate = np.zeros(len(services), bool)
    congestion = limits.congestion
    steps = len(congestion.margin)
    discount = prospect.discount ** np.arange(steps)
    signal_mw = np.pad(services.signal_mw, ((0, 0), (0, steps)))
    slopes = limits.slopes[:, prospect.units.levers.of[START]]  # (limits, services)

    # Congestion costs are convex, so their slopes never understate what a service is worth. That rules out most.
    nudged_eur = congestion.cost_eur(_NUDGE * np.eye(len(slopes), len(slopes) + 1)[None])
    limit_eur = np.tensordot(prospect.chance, nudged_eur[..., :-1] - nudged_eur[..., -1:], 1) / _NUDGE
    hope_eur = -discount @ (limit_eur @ slopes * signal_mw[:, :steps].T) - services.fee_eur
    hope_eur[prospect.state.devices.flex_left > 0] = 0

    for service in np.argsort(-hope_eur, kind="stable")[: np.count_nonzero(hope_eur > 0)]:
        starts = min(horizon, services.duration[service] + 1, steps)
        age = np.arange(steps)[:, None] - np.arange(starts + 1)
        played_mw = np.where(age >= 0, signal_mw[service, age], 0.0)  # (steps, each start and then never)
        played_mw[:, -1] = 0
        cost_eur = discount @ congestion.cost_eur(slopes[:, service, None] * played_mw[:, None])
        saved_eur = cost_eur[:, -1:] - cost_eur[:, :-1]  # (courses, starts)
        worth_eur = prospect.chance @ saved_eur - discount[:starts] * services.fee_eur[service]
        doubt_eur = _DOUBT * saved_eur[: prospect.sampled, 0].std() / math.sqrt(prospect.sampled)
        if worth_eur[0] > doubt_eur and worth_eur[0] >= _READY * worth_eur.max():
            activate[service] = True
            congestion = congestion.shifted(np.outer(played_mw[:, 0], slopes[:, service]))
    return activate


def effect(prospect: Prospect, limits: LinearLimits, activate: Bools) -> Floats:
    """(steps, limits): what these starts add to the excess."""
    started_mw = np.pad(prospect.case.services.signal_mw[activate], ((0, 0), (0, prospect.steps)))
    slopes = limits.slopes[:, prospect.units.levers.of[START][activate]]
    return (slopes @ started_mw[:, : prospect.steps]).T
