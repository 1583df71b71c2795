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


def test_scale_mw_is_a_devices_peak_and_its_powers_are_simbenchs(tmp_path):
    net = simbench.get_simbench_net("1-LV-rural1--2-sw")
    net.sgen["q_mvar"] = 0.1 * net.sgen.p_mw
    pandapower.to_json(net, str(tmp_path / "net.json"))
    options = ImportOptions(profiles="simbench", control=(net.sgen.name[0],), flexible_loads=1, uptake=1, add=("pv",))
    file = import_grid(str(tmp_path / "net.json"), tmp_path / "case", options).file
    case = file.build("high")
    series = {process.name: process.series for process in case.drivers.processes}
    entries = {entry.name: entry for entry in (*file.entries.loads, *file.entries.generators)}
    absolute = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    for table in ("load", "sgen", "storage"):
        for index, name in net[table].name.items():
            entry, p_mw = entries[name], absolute[table, "p_mw"][index].to_numpy()
            assert abs(entry.scale_mw) == pytest.approx(abs(p_mw).max(), rel=1e-9)
            assert abs(entry.scale_mw * series[entry.process] - p_mw).max() < 1e-7
    for index, name in net.load.name.items():
        q_mvar = entries[name].scale_mvar * series[entries[name].q_process]
        assert abs(q_mvar - absolute["load", "q_mvar"][index]).max() < 1e-9

    first, second = net.sgen.name[:2]
    assert entries[second].tan_phi == pytest.approx(0.1)
    assert entries[f"{first} (own Q)"].scale_mvar == pytest.approx(0.1 * entries[first].scale_mw)
    assert entries[first].control.q_max_mvar == pytest.approx(0.25 * net.sgen.p_mw[0])
    assert case.services.signal_mw.max() == pytest.approx(0.1 * absolute["load", "p_mw"].max(axis=None), rel=0.01)
    roofs_mw = [entry.scale_mw for name, entry in entries.items() if name.endswith(" roof")]
    assert roofs_mw[0] == pytest.approx(0.008 * net.profiles["renewables"][net.sgen.profile[0]].max())


def test_a_profile_peaks_at_one_at_hourly_steps_too(tmp_path):
    net = simbench.get_simbench_net("1-LV-rural1--0-sw")
    file = import_grid("simbench:1-LV-rural1--0-sw", tmp_path / "case", ImportOptions(step_minutes=60)).file
    series = {process.name: process.series for process in file.loaded.processes}
    absolute = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)["load", "p_mw"]
    for entry, quarters_mw in zip(file.entries.loads, absolute.to_numpy().T, strict=True):
        assert series[entry.process].max() == pytest.approx(1)
        assert entry.scale_mw * series[entry.process] == pytest.approx(quarters_mw.reshape(-1, 4).mean(axis=1))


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
