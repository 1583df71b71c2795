from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from anmctl.prices import Prices
from anmctl.timeline import Timeline, over_slots

ZONES = ["Europe/Brussels", "America/Santiago", "Australia/Lord_Howe", "Asia/Kolkata", "America/Havana"]


def year(zone, step_minutes):
    """A timeline, and each row's time as zoneinfo gives it."""
    start = datetime(2023, 1, 1, 5, tzinfo=ZoneInfo(zone)).astimezone(UTC)
    rows = range(365 * 24 * 60 // step_minutes)
    times = [(start + timedelta(minutes=step_minutes * row)).astimezone(ZoneInfo(zone)) for row in rows]
    return Timeline(step_minutes, start, ZoneInfo(zone)).from_row(0), times


@pytest.mark.parametrize("zone", ZONES)
def test_slots_and_times_are_those_of_zoneinfo(zone):
    timeline, times = year(zone, 30)
    assert timeline.slot_of_row(np.arange(len(times))).tolist() == [2 * t.hour + t.minute // 30 for t in times]
    for row in range(0, len(times), 97):
        assert timeline.time_of_row(row).isoformat() == times[row].isoformat()
        assert timeline.slot_of_row(row) == timeline.from_row(row + 9000).slot_of_row(-9000)


@pytest.mark.parametrize("zone", ZONES)
def test_prices_are_known_to_the_end_of_the_day_and_from_one_o_clock_of_the_next(zone):
    timeline, times = year(zone, 30)
    series = np.arange(len(times), dtype=float)[:, None]
    prices = Prices(("market",), timeline, np.full((48, 1), np.nan), np.array([0]), series)
    days = np.array([time.toordinal() for time in times])
    rows = np.arange(len(times) - 200)
    last_days = days[rows] + [times[row].hour >= 13 for row in rows]
    known = prices.foreseen(rows, np.arange(100)).max(axis=(1, 2))
    assert known.tolist() == (np.searchsorted(days, last_days, "right") - 1).tolist()
    for row in rows[::211].tolist():
        published = prices.published_by(row)
        assert published.series.max() == known[row] and published.series.base is None
        assert np.array_equal(published.at(row + np.arange(100)), prices.foreseen(np.array([row]), np.arange(100))[0])


def test_on_the_local_clock_a_skipped_hour_is_a_gap_and_a_repeated_one_counts_once():
    timeline, times = year("Europe/Brussels", 60)
    values, first_slot = timeline.on_local_clock(np.array([time.hour for time in times], float))
    hours = (first_slot + np.arange(len(values))) % 24
    assert hours[np.isnan(values)].tolist() == [2]
    assert np.array_equal(values[~np.isnan(values)], hours[~np.isnan(values)])


def test_a_day_keeps_its_mean_over_any_slots():
    day = np.random.default_rng(0).normal(size=96)
    for slots in (24, 48, 144, 1440):
        assert over_slots(day, slots).reshape(24, -1).mean(axis=1) == pytest.approx(day.reshape(24, 4).mean(axis=1))
