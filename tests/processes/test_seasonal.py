"""The built-in models with seasons, against their source data and the sun's position."""

import json
from datetime import datetime, timedelta, timezone
from importlib.metadata import distributions
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from anmctl.errors import InputError
from anmctl.formats.process_file import read_process
from anmctl.formats.shipped import shipped_folder
from anmctl.simulation.drivers import Drivers, Process
from anmctl.simulation.weather import draw_weather
from anmctl.timeline import Timeline, with_fixed_offset
from scripts.fit_builtin_models import DOWNLOADS, SIMBENCH

MODELS = shipped_folder("cases") / "models"
UNDATED = Timeline()
BERLIN = Timeline(15, datetime(2016, 1, 1, tzinfo=timezone(timedelta(hours=1))), ZoneInfo("Europe/Berlin"))
YEAR = 365 * 96


def model_of(name):
    return read_process(MODELS / f"seasonal-{name}.json")


def drawn(model, copies, rows=YEAR, timeline=UNDATED, first_row=0):
    """(rows, copies), from `first_row` on."""
    drivers = Drivers((Process("weather", model, copies=copies),), np.zeros(1, int), np.full((1, 3), np.nan), timeline)
    return draw_weather(drivers, rows - 1, 0, 0, first_row, horizon=0)[drivers.memory - 1 :]


def years_of(name, copies=40):
    return pd.DataFrame(drawn(model_of(name), copies), pd.date_range("2001-01-01", periods=YEAR, freq="15min"))


def simbench(file, *columns):
    pytest.importorskip("simbench")
    path = next(distributions(name="simbench")).locate_file(f"{SIMBENCH}/{file}.csv")
    year = pd.read_csv(path, sep=";", usecols=columns)
    return (year / year.max()).set_axis(pd.date_range("2016-01-01", periods=len(year), freq="15min"))


def by_month(frame, how):
    """Each column's figure for each month, averaged over the columns."""
    return frame.groupby(frame.index.month).agg(how).mean(axis=1).to_numpy()


def test_the_sun_has_each_months_yield_peak_and_hours_of_light():
    ours, theirs = years_of("sun", 100), simbench("RESProfile", "PV3", "PV8")
    assert by_month(ours, "mean") == pytest.approx(by_month(theirs, "mean"), rel=0.06)
    assert by_month(ours, "max") == pytest.approx(by_month(theirs, "max"), abs=0.05)
    assert 24 * by_month(ours > 0.01, "mean") == pytest.approx(24 * by_month(theirs > 0.01, "mean"), abs=0.5)


def test_demand_has_each_months_mean_and_peak():
    ours, theirs = years_of("demand"), simbench("LoadProfile", "mv_semiurb_pload")
    assert by_month(ours, "mean") == pytest.approx(by_month(theirs, "mean"), rel=0.01)
    assert by_month(ours, "max") == pytest.approx(by_month(theirs, "max"), rel=0.1)


def test_the_wind_has_each_months_mean():
    path = DOWNLOADS / "brightwind" / "demo_datasets" / "demo_data.csv"
    if not path.is_file():
        pytest.skip("the mast's data is not in results/downloads, where `make models` puts it")
    theirs = pd.read_csv(path, usecols=["Timestamp", "Spd80mN"], index_col=0, parse_dates=True)
    assert by_month(years_of("wind", 100), "mean") == pytest.approx(by_month(theirs, "mean"), rel=0.04)


def test_the_units_are_shares_of_the_years_peak_and_metres_a_second():
    sun, demand, wind = map(years_of, ("sun", "demand", "wind"))
    assert 1050 < sun.sum().mean() / 4 < 1110
    assert sun.max().between(0.97, 1).all() and demand.max().between(0.9, 1).all()
    assert demand.max().median() > 0.97
    winter, summer = by_month(wind, "mean")[[0, 6]]
    assert (winter, summer) == pytest.approx((8.4, 6.9), abs=0.3)
    assert [Process(name, model_of(name)).peak for name in ("sun", "demand", "wind")] == [1, 1, 27.3]
    assert not Process("sun", read_process(MODELS / "pv.json")).has_seasons


def test_the_sun_keeps_to_the_daylight_of_hanover():
    """SimBench draws lines between hourly values, and a month has one table, so a little light comes at twilight."""
    sun = years_of("sun")
    days, hours = sun.index.dayofyear, sun.index.hour + (sun.index.minute + 7.5) / 60
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (days + 10) / 365)
    latitude, hour_angle = np.radians(52.4), np.radians(15 * (hours - 1 - 12) + 9.7)
    sine = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    elevation_deg = np.degrees(np.arcsin(sine.to_numpy()))
    values = sun.to_numpy()
    assert not values[elevation_deg < -18].any()
    assert values[elevation_deg < 0].sum() < 0.003 * values.sum()
    assert values[elevation_deg > 20].any(axis=1).all()


