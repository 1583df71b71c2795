from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anmctl.grid import powerflow
from anmctl.grid.flows import assess, end_currents
from anmctl.grid.network import Ratios
from anmctl.grid.powerflow import newton, solve_power_flow
from tests.grid.random_grids import random_injections, random_network

seeds = st.integers(0, 10_000)


def as_pandapower(network, injection):
    pp = pytest.importorskip("pandapower")
    base, kv = network.base_mva, 20.0
    ohm = kv**2 / base
    net = pp.create_empty_network(sn_mva=base, f_hz=50)
    pp.create_buses(net, network.buses, kv)
    for bus, voltage in zip(network.slack, network.slack_voltage_pu, strict=True):
        pp.create_ext_grid(net, bus, vm_pu=abs(voltage))
    buses = np.arange(network.buses)
    pp.create_sgens(net, buses, injection.real * base, injection.imag * base)
    pp.create_shunts(net, buses, q_mvar=-network.bus_shunt_pu.imag * base, p_mw=network.bus_shunt_pu.real * base)
    for (m, n), z, y, t in zip(network.ends, network.impedance_pu, network.branch_shunt_pu, network.ratio, strict=True):
        if t == 1:
            nanofarad = y.imag / ohm / (100 * np.pi) * 1e9
            pp.create_line_from_parameters(
                net, m, n, 1, z.real * ohm, z.imag * ohm, nanofarad, 1, g_us_per_km=y.real / ohm * 1e6
            )
        else:
            pp.create_transformer_from_parameters(
                net, m, n, base, kv * abs(t), kv, 100 * z.real, 100 * abs(z), 0, 0, np.degrees(np.angle(t))
            )
    pp.runpp(net, tolerance_mva=1e-11, calculate_voltage_angles=True, numba=False)
    return net


@pytest.mark.parametrize(("seed", "buses", "slacks"), [(0, 8, 1), (1, 30, 1), (2, 30, 2), (3, 80, 1)])
def test_agrees_with_pandapower_on_meshes_taps_and_shunts(seed, buses, slacks):
    network = random_network(seed, buses, ties=buses // 4, slacks=slacks)
    injection = random_injections(network, seed)
    net = as_pandapower(network, injection[0])
    assert len(net.trafo) and len(net.line)

    voltage, converged, _ = solve_power_flow(network, injection)
    expected = net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))
    assert converged.all()
    assert abs(voltage[0] - expected).max() < 1e-8

    currents = end_currents(network, voltage)
    base_ka = network.base_mva / 20 / np.sqrt(3)
    assert abs(currents[0, network.ratio == 1]) * base_ka == pytest.approx(
        net.res_line[["i_from_ka", "i_to_ka"]].to_numpy(), abs=1e-8
    )
    injected_mw = net.res_ext_grid.p_mw.sum() + net.res_sgen.p_mw.sum()
    assert assess(network, voltage, currents).loss_mw[0] == pytest.approx(injected_mw, abs=1e-8)


@given(seeds, st.integers(1, 70))
def test_every_row_of_a_batch_balances(seed, batch):
    network = random_network(seed)
    injection = random_injections(network, seed, batch)
    voltage, converged, _ = solve_power_flow(network, injection)
    power = voltage * (network.admittance @ voltage.T).T.conj()
    assert converged.all()
    assert abs(power - injection)[:, network.free].max() < 1e-8


@given(seeds)
def test_ratios_in_a_batch_equal_rebuilt_networks(seed):
    network, rng = random_network(seed), np.random.default_rng(seed)
    injection = random_injections(network, seed, 3)
    ratios = Ratios(np.array([0, 5]), rng.uniform(0.95, 1.05, (3, 2)) * np.exp(1j * rng.uniform(-0.02, 0.02, (3, 2))))
    voltage, _, _ = solve_power_flow(network, injection, ratios)
    currents = end_currents(network, voltage, ratios)
    for row in range(3):
        rebuilt = network.with_ratios(ratios.branch, ratios.factor[row])
        expected = newton(rebuilt, injection[row])
        assert abs(voltage[row] - expected).max() < 1e-8
        assert abs(currents[row] - end_currents(rebuilt, expected[None])[0]).max() < 1e-7


@given(seeds)
def test_the_transposed_factor_solves_the_transposed_matrix(seed):
    network = random_network(seed)
    currents, free = random_injections(network, seed), network.free
    expected = np.linalg.solve(network.admittance.toarray()[np.ix_(free, free)].T, currents[0, free])
    assert network.factor.transposed().solve(currents)[0, free] == pytest.approx(expected)


def two_buses():
    """A lossless line, which carries at most 1 / (2 x) = 5 p.u. to a load of unity power factor."""
    network = random_network(0, buses=2, ties=0)
    zero = np.zeros(2, complex)
    fields = {"bus_shunt_pu": zero, "branch_shunt_pu": zero[:1], "slack_voltage_pu": zero[:1] + 1}
    return replace(network, impedance_pu=np.array([0.1j]), ratio=zero[:1] + 1, **fields)


def test_newton_takes_over_near_collapse(monkeypatch):
    calls = []
    monkeypatch.setattr(powerflow, "newton", lambda *arguments: calls.append(1) or newton(*arguments))
    voltage, converged, _ = solve_power_flow(two_buses(), np.array([[0, -4.995 + 0j], [0, -1]]))
    assert converged.all() and len(calls) == 1
    assert abs(voltage[0, 1]) ** 2 == pytest.approx(0.5 + np.sqrt(0.25 - 0.4995**2), abs=1e-9)


def test_past_collapse_is_reported_and_finite():
    voltage, converged, _ = solve_power_flow(two_buses(), np.array([[0, -5.1 + 0j], [0, -1]]))
    assert converged.tolist() == [False, True]
    assert np.isfinite(voltage).all()
