import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from anmctl.formats.shipped import shipped_folder

WW6 = (shipped_folder("cases") / "opf" / "ww6.m").read_text()


@pytest.fixture
def no_figures(monkeypatch):
    for study in ("day_ahead", "bounds"):
        monkeypatch.setattr(f"anmctl.studies.{study}.report.write_report", lambda *_: "no page")


def test_day_ahead_writes_a_schedule_that_pypower_confirms(cli):
    api = pytest.importorskip("pypower.api")
    done = cli("day-ahead", "chapter2")
    assert done.status == 0 and "Value of the stochastic solution" in done.out
    folder = Path("results/chapter2")
    summary = pd.read_csv(folder / "summary.csv", index_col="approach")
    scenarios = pd.read_csv(folder / "scenarios.csv")
    expected = (scenarios.probability * scenarios.cost_eur).groupby(scenarios.approach).sum()
    assert expected.to_dict() == pytest.approx(summary.expected_eur.to_dict())
    assert summary.vss_eur["tree"] == pytest.approx(expected["mean-scenario"] - expected["tree"])
    assert len(pd.read_csv(folder / "sweep.csv")) == 17 and len(list(folder.glob("figures/*.png"))) == 4
    assert json.loads((folder / "manifest.json").read_text())["format"] == "anmctl-day-ahead-results/1"

    lines = [(0, 1, 0.0005, 0.008), (1, 2, 0.0011, 0.001), (1, 3, 0.003, 0.0015), (3, 4, 0.007, 0.003)]
    branch = np.array([[*line, 0, 0, 0, 0, 0, 0, 1, -360, 360] for line in [*lines, (3, 5, 0.0022, 0.0011)]])
    gen = np.array([[0, 0, 0, 99, -99, 1, 1, 1, 99, -99] + [0] * 11], float)
    for _, row in pd.read_csv(folder / "schedule.csv").query("scenario == 8").iterrows():
        homes, factory = (row[f"{n}.baseline_mw"] + row[f"{n}.modulation_mw"] for n in ("residential", "industrial"))
        demand = [0, 0, -row["wind-farm.p_mw"], 0, homes * (1 + 0.2j) - row["pv.p_mw"], factory * (1 + 0.3j)]
        bus = np.array([[i, 1 if i else 3, s.real, s.imag, 0, 0, 1, 1, 0, 15, 1, 2, 0] for i, s in enumerate(demand)])
        case = {"version": "2", "baseMVA": 1.0, "bus": bus, "gen": gen, "branch": branch}
        flow, converged = api.runpf(case, api.ppoption(VERBOSE=0, OUT_ALL=0))
        assert converged and flow["bus"][1:, 7].max() == pytest.approx(row.vm_max_pu) and row.vm_max_pu < 1.05 + 1e-6
        assert np.hypot(*flow["gen"][0, 1:3]) < 10 + 1e-5
    assert cli("day-ahead", "chapter2").status == 2


def test_day_ahead_takes_a_built_tree_and_the_cases_services(cli, no_figures):
    Path("tree.yaml").write_text("case: case5\nhorizon: 4\nscenarios: 2\nsamples: 10\n")
    assert cli("build-tree", "tree.yaml", "--out", "tree.json").status == 0
    Path("day.yaml").write_text("case: case5\ntree: tree.json\nflex: high\nreactive_control: true\n")
    done = cli("day-ahead", "day.yaml")
    assert done.status == 0 and "4 of 15 minutes" in done.out and "flexible loads: 3" in done.out
    assert pd.read_csv("results/day/schedule.csv").loading_max_pct.max() <= 100.0001


