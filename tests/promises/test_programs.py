"""A program written for the first release runs as it did. These tests pass on that release too."""

import copy
import importlib
import inspect
import pickle
from pathlib import Path

import numpy as np
import pytest

import anmctl
from tests.promises import program
from tests.promises.pages import listed_signatures, run_examples
from tests.promises.released import API_PAGE, GYMNASIUM_PAGE, assert_holds, read_json

pytestmark = pytest.mark.usefixtures("release_files")

ORDERS = {
    "p_max_mw": [4.0, np.inf],
    "q_mvar": [-1.0, 0.0],
    "activate": [True, False],
    "battery_mw": [-0.5],
    "battery_mvar": [0.1],
    "tap_move": [1, 0],
}
COPIERS = {"copy": copy.copy, "deepcopy": copy.deepcopy, "pickle": lambda value: pickle.loads(pickle.dumps(value))}


@pytest.fixture
def case(release_files):
    return anmctl.load_case(Path("valley.yaml"), flex="high")


def filled_in(case):
    action = anmctl.Action.idle(case)
    for name, values in ORDERS.items():
        getattr(action, name)[:] = values
    return action


def orders_of(action):
    return {name: getattr(action, name).tolist() for name in ORDERS}


def outcome_of(case, action):
    return program.public_data("Outcome", anmctl.Simulator(case, 1).step(action))


def assert_takes_the_listed_arguments(module, page):
    """More arguments may have come: after those that go by position, and with defaults."""
    for name, listed in listed_signatures(page).items():
        then = inspect.signature(eval(f"lambda {listed[1:-1]}: None")).parameters
        now = inspect.signature(getattr(module, name)).parameters
        for place, (key, parameter) in enumerate(then.items()):
            assert parameter.default in (parameter.empty, now[key].default), (name, key)
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                assert (list(now).index(key), now[key].kind) == (place, parameter.kind), (name, key)
        assert all(now[key].default is not now[key].empty for key in now.keys() - then.keys()), name


@pytest.mark.parametrize("name", program.RUNS)
def test_every_attribute_has_its_shape_and_value(name):
    assert_holds(read_json("api.json")[name], program.simulate(name))


def test_every_name_is_exported_and_takes_its_arguments():
    names = {path.partition(".")[0] for path in [*program.PUBLIC, *listed_signatures(API_PAGE)]}
    assert names <= set(anmctl.__all__)
    assert_takes_the_listed_arguments(anmctl, API_PAGE)


def test_what_is_handed_out_is_of_the_public_classes(case):
    simulator = anmctl.Simulator(case)
    assert isinstance(simulator.step(filled_in(case)), anmctl.Outcome)
    assert isinstance(simulator.case, anmctl.Case)
    assert isinstance(simulator.state, anmctl.State)
    assert isinstance(simulator.state.last_action, anmctl.Action)
    assert isinstance(simulator.forecaster(), anmctl.Forecaster)
    assert isinstance(simulator.forecaster().sample(1, 1), anmctl.Forecast)


def test_the_examples_of_the_api_page(tmp_path, no_workers):
    examples = run_examples(API_PAGE, tmp_path)
    found = [examples["cost_eur"], examples["unsafe_steps"], examples["returns"].to_numpy()]
    assert_holds(read_json("api.json")["examples"], program.noted(found))


@pytest.mark.parametrize("kind", [list, np.array])
def test_an_action_can_be_built_from_keywords(case, kind):
    action = anmctl.Action(**{name: kind(values) for name, values in reversed(ORDERS.items())})
    assert outcome_of(case, action) == outcome_of(case, filled_in(case))


@pytest.mark.parametrize("name", ORDERS)
def test_replace_changes_one_order_of_a_new_action(case, name):
    idle = anmctl.Action.idle(case)
    before = orders_of(idle)
    action = idle._replace(**{name: np.array(ORDERS[name])})
    assert orders_of(idle) == before
    assert orders_of(action) == before | {name: ORDERS[name]}
    assert outcome_of(case, action) != outcome_of(case, idle)


@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_of_an_action_gives_the_same_orders(case, copier):
    action = COPIERS[copier](filled_in(case))
    assert orders_of(action) == ORDERS
    assert outcome_of(case, action) == outcome_of(case, filled_in(case))


@pytest.mark.parametrize("copier", ["deepcopy", "pickle"])
def test_a_deep_copy_of_an_action_is_filled_in_on_its_own(case, copier):
    action = filled_in(case)
    other = COPIERS[copier](action)
    other.battery_mw[0] = 0.25
    assert orders_of(action) == ORDERS
    assert outcome_of(case, other)["battery_mw"]["values"] == [0.25]


def test_an_action_can_be_reused_without_changing_the_past(case):
    simulator, action = anmctl.Simulator(case), filled_in(case)
    outcome = simulator.step(action)
    state = simulator.state
    before = program.public_data("Outcome", outcome), program.public_data("State.devices", state)
    for name in ORDERS:
        getattr(action, name)[:] = 0
    simulator.step(action)
    assert orders_of(state.last_action) == ORDERS
    assert (program.public_data("Outcome", outcome), program.public_data("State.devices", state)) == before
    assert np.isinf(anmctl.Action.idle(case).p_max_mw).all()


