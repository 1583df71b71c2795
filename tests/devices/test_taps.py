"""Tap changers, against pandapower's transformer model and its discrete tap control."""

import numpy as np
import pytest

from anmctl.formats.locating import load_case
from anmctl.simulation.simulator import Simulator
from tests.simulation.small_cases import build, feeder, first_step, orders, write_case, write_series

BAND = {"vm_lower_pu": 0.995, "vm_upper_pu": 1.015}


def regulated(entries, **regulator):
    entries["tap_changers"][0]["regulator"] = BAND | regulator
    return entries


def feeder_in_pandapower(pp):
    net = pp.create_empty_network(sn_mva=10)
    pp.create_buses(net, 4, [110, 20, 20, 20])
    pp.create_ext_grid(net, 0, vm_pu=1.01)
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -6, "tap_max": 6, "tap_pos": 0, "tap_step_percent": 1.25}
    pp.create_transformer_from_parameters(
        net, 0, 1, 10, 110, 20, 0.2, 100 * abs(0.002 + 0.05j), 0, 0, tap_changer_type="Ratio", **tap
    )
    ohm = 20**2 / 10
    pp.create_lines_from_parameters(net, [1, 2], [2, 3], 1, [0.04 * ohm, 0.05 * ohm], 0.03 * ohm, 0, 1)
    pp.create_loads(net, [2, 1], p_mw=[3, 1], q_mvar=[0.9, 0])
    pp.create_sgen(net, 3, p_mw=5)
    return net


def test_a_regulator_takes_the_positions_of_pandapowers_discrete_tap_control(tmp_path):
    pp = pytest.importorskip("pandapower")
    from pandapower.control import DiscreteTapControl

    demand = [1, 1, 3, 4.4, 4.5, 2, 0.1, 0, 3.5, 0.5, 5.2, 1]
    wind = np.random.default_rng(0).random(len(demand))
    write_series(tmp_path / "series.csv", wind=wind, demand=demand)
    entries = regulated(feeder())
    entries["loads"][1]["tan_phi"] = 3  # swings the busbar over the whole range of taps
    entries["processes"] = {name: {"series": "series.csv", "column": name} for name in ("wind", "demand")}
    case = load_case(write_case(tmp_path, entries))
    net = feeder_in_pandapower(pp)
    net.load.loc[1, "q_mvar"] = 3
    DiscreteTapControl(net, 0, **BAND)

    simulator, positions = Simulator(case, len(demand) - 1), [0]
    for row in range(1, len(demand)):
        outcome = simulator.step(orders(case))
        net.load["scaling"], net.sgen["scaling"] = demand[row], wind[row]
        pp.runpp(net, run_control=True, numba=False, tolerance_mva=1e-10, trafo_model="pi")
        positions.append(net.trafo.tap_pos[0])
        assert simulator.state.devices.tap_position == [positions[-1]]
        assert abs(outcome.voltage_pu) == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-8)
        assert outcome.tap_eur == 0.5 * abs(positions[-1] - positions[-2])
    assert len(set(positions)) >= 4
    assert min(positions) == -6


def test_orders_move_a_tap_within_its_speed_and_range_at_a_cost_a_move():
    case = build(feeder())
    simulator, seen = Simulator(case, 6), []
    for move in (1, 5, 2, 2, 1, -9):
        cost_eur = simulator.step(orders(case, tap_move=[move])).tap_eur
        seen.append((simulator.state.devices.tap_position[0], cost_eur))
    assert seen == [(1, 0.5), (3, 1), (5, 1), (6, 0.5), (6, 0), (4, 1)]


def test_a_tap_position_is_a_fixed_ratio():
    fixed = feeder()
    fixed["branches"][0]["tap"] = 1.025
    del fixed["tap_changers"]
    moved, built = first_step(build(feeder()), tap_move=[2]), first_step(build(fixed))
    assert moved.voltage_pu == pytest.approx(built.voltage_pu, abs=1e-9)
    assert moved.current_pu == pytest.approx(built.current_pu, abs=1e-8)


def test_a_regulator_takes_no_orders():
    assert first_step(build(regulated(feeder())), tap_move=[2]).tap_eur == 0


@pytest.mark.parametrize("step_pct", [1.25, -1.25])
@pytest.mark.parametrize("reverse", [False, True])
def test_a_regulator_holds_a_remote_bus_whichever_way_its_tap_is_wound(step_pct, reverse):
    entries = regulated(feeder(wind=1, demand=0), bus="hill")
    entries["tap_changers"][0]["step_pct"] = step_pct
    if reverse:
        entries["branches"][0] |= {"from_bus": "busbar", "to_bus": "grid"}
    outcome = first_step(build(entries))
    assert outcome.tap_eur > 0
    assert 0.995 <= abs(outcome.voltage_pu[3]) <= 1.015


def test_a_band_narrower_than_a_tap_step_does_not_make_a_step_endless():
    outcome = first_step(build(regulated(feeder(), vm_lower_pu=1.0, vm_upper_pu=1.0001)))
    assert outcome.tap_eur == 0.5
