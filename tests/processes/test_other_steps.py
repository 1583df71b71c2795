import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from anmctl.formats.process_file import read_process
from anmctl.formats.shipped import shipped_folder
from anmctl.processes.coarsening import coarsened
from anmctl.processes.local_clock import sample_by_clock
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.season import Season
from anmctl.studies.fit.method import FitStudy
from anmctl.timeline import Timeline

BRUSSELS = ZoneInfo("Europe/Brussels")


def days_of(model):
    """(draws, slots): the last of three sampled days."""
    rng, day = np.random.default_rng(5), model.season.day
    return model.sample(model.start(-1, 3000, rng), -1, 3 * day, 1, rng)[0, -day:].T


@pytest.mark.parametrize("name", ["wind", "sun", "pv", "demand"])
def test_a_coarsened_model_behaves_as_the_hourly_means_of_its_source(name):
    model = read_process(shipped_folder("cases") / "models" / f"{name}.json")
    means, hourly = days_of(model).reshape(-1, 24, 4).mean(axis=2), days_of(coarsened(model, 60))
    assert hourly.mean(axis=0) == pytest.approx(means.mean(axis=0), abs=0.2 * means.std(axis=0).max())
    assert hourly.std(axis=0).mean() == pytest.approx(means.std(axis=0).mean(), rel=0.1)
    assert np.diff(hourly).std(axis=0).mean() == pytest.approx(np.diff(means).std(axis=0).mean(), rel=0.15)


@pytest.mark.parametrize("day", [datetime(2030, 3, 30, tzinfo=UTC), datetime(2030, 10, 26, tzinfo=UTC)])
def test_a_model_follows_the_clock_through_a_change_and_keeps_its_deviation(day):
    steady = np.array([[[1, 1 - 1e-9], [1 - 1e-9, 1]]])
    model = MixtureModel(Season(10.0 * np.arange(24), np.ones(24)), np.ones(1), np.zeros((1, 2)), steady)
    timeline = Timeline(60, day, BRUSSELS).from_row(0)
    hours = np.array([(day + timedelta(hours=row)).astimezone(BRUSSELS).hour for row in range(60)])
    away = np.array([1.0, -2.0])
    for row in range(20, 30):
        drawn = sample_by_clock(model, 10 * hours[row] + away[None], timeline, row, 12, 3, np.random.default_rng(0))
        assert drawn == pytest.approx(np.tile(10 * hours[row + 1 : row + 13, None] + away, (3, 1, 1)), abs=0.01)


def test_a_model_is_fitted_at_a_step_and_on_the_clock_of_a_zone(tmp_path):
    times = [datetime(2030, 3, 17, tzinfo=UTC) + timedelta(minutes=15 * row) for row in range(28 * 96)]
    noise = np.random.default_rng(0).normal(0, 0.1, len(times))
    lines = [
        f"{t.isoformat()},{1 + 5 * (t.astimezone(BRUSSELS).hour == 18) + e}" for t, e in zip(times, noise, strict=True)
    ]
    (tmp_path / "load.csv").write_text("\n".join(["time,load", *lines]))
    flags = {"step_minutes": 30, "timezone": "Europe/Brussels", "components": 1}
    FitStudy.read(tmp_path / "load.csv", flags).fit().save(tmp_path / "load.json")
    assert json.loads((tmp_path / "load.json").read_text())["step_minutes"] == 30
    assert np.flatnonzero(read_process(tmp_path / "load.json").season.mean > 1.2).tolist() == [36, 37]
