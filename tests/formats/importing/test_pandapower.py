import copy
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anmctl.errors import InputError
from anmctl.formats.importing import ImportOptions, import_grid
from anmctl.formats.importing.pipeline import write_case
from anmctl.formats.importing.tables import Tables
from anmctl.formats.locating import load_case
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from anmctl.simulation.transition import first_snapshot
from anmctl.simulation.weather import draw_weather
from tests.formats.importing.comparison import solve, voltage_error_pu

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

CABLE = "NA2XS2Y 1x185 RM/25 12/20 kV"


def imported(net, folder, **options):
    return write_case("net.json", Tables.of("net.json", net), folder / "case", ImportOptions(**options))


def awkward_net():
    return copy.deepcopy(_awkward_net())


@cache
def _awkward_net():
    """Most of what trips an importer, on bus numbers with gaps."""
    net = pp.create_empty_network(sn_mva=7, f_hz=60)
    for index, vn_kv in {
        3: 110,
        5: 20,
        6: 20,
        10: 20,
        11: 20,
        12: 20,
        20: 0.4,
        21: 0.4,
        30: 20,
        31: 20,
        40: 20,
    }.items():
        pp.create_bus(net, vn_kv, index=index, in_service=index != 40)
    pp.create_ext_grid(net, 3, vm_pu=1.02, va_degree=10)
    pp.create_transformer(net, 3, 5, "25 MVA 110/20 kV", tap_pos=-2, parallel=2)
    pp.create_transformer(net, 12, 20, "0.63 MVA 20/0.4 kV", tap_pos=1)
    spare = pp.create_transformer(net, 11, 21, "0.4 MVA 20/0.4 kV", tap_pos=2)
    pp.create_switch(net, 21, spare, "t", closed=False)
    pp.create_switch(net, 5, 6, "b")
    pp.create_switch(net, 12, 31, "b", closed=False)
    pp.create_switch(net, 12, 30, "b", z_ohm=0.3)
    pp.create_line(net, 6, 10, 4, CABLE, parallel=2, df=0.8, max_loading_percent=90)
    pp.create_line(net, 10, 11, 3, CABLE)
    pp.create_line(net, 10, 11, 5, CABLE)
    pp.create_switch(net, 5, pp.create_line(net, 5, 12, 9, CABLE), "l", closed=False)
    pp.create_line(net, 11, 12, 2, CABLE)
    pp.create_line(net, 5, 6, 2, CABLE)
    pp.create_line(net, 11, 40, 6, CABLE)
    pp.create_line(net, 6, 12, 1, CABLE, in_service=False)
    pp.create_impedance(net, 10, 30, 0.02, 0.05, 10, gf_pu=0.001, bf_pu=0.002)
    pp.create_load(net, 6, 3, 1, scaling=0.7, name="twin")
    pp.create_load(net, 20, 0.3, 0.1, name="twin")
    pp.create_load(net, 30, 0, 0.4)
    pp.create_load(net, 31, 1, name="cut off")
    pp.create_load(net, 11, 50, in_service=False)
    pp.create_sgen(net, 12, 4, -0.5, type="WP", name="farm")
    pp.create_sgen(net, 10, -0.2, 0.1)
    pp.create_storage(net, 11, 0.4, 2, soc_percent=50, min_e_mwh=0.2, max_p_mw=0.5, min_p_mw=-0.8, name="store")
    pp.create_shunt(net, 10, -0.5, 0.01, vn_kv=21, step=2, max_step=3)
    pp.create_ward(net, 11, 0.2, 0.1, 0.05, -0.3)
    pp.create_motor(net, 20, 0.05, 0.85, efficiency_percent=92, loading_percent=80)
    pp.create_asymmetric_load(net, 20, 0.01, 0.02, 0.005, 0.002)
    return net


@pytest.fixture
def net():
    return awkward_net()


@pytest.mark.parametrize(
    "build",
    [
        lambda: networks.case33bw(),
        lambda: networks.create_cigre_network_mv(with_der="all"),
        awkward_net,
    ],
    ids=["case33bw", "cigre", "awkward"],
)
def test_voltages_agree_with_pandapower(build, tmp_path):
    pp.to_json(net := build(), str(tmp_path / "net.json"))
    path = import_grid(str(tmp_path / "net.json"), tmp_path / "case", ImportOptions()).path
    solve(net)
    assert voltage_error_pu(path, net) < 1e-8


def test_a_workbook_gives_the_same_case(net, tmp_path):
    with pd.ExcelWriter(tmp_path / "net.xlsx", engine="openpyxl") as book:
        for name, table in pp.io_utils.to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(book, sheet_name=name)
    path = import_grid(str(tmp_path / "net.xlsx"), tmp_path / "case", ImportOptions()).path
    solve(net)
    assert voltage_error_pu(path, net) < 1e-8


