"""The environments, against Gymnasium's checker and against the simulator."""

import warnings

import numpy as np
import pytest

from anmctl import InputError, Simulator, load_case
from anmctl.simulation.state import figure_names
from tests.simulation.small_cases import build, feeder, first_step, write_case, write_series

gymnasium = pytest.importorskip("gymnasium")

from gymnasium.utils.env_checker import check_env  # noqa: E402

from anmctl.gym import Agent, GridEnv, VectorGridEnv  # noqa: E402


@pytest.fixture(scope="module")
def case():
    """A device of every kind, in random weather."""
    entries = feeder()
    entries["processes"] = {
        "wind": {"model": "builtin:wind"},
        "demand": {"model": "builtin:demand", "per_device": True},
    }
    entries["generators"][0] |= {"scale_mw": 8, "curve": {"cut_in_ms": 3, "rated_ms": 9, "cut_out_ms": 25}}
    return build(entries)


@pytest.mark.parametrize("name", ["case5", "case33", "case77", None])
def test_it_passes_gymnasiums_checker_with_no_warning(name, case):
    env = gymnasium.make("anmctl/Grid-v0", case=name or case)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env.unwrapped)


class Restless(Agent):
    """Moves everything, in a way that depends on all that it is shown."""

    def predict(self, observation, action_mask):
        return np.sin(np.arange(1, len(action_mask) + 1) * (observation.sum(dtype=float) + action_mask.sum()))


def test_an_agent_gets_the_same_rewards_from_the_environment_and_the_simulator(case):
    env, simulator, agent = GridEnv(case, steps=120), Simulator(case, 120, seed=5, run=1), Restless(case)
    env.reset(seed=5)
    observation, info = env.reset()
    totals = np.zeros(6)
    while not simulator.done:
        observation, reward, terminated, truncated, info = env.step(agent.predict(observation, info["action_mask"]))
        outcome = simulator.step(agent.act(simulator.state, simulator.forecaster()))
        assert (reward, terminated, truncated) == (outcome.reward, False, simulator.done)
        assert all(info[key] == getattr(outcome, key) for key in figure_names(env.unwrapped.case) if key != "reward")
        parts = [value for key, value in info.items() if key.endswith("_eur")]
        assert reward == pytest.approx(-sum(parts))
        totals += np.abs(parts)
    assert totals.all()
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(env.action_space.sample())


def test_vectorised_environments_are_successive_runs_and_restart_together(case):
    envs = gymnasium.make_vec("anmctl/Grid-v0", 3, case=case, steps=10)
    assert isinstance(envs, VectorGridEnv)
    envs.action_space.seed(0)
    singles = [GridEnv(case, steps=10) for _ in range(3)]
    observations, _ = envs.reset(seed=2)
    for first_run in (0, 3):
        starts = [env.reset(seed=2, options={"run": first_run + i})[0] for i, env in enumerate(singles)]
        np.testing.assert_allclose(observations, starts, atol=1e-6)
        for _ in range(10):
            actions = envs.action_space.sample()
            *batched, info = envs.step(actions)
            *alone, infos = zip(*(env.step(action) for env, action in zip(singles, actions, strict=True)), strict=True)
            for together, each in zip(batched, alone, strict=True):
                np.testing.assert_allclose(together, each, atol=1e-4)
            assert (info["action_mask"] == [each["action_mask"] for each in infos]).all()
            assert batched[0] in envs.observation_space
        observations, rewards, _, truncated, _ = envs.step(actions)
        assert not rewards.any() and not truncated.any()


def test_environments_can_share_their_weather(case):
    envs = VectorGridEnv(case, 3, steps=2)
    successive = envs.reset(seed=1)[0]
    np.testing.assert_allclose(envs.reset(options={"run": [2, 0, 2]})[0], successive[[2, 0, 2]], atol=1e-6)
    with pytest.raises(InputError, match="a list of 3"):
        envs.reset(options={"run": [0, 1]})


def test_gymnasiums_wrappers_work_on_the_vectorised_environment(case):
    wrappers = gymnasium.wrappers.vector
    envs = wrappers.DictInfoToList(wrappers.RecordEpisodeStatistics(VectorGridEnv(case, 2, steps=3)))
    envs.reset(seed=0)
    steps = [envs.step(np.zeros(envs.action_space.shape)) for _ in range(3)]
    assert steps[-1][4][1]["episode"]["r"] == pytest.approx(sum(step[1][1] for step in steps))
    assert steps[-1][4][1]["loss_eur"] > 0


