"""A kind that is declared in one file is simulated, planned, replayed, reported, decided on and seen by an agent."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

import anmctl
from anmctl.studies.campaign.report.story import Story, story_figure

pytestmark = pytest.mark.usefixtures("with_electrolysers", "no_workers")

# A steady 5 MW behind a line of 4 MVA. Hydrogen costs a tenth of what curtailment does, until the tank is full.
CASE = {
    "format": "anmctl-case/1",
    "name": "hydrogen",
    "base_mva": 1,
    "slack": {"bus": "grid"},
    "prices": {"market": [50] * 24},
    "loss_price": "market",
    "processes": {"wind": {"value": 1}},
    "buses": [{"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.1} for name in ("grid", "hill")],
    "branches": [{"from_bus": "grid", "to_bus": "hill", "r_pu": 1e-6, "x_pu": 1e-6, "rating_mva": 4}],
    "generators": [{"name": "farm", "bus": "hill", "process": "wind", "scale_mw": 5, "control": {"price": "market"}}],
    "electrolysers": [{"name": "h2", "bus": "hill", "max_mw": 2, "tank_mwh": 1, "cost_eur_per_mwh": 5}],
}


@pytest.fixture
def case_file(tmp_path):
    path = tmp_path / "case.yaml"
    path.write_text(yaml.safe_dump(CASE))
    return str(path)


def simulate(case_file, out, **keys):
    results = anmctl.run_experiment({"case": case_file, "runs": 1, "steps": 8, **keys}, out, jobs=1)
    assert list(results.runs["status"]) == ["ok"], list(results.runs["error"])
    return results, results.steps(results.cells["cell"][0])


@pytest.mark.parametrize("policy", ["hedged", "lookahead", {"name": "lookahead", "network": "ac"}], ids=str)
def test_it_is_planned_and_simulated(case_file, tmp_path, policy):
    results, steps = simulate(case_file, tmp_path / "out", policy=policy)
    assert not steps["unsafe"].any()
    assert list(steps["h2.taken_mw"]) == pytest.approx([1, 1, 1, 1, 0, 0, 0, 0], abs=0.01)
    assert list(steps["farm.delivered_mw"]) == pytest.approx([5, 5, 5, 5, 4, 4, 4, 4], abs=0.01)
    assert steps["h2.hydrogen_mwh"].iloc[-1] == pytest.approx(1)
    assert results.summary["total_hydrogen_eur"][0] == pytest.approx(5)
    assert results.summary["total_cost_eur"][0] == pytest.approx(5 + 50, rel=0.01)


def test_it_is_replayed(case_file, tmp_path):
    results, steps = simulate(case_file, tmp_path / "out", policy="hedged")
    recorded = str(tmp_path / "out" / results.runs["steps_file"][0])
    _, replayed = simulate(case_file, tmp_path / "again", policy="replay", actions=recorded)
    for column in ("reward", "h2.taken_mw", "h2.hydrogen_mwh"):
        assert list(replayed[column]) == list(steps[column])


def test_it_is_reported(cli, case_file, tmp_path):
    results, steps = simulate(case_file, tmp_path / "out", policy="hedged")
    assert cli("plot", "out").status == 0
    assert ">hydrogen<" in Path("out/report/index.html").read_text(encoding="utf-8")
    figure = story_figure("run", Story(steps, results.grid(results.cells["cell"][0]), {}))
    (panel,) = (axes for axes in figure.axes if axes.get_ylabel() == "hydrogen (%)")
    assert list(panel.lines[0].get_ydata()) == pytest.approx([25, 50, 75, 100, 100, 100, 100, 100], abs=0.5)


def test_it_is_decided_on(cli, case_file):
    Path("m.csv").write_text("time,wind,h2.hydrogen_mwh\n2031-01-01 10:00,1,0\n2031-01-01 10:15,1,0.5\n")
    assert cli("decide", case_file, "--measurements", "m.csv", "--out", "first.json").status == 0
    first = json.loads(Path("first.json").read_text())
    assert first["orders"]["electrolysers"] == {"h2": pytest.approx(1, abs=0.01)}
    assert first["state"]["hydrogen_mwh"] == {"h2": pytest.approx(0.75, abs=0.01)}

    Path("m.csv").write_text("time,wind\n2031-01-01 10:15,1\n2031-01-01 10:30,1\n")
    second = json.loads(cli("decide", case_file, "--measurements", "m.csv", "--state", "first.json").out)
    assert second["present"]["loading_max_pct"] == pytest.approx(100, abs=0.1)
    assert second["state"]["hydrogen_mwh"] == {"h2": pytest.approx(1)}


def test_an_agent_sees_it_and_orders_it(case_file):
    env = pytest.importorskip("anmctl.gym").GridEnv(case_file, steps=2)
    env.reset(seed=0)
    action = 0.5 * (np.array(env.action_names) == "h2.intake")
    observation, _, _, _, info = env.step(action)
    assert observation[env.observation_names.index("h2.tank")] == 0.25
    assert (info["hydrogen_eur"], info["unsafe"]) == (1.25, False)


def test_the_pyomo_engine_says_that_it_has_no_equations_for_it(case_file, tmp_path):
    spec = {"case": case_file, "engine": "pyomo", "runs": 1, "steps": 1}
    assert "no equations for electrolysers" in anmctl.run_experiment(spec, tmp_path / "out", jobs=1).runs["error"][0]


def test_few_files_know_what_a_battery_is():
    package = Path(anmctl.__file__).parent
    excused = ("devices/", "formats/importing/", "tools/import_.py", "studies/microgrid/")
    excused += ("studies/connection/", "studies/reinforcement/")  # their specs ask about one, as a site or an option
    excused += ("planning/access/",)  # it dispatches those sites
    files = (path.relative_to(package).as_posix() for path in package.rglob("*.py"))
    naming = [name for name in files if "batter" in (package / name).read_text(encoding="utf-8").lower()]
    assert len([name for name in naming if not name.startswith(excused)]) <= 8
