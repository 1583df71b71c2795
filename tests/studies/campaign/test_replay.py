from pathlib import Path

import pandas as pd
import pytest

from anmctl.studies.campaign.campaign import run_experiment

REPLAY = {"case": "feeder.yaml", "policy": "replay", "actions": "orders.csv", "runs": 1, "steps": 3}


@pytest.mark.parametrize("case", ["case5", "case33", "case77"])
def test_the_reference_days_are_reproduced(cli, reference, rows, case):
    day = reference / "replay" / case
    assert cli("simulate", day / "spec.yaml", "--out", "out").status == 0
    (run,) = rows("out/runs.csv")
    steps, expected = pd.read_csv(Path("out", run["steps_file"])), pd.read_csv(day / "expected.csv")
    pd.testing.assert_frame_equal(steps[expected.columns], expected, check_dtype=False, rtol=0, atol=1e-5)
    assert float(run["return"]) == pytest.approx((0.99**expected.step * expected.reward).sum(), abs=1e-4)
    orders = pd.read_csv(day / "actions.csv")
    pd.testing.assert_frame_equal(steps[orders.columns], orders, check_dtype=False)


def test_a_runs_own_steps_file_replays_exactly(write):
    keys = {"case": "case5", "scale": {"wind": 1.5}, "runs": 1, "steps": 96}
    first = run_experiment(keys, "first")
    assert first.runs.curtailed_mwh[0] > 0
    again = run_experiment(keys | {"policy": "replay", "actions": first.folder / first.runs.steps_file[0]}, "again")
    assert again.runs["return"][0] == first.runs["return"][0]


def test_batteries_and_tap_changers_take_orders(feeder, write):
    write("orders.csv", "step,store.p_mw,oltc.tap_move,town.activate\n0,-1,1,1\n1,-0.4,1,\n2,,-1,0\n")
    results = run_experiment(REPLAY, "out")
    steps, run = results.steps(results.cells.cell[0]), results.runs.iloc[0]
    assert steps["store.energy_mwh"].tolist() == pytest.approx([0.225, 0.315, 0.315])
    assert steps["oltc.tap_position"].tolist() == [1, 2, 1]
    assert steps["modulation_mw"].tolist() == [-0.4, 0.4, 0]
    assert (run.tap_moves, run.total_tap_eur, run.activations) == (3, 15, 1)
    assert (run.total_storage_eur, run.shifted_mwh) == pytest.approx((1.4 * 0.25 * 40, 0.1))


def test_orders_as_a_european_spreadsheet_saves_them(feeder, write, tmp_path):
    text = "Step;Farm.P_max_MW;farm.q_mvar;\r\n0;1,5;-0,25;\r\n1;;;\r\n2;2;0;\r\n;;;\r\n"
    (tmp_path / "orders.csv").write_text(text, "utf-16")
    results = run_experiment(REPLAY, "out")
    steps = results.steps(results.cells.cell[0])
    assert steps["farm.delivered_mw"].tolist() == [1.5, 6, 2]
    assert steps["farm.delivered_mvar"].tolist() == [-0.25, 0, 0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("step,farm.p_max\n0,1\n1,1\n2,1", ["Did you mean 'farm.p_max_mw'?"]),
        ("step,farm.q_mvar,farm.q_mvar\n0,1,1\n1,1,1\n2,1,1", ["given twice"]),
        ("farm.q_mvar,farm.p_max_mw\n0,1\n1,1\n2,1", ["no column 'step'"]),
        ("step,farm.q_mvar\n0,1\n1,1", ["2 steps", "has 3"]),
        ("step,farm.q_mvar\n1,1\n2,1\n3,1", ["line 2", "out of sequence"]),
        ("step,farm.q_mvar\n0,1\n1,high\n2,1", ["line 3", "'high' is not a number"]),
        ("step,farm.p_max_mw\n0,1\n1,-2\n2,1", ["line 3", "negative limit"]),
        ("step,town.activate\n0,2\n1,0\n2,0", ["line 2", "neither 0 nor 1"]),
        ("step,town.activate\n0,1\n1,0\n2,1", ["line 4", "still running"]),
        ("step,oltc.tap_move\n0,0\n1,0.5\n2,0", ["line 3", "whole number"]),
    ],
)
def test_bad_orders_are_refused_before_any_run(cli, feeder, write, tmp_path, text, words):
    write("orders.csv", text)
    finished = cli("simulate", write("spec.yaml", REPLAY))
    assert finished.status == 2
    assert [word for word in ["orders.csv", *words] if word not in finished.err] == []
    assert not (tmp_path / "results").exists()


def test_a_service_that_the_level_lacks_may_be_listed_but_not_ordered(cli, feeder, write):
    spec = write("spec.yaml", REPLAY | {"flex": "low"})
    write("orders.csv", "step,town.activate\n0,0\n1,1\n2,0")
    assert "Raise `flex`" in cli("simulate", spec).err
    write("orders.csv", "step,town.activate\n0,0\n1,0\n2,0")
    assert cli("simulate", spec).status == 0
