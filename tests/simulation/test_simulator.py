"""The reward, a run's weather, and orders that cannot be given."""

from dataclasses import replace

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.locating import load_case
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action, DeviceState
from anmctl.simulation.transition import advance, advance_one, measure
from tests.simulation.small_cases import build, feeder, first_step, orders, write_case, write_series


def test_the_reward_of_a_line_solved_by_hand():
    entries = feeder(wind=2, demand=0)
    entries |= {"buses": entries["buses"][::3], "loads": [], "batteries": [], "tap_changers": []}
    entries["branches"] = [{"from_bus": "grid", "to_bus": "hill", "r_pu": 0.1, "x_pu": 0, "rating_mva": 5}]
    outcome = first_step(build(entries), p_max_mw=[6.0])

    vm = (1.01 + np.sqrt(1.01**2 + 4 * 0.1 * 0.6)) / 2  # V (V − V₀) / r = P
    current = 0.6 / vm
    penalty_eur = 1e4 * ((vm - 1.05) + (current - 0.5))
    loss_eur = 10 * 0.1 * current**2 * 30 / 4
    assert (outcome.vm_min_pu, outcome.vm_max_pu) == pytest.approx((vm, vm))
    assert (outcome.loading_max_pct, outcome.overload_mva) == pytest.approx((200 * current, 10 * current - 5))
    assert (outcome.penalty_eur, outcome.loss_eur) == pytest.approx((penalty_eur, loss_eur))
    assert outcome.reward == pytest.approx(-(4 * 30 / 4 + loss_eur + penalty_eur))
    assert outcome.unsafe


def test_a_step_with_no_power_flow_solution_is_penalised_and_the_run_goes_on(tmp_path):
    write_series(tmp_path / "series.csv", demand=[1, 100, 1])
    entries = feeder()
    entries["processes"]["demand"] = {"series": "series.csv", "column": "demand"}
    case = load_case(write_case(tmp_path, entries))
    simulator = Simulator(case, 2)
    collapsed, recovered = (simulator.step(orders(case)) for _ in range(2))
    assert (collapsed.converged, collapsed.unsafe, collapsed.reward) == (False, True, pytest.approx(-1e4 * 3 * 0.95))
    assert all(np.isfinite(field).all() for field in collapsed)
    assert (recovered.converged, recovered.unsafe) == (True, False)


def test_a_batch_gives_what_each_of_its_rows_gives_alone():
    case, rng, batch = build(feeder()), np.random.default_rng(0), 40
    sources = rng.uniform(0, 1.5, (batch, 2))
    sources[7] = 100  # no solution
    initial = DeviceState.initial(case).repeated(batch)
    devices = initial._replace(
        flex_left=rng.integers(0, 3, (batch, 2)),
        energy_mwh=rng.uniform(0, 2, (batch, 1)),
        tap_position=rng.integers(-6, 7, (batch, 1)),
    )
    limit, q, battery_p, battery_q = rng.uniform(-3, 5, (4, batch, 1))
    action = Action(limit, q, rng.random((batch, 2)) < 0.5, battery_p, battery_q, rng.integers(-3, 4, (batch, 1)))
    outcomes, states = advance(case, case.prices.at(5), sources, devices, action)
    assert list(np.flatnonzero(~outcomes.converged)) == [7]
    for row in range(batch):
        own = devices.row(row), action.row(row)
        outcome, state = advance_one(case, case.prices.at(5), sources[row], *own)
        for alone, together in zip((*outcome, *state), (*outcomes, *states), strict=True):
            np.testing.assert_allclose(alone, together[row], atol=1e-5)


def test_a_series_gives_the_time_of_day_and_step_t_is_scored_on_the_next_row(tmp_path):
    write_series(tmp_path / "series.csv", start="2024-03-01T23:30", wind=[0.1, 0.2, 0.3])
    entries = feeder()
    entries["processes"]["wind"] = {"series": "series.csv", "column": "wind"}
    case = load_case(write_case(tmp_path, entries))
    simulator = Simulator(case, 2)
    costs = [simulator.step(orders(case, p_max_mw=[0.0])).curtailment_eur for _ in range(2)]
    assert costs == pytest.approx([5 * 0.2 * 53 / 4, 5 * 0.3 * 30 / 4])
    with pytest.raises(InputError, match="have 3 rows, and this run needs 4"):
        Simulator(case, 3)


def test_a_state_that_was_not_simulated_is_measured_under_the_orders_in_force():
    case = build(feeder())
    simulator = Simulator(case, 1)
    outcome = simulator.step(orders(case, p_max_mw=[2.0], activate=[1, 1], battery_mw=[-1.0], tap_move=[2]))
    assert measure(case, simulator.state) is outcome
    assert measure(case, replace(simulator.state, outcome=None)).voltage_pu == pytest.approx(outcome.voltage_pu)


def weather(case, steps=20, **keys):
    simulator, rows = Simulator(case, steps, **keys), []
    for _ in range(20):
        simulator.forecaster().sample(3, 2)
        simulator.step(Action.idle(case))
        rows.append(simulator.state.history[-1])
    return np.array(rows)


def test_the_weather_depends_on_the_seed_and_the_run_alone():
    case = load_case("case5")
    met = weather(case, seed=3, run=1)
    assert (weather(load_case("case5", flex="none", scale={"wind": 2}), steps=200, seed=3, run=1) == met).all()
    assert (weather(case, seed=3, run=2) != met).mean() > 0.9
    assert (weather(case, seed=4, run=1) != met).mean() > 0.9
    assert len(set(met[-1])) == 4  # the wind, and each load's own draw


def test_only_the_oracle_knows_the_future():
    case = load_case("case5")
    simulator = Simulator(case, 4)
    told, guessed = (source.sample(4, 2).load_mw for source in (simulator.oracle(), simulator.forecaster()))
    for step in range(4):
        simulator.step(Action.idle(case))
        load_mw = simulator.state.history[-1, 1:] * case.loads.scale_mw
        assert (told[:, step] == load_mw).all()
        assert (guessed[:, step] != load_mw).all()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"p_max_mw": [1, 2]}, r"p_max_mw has shape \(2,\), and this case needs \(1,\)"),
        ({"q_mvar": [np.nan]}, "q_mvar holds NaN"),
        ({"activate": [0.5, 0]}, "activate takes 0 or 1"),
        ({"tap_move": [0.5]}, "tap_move takes whole numbers"),
        ({"activate": [True, False]}, "at step 1, the service of 'homes' is still running"),
    ],
)
def test_an_order_that_cannot_be_given_is_refused_and_leaves_the_state(given, words):
    case = build(feeder())
    simulator = Simulator(case, 3)
    simulator.step(orders(case, activate=[True, False]))
    with pytest.raises(ValueError, match=words):
        simulator.step(orders(case, **given))
    assert simulator.state.step == 1


@pytest.mark.parametrize("keys", [{"steps": 0}, {"seed": -1}, {"run": -1}, {"first_row": -1}])
def test_a_run_that_cannot_be_is_refused(keys):
    with pytest.raises(InputError):
        Simulator(build(feeder()), **keys)


def test_a_run_ends():
    case = build(feeder())
    simulator = Simulator(case, 1)
    simulator.step(orders(case))
    assert simulator.done
    with pytest.raises(ValueError, match="ended after its 1 steps"):
        simulator.step(orders(case))
