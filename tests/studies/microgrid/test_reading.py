"""From a spec and its files to a profile, or to a message."""

import numpy as np
import pandas as pd
import pytest
import yaml

from anmctl.errors import InputError
from anmctl.formats.document import Document
from anmctl.formats.shipped import shipped_names
from anmctl.studies.microgrid.spec.study import is_microgrid_spec, read_study


def year(start="2021-01-01", steps=8760, step="h"):
    times = pd.date_range(start, periods=steps, freq=step, name="time")
    return pd.DataFrame({"pv_per_wp": 0.5 * (abs(times.hour - 12) < 4), "demand_kw": 1.0}, times)


@pytest.fixture
def read(tmp_path):
    def run(frame=None, **keys):
        (year() if frame is None else frame).to_csv(tmp_path / "site.csv")
        (tmp_path / "spec.yaml").write_text(yaml.safe_dump({"series": "site.csv", "unserved_eur_per_kwh": 2} | keys))
        return read_study(Document.read(tmp_path / "spec.yaml"))

    return run


@pytest.mark.parametrize("name", [name for name in shipped_names("configs") if name.startswith("microgrid")])
def test_built_in_configs_read_and_say_what_is_synthetic(name):
    document = Document.read_spec(name)
    assert is_microgrid_spec(document)
    described = "\n".join(read_study(document).describe())
    assert "18.0 kWh a day" in described
    assert "demand is synthetic" in described


@pytest.mark.parametrize(
    ("start", "steps", "days"),
    [
        ("2020-01-01", 8784, [366]),
        ("2020-01-01", 8760, [365]),
        ("2021-01-01", 8761, [365]),
        ("2019-07-01 05:00", 8784 + 8760, [366, 365]),
    ],
)
def test_years_follow_the_calendar(read, start, steps, days):
    assert read(year(start, steps)).site.profile.year_steps == tuple(24 * count for count in days)


@pytest.mark.parametrize(("step", "steps"), [("15min", 35_040), ("4h", 2190)])
def test_the_step_is_the_files_own(read, step, steps):
    profile = read(year(steps=steps, step=step)).site.profile
    assert (profile.step_h, profile.year_steps) == (8760 / steps, (steps,))


def test_a_pvgis_export_is_matched_by_date_to_a_meter_of_another_year(read, tmp_path):
    times = pd.date_range("2019-01-01 00:10", periods=8760, freq="h")
    rows = [f"{time:%Y%m%d:%H%M},{(time.hour == 11) * (2000 + time.dayofyear)},0.0" for time in times]
    head = "Latitude (decimal degrees):\t50.6\n\nNominal power of the PV system (c-Si) (kWp):\t4.0\ntime,P,G(i)\n"
    (tmp_path / "pvgis.csv").write_text(head + "\n".join(rows) + "\n\nP: PV system power (W)\nPVGIS (c) European Union")
    meter, pvgis = year("2023-07-01", 366 * 96, "15min")[["demand_kw"]], {"series": "pvgis.csv", "column": "P"}
    with pytest.raises(InputError, match=r"pvgis\.csv, column 'P'.*unit is wrong.*scale: 0\.001"):
        read(meter, pv_per_wp=pvgis)

    site = read(meter, pv_per_wp=pvgis | {"scale": 0.00025, "read": {"shift_minutes": 60}}).site
    pv = pd.Series(site.profile.pv_per_wp, site.calendar.times)
    assert site.profile.step_h == 1
    assert set(pv[pv > 0].index.hour) == {12}
    for date, day_in_2019 in (("2023-07-01", 182), ("2024-01-01", 1), ("2024-02-29", 59), ("2024-03-01", 60)):
        assert pv[f"{date} 12:00"] == pytest.approx((2000 + day_in_2019) / 4000)
    assert any("matched by date" in note for note in site.notes)


def test_a_daily_tariff_follows_the_clock_and_is_averaged_over_steps(read):
    keys = {"unserved_eur_per_kwh": None, "purchase_eur_per_kwh": [hour / 100 for hour in range(24)]}
    profile = read(year("2021-01-01 18:00"), step_minutes=180, **keys).site.profile
    assert profile.purchase_eur_per_kwh[:3] == pytest.approx([0.19, 0.22, 0.01])


def test_negative_feed_in_prices_curtail(read):
    site = read(
        year().assign(spot=np.resize([-20, 50], 8760)), feed_in_eur_per_kwh={"column": "spot", "scale": 1e-3}
    ).site
    assert site.profile.feed_in_eur_per_kwh[:2] == pytest.approx([0, 0.05])
    assert any("negative in 4,380 steps" in note for note in site.notes)


def test_a_roof_limits_each_panel_by_its_efficiency(read):
    study = read(pv=[{"max_m2": 50}, {"max_m2": 50, "efficiency": 0.22}])
    assert [offer.pv.max_size for offer in study.candidates(study.cells[0])] == pytest.approx([9, 11])


def with_value(column, step, value):
    frame = year()
    frame.loc[frame.index[step], column] = value
    return frame


CONNECTED = {"unserved_eur_per_kwh": None, "purchase_eur_per_kwh": "price"}


@pytest.mark.parametrize(
    ("frame", "keys", "message"),
    [
        (with_value("demand_kw", 30, -0.4), {}, "column 'demand_kw': the demand is negative: -0.4 at 2021-01-02 06:00"),
        (with_value("demand_kw", 30, np.nan), {}, "no value for 60 minutes from 2021-01-02 06:00"),
        (with_value("pv_per_wp", 30, -0.5), {}, "PV output is negative"),
        (year() * [1000, 1], {}, "reaches 500 W per Wp, so its unit is wrong"),
        (year() * [0.001, 1], {}, "kWh per kWp a year, so its unit is wrong"),
        (year() * [1, 0], {}, "there is no demand"),
        (year().rename(columns={"demand_kw": "Load (W)"}), {"demand_kw": "load"}, "unit is W and not kW.*0.001"),
        (year(step="30min").rename(columns={"demand_kw": "kWh"}), {"demand_kw": "kWh"}, "unit is kWh.*scale: 2}"),
        (year().assign(price=80), CONNECTED, "unit seems not to be €/kWh"),
        (year().assign(price=-0.1), CONNECTED, "purchase price is negative"),
        (year(steps=4800), {}, "the year is incomplete: 200 days"),
        (year(steps=9000), {}, "last year is incomplete: 10 days.*from 2022-01-01"),
        (None, {"feed_in_eur_per_kwh": 0.1}, "unbounded.*more PV.*max_kwp"),
        (None, {"feed_in_eur_per_kwh": 0.045, "price_fall": [0, 0.5]}, "unbounded.*more PV"),
        (None, {"feed_in_eur_per_kwh": 3}, "unbounded, as feed-in earns more"),
        (None, {"purchase_eur_per_kwh": 0.2}, "exactly one price"),
        (None, {"feed_in_eur_per_kwh": [0.1, 0.2]}, "lists 2 values"),
        (None, {"discount_rate": 2}, "0.02 is 2%"),
        (None, {"battery": {"kwh": 3, "max_kwh": 5}}, r"\(battery\): kwh fixes the size"),
        (None, {"hydrogen": {"tank": 5}}, "Did you mean 'tank_kwh'"),
        (None, {"scenarios": "years"}, "only one year"),
        (None, {"engine": "pyomo"}, "175,200 steps, above the pyomo engine's limit"),
        (None, {"series": "builtin:almera"}, "Did you mean 'builtin:almeria'"),
    ],
)
def test_bad_input_is_named(read, frame, keys, message):
    with pytest.raises(InputError, match=message):
        read(frame, **keys)
