"""The power-flow options that a pandapower net stores."""

import pandas as pd
import pytest

from anmctl.errors import InputError
from anmctl.formats.importing import ImportOptions, import_grid
from tests.formats.importing.comparison import imported_from_json, loading_error_pct, solve, voltage_error_pu

pp = pytest.importorskip("pandapower")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

CABLE = "NA2XS2Y 1x185 RM/25 12/20 kV"


@pytest.fixture
def net():
    """Each option changes its power flow."""
    net = pp.create_empty_network()
    grid, busbar, low, end, beyond = (pp.create_bus(net, vn_kv) for vn_kv in (110, 20, 10, 20, 20))
    pp.create_ext_grid(net, grid, va_degree=7)
    pp.create_transformer3w(net, grid, busbar, low, "63/25/38 MVA 110/20/10 kV")
    pp.create_transformer_from_parameters(net, grid, busbar, 25, 110, 20, 0.3, 12, 20, 0.5, shift_degree=3)
    warm = {"temperature_degree_celsius": 70, "alpha": 0.004}
    pp.create_line(net, busbar, end, 6, CABLE, **warm)
    pp.create_switch(net, end, pp.create_line(net, busbar, end, 9, CABLE, **warm), "l", closed=False)
    pp.create_switch(net, end, beyond, "b", z_ohm=0.5)
    pp.create_load(net, beyond, 6, 2)
    pp.create_sgen(net, end, 3, 1, max_p_mw=2, max_q_mvar=0.4)
    return net


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("calculate_voltage_angles", False),
        ("trafo_model", "pi"),
        ("trafo3w_losses", "lv"),
        ("trafo3w_losses", "star"),
        ("switch_rx_ratio", 0.3),
        ("consider_line_temperature", True),
        ("neglect_open_switch_branches", True),
        ("enforce_p_lims", True),
        ("enforce_q_lims", True),
    ],
)
def test_a_stored_option_is_followed(net, tmp_path, option, value):
    pp.set_user_pf_options(net, **{option: value})
    path = imported_from_json(net, tmp_path).path
    solve(net)
    assert voltage_error_pu(path, net) < 1e-9
    assert loading_error_pct(path, net) < 1e-5
    net.user_pf_options.clear()
    solve(net)
    assert voltage_error_pu(path, net) > 1e-8


def test_a_workbook_keeps_its_options(net, tmp_path):
    pp.set_user_pf_options(net, calculate_voltage_angles=False)
    with pd.ExcelWriter(tmp_path / "net.xlsx", engine="openpyxl") as book:
        for name, table in pp.io_utils.to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(book, sheet_name=name)
    path = import_grid(str(tmp_path / "net.xlsx"), tmp_path / "case", ImportOptions()).path
    solve(net)
    assert voltage_error_pu(path, net) < 1e-9


def test_loads_whose_dependence_is_switched_off_are_constant(net, tmp_path):
    net.load.const_z_p_percent = 60
    pp.set_user_pf_options(net, voltage_depend_loads=False)
    path = imported_from_json(net, tmp_path).path
    solve(net)
    assert voltage_error_pu(path, net) < 1e-9


def test_options_that_are_not_followed_are_named(net, tmp_path):
    pp.set_user_pf_options(net, tdpf=True, invented=3, max_iteration=50)
    notes = " ".join(imported_from_json(net, tmp_path).assumptions)
    assert "whatever is stored: tdpf=True" in notes
    assert "not used: invented=3" in notes
    assert "max_iteration" not in notes


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"distributed_slack": True}, "shared by weights: ext_grid 0, ext_grid 1"),
        ({"trafo_model": "gamma"}, "user_pf_options: trafo_model is 'gamma'"),
    ],
)
def test_an_option_that_cannot_be_followed_is_refused(net, tmp_path, options, words):
    pp.create_ext_grid(net, 2)
    pp.set_user_pf_options(net, **options)
    with pytest.raises(InputError, match=words):
        imported_from_json(net, tmp_path)
