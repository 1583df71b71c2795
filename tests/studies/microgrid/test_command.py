"""`anmctl size-microgrid`, from a spec to its files."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from anmctl.report import page
from anmctl.report.style import save_figure
from anmctl.studies.microgrid import report


@pytest.fixture
def run(cli, monkeypatch):
    """Runs a spec on three half-hourly days that stand for a year, and returns sizing.csv."""
    times = pd.date_range("2021-06-01", periods=144, freq="30min", name="time")
    sun = np.maximum(-np.cos(times.hour * np.pi / 12), 0) * np.repeat([0.9, 0.6, 0.1], 48)
    pd.DataFrame({"pv_per_wp": sun, "demand_kw": 0.5 + times.hour / 24}, times).to_csv("days.csv")

    def solve(out="out", jobs=1, figures=False, status=0, **keys):
        monkeypatch.setattr(page, "save_figure", partial(save_figure, formats=["png"]))
        if not figures:
            monkeypatch.setattr(report, "_figures", lambda *_: ())
        spec = {"series": "days.csv", "partial_year": True, "unserved_eur_per_kwh": 2, "start": "cyclic"} | keys
        Path("spec.yaml").write_text(yaml.safe_dump(spec))
        finished = cli("size-microgrid", "spec.yaml", "--out", out, "--jobs", jobs)
        assert finished.status == status, finished.err
        return pd.read_csv(f"{out}/sizing.csv")

    return solve


def test_the_reference_spec_gives_the_listed_costs(run, reference):
    series = str(reference / "microgrid" / "belgium.csv")
    rows = run(series=series, partial_year=False, unserved_eur_per_kwh=[0.2, 2], dispatch=False)
    assert ",".join(rows.columns[:6]) == "unserved_eur_per_kwh,lec_eur_per_kwh,pv_kwp,battery_kwh,hydrogen_kw,gap"
    assert rows.lec_eur_per_kwh.tolist() == pytest.approx([0.164665, 0.317503], rel=1e-4)
    assert rows.hydrogen_kw[0] == 0


def test_a_sweep_is_ordered_as_it_must_be_and_drawn(run):
    sweeps = {
        "unserved_eur_per_kwh": [0.2, 2],
        "price_fall": [0, 0.8],
        "storage": ["none", "battery", "hydrogen", "both"],
    }
    rows = run(figures=True, name="<b>home</b>", dispatch=False, **sweeps)
    lec = rows.pivot(index=["price_fall", "unserved_eur_per_kwh"], columns="storage", values="lec_eur_per_kwh")
    assert (lec.both <= 1.0001 * lec.min(axis=1)).all()
    assert (lec.none >= 0.9999 * lec.max(axis=1)).all()
    assert (lec.loc[0.8] < lec.loc[0]).all(axis=None)
    assert not rows[rows.storage == "hydrogen"].battery_kwh.any()
    assert rows.filter(like="_part_").sum(axis=1).tolist() == pytest.approx(rows.lec_eur_per_kwh.tolist())
    assert (rows.rule_lec_eur_per_kwh >= rows.bound_eur_per_kwh - 1e-12).all()
    drawn = {path.stem for path in Path("out/figures").glob("*.png")}
    assert drawn == {"lec_by_price", "lec_by_price_fall", "costs", "operation"}
    assert "&lt;b&gt;home" in Path("out/report.html").read_text()
    assert json.loads(Path("out/manifest.json").read_text())["rows"] == len(rows) == 16


def test_the_dispatch_file_replays(run):
    devices = {"pv": {"kwp": 12}, "battery": {"kwh": 3, "power_kw": 1.5}, "hydrogen": {"kw": 1, "tank_kwh": 7}}
    (row,) = run(start="empty", years=2, **devices).itertuples()
    steps = pd.read_csv(f"out/{row.dispatch_file}")
    assert (row.pv_kwp, row.battery_kwh, row.hydrogen_kw, len(steps)) == (12, 3, 1, 288)
    supply = steps.pv_kw + steps.deficit_kw - steps.surplus_kw - steps.battery_kw - steps.hydrogen_kw
    assert np.allclose(supply, steps.demand_kw, atol=1e-8)
    for store, efficiency, max_kw, max_kwh in (("battery", 0.9, 1.5, 3), ("hydrogen", 0.65, 1, 7)):
        power, level = steps[f"{store}_kw"], steps[f"{store}_level_kwh"]
        after = 0.99 ** (0.5 / 730) * level + 0.5 * power * np.where(power > 0, efficiency, 1 / efficiency)
        assert np.allclose(level, [0, *after[:-1]], atol=1e-8)
        assert (power.abs().max(), level.max()) == pytest.approx((max_kw, max_kwh), rel=1e-3)
        assert after.between(-1e-8, max_kwh + 1e-8).all()
    hours = 0.5 * 365 / 3 / 1.02**steps.year
    assert row.lec_eur_per_kwh == pytest.approx((27_500 + 2 * hours @ steps.deficit_kw) / (hours @ steps.demand_kw))


def test_the_engines_agree_on_each_way_of_sizing(run):
    keys = {"robust": ["none", "search", "exact"], "step_minutes": 240, "storage": "battery"}
    fast, written = run("fast", **keys), run("pyomo", engine="pyomo", **keys)
    assert fast.lec_eur_per_kwh.tolist() == pytest.approx(written.lec_eur_per_kwh.tolist(), rel=5e-4)
    assert fast.lec_eur_per_kwh[0] < fast.lec_eur_per_kwh[2] <= fast.lec_eur_per_kwh[1]
    scenarios = pd.read_csv("fast/scenarios.csv")
    assert scenarios.groupby("row").lec_eur_per_kwh.max().tolist() == fast.lec_eur_per_kwh[1:].tolist()


def test_robust_sizing_over_the_users_years_names_the_worst(run):
    times = pd.date_range("2019-01-01", "2020-12-31 23:00", freq="h", name="time")
    sun = (abs(times.hour - 12) < 4) * np.where(times.year == 2020, 0.3, 0.6)
    pd.DataFrame({"pv_per_wp": sun}, times).to_csv("years.csv")
    keys = {"demand_kw": 1, "step_minutes": 480, "unserved_eur_per_kwh": 0.2, "robust": "exact", "scenarios": "years"}
    (row,) = run(series="years.csv", **keys).itertuples()
    assert row.worst_scenario == "year from 2020-01-01"
    assert pd.read_csv(f"out/{row.dispatch_file}").time.iloc[[0, -1]].tolist() == [
        "2020-01-01T00:00",
        "2020-12-31T16:00",
    ]


def test_the_cheapest_candidate_is_chosen(run):
    offers = [
        {"name": "dear", "eur_per_kwh": 600},
        {"name": "=short-lived", "eur_per_kwh": 300, "lifetime_years": 5},
        {},
    ]
    (row,) = run(battery=offers).itertuples()
    assert row.battery_name == "battery 3"
    assert row.lec_eur_per_kwh == run("alone").lec_eur_per_kwh[0]
    assert pd.read_csv("out/candidates.csv").battery_name.tolist() == ["dear", "'=short-lived", "battery 3"]


def test_workers_give_the_same_rows(run):
    prices = {"unserved_eur_per_kwh": [0.2, 1, 2]}
    pd.testing.assert_frame_equal(run("one", **prices), run("two", jobs=2, **prices))


def test_finished_rows_outlive_an_unbounded_one_and_are_never_overwritten(run):
    tariff = [0.1] * 12 + [0.5] * 12
    keys = {"unserved_eur_per_kwh": None, "purchase_eur_per_kwh": tariff, "feed_in_eur_per_kwh": tariff}
    rows = run(status=2, pv={"max_kwp": 5}, storage=["none", "battery"], **keys)
    assert (rows.storage.tolist(), rows.pv_kwp.tolist()) == (["none"], [5])
    pd.testing.assert_frame_equal(run(status=2), rows)
