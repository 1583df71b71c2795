"""Regulators and capacitors that answer inside the power flow, against the manual's rules in plain Python."""

from dataclasses import replace

import numpy as np
import pytest

from anmctl.grid import outlet_flow
from tests.grid.regulated_lane import CLOSE_AT, OPEN_AT, regulated_lane

TURNS = 3


def by_the_rules(case, injection_pu, position, is_closed):
    """One state, with a whole power flow after every move."""
    first, second, middle = (case.network.bus_names.index(f"{bus}.1") for bus in ("first", "second", "middle"))
    position = position.copy()
    heading, turns = np.zeros((2, 2), int)
    has_switched = False
    while True:
        states = np.array([[is_closed]], int)
        flow = case.controlled.as_they_stand(
            with_capacitor(case, injection_pu[None], states), position[None], states
        ).flow
        vm_pu = abs(flow.voltage[0])
        seen = vm_pu[[first, second]]
        move = (seen > case.taps.vm_upper_pu).astype(int) - (seen < case.taps.vm_lower_pu)
        move *= (abs(position + move) <= 16) & ((move * heading >= 0) | (turns < TURNS))
        if move.any():
            turns += move * heading < 0
            heading = np.where(move, move, heading)
            position += move
        elif not has_switched and (vm_pu[middle] > OPEN_AT if is_closed else vm_pu[middle] < CLOSE_AT):
            is_closed, has_switched = not is_closed, True
            heading, turns = np.zeros((2, 2), int)
        else:
            return flow.voltage[0], position, is_closed


def with_capacitor(case, injection_pu, switched_on):
    total = injection_pu.copy()
    case.capacitors.inject(switched_on, case.network.base_mva, total)
    return total


def drawn_states(case, seed, count=40):
    rng = np.random.default_rng(seed)
    usual_pu = case.fixed_injection_pu(np.ones((count, 1)))
    injection_pu = usual_pu * rng.uniform(0, 1.5, (count, 1)) * rng.uniform(0.8, 1.2, usual_pu.shape)
    return injection_pu, rng.integers(-6, 7, (count, 2)), rng.integers(2, size=(count, 1))


@pytest.mark.parametrize("band_pu", [0.02, 0.003], ids=["resting", "hunting"])
@pytest.mark.parametrize("seed", range(3))
def test_each_row_of_a_batch_follows_the_rules_alone(seed, band_pu):
    case = regulated_lane(band_pu)
    injection_pu, position, switched_on = drawn_states(case, seed)
    settled = case.controlled.settle(with_capacitor(case, injection_pu, switched_on), position, switched_on)
    assert {-1, 0, 1} == set((settled.switched_on - switched_on).ravel())
    for row in range(len(position)):
        voltage, right_position, is_closed = by_the_rules(case, injection_pu[row], position[row], switched_on[row, 0])
        assert settled.position[row].tolist() == right_position.tolist()
        assert settled.switched_on[row, 0] == is_closed
        assert abs(settled.flow.voltage[row] - voltage).max() < 1e-7


def test_steps_in_turn_each_start_where_the_last_left_the_controls():
    case = regulated_lane()
    injection_pu, _, _ = drawn_states(case, 5)
    rows = len(injection_pu)
    settled = case.controlled.settle_in_turn(injection_pu, np.zeros((rows, 2), int), np.zeros((rows, 1), int))
    position, is_closed = np.zeros(2, int), False
    for row in range(rows):
        voltage, position, is_closed = by_the_rules(case, injection_pu[row], position, is_closed)
        assert settled.position[row].tolist() == position.tolist()
        assert abs(settled.flow.voltage[row] - voltage).max() < 1e-7


def test_a_row_with_no_solution_spoils_no_other():
    case = regulated_lane()
    injection_pu, position, _ = drawn_states(case, 6, count=5)
    switched_on = np.zeros((5, 1), int)
    sound = case.controlled.settle(injection_pu, position, switched_on)
    injection_pu[2] = 100 * case.fixed_injection_pu(np.ones((1, 1)))
    settled = case.controlled.settle(injection_pu, position, switched_on)
    others = settled.flow.converged
    assert others.tolist() == [True, True, False, True, True]
    np.testing.assert_array_equal(settled.position[others], sound.position[others])
    np.testing.assert_allclose(settled.flow.voltage[others], sound.flow.voltage[others], atol=1e-7)

    in_turn = case.controlled.settle_in_turn(injection_pu, np.tile(position[0], (5, 1)), switched_on)
    assert in_turn.flow.converged.tolist() == [True, True]


@pytest.mark.parametrize("has_controls", [False, True])
def test_loads_that_make_the_passes_swing_need_no_newton(monkeypatch, has_controls):
    """As impedances they make the circuit linear, so it has a solution under any load."""
    monkeypatch.setattr(outlet_flow, "_by_newton", lambda *_: None)
    load = {"name": "furnace", "bus": "end", "process": "one", "scale_mw": 40, "voltage": {"zip": [1, 0, 0]}}
    case = regulated_lane(loads=[load], capacitors=[])
    solve = case.controlled.settle if has_controls else case.controlled.as_they_stand
    flow, position, _ = solve(case.fixed_injection_pu(np.ones((1, 1))), np.zeros((1, 2), int), np.zeros((1, 0), int))
    ratios = case.taps.ratios(position)
    end = [case.network.bus_names.index(f"end.{phase}") for phase in (1, 2, 3)]
    circuit = case.network.circuit.with_ratios(ratios.branch, ratios.factor[0])
    with_load = replace(circuit, shunt_pu=circuit.shunt_pu + 40 * np.isin(np.arange(circuit.nodes), end))
    assert flow.converged.all()
    assert abs(flow.voltage[0, end]).max() < 0.5
    assert abs(flow.voltage[0] - with_load.no_load_voltage).max() < 1e-8
