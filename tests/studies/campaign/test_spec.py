import math
import re
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from anmctl.experiment.assembly import start_run
from anmctl.experiment.experiment import load_experiment
from anmctl.experiment.spec import ExperimentSpec
from anmctl.planning.settings import PlanSettings


def labels(**keys):
    return [cell.label for cell in load_experiment({"case": "case5"} | keys).cells]


def test_only_the_case_is_required():
    experiment = load_experiment({"case": "case5"})
    (cell,) = experiment.cells
    assert list(cell.columns.values()) == ["case5", "medium", "lookahead", "linear", 3, "fast"]
    assert (experiment.runs, cell.conditions.steps, cell.conditions.discount) == (50, 288, 0.99)


def test_keys_that_a_policy_does_not_use_make_no_cells():
    assert labels(policy=["none", "lookahead"], scenarios=[1, "perfect"], samples=[50, 100]) == [
        "none",
        "lookahead linear 1 samples=50",
        "lookahead linear 1 samples=100",
        "lookahead linear perfect",
    ]


def test_an_entry_has_keys_of_its_own():
    entries = [
        {"name": "lookahead", "scenarios": 1, "horizon": [4, 6]},
        "lookahead",
        {"name": "lookahead", "gap": 0.01},
    ]
    assert labels(policy=entries) == [
        "lookahead linear 1 horizon=4",
        "lookahead linear 1 horizon=6",
        "lookahead linear 3 horizon=10",
    ]


def test_branching_makes_a_multistage_tree_and_sets_its_scenarios():
    cells = load_experiment({"case": "case5", "branching": [[2, 1, 3], [2, 2]], "scenarios": [1, 3]}).cells
    policies = [start_run(cell, 0)[1] for cell in cells]
    assert [(p.tree, p.branching, p.scenarios) for p in policies] == [
        ("multistage", (2, 1, 3), 6),
        ("multistage", (2, 2), 4),
    ]


def test_every_plan_setting_reaches_the_policy():
    keys = {"losses": True, "loss_weight": 2, "discount": 0.9, "polygon_sides": 16, "gap": 0.05, "node_limit": 7}
    (cell,) = load_experiment({"case": "case5", "time_limit_s": 5} | keys).cells
    assert start_run(cell, 0)[1].settings == PlanSettings(time_limit_s=5, **keys)
    assert PlanSettings.__dataclass_fields__.keys() <= ExperimentSpec.model_fields.keys()


def test_scale_is_swept():
    cells = load_experiment({"case": "case5", "policy": "none", "scale": {"wind": [1, 1.5]}}).cells
    assert [cell.group for cell in cells] == ["case5 medium scale.wind=1", "case5 medium scale.wind=1.5"]
    first, second = (start_run(cell, 0)[0].case.generators.scale_mw for cell in cells)
    assert second == pytest.approx(1.5 * first)


def some(values):
    return st.lists(st.sampled_from(values), min_size=1, max_size=3, unique=True)


@given(some(["none", "low", "high"]), some([0, 1, 2]), some([1, 2, 5]), some([3, 10]), some([0.0, 0.01, 0.1]))
def test_cells_are_the_product_of_the_lists_and_have_distinct_names(flex, seed, scenarios, horizon, gap):
    keys = {"flex": flex, "seed": seed, "scenarios": scenarios, "horizon": horizon, "gap": gap}
    experiment = load_experiment({"case": "case5", "steps": 1, "policy": ["curtail", "lookahead"]} | keys)
    cells = experiment.cells
    count = len(flex) * len(seed) * (1 + math.prod(map(len, (scenarios, horizon, gap))))
    assert len({cell.id for cell in cells}) == len({(cell.group, cell.label) for cell in cells}) == len(cells) == count
    resolved = experiment.spec.resolved()
    assert ExperimentSpec.model_validate(resolved).resolved() == resolved


def test_cases_of_one_name_are_told_apart_by_their_paths(feeder, write):
    write("other.yaml", feeder)
    cells = load_experiment({"case": ["feeder.yaml", "other.yaml"], "policy": "none", "steps": 4}).cells
    assert [cell.columns["case"] for cell in cells] == ["feeder.yaml", "other.yaml"]