@pytest.mark.parametrize("copier", COPIERS)
def test_a_case_a_state_and_an_outcome_can_be_copied(case, copier):
    simulator = anmctl.Simulator(case)
    outcome = simulator.step(filled_in(case))
    other_case, other_state, other_outcome = map(COPIERS[copier], (case, simulator.state, outcome))
    expected = program.public_data("Outcome", outcome)
    assert program.public_data("Outcome", other_outcome) == expected
    assert program.public_data("Outcome", anmctl.measure(other_case, other_state)) == expected
    assert outcome_of(other_case, filled_in(other_case)) == expected


@pytest.mark.parametrize("name", ORDERS)
@pytest.mark.parametrize("fault", ["shape", "NaN"])
def test_step_refuses_a_wrong_shape_and_a_nan(case, name, fault):
    values = np.zeros(3) if fault == "shape" else np.full(len(ORDERS[name]), np.nan)
    action = anmctl.Action.idle(case)._replace(**{name: values})
    with pytest.raises(ValueError, match=fault):
        anmctl.Simulator(case).step(action)


def test_step_refuses_to_start_a_running_service(case):
    simulator = anmctl.Simulator(case)
    simulator.step(filled_in(case))
    with pytest.raises(ValueError, match="village"):
        simulator.step(filled_in(case))


def test_an_input_error_says_where_what_and_how_to_mend_it():
    Path("bad.yaml").write_text("case: case5\nflex: hihg\n")
    with pytest.raises(anmctl.InputError) as raised:
        anmctl.run_experiment("bad.yaml")
    error = raised.value
    assert error.file.endswith("bad.yaml")
    assert "flex" in error.place
    assert "hihg" in error.cause
    assert "high" in error.mend


OWN_POLICIES = """
import anmctl
from tests.promises.program import orders

class Busy(anmctl.Policy):
    def __init__(self, case):
        self.case = case

    def act(self, state, forecaster):
        return orders(self.case, state)

class Broken(Busy):
    def act(self, state, forecaster):
        raise RuntimeError("out of order")
"""


def test_an_experiment_runs_a_users_policies():
    Path("own.py").write_text(OWN_POLICIES)
    spec = {"name": "own", "case": "valley.yaml", "flex": "high", "steps": program.STEPS, "runs": 1}
    results = anmctl.run_experiment(spec=spec | {"policy": ["own.py:Busy", "own.py:Broken"]}, jobs=1)

    assert isinstance(results, anmctl.Results)
    assert results.folder.samefile("results/own")
    assert list(results.runs["status"]) == ["ok", "failed"]
    assert "out of order" in results.runs["error"][1]
    assert list(results.summary["cell"]) == list(results.runs["cell"]) == list(results.cells["cell"])
    steps = anmctl.read_results(folder=results.folder).steps(cell=results.cells["cell"][0])
    assert_holds(read_json("api.json")["every device"]["rewards"], list(steps["reward"]))


def test_an_experiment_can_be_a_built_in_config_or_a_file():
    with pytest.raises(anmctl.InputError, match="different experiment"):
        anmctl.run_experiment("quickstart", "campaign", jobs=1)
    results = anmctl.run_experiment(Path("campaign.yaml"), Path("campaign"), jobs=1)
    assert list(results.runs["status"]) == ["ok"] * 4


@pytest.fixture
def gym():
    pytest.importorskip("gymnasium")
    return importlib.import_module("anmctl.gym")


@pytest.mark.parametrize("name", program.EPISODES)
def test_an_environment_shows_and_pays_the_same(gym, name):
    assert_holds(read_json("gymnasium.json")[name], program.play(name))


def test_the_gymnasium_page(gym, tmp_path):
    assert_takes_the_listed_arguments(gym, GYMNASIUM_PAGE)
    examples = run_examples(GYMNASIUM_PAGE, tmp_path)
    assert_holds(read_json("gymnasium.json")["examples"], program.noted(examples["rewards"]))


def test_an_agent_acts_as_in_the_environment(gym, case):
    class Echo(gym.Agent):
        def predict(self, observation, action_mask):
            return np.cos(observation.sum() + np.arange(len(self.action_names))) * action_mask

    agent, env, simulator = Echo(case=case), gym.GridEnv(case), anmctl.Simulator(case)
    assert agent.case.name == "valley"
    assert (agent.action_names, agent.observation_names) == (env.action_names, env.observation_names)
    observation, info = env.reset(seed=0)
    for _ in range(program.STEPS):
        observation, reward, _, _, info = env.step(agent.predict(observation, info["action_mask"]))
        action = agent.act(state=simulator.state, forecaster=simulator.forecaster())
        assert simulator.step(action).reward == pytest.approx(reward)
