"""What generators, services and batteries do with any orders."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import DeviceState
from anmctl.simulation.transition import advance_one
from tests.simulation.small_cases import build, feeder, first_step, orders


def rounded(low, high):
    return st.floats(low, high).map(lambda value: round(value, 3))


@given(
    q_range=st.tuples(rounded(-2, 0), rounded(0, 2)),
    upper=st.tuples(rounded(-0.6, 0), rounded(0, 3)),
    lower=st.tuples(rounded(0, 0.6), rounded(-3, 0)),
    wind=rounded(0, 1),
    limit_mw=rounded(-1, 6) | st.just(np.inf),
    q_mvar=rounded(-3, 3),
)
def test_a_generator_delivers_the_most_that_its_area_allows(q_range, upper, lower, wind, limit_mw, q_mvar):
    entries = feeder(wind=wind)
    area = {"q_min_mvar": q_range[0], "q_max_mvar": q_range[1], "q_upper": upper, "q_lower": lower}
    entries["generators"][0]["control"] |= area
    outcome = first_step(build(entries), p_max_mw=[limit_mw], q_mvar=[q_mvar])

    q = np.clip(q_mvar, max(q_range[0], lower[1]), min(q_range[1], upper[1]))
    bounds = [(0, min(5 * wind, max(limit_mw, 0))), (q, q)]
    most = linprog([-1, 0], [[-upper[0], 1], [lower[0], -1]], [upper[1], -lower[1]], bounds=bounds)
    assert (outcome.delivered_mw[0], outcome.delivered_mvar[0]) == pytest.approx(most.x, abs=1e-7)
    assert outcome.curtailment_eur == pytest.approx((5 * wind - most.x[0]) * 30 / 4, abs=1e-6)


def test_an_order_lasts_one_step():
    case = build(feeder())
    simulator = Simulator(case, 2)
    assert simulator.step(orders(case, p_max_mw=[1.0], q_mvar=[0.5])).delivered_mw == [1]
    released = simulator.step(orders(case))
    assert (released.delivered_mw, released.delivered_mvar) == ([4], [0])


@pytest.mark.parametrize(("speed", "share"), [(0, 0), (3, 0), (6, 0.125), (9, 1), (25, 1), (25.1, 0)])
def test_the_power_curve(speed, share):
    entries = feeder(wind=speed)
    entries["generators"][0]["curve"] = {"cut_in_ms": 3, "rated_ms": 9, "cut_out_ms": 25}
    assert first_step(build(entries)).potential_mw == pytest.approx([5 * share])


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=30))
def test_services_play_their_whole_signal_and_only_shift_energy(wishes):
    entries = feeder()
    case, offers = build(entries), [load["flex"] for load in entries["loads"]]
    simulator = Simulator(case, len(wishes) + 6)
    expected, free_at = np.zeros((simulator.steps, 2)), [0, 0]
    modulation = []
    for step, wished in enumerate(wishes + [(False, False)] * 6):
        free = np.array(free_at) <= step
        assert ((simulator.state.devices.flex_left == 0) == free).all()
        started = np.flatnonzero(free & wished)
        for service in started:
            signal = offers[service]["signal_mw"]
            expected[step : step + len(signal), service] = signal
            free_at[service] = step + len(signal) + 1  # one idle step separates two uses
        outcome = simulator.step(orders(case, activate=free & wished))
        assert outcome.flex_eur == sum(offers[service]["fee_eur"] for service in started)
        assert (case.services.modulation_mw(simulator.state.devices.flex_left, 1)[0] == outcome.modulation_mw).all()
        modulation.append(outcome.modulation_mw)
    assert (modulation == expected).all()
    assert np.sum(modulation, axis=0) == pytest.approx([0, 0])


def test_a_modulation_is_more_load_at_the_same_power_factor():
    larger = feeder()
    larger["loads"][0]["scale_mw"] += 0.4 / 0.5
    modulated = first_step(build(feeder()), activate=[True, False])
    assert modulated.voltage_pu == pytest.approx(first_step(build(larger)).voltage_pu, abs=1e-10)


def test_the_batched_transition_ignores_an_order_to_start_a_running_service():
    case = build(feeder())
    devices = DeviceState.initial(case)._replace(flex_left=np.array([2, 1]))
    action = orders(case, activate=np.ones(2, bool))
    outcome, after = advance_one(
        case, case.prices.at(0), case.drivers.sources(case.drivers.first_values()), devices, action
    )
    assert (outcome.flex_eur, list(after.flex_left)) == (0, [1, 0])


@given(st.lists(st.tuples(rounded(-3, 3), rounded(-1.5, 1.5)), min_size=1, max_size=40))
def test_a_battery_keeps_its_energy_balance_and_follows_orders_as_far_as_it_can(ordered):
    case = build(feeder())
    simulator = Simulator(case, len(ordered))
    bought_mwh = sold_mwh = 0.0
    for p_order, q_order in ordered:
        outcome = simulator.step(orders(case, battery_mw=[p_order], battery_mvar=[q_order]))
        (p,), (q,), (stored,) = outcome.battery_mw, outcome.battery_mvar, simulator.state.devices.energy_mwh
        bought_mwh, sold_mwh = bought_mwh + max(-p, 0) / 4, sold_mwh + max(p, 0) / 4
        assert stored == pytest.approx(0.5 + 0.9 * bought_mwh - sold_mwh / 0.8, abs=1e-12)
        assert q == np.clip(q_order, -1, 1)
        assert p * p_order >= 0
        own_end = [2 - p, stored] if p_order > 0 else [1.5 + p, 2 - stored]
        margins = [abs(p_order) - abs(p), 1.5 - 0.5 * abs(p) - abs(q), *own_end]
        assert min(margins) == pytest.approx(0, abs=1e-12)  # no limit is passed, and one is met
        price = 30 + simulator.state.quarter // 4
        assert outcome.storage_eur == pytest.approx((4 * abs(p) - price * p) / 4)


@given(rounded(0, 1), rounded(0, 2), rounded(0, 5), rounded(-2, 2), st.booleans(), st.integers(-2, 2))
def test_what_enters_the_grid_is_consumed_or_lost(wind, demand, limit_mw, battery_mw, activate, tap_move):
    case = build(feeder(wind=wind, demand=demand))
    outcome = first_step(
        case, p_max_mw=[limit_mw], battery_mw=[battery_mw], activate=[activate] * 2, tap_move=[tap_move]
    )
    imported_mw = 10 * (outcome.voltage_pu[0] * outcome.current_pu[0, 0].conj()).real
    supplied_mw = imported_mw + outcome.delivered_mw.sum() + outcome.battery_mw.sum()
    assert supplied_mw == pytest.approx(4 * demand + outcome.modulation_mw.sum() + outcome.loss_mw, abs=1e-7)
