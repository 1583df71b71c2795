"""One run of a policy, scored as an experiment scores it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from anmctl.planning.settings import PlanSettings
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.rollout import rollout
from anmctl.simulation.simulator import Simulator

DISCOUNT = 0.99
PERFECT_LOOKAHEAD = partial(Lookahead, scenarios="perfect", settings=PlanSettings(network="ac"))


class Score(NamedTuple):
    cost_eur: float  # minus the discounted return
    penalty_eur: float  # the part of it that broken limits cost
    unsafe: np.ndarray  # (steps,)
    gap: float | None  # of the first decision


def score(case, build_policy, steps, seed=0, run=0):
    return score_steps(list(rollout(Simulator(case, steps, seed=seed, run=run), build_policy(case.without_future()))))


def score_steps(played):
    weight = played[0].before.timeline.discount_a_step(DISCOUNT) ** np.arange(len(played))
    return Score(
        cost_eur=-float(weight @ [step.outcome.reward for step in played]),
        penalty_eur=float(weight @ [step.outcome.penalty_eur for step in played]),
        unsafe=np.array([step.outcome.unsafe for step in played]),
        gap=played[0].decision.gap,
    )
