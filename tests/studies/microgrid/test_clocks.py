"""Files on different clocks, and with different starts, are lined up by instant."""

import numpy as np
import pandas as pd
import pytest
import yaml

from anmctl.errors import InputError
from anmctl.formats.document import Document
from anmctl.studies.microgrid.spec.study import read_study

ZONE = "Europe/Brussels"
TARIFF = [0.1] * 7 + [0.4] * 15 + [0.1] * 2
STAMPS = {
    "utc": lambda times: times.tz_convert("UTC").strftime("%Y-%m-%dT%H:%MZ"),
    "local": lambda times: times.strftime("%Y-%m-%d %H:%M"),
    "offsets": lambda times: times.strftime("%Y-%m-%dT%H:%M%z"),
    "bare utc": lambda times: times.tz_convert("UTC").strftime("%Y-%m-%d %H:%M"),
    "standard": lambda times: times.tz_convert("Etc/GMT-1").strftime("%Y-%m-%d %H:%M"),
}


def hours(start="2021-01-01", count=8760):
    return pd.date_range(start, periods=count, freq="h", tz=ZONE)


def pv_at(times):
    """It depends on the instant alone, and no two hours of a week are alike."""
    utc = times.tz_convert("UTC")
    return np.round((abs(utc.hour - 11) < 4) * (0.2 + utc.hour / 100 + utc.dayofyear % 7 / 20), 3).to_numpy()


def demand_at(times):
    return np.round(0.3 + times.hour / 24 + times.dayofyear % 5 / 10, 3).to_numpy()


@pytest.fixture
def spec(tmp_path):
    def write(pv_form, demand_form, pv_times=None, demand_times=None, pv_read=None, **keys):
        pv_times = hours() if pv_times is None else pv_times
        demand_times = hours() if demand_times is None else demand_times
        pv = pd.DataFrame({"time": STAMPS[pv_form](pv_times), "pv_per_wp": pv_at(pv_times)})
        demand = pd.DataFrame({"time": STAMPS[demand_form](demand_times), "demand_kw": demand_at(demand_times)})
        pv.to_csv(tmp_path / "pv.csv", index=False)
        demand.to_csv(tmp_path / "meter.csv", index=False)
        sources = {"series": "meter.csv", "pv_per_wp": {"series": "pv.csv", "read": pv_read}}
        (tmp_path / "spec.yaml").write_text(yaml.safe_dump(sources | {"purchase_eur_per_kwh": TARIFF} | keys))
        return tmp_path / "spec.yaml"

    return write


def site_of(path):
    return read_study(Document.read(path)).site


def test_utc_local_time_and_offsets_give_identical_results(spec, cli, tmp_path):
    keys = {"timezone": ZONE, "start": "cyclic", "step_minutes": 180, "storage": "battery"}
    written = []
    for number, forms in enumerate([("utc", "utc"), ("local", "local"), ("offsets", "offsets"), ("utc", "local")]):
        assert cli("size-microgrid", spec(*forms, **keys), "--out", number, "--jobs", 1).status == 0
        sizing = pd.read_csv(tmp_path / str(number) / "sizing.csv", dtype=str).filter(regex="kw|gap|share")
        written.append((sizing.to_csv(), (tmp_path / str(number) / "dispatch" / "1.csv").read_text()))
    assert float(sizing.pv_kwp[0]) > 0
    assert len(set(written)) == 1


@pytest.mark.parametrize("start", ["2021-01-01", "2021-07-01"])
@pytest.mark.parametrize(("pv_form", "demand_form"), [("utc", "local"), ("local", "utc"), ("offsets", "offsets")])
def test_values_meet_at_their_instant_and_tariffs_follow_the_wall_clock(spec, start, pv_form, demand_form):
    times = hours(start)
    profile = site_of(spec(pv_form, demand_form, times, times, timezone=ZONE)).profile
    assert profile.pv_per_wp.tolist() == pv_at(times).tolist()
    assert profile.demand_kw.tolist() == demand_at(times).tolist()
    assert profile.purchase_eur_per_kwh.tolist() == [TARIFF[hour] for hour in times.hour]


@pytest.mark.parametrize(
    ("pv_form", "demand_form", "pv_read"),
    [
        ("utc", "offsets", None),
        ("bare utc", "offsets", {"timezone": "UTC"}),
        ("local", "local", None),
        ("standard", "local", None),
    ],
)
def test_a_meter_that_starts_in_summer_meets_a_file_that_starts_in_winter(spec, pv_form, demand_form, pv_read):
    both_years = hours(count=2 * 8760)
    site = site_of(spec(pv_form, demand_form, both_years, hours("2021-07-01"), pv_read))
    metered = slice(both_years.get_loc("2021-07-01 00:00"), both_years.get_loc("2022-07-01 00:00"))
    assert site.profile.pv_per_wp.tolist() == pv_at(both_years).tolist()
    assert site.profile.demand_kw[metered].tolist() == demand_at(both_years[metered]).tolist()


def test_a_year_of_utc_and_a_local_year_share_all_but_an_hour(spec):
    times = hours("2021-01-01 01:00")
    site = site_of(spec("utc", "offsets", times, hours()))
    assert site.profile.demand_kw[:-1].tolist() == demand_at(times[:-1]).tolist()
    assert site.profile.demand_kw[-1] == demand_at(hours())[0]
    assert any("lack 1 of the 8,760 steps" in note for note in site.notes)


def test_parts_of_a_year_keep_the_time_that_they_share(spec):
    site = site_of(spec("utc", "offsets", hours("2021-03-20", 400), hours("2021-03-22", 400), partial_year=True))
    shared = hours("2021-03-22", 400 - 48)
    assert site.profile.pv_per_wp.tolist() == pv_at(shared).tolist()
    assert site.profile.demand_kw.tolist() == demand_at(shared).tolist()


@pytest.mark.parametrize(("pv_form", "demand_form"), [("utc", "offsets"), ("utc", "local"), ("bare utc", "offsets")])
def test_a_file_that_was_lined_up_by_hand_is_not_moved_again(spec, pv_form, demand_form):
    site = site_of(spec(pv_form, demand_form, pv_read={"shift_minutes": 60}))
    assert site.profile.pv_per_wp.tolist() == pv_at(hours()).tolist()
    assert site.profile.demand_kw.tolist() == demand_at(hours()).tolist()


def test_a_clock_that_is_not_known_is_asked_for(spec):
    with pytest.raises(InputError, match=r"meter\.csv: its times have no offset.*pv\.csv.*`timezone`"):
        site_of(spec("utc", "local"))


def test_a_built_in_sun_is_on_the_sites_standard_time(spec):
    keys = {"pv_per_wp": {"series": "builtin:almeria"}, "timezone": ZONE}
    winter = site_of(spec("utc", "utc", **keys)).profile.pv_per_wp
    summer = site_of(spec("utc", "utc", demand_times=hours("2021-07-01"), **keys))
    first = hours().get_loc("2021-07-01 00:00")
    assert summer.calendar.clock.name == "UTC+02:00"
    by_utc = pd.Series(summer.profile.pv_per_wp, summer.calendar.times - np.timedelta64(2, "h"))
    day = by_utc[(by_utc.index.month == 7) & (by_utc.index.day == 2)].sort_index()
    assert day.tolist() == winter[first + 26 : first + 50].tolist()
