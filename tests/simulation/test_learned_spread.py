"""Forecasts of recorded series that have no model."""

from dataclasses import replace

import numpy as np
import pytest

from anmctl import Action, Simulator, load_case
from anmctl.policies.curtail import Curtail
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.processes.spread import rows_needed
from anmctl.simulation.first_release import as_first_released
from anmctl.simulation.forecast import Forecaster
from anmctl.timeline import QUARTER_HOURS
from tests.processes.test_spread import sunny_days, wandering
from tests.simulation.small_cases import feeder, write_case, write_series

WINDOW_ROWS = rows_needed(QUARTER_HOURS)


def recorded_case(folder, more=None, **columns):
    entries = feeder()
    write_series(folder / "rows.csv", **columns)
    entries["processes"] |= {name: {"series": "rows.csv", "column": name} for name in columns} | (more or {})
    entries["generators"][0]["scale_mw"] = 12
    return load_case(write_case(folder, entries))


def test_a_late_start_has_seen_what_an_early_one_has(tmp_path):
    case = recorded_case(tmp_path, wind=np.r_[3, wandering(WINDOW_ROWS + 20, 0.003)])
    early, late = Simulator(case, 12, first_row=WINDOW_ROWS - 5), Simulator(case, 1, first_row=WINDOW_ROWS + 7)
    while not early.done:
        early.step(Action.idle(case))
    wind = case.drivers.processes[0].series
    for seen in (early.state.seen, late.state.seen):
        assert np.array_equal(seen.rows[:, 0], wind[8 : WINDOW_ROWS + 8])
        assert seen.largest[0] == 3


def test_lessons_kept_through_a_day_give_the_forecasts_of_a_fresh_start(tmp_path):
    case = recorded_case(
        tmp_path, wind=wandering(WINDOW_ROWS + 200, 0.002), demand=0.3 * sunny_days(46)[: WINDOW_ROWS + 200]
    )
    running = Simulator(case, 110, first_row=WINDOW_ROWS - 5)
    while not running.done:
        drawn = running.forecaster().sample(12, 3).sources
        if running.state.step % 9 == 0:
            fresh = Simulator(case, 1, first_row=running.state.row)
            state = replace(fresh.state, step=running.state.step)
            assert np.array_equal(drawn, Forecaster(case, state).sample(12, 3).sources)
        running.step(Action.idle(case))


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
