"""When figures may be called a year's, when there is a P90, and what a site's size means."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from tests.studies.connection.line import connect, headroom, line, near, site, spec_file, visits

CURVE = {"cut_in_ms": 3, "rated_ms": 13, "cut_out_ms": 25}


def unrecorded(folder, processes, hours_a_step=1, **keys):
    """The line with no series."""
    return line(folder, {"demand": [0, 0]}, hours_a_step, processes=processes, loads=[], **keys)


def test_a_short_series_is_answered_for_its_span_unless_it_stands_for_a_year(cli, tmp_path):
    case = line(tmp_path, {"wind": [1.0, 0.0, 0.5, 0.0]})
    finished = cli("connect", spec_file(tmp_path, queue=[site("farm", 6)]), "--out", "out")
    assert "1.00 MWh, worth €50" in finished.out and "a year" not in finished.out
    assert "cover only 4 hours" in finished.err
    row = connect(case, site("farm", 6), stands_for_year=True).sites.iloc[0]
    figures = row[["curtailed_mwh", "curtailed_hours", "revenue_lost_eur", "yearly_mwh"]].tolist()
    assert figures == pytest.approx(8760 / 4 * np.array([1, 1, 50, 9]), rel=1e-4)


def test_a_constant_sun_gives_no_yearly_energy(cli, tmp_path):
    case = unrecorded(tmp_path, {"sun": {"value": 1}})
    farm = site("farm", 6, process="sun")
    refused = cli("connect", spec_file(tmp_path, queue=[farm]), "--out", "out")
    assert refused.status == 2 and not refused.out
    assert all(words in refused.err for words in ("'sun'", "is constant", "--profiles", "--powers"))
    assert connect(case, farm, stands_for_year=True).sites["curtailed_mwh"][0] == pytest.approx(8760, rel=1e-4)
    sizes = headroom(case, site={"process": "sun"}, buses=["a"]).loc["a"]
    assert sizes["firm_mw"] == near(5) and np.isnan(sizes["flexible_mw"])


def with_cars(folder):
    """Each evening of a week, they take 4 MW for three hours, which leaves a shop of 2 MW half its power."""
    keys = {"bus": "b", "max_mw": 0.5, "visits": visits(folder, 7, 18, 31, 1500)}
    return [{"name": f"lorry {index}"} | keys for index in range(8)]


def test_a_week_of_visits_is_studied_for_that_week(tmp_path):
    case = unrecorded(tmp_path, {"flat": {"value": 1}}, chargers=with_cars(tmp_path))
    shop = site("shop", 2, process="flat", kind="demand")
    row = connect(case, shop).sites.iloc[0]
    assert row[["potential_mwh", "curtailed_mwh", "curtailed_hours"]].tolist() == near([7 * 48, 7 * 3, 7 * 3])
    assert pd.isna(row["yearly_mwh"])
    times = pd.read_csv(tmp_path / "out-0" / "curtailments" / "1-lifo.csv")["time"]
    assert (times.min(), times.max()) == ("2030-06-01T18:00:00", "2030-06-07T20:00:00")
    assert connect(case, shop, stands_for_year=True).sites["curtailed_mwh"][0] == pytest.approx(365 * 3, rel=1e-4)


def test_recorded_visits_are_played_once_and_give_no_p90(tmp_path):
    case = line(tmp_path, {"wind": np.ones(8 * 24)}, chargers=with_cars(tmp_path))
    row = connect(case, site("shop", 2, kind="demand")).sites.iloc[0]
    assert (row["curtailed_mwh"], row["years"]) == (near(7 * 3), 1) and row[["p50_pct", "p90_pct"]].isna().all()
    assert set(pd.read_csv(tmp_path / "out-0" / "curtailments" / "1-lifo.csv")["sample"]) == {0}


@pytest.mark.parametrize(("stands_for_year", "model"), [(False, "builtin:seasonal-wind"), (True, "builtin:wind")])
def test_ten_samples_of_a_day_give_no_p90(tmp_path, stands_for_year, model):
    processes = {"demand": {"series": "series.csv", "column": "demand"}, "wind": {"model": model}}
    case = line(tmp_path, {"demand": np.full(24, 0.5)}, processes=processes)
    row = connect(case, site("farm", 30, curve=CURVE), stands_for_year=stands_for_year).sites.iloc[0]
    assert set(pd.read_csv(tmp_path / "out-0" / "curtailments" / "1-lifo.csv")["sample"]) > {9}
    assert row["years"] == 1 and pd.isna(row["p90_pct"])


@pytest.mark.parametrize(
    ("lost_pct", "p90_pct"),
    [
        ([3, 1, 4, 8, 5, 7, 2, 6, 6], None),  # the last year repeats the one before
        ([3, 1, 4, 9, 5, 7, 2, 6, 8], 9),
        ([*range(19, 0, -1)], 18),
    ],
)
def test_the_p90_is_exceeded_by_one_further_year_in_ten(tmp_path, lost_pct, p90_pct):
    """A further year is as likely to take any rank, so it exceeds the 9th of 9 or the 18th of 19 once in ten times."""
    wind = np.zeros((len(lost_pct), 8760))
    wind[:, 12] = 0.5 / (1 - np.array(lost_pct) / 100)
    row = connect(line(tmp_path, {"wind": wind.ravel()}), site("farm", 10)).sites.iloc[0]
    assert row["years"] == len(set(lost_pct))
    assert row["p90_pct"] == (p90_pct and pytest.approx(p90_pct, abs=0.01))


@pytest.mark.parametrize(("model", "has_seasons"), [("pv", False), ("seasonal-sun", True)])
def test_only_a_model_with_seasons_gives_a_p90_and_a_map_by_month(cli, tmp_path, model, has_seasons):
    unrecorded(tmp_path, {"sun": {"model": f"builtin:{model}"}}, 1 if has_seasons else 0.25)
    finished = cli("connect", spec_file(tmp_path, queue=[site("farm", 8, process="sun")], years=9), "--out", "out")
    assert finished.status == 0 and ("no seasons" in finished.err) != has_seasons
    assert ("In nine years out of ten" in finished.out) == has_seasons
    figure = (tmp_path / "out" / "figures" / "site-1-farm.svg").read_text(encoding="utf-8")
    assert ("Hour of the day" in figure) == has_seasons
    if has_seasons:
        times = pd.to_datetime(pd.read_csv(tmp_path / "out" / "curtailments" / "1-lifo.csv")["time"]).dt
        assert times.hour.between(7, 17).all() and 4 <= times.month.mode()[0] <= 8


def test_a_study_that_is_too_large_as_a_whole_is_refused_at_once(cli, tmp_path):
    unrecorded(tmp_path, {"sun": {"model": "builtin:seasonal-sun"}})
    queue = [site(name, list(range(1, 21)), process="sun") for name in "xy"]
    refused = cli("connect", spec_file(tmp_path, queue=queue, access=["lifo", "optimal"], years=500), "--out", "out")
    assert refused.status == 2 and "400 variants × 2 rules × 500 samples" in refused.err
    assert "400,000 years" in refused.err and not (tmp_path / "out").exists()


def test_memory_does_not_grow_with_the_years(tmp_path):
    case = unrecorded(tmp_path, {"sun": {"model": "builtin:seasonal-sun"}})
    queue = [site(f"roof {index}", 0.35, process="sun") for index in range(20)]

    def peak_bytes(years):
        tracemalloc.start()
        try:
            connect(case, *queue, years=years)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    connect(case, *queue, years=1)  # loads all that is loaded once
    assert peak_bytes(6) - peak_bytes(2) < 4 * 8760 * len(queue) * 8 / 2  # half of one array of powers a year


def test_a_wind_speed_is_not_taken_for_a_share_of_the_size(cli, tmp_path):
    case = line(tmp_path, {"wind": [2.0, 13.0, 20.0, 26.0]})
    for command, keys in {"connect": {"queue": [site("farm", 6)]}, "headroom": {"site": {"process": "wind"}}}.items():
        refused = cli(command, spec_file(tmp_path, **keys), "--out", "out")
        assert refused.status == 2 and "times its size" in refused.err and "add `curve:" in refused.err
    row = connect(case, site("farm", 6, curve=CURVE)).sites.iloc[0]
    assert row[["peak_mw", "potential_mwh", "curtailed_mwh"]].tolist() == near([6, 12, 2])


def test_a_wind_model_needs_a_curve_too(cli, tmp_path):
    unrecorded(tmp_path, {"wind": {"model": "builtin:seasonal-wind"}})
    refused = cli("connect", spec_file(tmp_path, queue=[site("farm", 2)]), "--out", "out")
    assert refused.status == 2 and "add `curve:" in refused.err


def test_a_size_is_stated_with_its_peak_and_its_yearly_yield(cli, tmp_path):
    """The profile is 0.3, 0.6 and 0.3 around noon, so 12 MW peak at 7.2 MW, unless the size is to be the peak."""
    day = np.zeros(24)
    day[11:14] = 0.3, 0.6, 0.3
    case = line(tmp_path, {"wind": np.tile(day, 365)})
    finished = cli("connect", spec_file(tmp_path, queue=[site("farm", 12)]), "--out", "out")
    assert "it peaks at 7.20 MW and yields 5,256 MWh a year" in finished.out and "`size_is_peak: true`" in finished.err
    assert pd.read_csv(tmp_path / "out" / "connection.csv")["curtailed_mwh"][0] == pytest.approx(365 * 2.2, rel=1e-4)

    row = connect(case, site("farm", 12, size_is_peak=True)).sites.iloc[0]
    assert row[["peak_mw", "yearly_mwh", "curtailed_mwh"]].tolist() == pytest.approx([12, 365 * 24, 365 * 9], rel=1e-4)
    for keys, firm_mw in (({}, 5 / 0.6), ({"size_is_peak": True}, 5)):
        assert headroom(case, site={"process": "wind"} | keys, buses=["a"])["firm_mw"]["a"] == near(firm_mw)


def test_a_season_that_the_series_holds_twice_counts_once_in_a_year(cli, tmp_path):
    """It blows in the first 100 days of each year, and the series end with those of the second."""
    case = line(tmp_path, {"wind": 1.0 * (np.arange(24 * 465) // 24 % 365 < 100)})
    row = connect(case, site("farm", 6)).sites.iloc[0]
    figures = row[["curtailed_mwh", "yearly_curtailed_mwh", "yearly_mwh"]].tolist()
    assert figures == pytest.approx([4800, 2400, 6 * 2400], rel=1e-4)
    finished = cli("headroom", spec_file(tmp_path, site={"process": "wind"}, buses=["a"]), "--out", "room")
    assert "yields 2,400 MWh a year" in " ".join(finished.out.split())


@pytest.mark.parametrize(("days", "yearly_mwh"), [(335, None), (364, 6 * 24 * 364)])
def test_a_loss_and_a_yield_are_both_a_years_or_neither_is(tmp_path, days, yearly_mwh):
    row = connect(line(tmp_path, {"hydro": np.ones(24 * days)}), site("mill", 6, process="hydro")).sites.iloc[0]
    assert row["curtailed_mwh"] == pytest.approx(24 * days, rel=1e-4)
    assert row["yearly_mwh"] == pytest.approx(yearly_mwh)


def test_a_process_that_changes_sign_is_not_said_to_yield_what_it_draws(cli, tmp_path):
    line(tmp_path, {"wind": [1.0, -0.5, 1.0, -0.5]})
    finished = cli("connect", spec_file(tmp_path, queue=[site("works", 2)]), "--out", "out")
    assert "gives and draws a total of 6.00 MWh" in " ".join(finished.out.split())


def test_a_size_under_a_kilowatt_is_not_shown_as_none(cli, tmp_path):
    line(tmp_path, {"demand": [4.99953] * 2, "shop": 1.0})
    spec = spec_file(tmp_path, site={"process": "shop", "kind": "demand"}, buses=["a"])
    assert "can connect 0.0004" in " ".join(cli("headroom", spec, "--out", "out").out.split())


@pytest.mark.parametrize(("closing", "hours"), [(0.2, 91 * 24 + 1), (0.9, 25)])
def test_a_day_is_repeated_for_a_battery_only_if_it_ends_as_it_begins(tmp_path, closing, hours):
    case = line(tmp_path, {"demand": [0.2] * 24 + [closing]})
    store = {"name": "store", "bus": "a", "kind": "battery", "scale_mw": 1}
    assert connect(case, store, stands_for_year=True).first.study.years.hours == hours


def test_a_limit_that_is_held_at_the_end_of_a_day_is_held_in_its_next_repeat(tmp_path):
    """From the first evening on, the line is held at 2.5 MW, so the mill lacks 1.5 MW, and 3 MW for two hours a day."""
    case = line(tmp_path, {"demand": [1.0] * 17 + [2.5] * 2 + [1.0] * 5, "one": np.ones(24)})
    mill = site("mill", 3, process="one", kind="demand")
    sites = connect(case, mill, stands_for_year=True, trim_pct=95, release_pct=50).sites
    assert sites["curtailed_mwh"][0] == pytest.approx(365 * (22 * 1.5 + 2 * 3), rel=0.01)


def test_repeats_keep_their_hours_against_a_tariff_when_the_clocks_change(tmp_path):
    """The farm has 1 MW too much in the four dear hours. The idle battery makes the study repeat the day."""
    hour = np.arange(24)
    prices = {"market": np.where((hour >= 17) & (hour < 21), 300, 10).tolist(), "flat": [1] * 24}
    case = line(tmp_path, {"wind": np.where((hour >= 17) & (hour < 21), 1, 0.5)}, prices=prices, timezone="Europe/Rome")
    (tmp_path / "series.csv").write_text((tmp_path / "series.csv").read_text().replace("2030-06-01", "2030-03-20"))
    idle = {"name": "store", "bus": "c", "kind": "battery", "scale_mw": 1, "price": "flat"}
    found = connect(case, site("farm", 6), idle, stands_for_year=True)
    assert found.first.study.years.repeats > 12
    assert found.sites["revenue_lost_eur"][0] == pytest.approx(365 * 4 * 300, rel=1e-3)


def test_repeated_visits_keep_their_local_time_through_the_year(tmp_path):
    charger = {"name": "car", "bus": "a", "max_mw": 1, "visits": visits(tmp_path, 7, 21, 23, 1000)}
    case = line(tmp_path, {"wind": np.ones(8760)}, chargers=[charger], timezone="Europe/Rome")
    times = pd.date_range("2030-06-01", periods=8760, freq="h", tz="Europe/Rome")
    pd.DataFrame({"time": times, "demand": 0, "wind": 1}).to_csv(tmp_path / "series.csv", index=False)
    found = connect(case, site("mill", 4.5, kind="demand"), stands_for_year=True)
    cuts = pd.read_csv(tmp_path / "out-0" / "curtailments" / "1-lifo.csv")
    assert found.sites["curtailed_hours"][0] == 365 and set(cuts["time"].str[11:13]) == {"21"}


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("connect", {"queue": [site("park", 1, process="sun")]}),
        ("headroom", {"site": {"process": "sun"}}),
        ("reinforce", {}),
    ],
)
def test_one_season_of_a_model_does_not_stand_for_a_year(cli, tmp_path, command, keys):
    processes = {"demand": {"series": "series.csv", "column": "demand"}, "sun": {"model": "builtin:seasonal-sun"}}
    line(tmp_path, {"demand": np.ones(24 * 14)}, processes=processes, generators=[site("roof", 1, process="sun")])
    refused = cli(command, spec_file(tmp_path, stands_for_year=True, **keys), "--out", "out")
    assert refused.status == 2 and "the model of sun has seasons" in refused.err
