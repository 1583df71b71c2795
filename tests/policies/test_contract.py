"""The contract of every optimising policy, on generated feeders. `benchmarks/no_harm.py` runs it on hundreds."""

import numpy as np
import pytest

from anmctl.policies.rollout import rollout
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from anmctl.simulation.transition import advance
from tests.policies.contract import POLICIES, compare_with_no_control
from tests.policies.feeders import random_feeder, traits_of

SEEDS = (2, 7, 11, 14, 15, 27)
MORNING_ROW = 24  # from 06:00, a run of 48 steps meets the peaks of demand and of the sun
FRESH_OUTCOMES = 200


def test_the_feeders_cover_every_trait():
    traits = [traits_of(seed) for seed in SEEDS]
    assert {each.level.name for each in traits} == {"LV", "MV"}
    assert {each.peak for each in traits} == {"export", "import", "both"}
    assert {each.taps for each in traits} == {"none", "ordered", "automatic"}
    for trait in ("meshed", "batteries", "services"):
        assert {bool(getattr(each, trait)) for each in traits} == {True, False}


def chances(case, policy, steps=48):
    """Of an unsafe step where doing nothing is safe, and the reverse, on outcomes that the policy never saw."""
    caused, cured = [], []
    for step in rollout(Simulator(case, steps, first_row=MORNING_ROW), policy):
        fresh = Forecaster(case, step.before, seed=99).sample(1, FRESH_OUTCOMES).sources[:, 0]
        devices = step.before.devices.repeated(FRESH_OUTCOMES)
        with_orders, without = (
            advance(case, step.after.prices_ahead(0), fresh, devices, action.repeated(FRESH_OUTCOMES))[0].unsafe
            for action in (step.decision.action, Action.idle(case))
        )
        caused.append(np.mean(with_orders & ~without))
        cured.append(np.mean(without & ~with_orders))
    return np.mean(caused), np.mean(cured)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", SEEDS)
def test_orders_hardly_ever_cause_a_violation(seed, policy):
    case = random_feeder(seed)
    caused, _ = chances(case, POLICIES[policy](case))
    assert caused < 0.004


@pytest.mark.parametrize("policy", ["linear", "ac"])
def test_without_the_safeguard_they_often_do(policy):
    case = random_feeder(7)
    caused, _ = chances(case, POLICIES[policy](case, safeguard=False))
    assert caused > 0.01


@pytest.mark.parametrize("seed", [0, 1, 26])
def test_hedged_costs_no_more_than_no_control_on_a_calm_feeder(seed):
    comparison = compare_with_no_control(random_feeder(seed), "hedged", runs=1, steps=96)
    assert not comparison.unsafe_without.any()
    assert not comparison.unsafe.any()
    assert comparison.extra_cost_share < 0.005