@pytest.mark.parametrize(("name", "hours_later"), [("sun", 1), ("demand", 0)])
@pytest.mark.parametrize(("zone", "month"), [("Europe/Berlin", 7), ("Europe/Dublin", 7), ("Australia/Sydney", 1)])
def test_in_summer_time_people_keep_to_the_clock_and_the_sun_does_not(name, hours_later, zone, month):
    start = datetime(2030, month, 10, tzinfo=ZoneInfo(zone))
    zoned = Timeline(15, with_fixed_offset(start), start.tzinfo)
    on_summer_time = drawn(model_of(name), 3, 96, zoned, first_row=4 * hours_later)
    assert on_summer_time == pytest.approx(drawn(model_of(name), 3, 96, Timeline(15, start.replace(tzinfo=None))))


def test_draws_go_by_the_date_and_not_by_the_length_of_the_run():
    model, august = model_of("sun"), 212 * 96
    short = drawn(model, 2, 150, first_row=august)
    assert short.max() > 0.3
    assert (short == drawn(model, 2, 3000, first_row=august)[:150]).all()
    assert (short == drawn(model, 2, 150, first_row=august + 2 * YEAR)).all()
    assert (short == drawn(model, 2, 150, Timeline(15, datetime(2024, 8, 1)))).all()


@pytest.mark.parametrize("name", ["sun", "wind", "demand"])
@pytest.mark.parametrize("minutes", [30, 60])
def test_at_a_longer_step_a_model_behaves_as_its_own_means(name, minutes):
    model, ratio = model_of(name), minutes // 15
    means = drawn(model, 60).reshape(-1, ratio, 60).mean(axis=1)
    coarse = model.coarsened(minutes)
    ours = drawn(coarse, 60, len(means), Timeline(minutes))
    assert coarse.means.mean(axis=1) == pytest.approx(model.means.mean(axis=1), rel=0.01)
    assert (ours.mean(), ours.std()) == pytest.approx((means.mean(), means.std()), rel=0.02)
    assert np.diff(ours, axis=0).std() == pytest.approx(np.diff(means, axis=0).std(), rel=0.05)


def coverage(model, values, timeline):
    """How often the 90% intervals at 15 minutes, 1 hour and 4 hours cover. Ties are broken at random."""
    rng, leads, ranks = np.random.default_rng(0), np.array([0, 3, 15]), []
    for row in rng.integers(model.memory, len(values) - 17, 1500):
        history = values[row + 1 - model.memory : row + 1, None]
        samples, truth = model.forecast(history, timeline, row, 16, 99, rng)[:, leads, 0], values[row + 1 + leads]
        rank = (samples < truth).sum(axis=0) + rng.random(3) * (1 + (samples == truth).sum(axis=0))
        ranks.append(np.where(samples.any(axis=0), rank, np.nan))
    return (abs(np.array(ranks) - 50) < 45).sum(axis=0) / np.isfinite(ranks).sum(axis=0)


@pytest.mark.parametrize("name", ["sun", "wind", "demand"])
def test_forecasts_of_the_models_own_weather_are_calibrated(name):
    model = model_of(name)
    assert coverage(model, drawn(model, 1, timeline=BERLIN)[:, 0], BERLIN) == pytest.approx([0.9] * 3, abs=0.035)


@pytest.mark.parametrize(
    ("name", "file", "column"), [("sun", "RESProfile", "PV3"), ("demand", "LoadProfile", "mv_urban_pload")]
)
def test_forecasts_of_simbenchs_profiles_are_roughly_calibrated(name, file, column):
    covered = coverage(model_of(name), simbench(file, column)[column].to_numpy(), BERLIN)
    assert covered == pytest.approx([0.9] * 3, abs=0.05)


def test_a_forecast_from_the_night_knows_only_the_season():
    model, row = model_of("sun"), 130 * 96 + 18
    samples = model.forecast(np.zeros((model.memory, 2)), UNDATED, row, 30, 4000, np.random.default_rng(0))
    any_day = drawn(model, 8000, 31, first_row=row)[1:]
    assert samples.mean(axis=(0, 2)) == pytest.approx(any_day.mean(axis=1), abs=0.015)
    assert samples.std(axis=(0, 2)) == pytest.approx(any_day.std(axis=1), abs=0.015)


def test_a_measurement_beyond_the_season_stays_in_the_forecast_and_fades():
    model, noon = model_of("sun"), 350 * 96 + 48
    samples = model.forecast(np.full((model.memory, 1), 0.9), UNDATED, noon, 48, 200, np.random.default_rng(0))
    assert model.range_at(UNDATED, noon)[1] < 0.55
    assert samples[:, 0].mean() == pytest.approx(0.9, abs=0.03)
    assert not samples[:, 20:].any()


@pytest.mark.parametrize(
    ("change", "place", "words"),
    [
        (lambda data: data["quantiles"].pop(), "quantiles", "12 months of 24 hours"),
        (lambda data: data["quantiles"][5][12].reverse(), "quantiles[5][12]", "rising"),
        (lambda data: data["quantiles"][5][12].pop(), "quantiles[5][12]", "19 values"),
        (lambda data: data.update(autocorrelation=[0.99, 0.1]), "autocorrelation", "no stationary process"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, change, place, words):
    data = json.loads((MODELS / "seasonal-sun.json").read_text(encoding="utf-8"))
    change(data)
    (tmp_path / "sun.json").write_text(json.dumps(data), encoding="utf-8")
    with pytest.raises(InputError) as refusal:
        read_process(tmp_path / "sun.json")
    assert place in refusal.value.place and words in refusal.value.cause
