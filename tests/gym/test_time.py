import numpy as np
import pytest

import anmctl
from anmctl.gym import Agent, GridEnv, VectorGridEnv
from tests.studies.campaign.dated_case import SPRING, write_market_case


class Watcher(Agent):
    def predict(self, observation, action_mask):
        self.seen = observation
        return np.full(len(self.action_names), -0.5, np.float32)


def test_episodes_on_different_days_each_have_their_clock_and_prices(tmp_path):
    case = anmctl.load_case(write_market_case(tmp_path, SPRING, hours=110), flex="none")
    envs = VectorGridEnv(case, 12, steps=30, random_days=True)
    observed = [envs.reset(seed=1)[0]]
    rewards = []
    for _ in range(30):
        observation, reward, *_ = envs.step(np.full(envs.action_space.shape, -0.5, np.float32))
        observed.append(observation)
        rewards.append(reward)

    next_price = envs.observation_names.index("spot.price_0h")
    midnights = {round(case.prices.at(row + 1)[1]): row for row in (0, 24, 47, 71)}
    first_rows = [midnights[round(200 * price)] for price in observed[0][:, next_price]]
    assert len(set(first_rows)) > 2
    for env, first_row in enumerate(first_rows):
        simulator, agent = anmctl.Simulator(case, 30, first_row=first_row), Watcher(case)
        for step in range(30):
            outcome = simulator.step(agent.act(simulator.state, simulator.forecaster()))
            assert agent.seen == pytest.approx(observed[step][env], abs=1e-5)
            assert outcome.reward == pytest.approx(rewards[step][env], rel=1e-6)
    assert GridEnv(case, steps=30).observation_names == envs.observation_names
