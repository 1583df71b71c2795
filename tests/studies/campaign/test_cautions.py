"""The safeguard's key and counts, and the warnings that follow a campaign."""

from pathlib import Path

import pytest
from scipy.stats import binomtest

from anmctl.experiment import assembly, built_in
from anmctl.experiment.experiment import load_experiment
from anmctl.policies.simple import NoControl
from anmctl.runner.store import Store
from anmctl.studies.campaign.campaign import run_experiment
from anmctl.studies.campaign.cautions import cautions, least_share
from anmctl.studies.campaign.report.pairing import paired_differences

REPORTING = """
from anmctl.policies.policy import Decision
from anmctl.simulation.state import Action

class Reporting:
    def __init__(self, case, steps=0, **report):
        self.idle, self.steps, self.report = Action.idle(case), steps, report

    def act(self, state, forecaster):
        return Decision(self.idle, **(self.report if state.step < self.steps else {}))
"""


@pytest.fixture
def reporting(write):
    """Writes a spec of 40 steps, whose policy reports these fields of a decision in its first `steps`."""
    write("own.py", REPORTING)

    def spec(**options):
        keys = {"case": "case5", "policy": "own.py:Reporting", "policy_options": options, "runs": 1, "steps": 40}
        return write("spec.yaml", keys)

    return spec


def test_safeguarded_steps_are_counted_in_every_table(cli, reporting, rows):
    finished = cli("bench", reporting(steps=7, safeguarded=True), "--out", "out")
    (run,) = rows("out/runs.csv")
    assert [step["safeguarded"] for step in rows(f"out/{run['steps_file']}")] == ["1"] * 7 + ["0"] * 33
    assert float(run["safeguard_steps"]) == float(rows("out/summary.csv")[0]["safeguard_steps"]) == 7
    assert "Guarded: steps a run" in " ".join(finished.out.split())
    warning = "The safeguard often changed the orders in 18% of the steps"
    assert warning in finished.err
    assert warning in Path("out/report/index.html").read_text()


@pytest.mark.parametrize(
    ("report", "warning"),
    [
        ({"fallback": True}, "fell back"),
        ({"status": "node_limit"}, "node limit"),
        ({"status": "time_limit"}, "time limit"),
        ({"status": "failed"}, "solver failed"),
        ({"status": "stalled"}, "gap open"),
        ({"status": "inexact"}, "was loose"),
    ],
)
def test_one_troubled_step_is_warned_of(cli, reporting, report, warning):
    finished = cli("simulate", reporting(steps=1, **report))
    assert finished.status == 0
    assert finished.err.count("warning:") == 1
    assert f"{warning} in 2.5% of the steps of own.py:Reporting on case5 medium" in finished.err


def test_a_rare_safeguard_and_finished_solves_are_no_cause_for_warning(cli, reporting):
    assert "warning" not in cli("simulate", reporting(steps=1, safeguarded=True, status="optimal")).err


@pytest.mark.parametrize(
    ("policy", "missed"),
    [("hedged", ["0.15%"]), ({"name": "hedged", "risk": 0.5}, []), ({"name": "hedged", "risk": [0.01, 0.5]}, ["1%"])],
)
def test_a_missed_risk_is_warned_of(feeder, monkeypatch, policy, missed):
    monkeypatch.setattr(built_in, "Hedged", lambda case, **keys: NoControl(case))
    results = run_experiment({"case": "feeder.yaml", "policy": policy, "runs": 20, "steps": 12}, "out")
    # Past 50% too, were the twenty runs of one recorded morning counted as twenty mornings.
    assert 20 < results.summary["unsafe_pct"][0] < 75
    text = " ".join(cautions(Store(Path("out"))))
    assert text.count("against a risk of") == len(missed)
    assert all(f"against a risk of {risk}" in text for risk in missed)


def test_the_interval_is_clopper_and_pearsons_and_widens_for_spells():
    assert least_share([3, 3, 3, 3], 288) == pytest.approx(binomtest(12, 4 * 288).proportion_ci().low)
    assert least_share([12, 0, 0, 0], 288) < 0.0015 < least_share([3, 3, 3, 3], 288)
    assert least_share([0, 0], 288) == 0


@pytest.mark.parametrize(("policy", "noted"), [("lookahead", True), ("curtail", False)])
def test_forecasts_without_a_model_are_noted(cli, feeder, write, policy, noted):
    spec = write("spec.yaml", {"case": "feeder.yaml", "policy": policy, "runs": 1, "steps": 2})
    finished = cli("bench", spec, "--out", "out")
    for text in (finished.out, Path("out/report/index.html").read_text()):
        assert ("no model (wind). A policy that forecasts them learns their spread" in text) == noted


def test_a_policy_is_not_handed_the_rows_to_come(feeder, write):
    write("own.py", "class Keeping:\n    def __init__(self, case): self.case = case\n    def act(self, s, f): pass\n")
    (cell,) = load_experiment({"case": "feeder.yaml", "policy": "own.py:Keeping", "steps": 12}).cells
    simulator, policy = assembly.start_run(cell, 0)
    assert (simulator.case.drivers.rows, policy.case.drivers.rows) == (13, 1)


def test_the_key_is_swept_and_reaches_both_policies(monkeypatch):
    cells = load_experiment(
        {"case": "case5", "policy": ["none", "lookahead", "hedged"], "safeguard": [True, False]}
    ).cells
    assert [cell.label.rpartition(" ")[2] for cell in cells] == ["none", *["safeguard=true", "safeguard=false"] * 2]
    for name in ("Lookahead", "Hedged"):
        monkeypatch.setattr(built_in, name, lambda case, **keys: keys["safeguard"])
    assert [assembly.start_run(cell, 0)[1] for cell in cells[1:]] == [True, False, True, False]


def test_a_chapters_lookahead_is_unguarded_and_still_pairs_with_hedged(cli):
    settings = ["case=case5", "network=linear", "scenarios=1", "runs=1", "steps=2"]
    for config in ("chapter5", "chapter5-short"):
        cells = load_experiment(config, [*settings, "flex=low"]).cells
        assert {cell.label: cell.columns["safeguard"] for cell in cells} == {
            "none": None,
            "lookahead linear 1": "false",
            "hedged": "true",
        }
    policies = [{"name": "lookahead", "safeguard": False}, "hedged"]
    results = run_experiment({"case": "case5", "policy": policies, "runs": 1, "steps": 2})
    assert paired_differences(results, ["policy=hedged"])["baseline_pairs"][0] == 1
