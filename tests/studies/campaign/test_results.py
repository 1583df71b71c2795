import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from anmctl.errors import InputError
from anmctl.formats.locating import load_case
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from anmctl.studies.campaign.campaign import run_experiment
from anmctl.studies.campaign.results import read_results

SPEC = {"case": "case5", "policy": ["none", "lookahead"], "scenarios": [3, "perfect"], "runs": 3, "steps": 100}
PARTS = ["curtailment_eur", "flex_eur", "loss_eur", "penalty_eur", "storage_eur", "tap_eur"]


@pytest.fixture
def results(write):
    return run_experiment(SPEC | {"seed": 5, "discount": 0.95, "scale": {"wind": 1.3}}, "out")


def test_a_folder_agrees_with_itself_and_with_the_simulator(results):
    runs, none = results.runs, results.cells.cell[0]
    for run in runs.to_dict("records"):
        steps = results.steps(run["cell"], run["run"])
        assert run["return"] == pytest.approx(np.polyval(steps.reward[::-1], 0.95))
        assert run["return"] == pytest.approx(-sum(run[part] for part in PARTS))
        assert run["total_cost_eur"] + run["total_penalty_eur"] == pytest.approx(-steps.reward.sum())
        assert run["unsafe_hours"] == (steps.penalty_eur > 0.01).sum() / 4
    assert (runs.groupby("run").potential_mwh.nunique() == 1).all()  # the same weather in every cell
    assert runs.potential_mwh.nunique() == 3

    case = load_case("case5", scale={"wind": 1.3})
    simulator = Simulator(case, 100, seed=5, run=2)
    outcomes = [simulator.step(Action.idle(case)) for _ in range(100)]
    assert results.steps(none, 2).reward.tolist() == pytest.approx([outcome.reward for outcome in outcomes])
    highest = np.max([abs(outcome.voltage_pu) for outcome in outcomes], axis=0)
    assert results.detail(none, 2)["bus_vm_max_pu"] == pytest.approx(highest)
    overloaded = np.sum([abs(o.current_pu).max(axis=1) > case.network.current_limit_pu for o in outcomes], axis=0)
    assert overloaded.any()
    assert results.detail(none, 2)["branch_unsafe_steps"].tolist() == overloaded.tolist()

    for cell in results.summary.to_dict("records"):
        returns = runs["return"][runs.cell == cell["cell"]]
        low, high = stats.ttest_1samp(returns, 0).confidence_interval()
        assert (cell["return"] - cell["return_ci95"], cell["return"] + cell["return_ci95"]) == pytest.approx(
            (low, high)
        )
        times = pd.concat(results.steps(cell["cell"], run).solver_ms for run in range(3))
        assert cell["solver_ms_p95"] == pytest.approx(times.quantile(0.95), abs=1e-3)

    for name, frame in (("runs", runs), ("summary", results.summary)):
        stored = pd.read_csv(f"out/{name}.csv")
        figures = frame.select_dtypes("number")
        assert list(stored.columns) == list(frame.columns)
        pd.testing.assert_frame_equal(stored[figures.columns], figures, check_dtype=False)

    perfect = results.cells.cell[2]
    probability, potential_mw = results.scenarios(perfect)[12]
    assert probability.tolist() == [1]
    assert potential_mw[0, :, 0] == pytest.approx(results.steps(perfect).filter(like="potential")[12:22].squeeze())
    assert results.scenarios(perfect, 1) == {}
    assert results.grid(none)["installed_mw"] == {"wind": pytest.approx(case.generators.scale_mw.sum())}


def test_the_closing_table_and_the_columns_that_scripts_rely_on(cli, rows):
    finished = cli("simulate", "quickstart", "--set", "runs=1", "--set", "steps=4")
    assert finished.status == 0
    table, _, finding = finished.out.partition("On case33")
    assert finding and max(map(len, table.splitlines())) <= 100
    assert "lookahead linear perfect " in finished.out
    runs = rows("results/quickstart/runs.csv")
    assert ",".join(runs[0]).startswith(
        "case,flex,policy,network,scenarios,engine,run,status,return,curtailment_eur,flex_eur,loss_eur,penalty_eur,"
        "unsafe_steps,fallbacks,decision_ms_mean,decision_ms_max,solver_ms_mean"
    )
    assert [run["scenarios"] for run in runs] == ["", "1", "3", "perfect"]
    manifest = json.loads(Path("results/quickstart/manifest.json").read_text())
    assert manifest["format"] == "anmctl-results/1"
    assert manifest["spec"]["horizon"] == 10
    assert len(manifest["inputs"]) == 3
    assert "numpy" in manifest["versions"]


def test_a_step_with_no_power_flow_is_recorded(feeder):
    keys = {"case": "feeder.yaml", "policy": "none", "scale": {"demand": 1000}, "runs": 1, "steps": 3}
    run = run_experiment(keys, "out").runs.iloc[0]
    assert (run.status, run.blackout_steps, run.unsafe_steps) == ("ok", 3, 3)
    assert run.total_penalty_eur == pytest.approx(3 * 10_000 * 2 * 0.95)


@pytest.mark.parametrize("name", ["<script>", "=1+1", "[red]", "../x", "$(id)", "NA", "é²", 'a,"b'])
def test_names_stay_text(cli, feeder, write, rows, tmp_path, name):
    feeder["name"] = feeder["generators"][0]["name"] = name
    write("feeder.yaml", feeder)
    keys = {"name": name, "case": "feeder.yaml", "policy": "curtail", "runs": 1, "steps": 4}
    finished = cli("simulate", write("spec.yaml", keys))
    assert f"{name} medium" in finished.out
    assert {path.name for path in tmp_path.iterdir()} == {"feeder.yaml", "wind.csv", "spec.yaml", "results"}
    (folder,) = (tmp_path / "results").iterdir()
    assert not [path for path in folder.rglob("*") if set(path.name) & set('<>=[]$(),"')]
    for path in folder.rglob("*.csv"):
        assert not [text for row in rows(path) for text in (*row, *row.values()) if text.startswith("=")]
    results = read_results(folder)
    assert results.runs.case[0] == name
    assert f"{name}.p_max_mw" in results.steps(results.cells.cell[0])
    again = run_experiment(keys | {"policy": "replay", "actions": folder / results.runs.steps_file[0]}, "again")
    assert again.runs["return"][0] == results.runs["return"][0]


def test_the_reader_refuses_what_is_not_a_results_folder(write):
    with pytest.raises(InputError, match="not a results folder"):
        read_results(".")
    results = run_experiment({"case": "case5", "policy": "none", "runs": 1, "steps": 2}, "out")
    with pytest.raises(InputError, match="run 1 of cell 001-case5-medium-none is not there"):
        results.steps("001-case5-medium-none", 1)
    write("out/runs/001-case5-medium-none/0000/steps.csv", "step,reward\n0,1\n")
    with pytest.raises(InputError, match="is damaged"):
        results.steps("001-case5-medium-none")
    manifest = results.manifest
    write("out/manifest.json", json.dumps(manifest | {"format": "anmctl-results/2"}))
    with pytest.raises(InputError, match="anmctl-results/2"):
        read_results("out")
    manifest["cells"][0]["cell"] = "../../elsewhere"
    write("out/manifest.json", json.dumps(manifest))
    with pytest.raises(InputError, match=r"cells\[0\].cell"):
        read_results("out")
