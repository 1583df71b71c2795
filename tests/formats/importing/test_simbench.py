"""One grid, since loading takes seconds. benchmarks/imports.py holds the others against pandapower."""

import pytest

from anmctl.formats.importing import ImportOptions, import_grid
from anmctl.formats.importing.simbench_source import simbench_tables
from anmctl.formats.locating import load_case
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from anmctl.simulation.transition import first_snapshot
from tests.formats.importing.comparison import solve

pandapower = pytest.importorskip("pandapower")
simbench = pytest.importorskip("simbench")
CODE = "1-MV-rural--2-sw"


def test_the_shipped_grid_follows_its_year_as_in_pandapower(tmp_path, monkeypatch):
    net = simbench.get_simbench_net(CODE)
    monkeypatch.setattr(simbench, "get_simbench_net", lambda code: net)
    monkeypatch.chdir(tmp_path)
    case = load_case(f"simbench:{CODE}")
    assert (len(case.services), len(case.generators), case.drivers.rows) == (96, 9, 366 * 96)
    assert case.timeline.time_of_row(96 * 182).isoformat() == "2016-07-01T00:00:00+01:00"

    options = ImportOptions(profiles="snapshot", batteries=True, taps="automatic")
    equipped = import_grid(f"simbench:{CODE}", tmp_path / "equipped", options).file.build()
    assert equipped.batteries.capacity_mwh.sum() == pytest.approx(net.storage.max_e_mwh.sum())
    assert set(equipped.batteries.charge_efficiency) == {0.95}
    assert equipped.taps.vm_upper_pu == pytest.approx([1.04, 1.04])

    row = 96 * 180 + 50
    outcome = Simulator(case, 1, first_row=row - 1).step(Action.idle(case))
    for (table, column), values in simbench.get_absolute_values(net, profiles_instead_of_study_cases=True).items():
        if values.shape[1]:
            net[table][column] = values.loc[row]
    solve(net)
    theirs = net.res_bus.vm_pu[[int(name) for name in case.network.bus_names]]
    assert abs(abs(outcome.voltage_pu) - theirs).max() < 1e-8


def test_a_tap_position_with_no_type_is_applied(tmp_path, monkeypatch):
    """The simbench package leaves `tap_changer_type` blank. A small net of that form stands in for its slow load."""
    net = pandapower.create_empty_network()
    medium, low = pandapower.create_bus(net, 20), pandapower.create_bus(net, 0.4)
    pandapower.create_ext_grid(net, medium, vm_pu=1.025)
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -2, "tap_max": 2, "tap_step_percent": 2.5, "tap_pos": 1}
    pandapower.create_transformer_from_parameters(net, medium, low, 0.16, 20, 0.4, 1.5, 4, 0, 0, **taps)
    assert net.trafo.tap_changer_type.isna().all()
    monkeypatch.setattr(simbench, "get_simbench_net", lambda code: net)
    simbench_tables.cache_clear()
    imported = import_grid("simbench:1-LV-rural1--2-sw", tmp_path / "case", ImportOptions(profiles="snapshot"))
    simbench_tables.cache_clear()
    assert abs(first_snapshot(imported.file.build()).voltage_pu) == pytest.approx([1.025, 1.0])
