"""Times the flexibility services, by what their whole signals are worth over a fan of sampled courses."""

import math

import numpy as np

from anmctl.arrays import Bools
from anmctl.devices.services.device import Services
from anmctl.planning.problem import Problem
from anmctl.policies.hedged.first_release.congestion import price_congestion
from anmctl.simulation.weather import MAX_HORIZON

COURSES = 32
_PRICED_STEPS = 17
_READY = 0.9  # of the best later start's worth, at which waiting no longer pays
_DOUBT = 1.0
"""Standard errors taken off a service's worth. It is judged anew each step, so a lucky draw would start it in time."""


def span(services: Services, horizon: int) -> int:
    """The steps to sample, so that a service started within the horizon also ends within them."""
    return min(horizon - 1 + services.signal_mw.shape[1], MAX_HORIZON)


def choose_services(problem: Problem, horizon: int) -> tuple[Bools, tuple[str, ...]]:
    """Which services to start now, and the limits behind that. The tree is a fan of equally likely courses.

    One starts if it is worth its fee, rebound included, and no later start within the horizon is worth much more.
    """
    services, tree = problem.case.services, problem.tree
    steps, courses = tree.horizon, len(tree.paths)
    activate, stride = np.zeros(len(services), bool), math.ceil(steps / _PRICED_STEPS)
    if (congestion := price_congestion(problem, np.flatnonzero(tree.stage % stride == 0))) is None:
        return activate, ()
    course, stage = congestion.node % courses, tree.stage[congestion.node]

    # A priced step stands for its neighbours, in shares that fall to nothing at the next priced one.
    discount = problem.outlook.discount ** np.arange(steps)
    share = np.maximum(1 - abs(np.arange(steps) - np.arange(0, steps, stride)[:, None]) / stride, 0)
    share *= discount / share.sum(axis=0)
    age = np.arange(steps) - np.arange(horizon)[:, None]
    signal_mw = np.where(age[..., None] >= 0, np.pad(services.signal_mw, ((0, 0), (0, steps))).T[age], 0.0)
    # (start, congested node, service)
    saving = -(share @ signal_mw)[:, stage // stride] * congestion.marginal_eur_per_mw
    at_stake = congestion.cost_eur * share.sum(axis=1)[stage // stride]
    of_course = (course == np.arange(courses)[:, None]).astype(float)

    candidates = np.flatnonzero(problem.state.devices.flex_left == 0)
    while len(candidates):
        # No service saves more at a node than congestion still costs there.
        capped = np.minimum(saving[:, :, candidates], at_stake[:, None])
        by_course = of_course @ capped
        worth = by_course.mean(axis=1) - discount[:horizon, None] * services.fee_eur[candidates]
        rivals = np.where(np.arange(horizon)[:, None] <= services.duration[candidates], worth, -np.inf).max(axis=0)
        sure = worth[0] - _DOUBT * by_course[0].std(axis=0) / math.sqrt(courses)
        due = (sure > 0) & (worth[0] >= _READY * rivals)
        if not due.any():
            break
        best = np.where(due, sure, 0).argmax()
        activate[candidates[best]], at_stake = True, at_stake - capped[0, :, best]
        due[best] = False
        candidates = candidates[due]
    return activate, problem.limits.names(congestion.limits) if activate.any() else ()
