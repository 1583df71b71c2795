"""The date reaches every command that draws from a model with seasons."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from anmctl import Action, Simulator, load_case
from anmctl.experiment.assembly import start_run
from anmctl.experiment.experiment import load_experiment
from anmctl.formats.shipped import shipped_folder
from anmctl.studies.tree.method import build_tree

MIDSUMMER = 171 * 96


def write_case(folder, **keys):
    """The case of `anmctl init`, with a solar farm of 9 MW for its wind farm."""
    case = yaml.safe_load((shipped_folder("examples") / "start" / "case.yaml").read_text(encoding="utf-8"))
    del case["generators"][0]["curve"], case["processes"]["wind"]
    case["generators"][0] |= {"process": "sun", "scale_mw": 9}
    (folder / "case.yaml").write_text(yaml.safe_dump(case | keys), encoding="utf-8")
    return folder / "case.yaml"


def simulate(cli, *settings, command="simulate"):
    flags = (part for each in ("case=case.yaml", *settings) for part in ("--set", each))
    return cli(command, "quickstart", "--out", "out", *flags)


def first_rows(path, runs=1, **keys):
    (cell,) = load_experiment({"case": path, "policy": "none", **keys}).cells
    return [start_run(cell, run)[0].state.row for run in range(runs)]


def test_short_runs_cover_the_year_evenly_and_a_whole_year_starts_in_january(tmp_path):
    path = write_case(tmp_path)
    days = np.array(first_rows(path, 50)) / 96
    assert days[0] == 171 and not (days % 1).any()
    assert set(np.histogram(days, 12, (0, 365))[0]) <= {3, 4, 5}
    assert first_rows(path, 3, steps=96, seed=4) == first_rows(path, 3, steps=9600)
    assert first_rows(path, 2, steps=365 * 96) == first_rows(path, 2, steps=365 * 96 - 1) == [0, 0]
    assert first_rows("case5", 2) == [0, 0]


def test_start_chooses_the_day_of_every_run_in_any_year(tmp_path):
    path = write_case(tmp_path, step_minutes=60, timezone="Europe/Brussels")
    assert first_rows(path, 2, start="2028-03-01T06:00") == [59 * 24 + 5] * 2
    assert first_rows(path, 2, start="2030-01-01") == [0, 0]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("start=2028-02-29", "no 29 February"),
        ("start=2030-06-01T00:00+02:00", "Leave the offset out"),
        ("start=2030-06-01T00:10", "no step of 15 minutes"),
        ("end=2030-06-01", "Give `steps` instead"),
    ],
)
def test_a_span_that_such_a_case_lacks_is_refused(cli, tmp_path, setting, words):
    write_case(tmp_path)
    refused = simulate(cli, setting)
    assert refused.status == 2 and words in refused.err


def test_results_say_when_runs_start_and_hedged_keeps_the_limits_in_summer(cli, tmp_path, no_workers):
    write_case(tmp_path)
    finished = simulate(cli, "policy=[none, hedged]", "runs=5", "steps=96", command="bench")
    assert "(21 June, 7 November, 27 March, ...)" in " ".join(finished.out.split())
    runs = pd.read_csv("out/runs.csv").set_index(["policy", "run"])
    assert list(runs["time_of_year"]["none"]) == list(runs["time_of_year"]["hedged"])
    assert runs["time_of_year"]["none", 4] == "31 December 00:15"
    assert runs["unsafe_steps"]["none"].sum() > 15 and runs["unsafe_steps"]["none", 4] == 0
    assert runs["unsafe_steps"]["hedged"].sum() <= 1
    assert runs["curtailed_mwh"]["hedged"].sum() < 0.2 * runs["potential_mwh"]["hedged"].sum()
    steps = Path("out", runs["steps_file"]["hedged", 4])
    assert list(pd.read_csv(steps)["time_of_year"][-2:]) == ["31 December 23:45", "1 January 00:00"]
    assert "days all over the year: 21 June, 7 November" in Path("out/report/index.html").read_text(encoding="utf-8")
    assert first_rows("case.yaml", policy="replay", actions=steps, steps=96) == [MIDSUMMER]


def test_an_episode_is_the_run_of_simulate_and_shows_the_season(tmp_path):
    pytest.importorskip("gymnasium")
    from anmctl.gym import GridEnv

    case = load_case(write_case(tmp_path))
    env = GridEnv(case, steps=60)
    sun, season = (env.observation_names.index(name) for name in ("sun.value", "season.cos"))
    for run, row in enumerate(first_rows(tmp_path / "case.yaml", 3)):
        observation, _ = env.reset(seed=2, options={"run": run})
        assert observation[season] == pytest.approx(np.cos(2 * np.pi * row / (365 * 96)), abs=1e-6)
        simulator = Simulator(case, 60, seed=2, run=run, first_row=row)
        for _ in range(48):
            simulator.step(Action.idle(case))
            observation = env.step(np.zeros(env.action_space.shape, np.float32))[0]
        names = [process.name for process in case.drivers.processes]
        assert observation[sun] == pytest.approx(simulator.state.history[-1, names.index("sun")], abs=1e-6)


def test_a_tree_and_a_series_of_power_flows_are_those_of_the_runs_day(cli, tmp_path, no_workers):
    write_case(tmp_path)
    summer = build_tree("quickstart", ["case=case.yaml", "step=72"])
    winter = build_tree("quickstart", ["case=case.yaml", "step=72", "start=2030-12-24T00:15"])
    assert summer.row == MIDSUMMER + 73 and "21 June 18:00" in summer.notes[-1]
    assert not winter.case.potential_mw(winter.samples).any()

    assert "21 June 00:15" in cli("powerflow", "case.yaml", "--steps", 60, "--out", "vm.csv").out
    simulate(cli, "policy=none", "runs=1", "steps=60")
    steps = pd.read_csv(Path("out", pd.read_csv("out/runs.csv")["steps_file"][0]))
    assert list(pd.read_csv("vm.csv")[["busbar", "village", "hill"]].max(axis=1)) == pytest.approx(steps["vm_max_pu"])
    assert "Time: 1 January 00:00" in cli("powerflow", "case.yaml").out
    assert "January to December: 0.04" in cli("check", shipped_folder("cases") / "models" / "seasonal-sun.json").out


def test_decide_goes_by_the_date_of_its_measurements(cli, tmp_path):
    write_case(tmp_path, timezone="Europe/Berlin")

    def notes_at(time):
        times = pd.date_range(end=time, periods=8, freq="15min", name="time")
        pd.DataFrame({"sun": 0.9, "demand": 0.45}, times).to_csv("now.csv")
        finished = cli("decide", "case.yaml", "--measurements", "now.csv", "--set", "policy=hedged")
        decision = json.loads(finished.out)
        assert decision["binding"] and not decision["unmet"]
        return " ".join(decision["notes"])

    assert "its model gives" not in notes_at("2030-06-10 13:00")
    assert "'sun' is 0.9, and its model gives 0 to 0.4" in notes_at("2030-12-10 12:00")


def test_recorded_visits_give_the_seasons_their_dates(tmp_path):
    (tmp_path / "visits.csv").write_text("arrival,departure,energy_kwh\n2030-07-03 18:00,2030-07-04 07:00,20\n")
    path = write_case(tmp_path, chargers=[{"name": "car", "bus": "village", "max_mw": 0.011, "visits": "visits.csv"}])
    assert first_rows(path, 2) == [0, 0]
    state = Simulator(load_case(path)).state
    assert state.time.isoformat() == "2030-07-03T00:00:00"
