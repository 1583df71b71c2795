"""What is left of a grid in an outage, and what the finding says of it."""

import numpy as np
import pandas as pd
import pytest

from anmctl.formats.case.switching import switched
from anmctl.formats.document import Document
from anmctl.studies.connection.queue.study import QueueStudy
from tests.studies.connection.line import SHORT, branch, connect, line, site, spec_file

HOURS = {"start": "2030-06-01T01:00", "end": "2030-06-01T03:00"}
SERIES = {"wind": [1.0] * 4, "demand": [4.0] * 4}
BAND = {"vn_kv": 20, "vm_min_pu": 0.95, "vm_max_pu": 1.05}


def buses(names, **keys):
    return [{"name": name, **BAND, **keys} for name in names]


def switched_network(case, *switching):
    study = QueueStudy.read(Document(case.parent / "spec.yaml", {"case": str(case), "queue": [site("farm", 1)]}))
    return switched(study.file, *switching).network


@pytest.mark.parametrize("keys", [{}, {"phases": [1, 2, 3]}], ids=["balanced", "phases"])
def test_a_grid_that_is_cut_off_whole_has_no_voltage_to_violate(tmp_path, keys):
    """With its supply and without its load, the cable's charging would raise a and b to 1.06 p.u."""
    branches = [branch("head", "grid", "a", 0.005, 0.01, 10), branch("cable", "a", "b", 5e-4, 5e-4, 10, b_pu=2)]
    grid = {"slack": {"bus": "grid", "vm_pu": 1.04}, "buses": buses(["grid", *"ab"], **keys), "branches": branches}
    found = connect(line(tmp_path, SERIES, **grid), site("farm", 1), outages=[{"branch": "head", **HOURS}])
    assert found.existing.empty
    assert found.checks["vm_max_pu"][0] < 1.05
    assert found.sites["curtailed_mwh"][0] == pytest.approx(2)


def test_a_grid_keeps_its_phases_when_the_only_equipment_that_shows_them_is_cut_off(tmp_path):
    spur = {"name": "spur", "from_bus": "a", "to_bus": "b", "r_ohm": 1, "x_ohm": 1, "rating_a": 100}
    grid = {"buses": buses(["grid", *"ab"]), "branches": [branch("head", "grid", "a", rating_mva=3, **SHORT)]}
    case = line(tmp_path, {"wind": [1.0] * 4}, lines=[spur], **grid)
    found = connect(case, site("roof", 2, phases=[2]), outages=[{"branch": "spur", **HOURS}])
    assert found.sites["curtailed_mwh"][0] == pytest.approx(4, abs=1e-3)  # a phase carries 1 MW


def test_a_tie_still_hangs_on_its_live_end_and_a_branch_that_is_out_on_neither(tmp_path):
    branches = [
        branch("head", "grid", "a", **SHORT),
        branch("other", "grid", "b", b_pu=0.5, open_at="from", **SHORT),
        branch("tie", "a", "b", b_pu=0.2, open=True, open_at="to", **SHORT),
    ]
    case = line(tmp_path, SERIES, buses=buses(["grid", *"ab"]), branches=branches)
    for switching, expected_pu in ((([], []), 0.2), ((["other"], []), 0.2), ((["other"], ["tie"]), 0)):
        assert np.sum(switched_network(case, *switching).bus_shunt_pu) == pytest.approx(1j * expected_pu, abs=1e-6)


@pytest.mark.parametrize(("last_mw", "share"), [(1, "All"), (6, "2 hours")])
def test_the_finding_tells_the_violations_of_an_outage_from_those_of_the_intact_grid(cli, tmp_path, last_mw, share):
    """The tie carries 2 MW, and the head 5."""
    line(tmp_path, {"demand": [1, 3, 3, last_mw], "flat": [1.0] * 4})
    outages = [{"branch": "head", "close": ["tie"], **HOURS}]
    spec = spec_file(tmp_path, queue=[site("mill", 0.5, process="flat", kind="demand")], outages=outages)
    cli("connect", spec, "--out", tmp_path / "out")
    assert f"{share} of that time falls in the planned outages." in (tmp_path / "out" / "summary.md").read_text()
    assert pd.read_csv(tmp_path / "out" / "existing_violations.csv")["hours"].sum() == 2 + (last_mw > 5)


def test_the_finding_names_the_customers_that_an_outage_cuts_off(cli, tmp_path):
    line(tmp_path, SERIES)
    for name, close in (("dark", []), ("fed", ["tie"])):
        spec = spec_file(tmp_path, queue=[site("farm", 1, "c")], outages=[{"branch": "head", "close": close, **HOURS}])
        assert ("leave village without supply" in cli("connect", spec, "--out", name).err) == (not close)


def test_a_site_is_not_said_to_have_little_effect_on_a_bus_that_a_tie_puts_behind_it(cli, tmp_path):
    """The feeders share only the source. While the tie feeds b through a, the farm raises b as much as a."""
    branches = [
        branch("head", "grid", "a", 0.01),
        branch("other", "grid", "b", 0.01),
        branch("tie", "a", "b", 0.01, open=True, switchable=True),
    ]
    plant = {"name": "mill", "bus": "b", "process": "wind", "scale_mw": 2}
    line(tmp_path, {"wind": [1.0] * 4}, buses=buses(["grid", *"ab"]), branches=branches, generators=[plant])
    spec = spec_file(tmp_path, queue=[site("farm", 2)], outages=[{"branch": "other", "close": ["tie"], **HOURS}])
    told = cli("connect", spec, "--out", "out").out
    assert "The main cause is the upper voltage of bus b." in told
    assert "little direct effect" not in told


def test_the_finding_gives_an_outage_on_the_clock_of_the_case(cli, tmp_path):
    line(tmp_path, SERIES, timezone="Europe/Brussels")
    outages = [{"branch": "spur", "start": "2030-05-31T23:00Z", "end": "2030-06-01T01:00Z"}]
    told = cli("connect", spec_file(tmp_path, queue=[site("farm", 1)], outages=outages), "--out", "out").out
    assert "of spur from 2030-06-01 01:00 to 2030-06-01 03:00." in told


def test_a_tap_changer_on_an_open_branch_is_refused_for_that_reason(cli, tmp_path):
    tap = {"name": "standby", "branch": "tie", "step_pct": 1, "lowest": -2, "highest": 2}
    finished = cli("check", line(tmp_path, SERIES, tap_changers=[tap]))
    assert finished.status == 2 and "branch 'tie' is open" in finished.err


def test_a_battery_that_sells_before_an_outage_is_not_said_to_lose_energy_in_it(cli, tmp_path):
    """The line's rating caps its charge, and that is all the energy that it loses."""
    line(tmp_path, {"wind": np.zeros(25)}, prices={"market": [50, 10] + [80] * 14 + [90] * 8})
    store = {"name": "store", "bus": "a", "kind": "battery", "scale_mw": 6, "hours": 1, "efficiency": 1}
    outages = [{"branch": "head", "start": "2030-06-01T16:00", "end": "2030-06-02T00:00"}]
    told = cli("connect", spec_file(tmp_path, queue=[store], outages=outages), "--out", "out").out
    assert "plans around the limits" in told and "falls in the planned outages" not in told
