import json
from pathlib import Path

import pytest

from anmctl.studies.campaign.campaign import run_experiment

CAP = """
from dataclasses import dataclass
from anmctl.simulation.state import Action

@dataclass
class Cap:
    case: object
    limit_mw: float = 1.0
    limit_file: object = None

    def act(self, state, forecaster):
        action = Action.idle(self.case)
        action.p_max_mw[:] = float(self.limit_file.read_text()) if self.limit_file else self.limit_mw
        return action
"""
KEYS = {"case": "feeder.yaml", "runs": 1, "steps": 4}


def test_options_are_swept_and_files_are_relative_to_the_spec(feeder, write):
    write("study/cap.py", CAP)
    write("study/limit.txt", "4")
    entries = [
        "cap.py:Cap",
        {"name": "cap.py:Cap", "policy_options": {"limit_file": "limit.txt"}},
    ]
    keys = KEYS | {"case": "../feeder.yaml", "policy": entries, "policy_options": {"limit_mw": [2, 3]}}
    runs = run_experiment(write("study/spec.yaml", keys), "out").runs
    assert runs.label.tolist() == ["cap.py:Cap limit_mw=2", "cap.py:Cap limit_mw=3", "cap.py:Cap limit_file=limit.txt"]
    potential_mw = [3, 6, 6, 5.4]
    expected = [sum(max(mw - limit, 0) for mw in potential_mw) / 4 for limit in (2, 3, 4)]
    assert runs["farm.curtailed_mwh"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("source", "setting", "words"),
    [
        (CAP, "policy=cap.py:Capp", ["no class 'Capp'", "Did you mean 'Cap'?"]),
        (CAP, "policy_options.limit=2", ["Cap cannot be built", "'limit'"]),
        ("class Cap:\n  pass", "runs=1", ["no method `act`"]),
        ("class Cap\n", "runs=1", ["SyntaxError", "line 1"]),
        ("\n\nimport no_such_module", "runs=1", ["line 3", "no_such_module"]),
    ],
)
def test_a_class_that_cannot_start_is_refused(cli, feeder, write, source, setting, words):
    write("cap.py", source)
    finished = cli("simulate", write("spec.yaml", KEYS | {"policy": "cap.py:Cap"}), "--set", setting)
    assert finished.status == 2
    assert [word for word in ["cap.py", *words] if word not in finished.err] == []


def test_a_failing_run_is_kept_ends_no_other_and_is_tried_again(cli, feeder, write, rows):
    fault = (
        "        if state.step == 2 and __import__('os').path.exists('fault'):\n            raise KeyError('oops')\n"
    )
    write("cap.py", CAP.replace("        action = ", fault + "        action = "))
    write("fault", "")
    spec = write("spec.yaml", KEYS | {"policy": ["cap.py:Cap", "none"]})
    finished = cli("simulate", spec, "--out", "out")
    assert finished.status == 1
    assert [(run["status"], run["error"]) for run in rows("out/runs.csv")] == [
        ("failed", "step 2: KeyError: 'oops'"),
        ("ok", ""),
    ]
    assert "raise KeyError" in json.loads(min(Path("out").rglob("run.json")).read_text())["traceback"]
    Path("fault").unlink()
    assert cli("simulate", spec, "--out", "out").status == 0


def test_a_policy_that_draws_from_the_global_streams_is_reproducible(feeder, write, untimed):
    drawing = "__import__('random').random() + __import__('numpy').random.rand()"
    write("cap.py", CAP.replace("else self.limit_mw", f"else {drawing}"))
    first, _ = (run_experiment(KEYS | {"policy": "cap.py:Cap", "runs": 2}, out) for out in "ab")
    assert untimed("a") == untimed("b")
    assert first.runs["return"].nunique() == 2