@pytest.mark.parametrize(
    ("entries", "orders"),
    [
        ({}, {}),
        ({"farm.curtail": -1, "homes.activate": 0.4, "oltc.move": 0.2}, {}),
        ({"farm.curtail": 0.25, "dairy.activate": 1}, {"p_max_mw": [3.0], "activate": [0, 1]}),
        ({"farm.q": -0.5, "store.discharge": -1}, {"q_mvar": [-0.75], "battery_mw": [-1.5]}),
        ({"farm.q": 0.5, "store.discharge": 0.5}, {"q_mvar": [0.5], "battery_mw": [1.0]}),
        ({"store.battery_q": -7, "oltc.move": -0.5}, {"battery_mvar": [-1.0], "tap_move": [-1]}),
    ],
)
def test_what_each_entry_of_an_action_orders(entries, orders):
    case = build(feeder())
    env = GridEnv(case)
    env.reset(seed=0)
    assert entries.keys() <= set(env.action_names)
    assert env.step([entries.get(name, 0) for name in env.action_names])[1] == first_step(case, **orders).reward


def test_what_each_entry_of_an_observation_shows():
    case = build(feeder())
    env = GridEnv(case)
    env.reset(seed=0)
    action = [{"farm.curtail": 0.25, "homes.activate": 1, "oltc.move": 1}.get(name, 0) for name in env.action_names]
    seen = dict(zip(env.observation_names, env.step(action)[0], strict=True))
    outcome = first_step(case, p_max_mw=[3.0], activate=[1, 0], tap_move=[2])
    expected = {
        "time.sin": np.sin(2 * np.pi / 96),
        "wind.value": 1,
        "farm.potential": 1,
        "farm.delivered": 0.75,
        "homes.left": 1,
        "dairy.left": 0,
        "store.energy": 0.25,
        "oltc.position": 1 / 3,
        "hill.vm": (abs(outcome.voltage_pu[3]) - 1) / 0.05,
        "village-hill.loading": outcome.loading_max_pct / 100,
    }
    assert {name: seen[name] for name in expected} == pytest.approx(expected, abs=1e-6)


def test_a_busy_service_is_masked_and_ordering_it_costs_nothing():
    env = GridEnv(build(feeder()))
    env.reset(seed=0)
    homes = np.array(env.action_names) == "homes.activate"
    infos = [env.step(homes)[4] for _ in range(5)]
    assert [info["flex_eur"] for info in infos] == [2, 0, 0, 0, 2]
    assert [info["action_mask"][homes][0] for info in infos] == [False, False, False, True, False]
    assert all(info["action_mask"][~homes].all() for info in infos)


def test_a_regulator_has_no_action_and_a_case_may_have_none():
    entries = feeder() | {"generators": [], "batteries": []}
    entries["tap_changers"][0]["regulator"] = {"vm_lower_pu": 1.02, "vm_upper_pu": 1.04}
    env = GridEnv(build(entries, flex="none"))
    env.reset(seed=0)
    assert env.action_names == ()
    assert env.step(env.action_space.sample())[4]["tap_eur"] > 0


def test_a_collapse_is_a_step_like_any_other():
    env = GridEnv(build(feeder(demand=100)))
    env.reset(seed=0)
    observation, reward, terminated, _, info = env.step(env.action_space.sample())
    assert observation in env.observation_space
    assert reward < -28_000 and not terminated and not info["converged"]


def test_random_days_cover_a_series(tmp_path):
    write_series(tmp_path / "series.csv", wind=np.repeat([0.25, 0.5, 0.75, 1], 96))
    entries = feeder()
    entries["processes"]["wind"] = {"series": "series.csv", "column": "wind"}
    case = load_case(write_case(tmp_path, entries))
    for random_days, days in ((False, {0.25}), (True, {0.25, 0.5, 0.75})):
        envs = VectorGridEnv(case, 30, steps=96, random_days=random_days)
        assert set(envs.reset(seed=0)[0][:, envs.observation_names.index("wind.value")]) == days


def test_faulty_use_is_explained(case):
    env = GridEnv(case)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"shape \(2,\), and this case needs \(7,\)"):
        env.step([0, 0])
    with pytest.raises(ValueError, match="NaN"):
        env.step(np.full(7, np.nan))
    with pytest.raises(InputError, match="Did you mean 'run'"):
        env.reset(options={"runs": 1})
    with pytest.raises(InputError, match="no recorded series"):
        GridEnv(case, random_days=True)
    with pytest.raises(gymnasium.error.ResetNeeded):
        VectorGridEnv(case, 2).step(np.zeros((2, 7)))
