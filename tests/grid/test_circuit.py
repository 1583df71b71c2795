"""The numerical code on a circuit that no `Network` can describe: three coupled phases, a lateral and a switch."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import root

from anmctl.grid.circuit import Circuit, Ratings
from anmctl.grid.elements import Element, Elements
from anmctl.grid.flows import assess, end_currents, loading_pct, terminal_currents
from anmctl.grid.limits import Limits
from anmctl.grid.powerflow import newton, solve_power_flow
from anmctl.grid.ratios import Ratios
from anmctl.grid.sensitivity import adjoint_gradient, ratio_currents

NODES = ("source.a", "source.b", "source.c", "mid.a", "mid.b", "mid.c", "end.a", "end.b", "end.c", "home.b")
SOURCE = 1.02 * np.exp(-2j * np.pi / 3 * np.arange(3))
SHUNT = np.r_[np.zeros(9), 0.01 + 0.02j]
INJECTION = np.array([0, 0, 0, -0.3 - 0.1j, -0.05, 0.1, -0.4 - 0.2j, 0.1j, -0.1, 0.6])
COUPLED = np.array(
    [
        [0.020 + 0.060j, 0.009 + 0.030j, 0.008 + 0.022j],
        [0.009 + 0.030j, 0.021 + 0.058j, 0.009 + 0.025j],
        [0.008 + 0.022j, 0.009 + 0.025j, 0.019 + 0.061j],
    ]
)
RATING = 0.5
CHANGED = np.array([0, 2])  # of six terminals and of two
FACTOR = np.array([0.98 * np.exp(0.01j), 1.03])


def series(impedance):
    return np.kron([[1, -1], [-1, 1]], np.linalg.inv(impedance))


def parts(tie_closed=False):
    return [
        Element("head", range(6), series(COUPLED), tapped=(0, 1, 2)),
        Element("tail", range(3, 9), series(0.7 * COUPLED)),
        Element("lateral", (7, 9), series([[0.05 + 0.02j]]), tapped=(0,)),
        Element("tie", (0, 1, 2, 6, 7, 8), series(2 * COUPLED), closed=tie_closed),
        Element("load", (6, 8), series([[20 + 5j]])),  # between two phases
        Element("capacitor", (5,), np.array([[0.05j]])),
    ]


def circuit_of(elements):
    packed = Elements.of(elements)
    terminals = len(packed.node)
    ratings = Ratings(np.full(10, 0.995), np.full(10, 1.05), np.full(terminals, RATING), np.zeros(terminals, bool))
    return Circuit(2.0, NODES, SHUNT, np.arange(3), SOURCE, packed, ratings)


def dense_solution(elements):
    """The voltages, and each element's currents, from a dense Y and a general root finder."""
    admittance = np.diag(SHUNT)
    for each in elements:
        admittance[np.ix_(each.nodes, each.nodes)] += each.closed * each.admittance_pu

    def mismatch(unknown):
        voltage = np.r_[SOURCE, unknown.copy().view(complex)]
        return (voltage * (admittance @ voltage).conj() - INJECTION)[3:].view(float)

    found = root(mismatch, SOURCE[[0, 1, 2, 0, 1, 2, 1]].view(float), tol=1e-13).x
    assert abs(mismatch(found)).max() < 1e-10
    voltage = np.r_[SOURCE, found.view(complex)]
    return voltage, [each.closed * each.admittance_pu @ voltage[list(each.nodes)] for each in elements]


def solved(circuit, injection=INJECTION, ratios=None):
    voltage, converged, _ = solve_power_flow(circuit, injection[None], ratios, tolerance=1e-13)
    assert converged.all()
    return voltage, terminal_currents(circuit, voltage, ratios)


@pytest.mark.parametrize("tie_closed", [False, True])
def test_three_coupled_phases_agree_with_a_dense_solution(tie_closed):
    circuit = circuit_of(parts(tie_closed))
    expected_voltage, expected_currents = dense_solution(parts(tie_closed))
    voltage, currents = solved(circuit)
    assert voltage[0] == pytest.approx(expected_voltage, abs=1e-9)
    assert newton(circuit, INJECTION) == pytest.approx(expected_voltage, abs=1e-9)
    assert currents[0] == pytest.approx(np.concatenate(expected_currents), abs=1e-8)

    vm = abs(expected_voltage[3:])
    worst = np.array([abs(each).max() for each in expected_currents])
    supplied = SOURCE @ (expected_currents[0][:3] + expected_currents[3][:3]).conj()
    expected = {
        "loss_mw": 2 * (supplied + INJECTION.sum()).real,
        "vm_min_pu": vm.min(),
        "vm_max_pu": vm.max(),
        "loading_max_pct": 100 * worst.max() / RATING,
        "voltage_excess_pu": (vm - 1.05).clip(0).sum() + (0.995 - vm).clip(0).sum(),
        "overload_mva": 2 * (worst - RATING).clip(0).sum(),
    }
    assert min(expected.values()) > 0
    assert np.ravel(assess(circuit, voltage, currents)) == pytest.approx(list(expected.values()), abs=1e-6)
    assert loading_pct(circuit, currents)[0] == pytest.approx(100 * worst / RATING, abs=1e-6)


