"""A series says what is known of its clock, and its steps line up with the hours of the caller's zone."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from anmctl.formats.series import SeriesOptions, read_series

NAIVE = "%Y-%m-%d %H:%M"
WITH_OFFSET = "%Y-%m-%dT%H:%M%z"


def write(path, first, step, zone, form, rows=96):
    times = [first.astimezone(UTC) + timedelta(minutes=step * row) for row in range(rows)]
    lines = [f"{time.astimezone(ZoneInfo(zone)):{form}},{row}" for row, time in enumerate(times)]
    path.write_text("\n".join(["time,power", *lines]))
    return path


@pytest.mark.parametrize(("zone", "offset"), [("Asia/Kolkata", 330), ("Australia/Adelaide", 570)])
@pytest.mark.parametrize("file_step", [15, 60])
@pytest.mark.parametrize("minute", [0, 30])
def test_utc_and_local_time_give_the_same_hours(tmp_path, zone, offset, file_step, minute):
    first = datetime(2021, 6, 1, 0, minute, tzinfo=ZoneInfo(zone))
    by_minute = np.arange(96.0).repeat(file_step)[minute:]
    expected = by_minute[: len(by_minute) // 60 * 60].reshape(-1, 60).mean(axis=1)
    for clock, form, own in [("UTC", WITH_OFFSET, None), ("UTC", NAIVE, "UTC"), (zone, NAIVE, None)]:
        path = write(tmp_path / "series.csv", first, file_step, clock, form)
        series = read_series(path, None, SeriesOptions(timezone=own), 60, default_timezone=zone)
        assert series.start == datetime(2021, 6, 1, 1 if minute else 0)
        assert (series.utc_offset_minutes, series.zone) == (offset, zone)
        np.testing.assert_allclose(series.columns["power"], expected)


def test_a_recognised_rule_tells_no_offset(tmp_path):
    path = write(tmp_path / "series.csv", datetime(2021, 3, 13, tzinfo=UTC), 60, "America/Denver", NAIVE)
    series = read_series(path)
    assert (series.utc_offset_minutes, series.zone, series.daylight_rule) == (None, None, "America/New_York")


def test_stated_and_fixed_offsets(tmp_path):
    first = datetime(2021, 6, 1, tzinfo=UTC)
    assert read_series(write(tmp_path / "a.csv", first, 60, "America/Denver", WITH_OFFSET)).utc_offset_minutes == -360
    naive = write(tmp_path / "b.csv", first, 60, "UTC", NAIVE)
    series = read_series(naive, None, SeriesOptions(timezone="UTC+01:00"), default_timezone="Europe/Brussels")
    assert (series.start, series.utc_offset_minutes) == (datetime(2021, 6, 1, 1), 120)
