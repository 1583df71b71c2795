"""Inverters' curves: on them at the solution however steep, in the books, and in the gradients."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anmctl import Action, InputError, Simulator, load_case
from anmctl.devices.inverters.keys import InverterEntry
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


def on_a_stiff_bus(tmp_path, vn_kv, vm_pu, inverter, phases=None, keys=None):
    """Return the complex power, as a share of its rating, of a plant that is offered 0.7 of it at this voltage."""
    band = {"vn_kv": vn_kv, "vm_min_pu": 0.8, "vm_max_pu": 1.2} | ({"phases": phases} if phases else {})
    plant = {"name": "roof", "bus": "a", "process": "sun", "scale_mw": 0.007, **(keys or {})}
    entries = lane(
        slack={"bus": "grid", "vm_pu": float(vm_pu)},
        buses=[band | {"name": name} for name in ("grid", "a")],
        branches=[{"from_bus": "grid", "to_bus": "a", "r_pu": 1e-6, "x_pu": 1e-6, "rating_mva": None}],
        loads=[],
        generators=[plant | {"inverter": {"rating_mva": 0.01} | inverter}],
    )
    p_mw, q_mvar, _ = solved(loaded(tmp_path, entries))
    return complex(p_mw[0], q_mvar[0]) / 0.01


AS4777 = {"volt_var": "as4777-a", "volt_watt": "as4777-a"}
AT_256_5_V = 0.6 - 0.55j  # half-way from 253 V to 260 V, and 16.5 of the 18 V from 240 V to 258 V


@pytest.mark.parametrize(
    ("vn_kv", "nominal_v"),
    [(0.38, 219.393), (0.4, 230.940), (0.415, 239.600), (0.433, 249.993), (0.48, 230), (11, 230)],
)
@pytest.mark.parametrize(
    ("phases", "keys"),
    [
        (None, {}),
        (None, {"voltage": {"rated_pu": 0.95}}),
        ([1, 2, 3], {}),
        ([1, 2, 3], {"phases": [2]}),
        ([1, 2, 3], {"connection": "delta"}),
        ([1, 2, 3], {"connection": "delta", "phases": [1, 3], "voltage": {"rated_pu": 1.08}}),
        ([1, 2, 3], {"phases": [1], "neutral": 2, "voltage": {"rated_pu": 1.732}}),
    ],
)
def test_the_australian_curves_are_in_volts_however_the_plant_is_connected(tmp_path, vn_kv, nominal_v, phases, keys):
    power = on_a_stiff_bus(tmp_path, vn_kv, 256.5 / nominal_v, AS4777, phases, keys)
    assert power == pytest.approx(AT_256_5_V, abs=1e-3)


def test_across_a_split_phase_the_nominal_voltage_counts_as_230_v(tmp_path):
    band = {"vn_kv": 0.208, "vm_min_pu": 0.8, "vm_max_pu": 1.2, "phases": [1, 2]}
    plant = {"name": "roof", "bus": "a", "process": "sun", "scale_mw": 0.007, "connection": "delta"}
    entries = lane(
        slack={"bus": "grid", "vm_pu": 256.5 / 230},
        buses=[band | {"name": name} for name in ("grid", "a")],
        branches=[],
        lines=[{"from_bus": "grid", "to_bus": "a", "length_km": 0.001, "r_ohm": 1e-3, "x_ohm": 1e-3, "rating_a": 99}],
        loads=[],
        generators=[plant | {"inverter": {"rating_mva": 0.01} | AS4777}],
    )
    p_mw, q_mvar, _ = solved(loaded(tmp_path, entries))
    assert complex(p_mw[0], q_mvar[0]) / 0.01 == pytest.approx(AT_256_5_V, abs=1e-3)


@pytest.mark.parametrize(("vm_pu", "share"), [(1.08, 0.5), (1.10, 0)])
@pytest.mark.parametrize("curve", ["ieee1547", "ieee1547-a", "ieee1547-b", [[1.06, 1], [1.1, 0]]])
def test_ieee_volt_watt_falls_to_nothing_and_is_per_unit_as_points_are(tmp_path, curve, vm_pu, share):
    assert on_a_stiff_bus(tmp_path, 0.415, vm_pu, {"volt_watt": curve}) == pytest.approx(share, abs=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("curves", [AS4777, {"volt_var": "ieee1547-b", "volt_watt": [[1.06, 1], [1.1, 0.3]]}])
def test_an_inverter_is_the_same_when_dumped_and_read_again(curves):
    entry = InverterEntry.model_validate({"rating_mva": 1} | curves)
    assert InverterEntry.model_validate(entry.model_dump()) == entry
    assert InverterEntry.model_validate_json(entry.model_dump_json()) == entry
    assert (entry.model_dump()["volt_watt"] == "as4777-a") == (curves is AS4777)


def test_an_import_gives_its_roofs_the_australian_curves_in_volts(cli, tmp_path):
    pandapower = pytest.importorskip("pandapower")
    net = pandapower.create_empty_network()
    source, home = pandapower.create_buses(net, 2, vn_kv=0.415)
    pandapower.create_ext_grid(net, source)
    pandapower.create_line(net, source, home, 0.1, "NAYY 4x50 SE")
    pandapower.create_load(net, home, 0.003)
    pandapower.to_json(net, str(tmp_path / "street.json"))
    flags = ("--uptake", 1, "--add", "pv", "--curves", "as4777-a")
    assert cli("import", "street.json", "--out", "street", *flags).status == 0
    curves = load_case(tmp_path / "street").network.circuit.outlets.inverters
    assert 239.6 * curves.volt_watt[0, :, 0] == pytest.approx([253, 260], abs=0.01)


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
        ({"volt_watt": [[1.06, 1], [1.1, "none"]]}, r"volt_watt.*number"),
        ({"volt_var": "ieee1547-a", "cos_phi": "to-0.95"}, "Keep one"),
    ],
)
def test_a_wrong_curve_is_refused(tmp_path, inverter, words):
    with pytest.raises(InputError, match=words):
        roofs(tmp_path, 0.05, **inverter)