def test_an_infeasible_day_names_its_limits(cli):
    done = cli("day-ahead", "chapter2", "--set", "profiles.homes=[1,6,1]")
    assert done.status == 1
    assert "the lower voltage limit of bus 4" in done.err and "in period 2)" in done.err
    assert "the least consumption of residential" in done.err


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("case=anm7", "Did you mean 'anm6'?"),
        ("case=case5", "case5 has no process 'sun'"),
        ("tree=missing.json", "there is no file"),
        ("tree=[{probability: 0.5, values: {wind: 1}}]", "sum to 0.5"),
        ("tree=[{values: {wind: [1, 1], sun: [1]}}]", "differ in length"),
        ("tree=[{values: {wind: 1}, then: [{values: {sun: 1}}]}]", "same processes"),
        ("tree=[{probability: .5, values: {wind: 1}}, {probability: .5, values: {wind: [1, 1]}}]", "same length"),
        ("profiles.homes=[1,1]", "2 values for the tree's 3 periods"),
        ("profiles.home=1", "Did you mean 'homes'?"),
        ("flexible_loads.residential.up_mw=[1]", "1 values for the tree's 3 periods"),
        ("flexible_loads={shop: {fee: 1, up_mw: 1, down_mw: 1}}", "unknown load 'shop'"),
        ("flex_price=-1", "greater than or equal to 0"),
    ],
)
def test_a_bad_day_ahead_spec_is_explained(cli, setting, message):
    done = cli("day-ahead", "chapter2", "--set", setting)
    assert done.status == 2 and message in done.err


def test_bounds_takes_a_matpower_file(cli):
    Path("mine.m").write_text(WW6)
    done = cli("bounds", "mine.m", "--set", "periods=2", "--set", "demand=[0.7,1]", "--set", "flexible_loads=[4]")
    assert done.status == 0 and Path("results/mine/figures/gaps.png").is_file()
    table = pd.read_csv("results/mine/bounds.csv", index_col="method")
    assert list(table.index) == ["upper", "lagrangian", "network-flow", "sdp", "sdp-cuts"]
    assert (table.status == "ok").all() and table.gap_pct.between(0, 2).all()
    schedule = pd.read_csv(Path("results/mine", table.schedule_file["upper"]))
    assert schedule.cost_eur.sum() + 350 * schedule["load 4.reserved"][0] == pytest.approx(table.bound_eur["upper"])


def test_an_infeasible_instance_is_proven_so_and_leaves_the_others(cli):
    done = cli(
        "bounds", "ww6", "--set", "demand=[0.9,1.1]", "--set", "periods=[1,2]", "--set", "methods=sdp", "--jobs", 1
    )
    assert done.status == 1
    assert "ww6, generation, 2 periods is infeasible" in done.err and "the rating of branch 2-4" in done.err
    assert pd.read_csv("results/ww6/bounds.csv").status.tolist() == ["ok", "ok", "infeasible", "infeasible"]


def test_too_little_demand_names_the_generators_minimum(cli, no_figures):
    done = cli("bounds", "ww6", "--set", "demand=[0.3]")
    assert done.status == 1 and "MW over" in done.err and "the least active power of generator 1" in done.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ww6", "--set", "case=iee14"], "Did you mean 'ieee14'?"),
        (["ww6", "--set", "case=anm6"], "has no generation costs"),
        (["ww6", "--set", "flexible_loads=[1]"], "no load '1'"),
        (["ww6", "--set", "methods=soc"], "'sdp-cuts'"),
        (["ww6", "--set", "periods=0"], "greater than or equal to 1"),
        (["missing.m"], "neither a file nor"),
    ],
)
def test_a_bad_bounds_spec_is_explained(cli, arguments, message):
    done = cli("bounds", *arguments)
    assert done.status == 2 and message in done.err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("mpc.gencost(2, 1) = 1;", "(gencost row 2): the cost is not a polynomial"),
        ("mpc.gencost(1, 5) = -1;", "not linear or convex"),
        ("mpc.gen(3, 10) = 500;", "(gen row 3): no value lies between PMIN and PMAX"),
        ("mpc.branch(1, 3:4) = 0;", "the impedance is zero"),
        ("mpc.branch([7 9 11], 11) = 0;", "bus 6 has no path"),
        ("mpc.bus(1, 2) = 2;", "no reference bus"),
        ("mpc.dcline = [1 2 1];", "DC lines"),
    ],
)
def test_a_matpower_file_that_cannot_be_modelled_is_refused(cli, change, message):
    Path("mine.m").write_text(WW6 + change)
    done = cli("bounds", "mine.m")
    assert done.status == 2 and message in done.err
