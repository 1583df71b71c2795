"""Fairness, voltage quality and the sweep of uptake, from an import to a report."""

import numpy as np
import pandas as pd
import pytest

from anmctl import load_case, run_experiment
from anmctl.studies.campaign.quality import Quality
from anmctl.timeline import Timeline
from tests.devices.lane import lane, loaded, with_cars


def test_runs_say_who_was_curtailed_and_how_evenly(tmp_path, no_workers):
    def roof(name, share):
        inverter = {"rating_mva": 0.01, "volt_watt": [[1, share]]}
        return {"name": name, "bus": "c", "process": "sun", "scale_mw": 0.01, "inverter": inverter}

    loaded(tmp_path, lane(generators=[roof("lucky", 1), roof("halved", 0.5) | {"control": {"price": "market"}}]))
    spec = {"case": tmp_path / "case.yaml", "policy": "curves", "runs": 1, "steps": 4}
    (run,) = run_experiment(spec, out=tmp_path / "out").runs.to_dict("records")
    assert (run["curtailed_mwh"], run["potential_mwh"]) == pytest.approx((0.005, 0.02))
    assert (run["halved.curtailed_mwh"], run["lucky.curtailed_mwh"]) == pytest.approx((0.005, 0))
    assert (run["worst_curtailed_pct"], run["curtailed_fairness"]) == pytest.approx((50, 1.5**2 / 2 / 1.25))


def test_runs_say_what_cars_lacked_and_their_orders_replay(tmp_path, no_workers):
    with_cars(tmp_path, [(f"car{n}", 1, 2, 10) for n in range(6)])
    spec = {"case": tmp_path / "case.yaml", "policy": "dim", "runs": 1, "steps": 12}
    (run,) = run_experiment(spec, out=tmp_path / "out").runs.to_dict("records")
    assert run["unserved_mwh"] == pytest.approx(6 * (10 - 11 / 4 - 3 * 4.2 / 4) / 1e3)
    again = spec | {"policy": "replay", "actions": tmp_path / "out" / run["steps_file"]}
    assert run_experiment(again, out=tmp_path / "again").runs["return"][0] == run["return"]


@pytest.mark.parametrize(
    ("kv", "minutes", "vm_pu", "steps", "within_pct", "failed"),
    [
        (0.4, 10, 0.88, 50, 100 * (1 - 50 / 1008), 0),
        (0.4, 10, 0.88, 51, 100 * (1 - 51 / 1008), 1),
        (0.4, 10, 0.84, 1, 100 * (1 - 1 / 1008), 1),
        (0.4, 10, 1.11, 1, 100 * (1 - 1 / 1008), 1),
        (0.4, 1, 1.19, 5, 100, 0),  # its ten-minute mean is 1.099
        (20, 10, 1.14, 10, 100 * (1 - 10 / 1008), 0),
        (20, 10, 1.14, 11, 100 * (1 - 11 / 1008), 1),
    ],
)
def test_quality_is_judged_by_the_worst_week(tmp_path, kv, minutes, vm_pu, steps, within_pct, failed):
    entries = lane()
    entries["buses"] = [bus | {"vn_kv": kv} for bus in entries["buses"]]
    fortnight = np.ones((14 * 24 * 60 // minutes, 4))
    fortnight[-steps:, 2] = vm_pu
    quality = Quality(loaded(tmp_path, entries).network, Timeline(minutes), len(fortnight))
    for chunk in np.split(fortnight, range(96, len(fortnight), 96)):
        quality.add(chunk)
    assert quality.figures() == pytest.approx({"quality_within_pct": within_pct, "quality_failed_buses": failed})


def test_from_an_import_to_the_uptake_at_which_a_policy_fails(tmp_path, cli, no_workers):
    pandapower = pytest.importorskip("pandapower")
    networks = pytest.importorskip("pandapower.networks")
    pandapower.to_json(networks.create_kerber_landnetz_freileitung_1(), str(tmp_path / "village.json"))
    flags = ("--profiles", "builtin", "--uptake", 0.5, "--curves", "ieee1547-b", "--vm-min", 0.97)
    assert "chargers 7, heat pumps 7" in cli("import", "village.json", "--out", "village", *flags).out
    assert len(load_case(tmp_path / "village").inverters) == 7

    settings = ("case=village", "uptake=[0, 0.5, 1]", "policy=[none, dim]", "steps=96")
    assert cli("bench", "homes", "--out", "out", *(part for each in settings for part in ("--set", each))).status == 0
    summary = pd.read_csv(tmp_path / "out" / "summary.csv").set_index(["policy", "uptake"])
    assert list(summary["potential_mwh"]["none"] / summary["potential_mwh"]["none", 1]) == pytest.approx([0, 7 / 13, 1])
    first = min(uptake for uptake, pct in summary["unsafe_pct"]["none"].items() if pct > 1)
    page = (tmp_path / "out" / "report" / "index.html").read_text("utf-8")
    assert f"none fails the grid&#39;s limits at {first:.0%}" in page
    assert all(title in page for title in ("Who is dimmed", "Voltage quality", "Cars and homes"))


@pytest.mark.parametrize(
    ("setting", "words"),
    [("uptake=0.5", "depends on the uptake"), ("policy=curves", "has none"), ("allocation=fair", "max-total")],
)
def test_keys_that_a_case_cannot_take_are_refused(cli, setting, words):
    finished = cli("simulate", "quickstart", "--set", setting)
    assert (finished.status, words in " ".join(finished.err.split())) == (2, True)