def test_loadings_agree_and_what_is_left_out_is_named(net, tmp_path):
    result = imported(net, tmp_path)
    solve(net)
    case = result.file.build()
    loading = 100 * abs(first_snapshot(case).current_pu).max(axis=1) / case.network.current_limit_pu
    ours = dict(zip(case.network.branch_names, loading, strict=True))
    assert ours["line 0"] == pytest.approx(net.res_line.loading_percent[0] / 0.9)
    assert ours["trafo 0"] == pytest.approx(net.res_trafo.loading_percent[0])
    assert {"twin", "twin#2"} < set(case.loads.names)
    head = result.path.read_text().partition("\nformat:")[0]
    assert "no path to an external grid: bus 21, bus 31, cut off" in head
    assert "out of service: bus 40, line 7, load 4" in head


@settings(max_examples=8)
@given(
    side=st.sampled_from(["hv", "lv"]),
    kind=st.sampled_from(["Ratio", "Symmetrical", "Ideal", None]),
    degrees=st.sampled_from([0.0, 0.5]),
    position=st.integers(-5, 5),
    rated_kv=st.floats(19, 22),
)
def test_any_tap_setting_agrees(tmp_path_factory, side, kind, degrees, position, rated_kv):
    net = awkward_net()
    step = np.nan if kind == "Ideal" and degrees else 1.5
    columns = ["tap_side", "tap_changer_type", "tap_step_degree", "tap_step_percent", "tap_pos", "vn_lv_kv"]
    net.trafo.loc[0, columns] = side, kind, degrees, step, position, rated_kv
    path = imported(net, tmp_path_factory.mktemp("taps")).path
    solve(net)
    assert voltage_error_pu(path, net) < 1e-8


@pytest.mark.parametrize("side", ["hv", "lv"])
def test_an_ordered_tap_move_is_pandapowers(net, tmp_path, side):
    net.trafo.loc[0, ["tap_side", "tap_neutral", "tap_pos"]] = side, 2, 3
    case = imported(net, tmp_path, taps="ordered").file.build()
    assert case.taps.names == ("trafo 0",)
    outcome = Simulator(case, 1).step(Action.idle(case)._replace(tap_move=np.array([1])))
    net.trafo.loc[0, "tap_pos"] = 4
    solve(net)
    theirs = net.res_bus.vm_pu[[int(name) for name in case.network.bus_names]]
    np.testing.assert_allclose(abs(outcome.voltage_pu), theirs, atol=1e-8)


@pytest.mark.parametrize("side", ["hv", "lv"])
def test_a_stored_tap_controller_becomes_a_regulator(net, tmp_path, side):
    net.trafo.loc[0, "tap_side"] = side
    pp.control.DiscreteTapControl(net, 0, 0.93, 0.95)
    pp.to_json(net, str(tmp_path / "net.json"))
    path = import_grid(str(tmp_path / "net.json"), tmp_path / "case", ImportOptions(taps="automatic")).path
    pp.runpp(net, run_control=True, numba=False, tolerance_mva=1e-9)
    assert net.trafo.tap_pos[0] != -2
    assert voltage_error_pu(path, net) < 1e-8


@pytest.mark.parametrize("side", ["hv", "mv"])
def test_a_three_winding_transformer_agrees(net, tmp_path, side):
    medium, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_transformer3w(net, 3, medium, low, "63/25/38 MVA 110/20/10 kV", tap_pos=3)
    net.trafo3w.loc[0, ["tap_side", "shift_lv_degree"]] = side, 150
    pp.create_load(net, medium, 9, 2)
    pp.create_load(net, low, 14, 5)
    path = imported(net, tmp_path).path
    solve(net)
    assert voltage_error_pu(path, net) < 1e-8


def test_a_line_of_no_length_is_a_switch(net, tmp_path):
    net.line.loc[4, "length_km"] = 0
    path = imported(net, tmp_path).path
    net.line.loc[4, "in_service"] = False
    pp.create_switch(net, 11, 12, "b")
    solve(net)
    assert voltage_error_pu(path, net) < 1e-8


def test_storage_becomes_a_battery(net, tmp_path):
    batteries = imported(net, tmp_path, batteries=True).file.build().batteries
    figures = batteries.capacity_mwh, batteries.initial_mwh, batteries.charge_mw, batteries.discharge_mw
    assert np.concatenate(figures) == pytest.approx([1.8, 0.8, 0.5, 0.8])


def test_all_that_cannot_be_represented_is_refused_at_once(net, tmp_path):
    pp.create_dcline(net, 10, 12, 1, 1, 0, 1, 1, name="link")
    pp.create_svc(net, 10, 1, -10, 1, 145, name="compensator")
    with pytest.raises(InputError) as refusal:
        imported(net, tmp_path)
    assert all(name in str(refusal.value) for name in ("link", "compensator"))
    assert not list(tmp_path.iterdir())


def test_fixed_q_keeps_the_solved_power_flow(net, tmp_path):
    pp.create_gen(net, 10, 1, vm_pu=1.045, scaling=0.5)
    solve(net)
    assert voltage_error_pu(imported(net, tmp_path, fixed_q=True).path, net) < 1e-8


