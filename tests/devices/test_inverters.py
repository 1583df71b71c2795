"""Inverters' curves: on them at the solution however steep, in the books, and in the gradients."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anmctl import Action, InputError, Simulator
from anmctl.formats.case.file import CaseFile
from anmctl.grid import outlet_flow
from anmctl.simulation.sounding import Sounding
from anmctl.simulation.state import DeviceState
from anmctl.simulation.transition import first_snapshot, run_devices
from tests.devices.lane import lane, loaded

IEEE_B = ([0.92, 0.98, 1.02, 1.08], [0.44, 0, 0, -0.44])


def roofs(tmp_path, offered_mw, buses="c", control=False, **inverter):
    plant = {"process": "sun", "scale_mw": offered_mw, "inverter": {"rating_mva": 0.1} | inverter}
    plant |= {"control": {"price": "market"}} if control else {}
    generators = [{"name": f"roof {index}", "bus": bus, **plant} for index, bus in enumerate(buses)]
    return loaded(tmp_path, lane(None, generators=generators))


def solved(case):
    outcome = first_snapshot(case)
    assert outcome.converged
    return outcome.offered_mw - outcome.cut_mw, outcome.inverter_mvar, abs(outcome.voltage_pu[case.inverters.bus])


@given(st.floats(0.001, 0.06), st.floats(1.0, 1.08), st.floats(0, 0.08), st.text("abc", min_size=1, max_size=6))
def test_curves_of_any_steepness_are_met_exactly(tmp_path_factory, width_pu, from_pu, offered_mw, buses):
    volt_var = [[from_pu - width_pu, 0.5], [from_pu, -0.5]]
    volt_watt = [[from_pu, 1], [from_pu + width_pu, 0]]
    case = roofs(tmp_path_factory.mktemp("case"), offered_mw, buses, volt_var=volt_var, volt_watt=volt_watt)
    p_mw, q_mvar, vm_pu = solved(case)
    assert q_mvar == pytest.approx(0.1 * np.interp(vm_pu, *np.transpose(volt_var)), abs=1e-6)
    assert p_mw == pytest.approx(np.minimum(offered_mw, 0.1 * np.interp(vm_pu, *np.transpose(volt_watt))), abs=1e-6)


def test_the_voltages_are_those_of_plain_generators_with_the_same_powers(tmp_path):
    case = roofs(tmp_path, 0.09, "bcc", volt_var="ieee1547-b", volt_watt="ieee1547")
    p_mw, q_mvar, vm_pu = solved(case)
    assert q_mvar == pytest.approx(0.1 * np.interp(vm_pu, *IEEE_B))
    assert p_mw[1] < 0.09
    plain = [
        {"name": name, "bus": bus, "process": "sun", "scale_mw": float(p), "tan_phi": float(q / p)}
        for name, bus, p, q in zip("123", "bcc", p_mw, q_mvar, strict=True)
    ]
    voltage = first_snapshot(loaded(tmp_path, lane(None, generators=plain))).voltage_pu
    assert abs(voltage[2:]) == pytest.approx(vm_pu[:2], abs=1e-8)


def test_newton_finds_the_same_solution(tmp_path, monkeypatch):
    case = roofs(tmp_path, 0.09, "bc", volt_var="ieee1547-b", volt_watt="ieee1547")
    by_fixed_point = solved(case)
    iterate = outlet_flow.iterate_outlets
    monkeypatch.setattr(outlet_flow, "iterate_outlets", lambda *given: (iterate(*given)[0], np.zeros(1, bool)))
    assert np.ravel(solved(case)) == pytest.approx(np.ravel(by_fixed_point), abs=1e-6)


@pytest.mark.parametrize(
    ("offered_mw", "inverter", "expected_mva"),
    [
        (0.12, {}, 0.1),
        (0.12, {"volt_var": [[1, -0.6]]}, 0.08 - 0.06j),
        (0.096, {"volt_var": [[1, -0.6]], "priority": "active"}, 0.096 - 0.028j),
        (0.06, {"volt_var": [[1, -0.5]], "volt_var_of": "spare"}, 0.06 - 0.04j),
        (0.06, {"volt_watt": [[1, 0.5]], "volt_watt_of": "offer"}, 0.03),
        (0.04, {"cos_phi": "to-0.90"}, 0.04),
        (0.075, {"cos_phi": "to-0.90"}, 0.075 - 0.075j * np.tan(np.arccos(0.95))),
        (0.12, {"cos_phi": "to-0.90"}, 0.09 - 0.1j * np.sin(np.arccos(0.9))),
    ],
)
def test_both_powers_keep_within_the_rating(tmp_path, offered_mw, inverter, expected_mva):
    p_mw, q_mvar, _ = solved(roofs(tmp_path, offered_mw, **inverter))
    assert complex(p_mw[0], q_mvar[0]) == pytest.approx(expected_mva)


@pytest.mark.parametrize("control", [False, True])
def test_what_a_curve_cuts_is_paid_for_as_curtailed(tmp_path, control):
    case = roofs(tmp_path, 0.08, control=control, volt_watt=[[1, 0.5]])
    outcome = Simulator(case, 1).step(Action.idle(case))
    assert outcome.curtailment_eur == pytest.approx(0.03 * 0.25 * 50)
    assert outcome.reward == pytest.approx(-outcome.curtailment_eur - outcome.loss_eur)
    assert outcome.delivered_mw == pytest.approx([0.05] * control)


def test_scale_grows_the_rating_and_curves_can_be_switched_off(tmp_path):
    roofs(tmp_path, 0.12, volt_var="ieee1547-b")
    p_mw, q_mvar, _ = solved(CaseFile.read(tmp_path / "case.yaml").build(scale={"sun": 0.5}, curves=False))
    assert (p_mw[0], q_mvar[0]) == pytest.approx((0.05, 0))


def test_the_planners_gradients_follow_the_curves(tmp_path):
    case = roofs(tmp_path, 0.05, "abcc", volt_var=[[1.0, 0.0], [1.06, -0.8]], volt_watt=[[1.0, 1], [1.1, 0]])
    state, sources = DeviceState.initial(case), np.ones((1, len(case.source_weights)))
    injection_pu, _ = run_devices(case, sources, state.as_batch(), Action.idle(case).as_batch())
    grid = Sounding.of(case, injection_pu, state)
    limit = grid.excess.argmax(axis=1)
    outlets = np.r_[case.inverters.outlet, case.loads.outlet]
    nudged = Sounding.of(case, injection_pu + 1e-3 * np.eye(case.outlets)[outlets], state)
    expected = (nudged.excess[:, limit[0]] - grid.excess[0, limit[0]]) / 1e-3 / case.network.base_mva
    blind = Sounding.of(CaseFile.read(tmp_path / "case.yaml").build(curves=False), injection_pu, state)
    with_curves, without = (each.slopes(np.zeros(1, int), limit)[0, outlets].real for each in (grid, blind))
    assert with_curves == pytest.approx(expected, rel=0.1)
    assert (without > 2 * expected).all()


@pytest.mark.parametrize(
    ("inverter", "words"),
    [
        ({"volt_var": "ieee1547b"}, "Did you mean 'ieee1547-b'"),
        ({"volt_var": [[207, 0.44], [258, -0.6]]}, "not per unit"),
        ({"volt_var": [[0.9, 44], [1.1, -44]]}, "not percent"),
        ({"volt_var": [[0.9, -0.4], [1.1, 0.4]]}, "rises with the voltage"),
        ({"volt_watt": [[1.1, 1], [1.06, 0.2]]}, "left to right"),
        ({"volt_var": "ieee1547-a", "cos_phi": "to-0.95"}, "Keep one"),
    ],
)
def test_a_wrong_curve_is_refused(tmp_path, inverter, words):
    with pytest.raises(InputError, match=words):
        roofs(tmp_path, 0.05, **inverter)