def test_currents_by_end_are_refused_unless_every_element_has_two():
    circuit = circuit_of(parts())
    with pytest.raises(ValueError, match="two terminals"):
        end_currents(circuit, circuit.no_load_voltage[None])


def test_an_open_element_is_as_good_as_none():
    opened = circuit_of(parts())
    absent = circuit_of([each for each in parts() if each.name != "tie"])
    closed = replace(opened, elements=replace(opened.elements, closed=np.ones(6, bool)))
    voltage, currents = solved(opened)
    assert not currents[0, opened.elements.owner == 3].any()
    assert voltage == pytest.approx(solved(absent)[0], abs=1e-12)
    assert abs(voltage - solved(closed)[0]).max() > 0.01
    assert opened.elements.joined_nodes.tolist() == absent.elements.joined_nodes.tolist()


def test_broken_limits_are_named_by_node_and_element():
    circuit = circuit_of(parts())
    voltage, currents = dense_solution(parts())
    expected = [f"upper voltage of bus {NODES[node]}" for node in np.flatnonzero(abs(voltage) > 1.05)]
    expected += [f"lower voltage of bus {NODES[node]}" for node in np.flatnonzero(abs(voltage) < 0.995)]
    overloaded = [each.name for each, own in zip(parts(), currents, strict=True) if abs(own).max() > RATING]
    expected += [f"rating of branch {name}" for name in overloaded]
    assert {name.split()[0] for name in expected} == {"upper", "lower", "rating"}

    limits = Limits.of(circuit, CHANGED)
    _, excess = limits.measure(*solved(circuit))
    assert list(limits.names(np.flatnonzero(excess[0] > 0))) == expected


def test_a_ratio_is_an_ideal_transformer_at_the_tapped_terminals():
    rebuilt = parts()
    for element, factor in zip(CHANGED, FACTOR, strict=True):
        each = rebuilt[element]
        turns = np.diag([1 / factor if position in each.tapped else 1 for position in range(len(each.nodes))])
        rebuilt[element] = each._replace(admittance_pu=turns.conj() @ each.admittance_pu @ turns)
    expected_voltage, expected_currents = dense_solution(rebuilt)

    circuit = circuit_of(parts())
    in_the_batch = solved(circuit, ratios=Ratios(CHANGED, FACTOR[None]))
    in_a_copy = solved(circuit.with_ratios(CHANGED, FACTOR))
    for voltage, currents in (in_the_batch, in_a_copy):
        assert voltage[0] == pytest.approx(expected_voltage, abs=1e-9)
        assert currents[0] == pytest.approx(np.concatenate(expected_currents), abs=1e-8)


@pytest.mark.parametrize("direction", [1, 1j])
def test_sensitivities_agree_with_finite_differences(direction):
    circuit = circuit_of(parts())
    step = 1e-6 * direction

    def watched(injection=INJECTION, factor=FACTOR):
        """The real part of the current into phase a of the head."""
        return solved(circuit, injection, Ratios(CHANGED, factor[None]))[1][0, 0].real

    ratios = Ratios(CHANGED, FACTOR[None])
    voltage, _ = solved(circuit, ratios=ratios)
    on_voltage = np.r_[series(COUPLED)[0], np.zeros(4)][None]
    on_changed = np.zeros((1, 2, 6), complex)
    on_changed[0, 0, 0] = 1
    gradient = adjoint_gradient(circuit, voltage, INJECTION[None], ratios, on_voltage, on_changed)
    by_injection = [watched(injection=INJECTION + step * unit) - watched() for unit in np.eye(10)]
    by_ratio = [watched(factor=FACTOR * (1 + step * unit)) - watched() for unit in np.eye(2)]
    assert (gradient.injection[0].conj() * step).real == pytest.approx(by_injection, abs=1e-9)
    assert (gradient.ratio[0].conj() * step).real == pytest.approx(by_ratio, abs=1e-9)

    nudged = Ratios(CHANGED, np.full((1, 2), 1 + step, complex))
    moved = (terminal_currents(circuit, voltage, nudged) - terminal_currents(circuit, voltage))[0]
    added = ratio_currents(circuit, CHANGED, voltage[0], np.full(2, step, complex))
    assert added[0] == pytest.approx(moved[:6], abs=1e-9)
    assert added[1] == pytest.approx(np.r_[moved[12:14], np.zeros(4)], abs=1e-9)
