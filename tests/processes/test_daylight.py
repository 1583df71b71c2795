"""Models of the sun: weights that follow the time of day, and the fit that finds them."""

import json
from dataclasses import replace

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.process_file import read_process, write_process
from anmctl.formats.shipped import shipped_folder
from anmctl.processes.backtest import LEVELS, Backtest, accuracy
from anmctl.processes.fitting import MixtureShape
from anmctl.processes.likeness import long_run
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.record import Record
from anmctl.processes.season import Season
from anmctl.studies.fit.method import FitStudy

CASES = shipped_folder("cases")
NINETY = LEVELS.index(0.9)


@pytest.fixture
def two_levels():
    """Draws near −5 or 5, and the more often near 5 the later it is."""
    late = np.linspace(0.05, 0.95, 96)
    gaussians = np.full(2, 0.5), np.array([[0.0, -5], [0.0, 5]]), np.array([np.eye(2)] * 2)
    return MixtureModel(Season(np.zeros(96), np.ones(96)), *gaussians, slot_weights=np.column_stack([1 - late, late]))


def test_draws_and_densities_follow_the_weights_of_their_slot(two_levels, rng):
    drawn = two_levels.sample(np.zeros((1, 1)), 89, 12, 5000, rng)[..., 0]
    slots = np.arange(90, 102) % 96
    np.testing.assert_allclose((drawn > 0).mean(axis=0), two_levels.slot_weights[slots, 1], atol=0.02)
    above_zero = np.exp(two_levels.log_density(np.zeros((12, 2)), np.ones(12, int), slots))
    np.testing.assert_allclose(above_zero, two_levels.slot_weights[slots, 1], atol=1e-5)


def test_slot_weights_are_stored_and_checked(two_levels, tmp_path):
    path = tmp_path / "model.json"
    write_process(path, two_levels)
    np.testing.assert_allclose(read_process(path).slot_weights, two_levels.slot_weights)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"slot_weights": [[1, 1]] * 24}))
    with pytest.raises(InputError, match="is not 96 rows of 2 factors"):
        read_process(path)


def cloudy_year(rng):
    """Days of 8 to 16 hours, under clouds that last for hours."""
    hours = np.arange(365 * 96) / 4
    height = -np.cos(2 * np.pi * hours / 24) - 0.5 * np.cos(2 * np.pi * hours / 8760)
    clouds = np.convolve(rng.standard_normal(len(hours)), 0.95 ** np.arange(100) / 3, "same")
    return height.clip(0) / (1 + np.exp(-clouds))


def test_a_daylit_fit_covers_outcomes_that_a_plain_one_misses_and_keeps_the_yield(rng):
    record = Record.of(cloudy_year(rng), 0)
    later = cloudy_year(rng)
    test = Backtest.of(replace(record, values=later), np.ones(len(later), bool), 2, (1, 4, 16)).thinned(3000)
    model = MixtureShape(2, 5).fit(record.as_sun(), rng)
    plain = accuracy(MixtureShape(2, 5).fit(record, rng), test, rng)
    daylit = accuracy(model, test, rng)
    assert plain.coverage[-1, NINETY] < 0.82
    np.testing.assert_allclose(daylit.coverage[:, NINETY], 0.9, atol=0.05)
    assert long_run(model, rng)[0] == pytest.approx(later.mean(), rel=0.1)


@pytest.mark.parametrize(
    ("series", "column", "settings", "is_daylit"),
    [
        ("microgrid/germany.csv", "pv_per_wp", [], True),
        ("microgrid/germany.csv", "pv_per_wp", ["daylight=false"], False),
        ("series/wind-mast.csv", "speed_ms", [], False),
    ],
)
def test_fit_models_takes_a_series_with_nights_for_the_sun(series, column, settings, is_daylit):
    fit = FitStudy.read(CASES / series, {"column": column}, settings).fit()
    assert (fit.model.slot_weights is not None) == is_daylit


def test_the_built_in_pv_model_is_calibrated_on_a_profile_that_it_has_not_seen(rng):
    pytest.importorskip("simbench")
    from anmctl.formats.importing.simbench_source import TYPICAL_GRID, recorded_year, simbench_tables

    model = read_process(CASES / "models" / "pv.json")
    values = recorded_year(simbench_tables(TYPICAL_GRID)).columns["PV3"]
    test = Backtest.of(Record(values, 0, model.season), np.ones(len(values), bool), model.memory).thinned(4000)
    np.testing.assert_allclose(accuracy(model, test, rng).coverage[:, NINETY], 0.9, atol=0.04)
    assert long_run(model, rng)[0] == pytest.approx(model.season.mean.mean(), rel=0.05)
