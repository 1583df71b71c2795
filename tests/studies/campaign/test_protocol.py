import numpy as np
import pytest
from scipy.stats import ks_2samp

from anmctl.errors import InputError
from anmctl.experiment.assembly import start_run
from anmctl.experiment.experiment import load_experiment
from anmctl.formats.locating import load_case
from anmctl.policies.learning import Learner
from anmctl.studies.campaign.report.drift import drift_figure, drift_table, drifts
from anmctl.studies.campaign.results import read_results
from tests.studies.campaign.windy_case import regime_change, wind_levels, write_case

LEARN = {"days": 10, "order": 2, "components": [1, 3]}


def first_cell(case, **keys):
    return load_experiment({"case": case, "learn": LEARN, "runs": 2, "steps": 96} | keys).cells[0]


def test_runs_follow_each_other_after_the_days_of_learning(tmp_path):
    wind = wind_levels(13, 0.4, 0.03)
    cell = first_cell(write_case(tmp_path, wind), policy="none")
    assert [start_run(cell, run)[0].state.history[-1, 0] for run in (0, 1)] == [wind[960], wind[1056]]


def test_a_run_learns_from_its_own_past_alone(tmp_path):
    def means(name, changed):
        wind = wind_levels(13, 0.4, 0.03)
        wind[changed] = 0.9
        (tmp_path / name).mkdir()
        simulator, _ = start_run(first_cell(write_case(tmp_path / name, wind)), 1)
        wind_process, demand_process = simulator.case.drivers.processes
        assert demand_process.model is None
        return wind_process.model.season.mean

    plain = means("plain", [])
    assert np.array_equal(plain, means("outside", np.r_[:96, 1057:1248]))
    assert not np.array_equal(plain, means("inside", [1056]))


def test_refitting_lowers_the_penalty_when_the_wind_changes(cli, tmp_path):
    wind = regime_change(19, change_day=14)
    write_case(tmp_path, wind)
    spec = f"case: case.yaml\nlearn: {LEARN}\nruns: 1\nsteps: 768\nrefit: [false, true]\n"
    (tmp_path / "spec.yaml").write_text(spec)
    assert cli("simulate", "spec.yaml", "--out", "out", "--jobs", 1).status == 0
    results = read_results(tmp_path / "out")
    fixed, refitted = results.runs.to_dict("records")
    assert refitted["total_penalty_eur"] < 0.5 * fixed["total_penalty_eur"]
    assert fixed["refits"] == 0
    assert max(results.detail(refitted["cell"], 0)["refit_steps"]) > 384
    assert fixed["wind.drift"] == pytest.approx(ks_2samp(wind[:961], wind[961:1729]).statistic)
    assert fixed["wind.above_history_pct"] == pytest.approx(100 * np.mean(wind[961:1729] > wind[:961].max()))
    (drift,) = drifts(results)
    assert drift_table(drift).rows[0][1:4] == ["wind", "2030-03-11", f"{fixed['wind.drift']:.2f}"]
    assert drift_figure(drift).axes[0].lines[1].get_xdata()[-1] == pytest.approx(wind[961:1729].max())


def test_the_alarm_is_rare_on_steady_wind_and_prompt_on_a_change(tmp_path):
    drivers = load_case(write_case(tmp_path, regime_change(80, change_day=78))).drivers
    learner = Learner(42, 2, (1,), 0)
    models = learner.learn(drivers, 42 * 96)
    alarms = [bool(learner.refitted(drivers, row, models)) for row in range(43 * 96, 78 * 96, 24)]
    assert np.mean(alarms) < 0.15
    assert learner.refitted(drivers, 78 * 96 + 24, models)


def test_a_dead_calm_is_learned_and_its_end_is_noticed(tmp_path):
    wind = np.r_[np.zeros(96 * 11), wind_levels(2, 0.5, 0.03)]
    drivers, learner = load_case(write_case(tmp_path, wind)).drivers, Learner(10, 2, (1, 3), 0)
    models = learner.learn(drivers, 960)
    assert not models["wind"].model.sample(np.zeros((2, 1)), 0, 4, 5, np.random.default_rng(0)).any()
    assert not learner.refitted(drivers, 1032, models)
    assert learner.refitted(drivers, 1080, models)["wind"].model.season.std.any()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"runs": 3}, "Set runs to 2 or fewer"),
        ({"case": "case5"}, "no recorded series"),
        ({"learn": None, "refit": True}, "nothing to refit"),
        ({"learn": {"weeks": 6}}, "unknown key 'weeks'"),
    ],
)
def test_a_protocol_that_cannot_run_is_refused(tmp_path, keys, words):
    case = write_case(tmp_path, wind_levels(13, 0.4, 0.03))
    with pytest.raises(InputError, match=words):
        first_cell(keys.pop("case", case), **keys)
