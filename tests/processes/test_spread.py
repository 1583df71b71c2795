"""What is learned from the past of a series that has no model."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from anmctl.formats.series import read_series
from anmctl.formats.shipped import shipped_folder
from anmctl.processes.spread import SpreadLearner
from anmctl.timeline import QUARTER_HOURS, Timeline

BERLIN = ZoneInfo("Europe/Berlin")
WEDNESDAY = datetime.fromisoformat("2024-02-21T00:00+01:00")  # the clocks go forward 39 days later


def sunny_days(days):
    return np.maximum(-np.cos(2 * np.pi * np.arange(96 * days + 1) / 96), 0).round(3)


def wandering(rows, gust, seed=0):
    return 0.5 + gust * np.random.default_rng(seed).standard_normal(rows).cumsum()


def office(timeline, days):
    """Busy from 8 to 17 on working days, by the local clock."""
    times = [timeline.time_of_row(row) for row in range(days * timeline.steps_a_day)]
    is_open = np.array([time.weekday() < 5 and 8 <= time.hour < 17 for time in times])
    return 0.2 + 0.6 * is_open + 0.01 * np.random.default_rng(0).standard_normal(len(times))


def draws(*columns, horizon=1, nominal=1.0, timeline=QUARTER_HOURS, samples=2000):
    """(samples, horizon, columns), after rows that start with the timeline."""
    rows = np.column_stack(columns)
    spread = SpreadLearner().spread(
        rows, np.arange(len(columns)), timeline, len(rows) - 1, np.full(len(columns), nominal)
    )
    return spread.sample(horizon, samples, np.random.default_rng(len(rows)))


@pytest.mark.parametrize(("least_rows", "most_rows"), [(1, 96), (14 * 96, 42 * 96)])
def test_measured_wind_seldom_leaves_its_samples(rng, least_rows, most_rows):
    mast = read_series(shipped_folder("cases") / "series" / "wind-mast.csv", ["speed_ms"], step_minutes=15)
    speeds = mast.require_complete("speed_ms")
    misses = []
    for row in rng.integers(most_rows, len(speeds), 400):
        drawn = draws(speeds[row - rng.integers(least_rows, most_rows) : row], nominal=9.35, samples=333)
        misses.append(not drawn.min() <= speeds[row] <= drawn.max())
    assert np.mean(misses) < 0.015


@pytest.mark.parametrize("step_minutes", [5, 15, 60])
@pytest.mark.parametrize("days", [30, 31, 33, 39, 41])  # the eves of a Friday, a Saturday, a Monday, and new time
def test_an_office_is_forecast_by_the_weekday_and_the_local_clock(step_minutes, days):
    timeline = Timeline(step_minutes, WEDNESDAY, BERLIN)
    day = timeline.steps_a_day
    demand = office(timeline, days + 2)
    seen = days * day - day // 4
    drawn = draws(demand[:seen], horizon=2 * day, timeline=timeline, samples=50)[..., 0]
    assert abs(np.median(drawn, axis=0) - demand[seen:][: 2 * day]).max() < 0.15


@pytest.mark.parametrize("days", [39, 40, 42])
def test_the_sun_takes_no_notice_when_the_clocks_change(rng, days):
    sun = sunny_days(44) * rng.uniform(0.9, 1, 44 * 96 + 1)
    drawn = draws(sun[: days * 96], horizon=96, timeline=Timeline(15, WEDNESDAY, BERLIN), samples=50)[..., 0]
    later = sun[days * 96 :][:96]
    assert abs(np.median(drawn, axis=0) - later).max() < 0.1
    assert drawn[:, 1:][:, later[1:] == 0].max() < 1e-3


def test_a_forecast_follows_the_season(rng):
    rows = np.arange(43 * 96)
    heating = (1 + rows / len(rows)) * (2 + np.sin(2 * np.pi * rows / 96)) + rng.normal(0, 0.05, len(rows))
    drawn = draws(heating[:-96], horizon=96, samples=100)[..., 0]
    assert drawn.mean() == pytest.approx(heating[-96:].mean(), rel=0.02)


def test_days_ahead_are_covered_when_cloud_lasts_all_day(rng):
    sun = sunny_days(200)[:-1] * rng.uniform(0.1, 1, 200).repeat(96)
    covered = []
    for noon in range(42 * 96 + 48, 199 * 96, 96):
        low, high = np.quantile(draws(sun[: noon + 1], horizon=96, samples=100)[:, -1], [0.05, 0.95])
        covered.append(low <= sun[noon + 96] <= high)
    assert np.mean(covered) == pytest.approx(0.9, abs=0.07)


def test_series_keep_together_a_day_ahead():
    demand = office(Timeline(15, WEDNESDAY), 30) + wandering(30 * 96, 0.001)
    drawn = draws(demand, 0.3 * demand, horizon=96, samples=50)[:, -1]
    assert np.corrcoef(drawn.T)[0, 1] > 0.99


@pytest.mark.parametrize("days", [1, 3, 9, 20, 50])
def test_flat_and_broken_series_give_bounded_courses_at_any_horizon(rng, days):
    rows = days * 96 + 7
    holed = np.where(rng.random(rows) < 0.05, np.nan, wandering(rows, 0.001))
    holed[-1] = 0.5
    new = np.r_[np.full(rows - 1, np.nan), 0.5]
    for columns in ((np.zeros(rows), np.full(rows, 0.5), holed), (holed, new)):
        drawn = draws(*columns, horizon=1000, samples=5)
        assert np.isfinite(drawn).all()
        assert drawn.min() >= 0


def test_a_long_past_gives_the_true_spread_and_a_short_one_a_wider():
    walk = wandering(14 * 96, 0.004)
    quartiles = [np.ptp(np.quantile(draws(walk[-rows:]), [0.25, 0.75])) for rows in (14 * 96, 20, 1)]
    assert quartiles[0] == pytest.approx(1.349 * 0.004, rel=0.35)
    assert quartiles[2] > 2 * quartiles[1] > 4 * quartiles[0]


def test_the_sun_stays_down_at_night_and_rises_as_on_earlier_days():
    sun = sunny_days(8)
    assert np.quantile(draws(sun[: 7 * 96 + 4]), 0.99) < 0.005
    dawn = 7 * 96 + 24
    assert sun[dawn] == 0
    assert np.median(draws(sun[: dawn + 1], horizon=8), axis=0)[:, 0] == pytest.approx(sun[dawn + 1 :][:8], abs=0.05)


def test_series_that_moved_together_are_drawn_together():
    active = wandering(500, 0.005)
    correlation = np.corrcoef(draws(active, -0.3 * active, wandering(500, 0.005, seed=1))[:, 0].T)[0]
    assert correlation[1] < -0.9
    assert abs(correlation[2]) < 0.2


def test_only_a_series_that_has_been_negative_is_drawn_negative():
    lowest = draws([0.1, 0.0, 0.01], [0.1, -0.01, 0.01], horizon=10).min(axis=(0, 1))
    assert lowest[0] == 0 > lowest[1]


def test_the_unit_does_not_matter():
    walk = wandering(300, 0.01)
    np.testing.assert_allclose(draws(1000 * walk, nominal=1000), 1000 * draws(walk), rtol=1e-6)


def test_a_jump_across_a_gap_is_no_surprise():
    low = wandering(200, 0.002) - 0.3
    assert draws(np.r_[low, np.nan, low[-2:] + 0.5]).std() < draws(np.r_[low, low[-2:] + 0.5]).std() / 5


@pytest.mark.parametrize("rows", [1, 5, 40])
def test_the_first_rows_give_no_course_far_above_the_nominal_size(rows):
    assert 1 < draws(wandering(rows, 0.05), horizon=96).max() <= 2.25
