"""The dynamic program that `benchmarks/without_foresight.py` compares with, against the simulator."""

import numpy as np
import pytest

from anmctl import Action, Simulator, load_case
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import DeviceState
from anmctl.simulation.transition import advance
from tests.policies.best_without_foresight import CASE, STEPS, BestPolicy, play_days, regret_eur
from tests.policies.scoring import DISCOUNT, score_steps

SAMPLES = 100_000


@pytest.fixture(scope="module")
def best():
    return BestPolicy(DISCOUNT, demand_levels=41, energy_levels=126)


class Follower:
    def __init__(self, case, best):
        self.case = case
        self.best = best

    def act(self, state, forecaster):
        action = Action.idle(self.case)
        action.battery_mw[:] = self.best.orders(state.step, state.history[-1], state.devices.energy_mwh)
        return action


@pytest.mark.parametrize("order_mw", [-0.4, 0.2])
def test_an_orders_cost_is_the_simulators_step_and_the_best_after_it(best, order_mw):
    case = load_case(CASE)
    simulator = Simulator(case, STEPS)
    state = list(rollout(simulator, NoControl(case)))[72].before
    state.history[-1] = 1.06
    sources = Forecaster(case, state).sample(1, SAMPLES).sources[:, 0]
    devices = DeviceState.initial(case).repeated(SAMPLES)
    devices.energy_mwh[:] = 1.0
    action = Action.idle(case).repeated(SAMPLES)
    action.battery_mw[:] = order_mw
    outcome, after = advance(case, state.prices_ahead(1), sources, devices, action)

    later = (73, sources[:2000, 0], after.energy_mwh[:2000, 0])
    later_eur = DISCOUNT * best.cost_of(*later, best.orders(*later))
    error_eur = np.hypot(outcome.reward.std() / SAMPLES**0.5, later_eur.std() / 2000**0.5)
    claimed_eur = best.cost_of(72, np.array([1.06]), np.ones(1), np.array([order_mw]))
    assert claimed_eur == pytest.approx(later_eur.mean() - outcome.reward.mean(), abs=3 * error_eur + 0.05)


def test_its_own_orders_have_no_regret_and_no_control_has(best):
    case = load_case(CASE)
    followed = list(rollout(Simulator(case, STEPS), Follower(case, best)))
    assert score_steps(followed).cost_eur == pytest.approx(play_days(best, case, 1)[0])
    assert regret_eur(best, followed) == pytest.approx(0, abs=1e-6)
    assert regret_eur(best, rollout(Simulator(case, STEPS), NoControl(case))) > 0.1


def test_the_battery_is_empty_by_midnight_so_a_policy_need_not_know_that_the_day_ends(best):
    assert best.orders(88, best.mean[88:89], np.ones(1)) == pytest.approx(1.5, abs=0.01)
