"""Ratings, three windings and their taps, against pandapower."""

import numpy as np
import pytest

from anmctl.formats.importing import ImportOptions, import_grid
from anmctl.planning.settings import PlanSettings
from anmctl.policies.lookahead import Lookahead
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from anmctl.simulation.transition import first_snapshot
from tests.formats.importing.comparison import imported_from_json, loading_error_pct, solve, voltage_error_pu

pp = pytest.importorskip("pandapower")
random_nets = pytest.importorskip("tests.formats.importing.random_nets")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning", "ignore:'alpha'")


def three_windings(tap_side="hv", **columns):
    """The resistances give the star's lv leg a negative one."""
    net = pp.create_empty_network()
    buses = [pp.create_bus(net, vn_kv) for vn_kv in (110, 20, 10)]
    pp.create_ext_grid(net, buses[0])
    nameplate = (115, 21, 10.2, 50, 20, 30, 11, 9, 12, 0.35, 0.05, 0.06, 25, 0.3)
    taps = {"tap_neutral": 0, "tap_min": -8, "tap_max": 8, "tap_pos": 1, "tap_step_percent": 1.25}
    taps |= {"tap_side": tap_side, "tap_changer_type": "Ratio", "tap_step_degree": 0.0}
    pp.create_transformer3w_from_parameters(net, *buses, *nameplate, **taps | columns)
    pp.create_load(net, buses[1], 8, 2)
    pp.create_load(net, buses[2], 20, 9)
    return net


def assert_agrees(path, net):
    assert voltage_error_pu(path, net) < 1e-8
    assert loading_error_pct(path, net) < 1e-5


@pytest.mark.parametrize("seed", range(8))
def test_random_nets_agree_in_voltage_and_loading(tmp_path, seed):
    net = random_nets.random_net(seed)
    path = imported_from_json(net, tmp_path).path
    solve(net)
    assert_agrees(path, net)


@pytest.mark.parametrize(("side", "taps"), [("hv", "fixed"), ("lv", "ordered")])
def test_each_winding_is_held_to_its_rated_current(tmp_path, side, taps):
    net = pp.create_empty_network()
    high, low = pp.create_bus(net, 110), pp.create_bus(net, 20)
    pp.create_ext_grid(net, high, vm_pu=1.05)
    changer = {"tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_pos": 2, "tap_step_percent": 1.5, "tap_side": side}
    pp.create_transformer_from_parameters(
        net, high, low, 16, 110, 22, 0.3, 10, 12, 0.1, tap_changer_type="Ratio", **changer
    )
    pp.create_load(net, low, 16, 4)
    imported = imported_from_json(net, tmp_path, taps=taps, vm_max=1.3)
    solve(net)
    assert_agrees(imported.path, net)
    outcome = first_snapshot(imported.file.build())
    assert outcome.loading_max_pct == pytest.approx(net.res_trafo.loading_percent[0])
    result = net.res_trafo.loc[0]
    excess_mva = max(np.sqrt(3) * result.i_hv_ka * 110 - 16, np.sqrt(3) * result.i_lv_ka * 20 - 16 * 20 / 22)
    assert excess_mva > 0
    assert outcome.overload_mva == pytest.approx(excess_mva)


@pytest.mark.parametrize("at_star_point", [False, True])
@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
def test_a_tap_on_any_of_three_windings_agrees(tmp_path, side, at_star_point):
    net = three_windings(side, tap_at_star_point=at_star_point, tap_pos=-4)
    imported = imported_from_json(net, tmp_path)
    solve(net)
    assert imported.file.build().network.impedance_pu.real.min() < 0
    assert_agrees(imported.path, net)


@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
def test_an_ordered_move_on_any_of_three_windings_agrees(tmp_path, side):
    net = three_windings(side)
    case = imported_from_json(net, tmp_path, taps="ordered").file.build()
    outcome = Simulator(case, 1).step(Action.idle(case)._replace(tap_move=np.array([1])))
    net.trafo3w.loc[0, "tap_pos"] += 1
    solve(net)
    assert abs(outcome.voltage_pu[:3]) == pytest.approx(net.res_bus.vm_pu.to_numpy())
    assert outcome.loading_max_pct == pytest.approx(net.res_trafo3w.loading_percent[0])


@pytest.mark.parametrize(("tapped", "held"), [("hv", "mv"), ("hv", "lv"), ("mv", "mv"), ("lv", "lv")])
def test_a_stored_controller_holds_the_side_that_it_names(tmp_path, tapped, held):
    net = three_windings(tapped)
    pp.control.DiscreteTapControl(net, 0, 1.005, 1.025, side=held, element="trafo3w")
    path = imported_from_json(net, tmp_path, taps="automatic").path
    solve(net, run_control=True)
    assert net.trafo3w.tap_pos[0] != 1
    assert_agrees(path, net)


def test_voltage_limits_leave_the_star_alone(tmp_path):
    net = three_windings()
    network = imported_from_json(net, tmp_path, vm_min=0.97, vm_max=1.03).file.build().network
    assert network.vm_min_pu.tolist() == [0.97, 0.97, 0.97, 0.5]


def test_a_mat_file_from_pandapower_gives_its_voltages(tmp_path):
    to_mpc = pytest.importorskip("pandapower.converter.matpower").to_mpc
    net = three_windings()
    pp.create_gen(net, 1, 2, vm_pu=0.99)  # with no sn_mva, which becomes a NaN in MBASE
    solve(net)
    mpc = to_mpc(net, str(tmp_path / "net.mat"), init="results")["mpc"]
    assert np.isnan(mpc["gen"][:, 6]).any()
    imported = import_grid(str(tmp_path / "net.mat"), tmp_path / "case", ImportOptions())
    voltage = first_snapshot(imported.file.build()).voltage_pu
    assert abs(voltage[:3]) == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-9)


@pytest.mark.parametrize("network", ["socp", "ac"])
def test_a_plan_fills_a_windings_rating_and_no_more(tmp_path, network):
    net = three_windings()
    pp.create_sgen(net, 2, 58, type="WP")
    case = imported_from_json(net, tmp_path, vm_min=0.9, vm_max=1.1).file.build()
    simulator = Simulator(case, 1)
    policy = Lookahead(case, scenarios=1, horizon=2, settings=PlanSettings(network=network), safeguard=False)
    outcome = simulator.step(policy.act(simulator.state, simulator.forecaster()).action)
    net.sgen.loc[0, ["p_mw", "q_mvar"]] = outcome.delivered_mw[0], outcome.delivered_mvar[0]
    solve(net)
    assert 99 < net.res_trafo3w.loading_percent[0] <= 100.001
