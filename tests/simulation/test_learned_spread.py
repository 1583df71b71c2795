"""Forecasts of recorded series that have no model."""

import numpy as np
import pytest

from anmctl import Action, Simulator, load_case
from anmctl.policies.curtail import Curtail
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.processes.spread import WINDOW_ROWS, LearnedSpread
from anmctl.simulation.first_release import as_first_released
from tests.simulation.small_cases import feeder, write_case, write_series
from tests.simulation.spread_coverage import MAST_RATED_MS, PASTS, mast_speeds, misses_pct


def sunny_days(days):
    return np.maximum(-np.cos(2 * np.pi * np.arange(96 * days + 1) / 96), 0).round(3)


def wandering(rows, gust, seed=0):
    return 0.5 + gust * np.random.default_rng(seed).standard_normal(rows).cumsum()


def recorded_case(folder, more=None, **columns):
    entries = feeder()
    write_series(folder / "rows.csv", **columns)
    entries["processes"] |= {name: {"series": "rows.csv", "column": name} for name in columns} | (more or {})
    entries["generators"][0]["scale_mw"] = 12
    return load_case(write_case(folder, entries))


def draws(*columns, horizon=1, nominal=1.0):
    """(samples, horizon, columns), after rows that start at midnight."""
    rows = np.column_stack(columns)
    spread = LearnedSpread.of(rows, (len(rows) - 1) % 96, np.full(len(columns), nominal))
    return spread.sample(horizon, 2000, np.random.default_rng(0))


@pytest.mark.parametrize("past", ["1 to 96 rows", "14 days"])
def test_measured_wind_seldom_leaves_its_samples(past):
    misses = misses_pct(mast_speeds(), MAST_RATED_MS, PASTS[past], trials=600)
    assert misses["above"] + misses["below"] < 1.5


def test_a_long_past_gives_the_true_spread_and_a_short_one_a_wider():
    walk = wandering(WINDOW_ROWS, 0.004)
    quartiles = [np.ptp(np.quantile(draws(walk[-rows:]), [0.25, 0.75])) for rows in (WINDOW_ROWS, 20, 1)]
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
    assert draws(np.r_[low, np.nan, low[-2:] + 0.5]).std() < 0.01 < draws(np.r_[low, low[-2:] + 0.5]).std()


def test_a_late_start_has_seen_what_an_early_one_has(tmp_path):
    case = recorded_case(tmp_path, wind=np.r_[3, wandering(WINDOW_ROWS + 20, 0.003)])
    early, late = Simulator(case, 12, first_row=WINDOW_ROWS - 5), Simulator(case, 1, first_row=WINDOW_ROWS + 7)
    while not early.done:
        early.step(Action.idle(case))
    wind = case.drivers.processes[0].series
    for seen in (early.state.seen, late.state.seen):
        assert np.array_equal(seen.rows[:, 0], wind[8 : WINDOW_ROWS + 8])
        assert seen.largest[0] == 3


def test_draws_depend_on_the_seed_and_run_and_leave_a_models_alone(tmp_path):
    case = recorded_case(tmp_path, {"demand": {"model": "builtin:demand"}}, wind=wandering(9, 0.01))

    def second_sample(case, **keys):
        forecaster = Simulator(case, 1, **keys).forecaster()
        forecaster.sample(2, 5)
        return forecaster.sample(2, 5)

    first = second_sample(case)
    assert np.array_equal(first.potential_mw, second_sample(case).potential_mw)
    assert not np.array_equal(first.potential_mw, second_sample(case, run=1).potential_mw)
    assert np.array_equal(first.load_mw, second_sample(as_first_released(case)).load_mw)


def test_unmodelled_leaves_out_what_is_known_modelled_or_unused(tmp_path):
    rows = {"series": "rows.csv", "column": "wind"}
    for demand in ({"known": True}, {"model": "builtin:demand"}):
        case = recorded_case(tmp_path, {"demand": rows | demand}, wind=[0.1, 0.2], spare=[0.1, 0.2])
        assert case.drivers.unmodelled == case.without_future().drivers.unmodelled == ("wind",)


def test_hedged_keeps_ahead_of_a_first_sunrise(tmp_path):
    case = recorded_case(tmp_path, wind=sunny_days(1), demand=0.1 + 0.5 * sunny_days(1)[::-1] ** 8)

    def unsafe_steps(policy):
        return sum(step.outcome.unsafe for step in rollout(Simulator(case, 72), policy))

    assert unsafe_steps(Hedged(case)) == 0 < unsafe_steps(NoControl(case))


def test_as_first_released_a_series_stays_put_and_is_rated_with_hindsight(tmp_path):
    case = recorded_case(tmp_path, wind=[0.53, 0.53, 1.37], demand=[0.05] * 3)
    for each, peak in ((as_first_released(case), 1.37), (case, 0.53)):
        simulator = Simulator(each, 1)
        limit_mw = Curtail(each.without_future()).act(simulator.state, simulator.forecaster()).p_max_mw[0]
        notches = limit_mw / (0.02 * 12 * peak)
        assert 0 < notches == pytest.approx(round(notches))
        stays_put = np.allclose(simulator.forecaster().sample(3, 5).potential_mw, 12 * 0.53)
        assert stays_put == (each is not case)