def test_paths_are_relative_to_the_spec_or_after_set_to_the_current_folder(feeder, write):
    spec = write("specs/a.yaml", {"case": "../feeder.yaml", "policy": "none", "steps": 4})
    assert load_experiment(spec).cells[0].group == load_experiment(spec, ["case=feeder.yaml"]).cells[0].group
    assert load_experiment(spec).name == "a"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("case: case5\nscenaros: 3", ["line 2", "scenaros", "Did you mean 'scenarios'?"]),
        ("policy: none", ["'case' is missing"]),
        ("case: case34", ["line 1", "case34", "Did you mean 'case33'?"]),
        ("case: case5\npolicy: [none, lookahed]", ["line 2", "policy[1]", "Did you mean 'lookahead'?"]),
        ("case: case5\npolicy: mine.py", ["line 2", "my_file.py:MyPolicy"]),
        ("case: case5\npolicy: mine.py:Mine", ["line 2", "there is no file 'mine.py'"]),
        ("case: case5\npolicy:\n- name: none\n  horizon: 4", ["line 4", "does not use 'horizon'"]),
        ("case: case5\npolicy:\n- name: lookahead\n  horizn: 4", ["line 4", "Did you mean 'horizon'?"]),
        ("case: case5\npolicy: replay", ["line 2", "actions: FILE"]),
        ("case: case5\nscenarios: [1, perfekt]", ["line 2", "perfekt", "'perfect'"]),
        ("case: case5\nscenarios: 200", ["lookahead linear 200", "100 samples"]),
        ("case: case5\nscenarios: []", ["line 2", "at least 1"]),
        ("case: case5\nflex: [low, low]", ["line 2", "repeats"]),
        ("case: case5\nhorizon: 97", ["line 2", "96"]),
        ("case: case5\nhorizon: 2\nbranching: [2, 2, 2]", ["line 3", "more stages than the horizon"]),
        ("case: case5\nruns: 0", ["line 2", "runs"]),
        ("case: case5\nruns: true", ["line 2", "not a number"]),
        ("case: case5\nruns: [1, 2]", ["line 2", "integer"]),
        ("case: case5\nsteps: 1e9", ["line 2", "400000"]),
        ("case: case5\ndiscount: 1.5", ["line 2", "discount"]),
        ("case: case5\nscale:\n  wnd: 2", ["line 3", "Did you mean 'wind'?"]),
        ("case: case5\nscale: {wind: -1}", ["line 2", "scale.wind"]),
        ("case: case5\nengine: pyomo\nsolver: no-such-solver", ["no-such-solver"]),
        (f"case: case5\nseed: {list(range(200))}\nsteps: {list(range(1, 200))}", ["39,800 cells", "10,000"]),
        ("case: feeder.yaml\npolicy: none\nsteps: 13", ["line 3", "'wind'", "too short", "12 or fewer"]),
    ],
)
def test_bad_input_is_named_before_any_run(cli, write, feeder, tmp_path, text, words):
    finished = cli("simulate", write("spec.yaml", text).name)
    assert finished.status == 2
    assert [word for word in ["spec.yaml", *words] if word not in finished.err] == []
    assert not (tmp_path / "results").exists()


def test_a_key_that_nothing_uses_is_noted():
    assert load_experiment({"case": "case5", "policy": "none", "risk": 0.1}).notes == (
        "no policy of this experiment uses risk",
    )


def test_chapter5_is_the_dissertations_matrix_with_two_policies_beside_it():
    experiment = load_experiment("chapter5")
    policies = [cell.policy.name for cell in experiment.cells]
    assert {name: policies.count(name) for name in policies} == {"none": 9, "lookahead": 81, "hedged": 9}
    assert (experiment.runs, experiment.cells[0].conditions.steps) == (50, 288)


def test_the_manual_gives_every_key_with_its_default():
    page = (Path(__file__).parents[3] / "docs" / "experiments.md").read_text()
    stated = dict(re.findall(r"^\| `(\w+)` \|([^|]*)\|", page.partition("## Resume")[0], re.MULTILINE))
    defaults = ExperimentSpec(case="any").resolved() | {"branching": []}
    assert stated.keys() == defaults.keys()
    for key in defaults.keys() - {"case", "name", "description"}:
        expected = None if defaults[key] in ([], {}) else defaults[key]  # an empty default is left blank
        assert yaml.safe_load(stated[key].strip(" `")) == expected, key
