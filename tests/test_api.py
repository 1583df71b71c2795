"""The public API is what today's docs say, and their examples run. `promises/` holds it to what was released."""

import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest

import anmctl
from tests.promises.pages import listed_attributes, listed_signatures, run_examples, signature
from tests.promises.released import API_PAGE as RELEASED_API_PAGE

DOCS = Path(__file__).resolve().parents[1] / "docs"
SIGNATURES = listed_signatures(DOCS / "api.md")
ATTRIBUTES = listed_attributes(DOCS / "api.md")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("api")


@pytest.fixture(scope="module")
def examples(folder):
    return run_examples(DOCS / "api.md", folder)


def test_the_examples_run(examples):
    assert examples["cost_eur"] > 0
    assert list(examples["results"].runs["status"]) == ["ok"] * 12
    assert examples["returns"].mean().nunique() == 3


def test_a_simulator_gives_the_rewards_of_the_experiments_run(examples):
    case = anmctl.load_case("case33")
    simulator = anmctl.Simulator(case, 96)
    rewards = [simulator.step(anmctl.Action.idle(case)).reward for _ in range(96)]
    assert list(examples["steps"]["reward"]) == pytest.approx(rewards)


def test_the_names_are_these_and_no_others():
    assert sorted(anmctl.__all__) == sorted({name.partition(".")[0] for name in SIGNATURES | ATTRIBUTES})
    assert {name: signature(getattr(anmctl, name)) for name in SIGNATURES} == SIGNATURES
    with pytest.raises(AttributeError, match="no attribute 'advance'"):
        _ = anmctl.advance


def test_every_public_attribute_exists(examples):
    simulator = examples["simulator"]
    objects = [simulator, simulator.state, simulator.forecaster(), simulator.forecaster().sample(1, 1)]
    objects += [examples[name] for name in ("case", "action", "outcome", "results", "answer")] + [
        anmctl.InputError("cause"),
        anmctl.RefutedError("cause"),
    ]
    by_name = {type(each).__name__: each for each in objects} | {"Policy": anmctl.Policy}
    for path, names in ATTRIBUTES.items():
        first, *rest = path.split(".")
        assert set(names) <= set(dir(reduce(getattr, rest, by_name[first]))), path


def test_the_page_still_lists_all_that_was_released():
    assert listed_signatures(RELEASED_API_PAGE).keys() <= SIGNATURES.keys()
    for path, names in listed_attributes(RELEASED_API_PAGE).items():
        assert set(names) <= set(ATTRIBUTES[path]), path


def test_importing_the_package_loads_no_numerical_library():
    code = "import sys, anmctl; anmctl.InputError; print({'numpy', 'pandas', 'pydantic'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_gymnasium_page(tmp_path):
    pytest.importorskip("gymnasium")
    examples = run_examples(DOCS / "gymnasium.md", tmp_path)
    signatures = {name: signature(getattr(anmctl.gym, name)) for name in anmctl.gym.__all__}
    assert signatures == listed_signatures(DOCS / "gymnasium.md")
    assert examples["truncated"].shape == (64,)

    # The agent earns from `simulate` what it earns in the environment.
    spec = {"case": "case33", "policy": f"{tmp_path / 'absorber.py'}:Absorber", "runs": 2, "steps": 96, "seed": 7}
    results = anmctl.run_experiment(spec, tmp_path / "out", jobs=1)
    env = anmctl.gym.GridEnv(steps=96)
    agent = examples["Absorber"](env.case)
    for run in range(2):
        observation, info = env.reset(seed=None if run else 7)
        for expected in results.steps(results.cells["cell"][0], run)["reward"]:
            observation, reward, _, _, info = env.step(agent.predict(observation, info["action_mask"]))
            assert reward == pytest.approx(expected, rel=1e-9)
