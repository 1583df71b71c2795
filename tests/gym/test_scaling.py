"""An agent's vectors, on a recorded series with no model."""

import numpy as np
import pytest

from anmctl import Simulator
from anmctl.policies.rollout import rollout
from anmctl.simulation.first_release import as_first_released
from tests.simulation.test_learned_spread import recorded_case

pytest.importorskip("gymnasium")

from anmctl.gym import Agent, GridEnv, VectorGridEnv


class Halver(Agent):
    def predict(self, observation, action_mask):
        self.observation = observation
        return [0.5 * (name == "farm.curtail") for name in self.action_names]


def episode(case, steps):
    env, agent = GridEnv(case, steps=steps), Halver(case)
    observations = [env.reset(seed=0)[0]]
    observations += [env.step(agent.predict(None, None))[0] for _ in range(steps)]
    return dict(zip(env.observation_names, np.transpose(observations), strict=True))


def test_a_peak_is_one_until_a_larger_value_is_seen(tmp_path):
    seen = episode(recorded_case(tmp_path, wind=[0.4, 0.8, 1.6, 1.2, 9.0]), 3)
    assert seen["wind.value"] == pytest.approx([0.4, 0.8, 1, 0.75])
    assert seen["farm.potential"] == pytest.approx(seen["wind.value"])
    assert seen["farm.delivered"][1:] == pytest.approx([0.5, 0.5 / 1.6, 6.5 / 12 / 1.6])  # its area ends at 6.5 MW


def test_later_rows_change_no_earlier_observation(tmp_path):
    calm, stormy = (episode(recorded_case(tmp_path, wind=[0.4, 0.8, later]), 2) for later in (0.1, 3.0))
    calm, stormy = np.array(list(calm.values())), np.array(list(stormy.values()))
    assert np.array_equal(calm[:, :2], stormy[:, :2])
    assert not np.array_equal(calm, stormy)


def test_an_agent_sees_in_a_run_what_it_saw_in_the_environment(tmp_path):
    case = recorded_case(tmp_path, wind=[0.4, 1.05, 0.8, 1.6, 1.2, 9.0])
    agent = Halver(case.without_future())
    in_run = [agent.observation for _ in rollout(Simulator(case, 5), agent)]
    np.testing.assert_allclose(in_run, np.transpose(list(episode(case, 4).values())), atol=1e-6)


def test_days_before_a_random_start_count_as_seen(tmp_path):
    case = recorded_case(tmp_path, wind=np.r_[0.5, 2.0, np.full(200, 0.5)])
    envs = VectorGridEnv(case, 16, steps=2, random_days=True)
    assert set(envs.reset(seed=0)[0][:, envs.observation_names.index("wind.value")]) == {0.25, 0.5}


def test_as_first_released_the_peak_is_the_whole_series(tmp_path):
    case = as_first_released(recorded_case(tmp_path, wind=[0.1, 0.2, 0.4]))
    assert episode(case, 1)["wind.value"] == pytest.approx([0.25, 0.5])
