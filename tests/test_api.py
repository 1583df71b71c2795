"""The public API is what the docs say, and their examples run."""

import inspect
import re
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest

import anmctl

DOCS = Path(__file__).resolve().parents[1] / "docs"

# What is here is released. Add to it freely, and take nothing away.
SIGNATURES = {
    "load_case": "(case, *, flex='medium', scale=None)",
    "Simulator": "(case, steps=288, *, seed=0, run=0, first_row=0)",
    "measure": "(case, state)",
    "run_experiment": "(spec, out=None, *, jobs=None)",
    "read_results": "(folder)",
}
ATTRIBUTES = {
    "Case": "name network loads fixed_generators generators services batteries taps",
    "Case.network": "base_mva bus_names vn_kv vm_min_pu vm_max_pu branch_names from_bus to_bus rating_mva",
    "Case.loads": "names bus scale_mw",
    "Case.fixed_generators": "names bus scale_mw",
    "Case.generators": "names bus scale_mw price_eur_per_mwh",
    "Case.services": "names bus fee_eur duration signal_mw",
    "Case.batteries": "names bus capacity_mwh charge_mw discharge_mw charge_efficiency discharge_efficiency",
    "Case.taps": "names lowest highest max_moves automatic",
    "Simulator": "case steps state done step forecaster",
    "State": "step quarter devices last_action",
    "State.devices": "flex_left energy_mwh tap_position",
    "Action": "idle p_max_mw q_mvar activate battery_mw battery_mvar tap_move",
    "Outcome": "reward curtailment_eur flex_eur loss_eur penalty_eur storage_eur tap_eur unsafe converged vm_min_pu "
    "vm_max_pu loading_max_pct voltage_excess_pu overload_mva loss_mw potential_mw delivered_mw delivered_mvar "
    "modulation_mw battery_mw battery_mvar voltage_pu current_pu",
    "Forecaster": "sample",
    "Forecast": "potential_mw load_mw fixed_generation_mw",
    "Policy": "act",
    "Results": "folder cells runs summary steps",
    "InputError": "file place cause mend",
}
GYM_SIGNATURES = {
    "GridEnv": "(case='case33', *, steps=288, random_days=False, render_mode=None)",
    "VectorGridEnv": "(case='case33', num_envs=1, *, steps=288, random_days=False, render_mode=None)",
    "Agent": "(case)",
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def run_examples(page, folder):
    """Runs a page's Python blocks in order, and saves those that open with a file's name. Returns their variables."""
    variables = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.syspath_prepend(folder)
        for block in re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL):
            if file := re.match(r"# (\w+\.py)\n", block):
                Path(file[1]).write_text(block, encoding="utf-8")
            exec(compile(block, page, "exec"), variables)
    return variables


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("api")


@pytest.fixture(scope="module")
def examples(folder):
    return run_examples("api.md", folder)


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
    objects += [examples[name] for name in ("case", "action", "outcome", "results")] + [anmctl.InputError("cause")]
    by_name = {type(each).__name__: each for each in objects} | {"Policy": anmctl.Policy}
    for path, names in ATTRIBUTES.items():
        first, *rest = path.split(".")
        assert set(names.split()) <= set(dir(reduce(getattr, rest, by_name[first]))), path


def test_the_page_lists_exactly_these():
    page, listed = (DOCS / "api.md").read_text(encoding="utf-8"), {}
    for path, cell in re.findall(r"^\| `([\w.]+)` \| (.*?) \|", page, re.MULTILINE):
        listed.setdefault(path, []).extend(re.findall(r"`(\w+)[^`]*`", cell))
    assert listed == {path: names.split() for path, names in ATTRIBUTES.items()}
    assert dict(re.findall(r"^\| `(\w+)(\(.*?\))` \|", page, re.MULTILINE)) == SIGNATURES


def test_importing_the_package_loads_no_numerical_library():
    code = "import sys, anmctl; anmctl.InputError; print({'numpy', 'pandas', 'pydantic'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_gymnasium_page(tmp_path):
    pytest.importorskip("gymnasium")
    examples = run_examples("gymnasium.md", tmp_path)
    assert {name: signature(getattr(anmctl.gym, name)) for name in anmctl.gym.__all__} == GYM_SIGNATURES
    page = (DOCS / "gymnasium.md").read_text(encoding="utf-8")
    assert dict(re.findall(r"^\| `(\w+)(\(.*?\))` \|", page, re.MULTILINE)) == GYM_SIGNATURES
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