def test_a_file_runs_no_code(net, cli, tmp_path):
    data = json.loads(pp.to_json(net))
    data["_object"]["name"] = {"_module": "os", "_class": "mkdir", "_object": "made"}
    (tmp_path / "net.json").write_text(json.dumps(data))
    assert cli("import", "net.json", "--out", "case").status == 0
    assert not (tmp_path / "made").exists()


def test_on_the_built_in_models_a_files_power_is_a_rating_or_the_top_of_the_mean_day(cli, tmp_path):
    net = pp.create_empty_network()
    grid, bus = pp.create_bus(net, 20), pp.create_bus(net, 20)
    pp.create_ext_grid(net, grid)
    pp.create_line_from_parameters(net, grid, bus, 1, 0.1, 0.1, 0, 1)
    pp.create_load(net, bus, 2)
    pp.create_sgen(net, bus, 3, type="PV")
    pp.to_json(net, "net.json")
    assert cli("import", "net.json", "--out", "case", "--profiles", "builtin").status == 0
    case = load_case(tmp_path / "case")
    assert all(process.has_seasons for process in case.drivers.processes)
    sources = case.drivers.sources(draw_weather(case.drivers, 3 * 365 * 96, 0, 0)[-3 * 365 * 96 :])
    load_mw, sun_mw = (sources[:, each.source] @ each.scale_mw for each in (case.loads, case.fixed_generators))
    assert load_mw.reshape(-1, 96).mean(axis=0).max() == pytest.approx(2, rel=0.02)
    assert sun_mw.max() == pytest.approx(3, rel=0.01)


def test_options_set_control_flexibility_and_prices(net, cli, tmp_path):
    pp.to_json(net, "net.json")
    options = "--flexible-loads 2 --price 40 --wind-premium 10 --slack-vm 1.01 --vm-max 1.08 --profiles builtin"
    finished = cli("import", "net.json", "--out", "case", *options.split())
    assert "The 2 largest loads are flexible" in finished.out
    case = load_case(tmp_path / "case")
    assert (case.generators.names, case.services.names) == (("farm",), ("twin", "twin#2"))
    assert set(case.generators.price_eur_per_mwh.ravel()) == {50}
    assert abs(case.network.slack_voltage_pu) == pytest.approx([1.01])
    shifted_mwh = case.services.signal_mw.clip(min=0).sum(axis=1) / 4
    assert case.services.fee_eur == pytest.approx(5 * shifted_mwh)
    assert np.sign(case.services.signal_mw[:, 0]).tolist() == [-1, 1]
    assert cli("import", "net.json", "--out", "case").status == 2
    assert "Did you mean 'farm'" in cli("import", "net.json", "--out", "other", "--control", "farn").err


def test_a_users_profiles_scale_devices_by_name_or_kind(net, tmp_path):
    (tmp_path / "year.csv").write_text("time,demand,farm\n2030-01-01 00:00,0.5,0.25\n2030-01-01 00:15,1,1\n")
    result = imported(net, tmp_path, profiles=str(tmp_path / "year.csv"))
    for table in (net.load, net.motor, net.asymmetric_load):
        table.scaling *= 0.5
    net.ward[["ps_mw", "qs_mvar"]] *= 0.5
    net.sgen.loc[0, "scaling"] = 0.25
    solve(net)
    assert voltage_error_pu(result.path, net) < 1e-8
    assert [process.name for process in result.file.loaded.processes if process.known] == ["demand"]


@pytest.mark.parametrize("is_solved", [True, False])
def test_fixed_q_is_refused_where_the_grid_needs_its_voltages_held(tmp_path, is_solved):
    net = networks.create_cigre_network_hv()
    if is_solved:
        solve(net)
    with pytest.raises(InputError, match=r"with --fixed-q, .* needs the generators that hold their voltage"):
        imported(net, tmp_path, fixed_q=True)


def test_fixed_q_says_how_far_an_unsolved_generator_is_from_its_voltage(net, tmp_path):
    pp.create_gen(net, 10, 1, vm_pu=1.0, name="turbine")
    notes = " ".join(imported(net, tmp_path, fixed_q=True).assumptions)
    net.gen.in_service = False
    pp.create_sgen(net, 10, 1)
    solve(net)
    assert f"turbine is at {net.res_bus.vm_pu[10]:.3f} p.u. instead of 1.000" in notes


def test_storage_with_no_capacity_needs_its_hours(tmp_path):
    net = networks.create_cigre_network_mv(with_der="all")
    with pytest.raises(InputError, match=r"Battery 1.*gives no capacity.*--battery-hours"):
        imported(net, tmp_path, batteries=True)
    batteries = imported(net, tmp_path, batteries=True, battery_hours=2).file.build().batteries
    assert batteries.capacity_mwh == pytest.approx([1.2, 0.4])
