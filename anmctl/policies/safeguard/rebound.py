"""Whether services would do harm later on: once started, they play their whole signals."""

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.policies.safeguard.trial import Trial, with_tails
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action
from anmctl.simulation.transition import UNSAFE_PU

_COURSES = 16


def starts_do_harm(trial: Trial, activate: Bools, forecaster: Forecaster) -> bool:
    """Whether, until they end, these services add to the violations that curtailment could not mend.

    They also do harm if they cure fewer outcomes than they make unsafe, of those that are safe with no orders.
    """
    if not activate.any():
        return False
    case = trial.case
    steps = int(case.services.duration[activate].max())
    courses = with_tails(case, forecaster.sample(steps, _COURSES).sources)
    outcomes = courses.reshape(len(courses) * steps, -1)
    age = np.tile(np.arange(steps), len(courses))[:, None]

    running = trial.state.devices.flex_left
    started = case.services.counters_to_start(running, activate)
    with_pu = _beyond_curtailment(trial, outcomes, np.maximum(started - age, 0))
    if not with_pu.any():
        return False
    unstarted = np.maximum(running - age, 0)
    without_pu = _beyond_curtailment(trial, outcomes, unstarted)
    if with_pu.sum() > without_pu.sum() + UNSAFE_PU:
        return True

    cured = np.count_nonzero((with_pu == 0) & (without_pu > 0))
    spoilt = np.flatnonzero((with_pu > 0) & (without_pu == 0))
    if len(spoilt) <= cured:
        return False
    idle_pu = trial.violation_pu(Action.idle(case), outcomes[spoilt], flex_left=unstarted[spoilt])
    return bool(np.count_nonzero(idle_pu == 0) > cured)


def _beyond_curtailment(trial: Trial, outcomes: Floats, flex_left: Ints) -> Floats:
    """(outcomes,): the lesser violation, of the generators running free and of their being shut."""
    idle = Action.idle(trial.case)
    shut = idle._replace(p_max_mw=np.zeros_like(idle.p_max_mw))
    least_pu = trial.violation_pu(shut, outcomes, flex_left=flex_left)
    if len(unsafe := np.flatnonzero(least_pu)):
        free_pu = trial.violation_pu(idle, outcomes[unsafe], flex_left=flex_left[unsafe])
        least_pu[unsafe] = np.minimum(least_pu[unsafe], free_pu)
    return least_pu
