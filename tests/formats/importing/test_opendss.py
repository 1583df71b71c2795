"""Imported OpenDSS circuits against OpenDSS itself."""

import csv
import shutil

import numpy as np
import pytest

from anmctl.formats.importing import ImportOptions
from anmctl.formats.importing.pipeline import write_case
from anmctl.formats.opendss.description import describe_script
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.time_series import solve_series
from anmctl.simulation.transition import first_snapshot
from anmctl.simulation.weather import draw_weather
from tests.formats.importing.random_circuits import OpenDss, random_script

pytest.importorskip("opendssdirect")

FEEDERS = {
    "ieee13": ("IEEE13Nodeckt.dss", 41, 112.391),
    "ieee37": ("ieee37.dss", 117, 152.345),
    "ieee123": ("IEEE123Master.dss", 278, 95.978),
    "european_lv": ("Master.dss", 2721, 0.880),
    "ieee8500": ("Master.dss", 8531, 1210.259),
}
SMALL = """
new circuit.small basekv=11 pu=1.02
new line.feeder bus1=sourcebus bus2=town r1=0.3 x1=0.4 r0=0.9 x0=1.2 length=5 units=km normamps=200
new load.town bus1=town kv=11 kw=2000 kvar=600
{}
set voltagebases=[11]
calcvoltagebases
"""


def imported(master, folder, **options):
    return write_case(str(master), describe_script(master), folder, ImportOptions(**options)).file.build()


def conductors(case):
    return case.network.bus_names[: case.network.conductors]


def series_of(case):
    steps = case.rows - 1
    return solve_series(case, case.drivers.sources(draw_weather(case.drivers, steps, 0, 0, horizon=0)[-steps:]))


def small(tmp_path, lines=""):
    (tmp_path / "small.dss").write_text(SMALL.format(lines), "utf-8")
    return tmp_path / "small.dss"


@pytest.mark.parametrize("feeder", FEEDERS)
def test_the_ieee_feeders_agree_at_every_node_and_in_their_losses(reference, tmp_path, feeder):
    master, nodes, loss_kw = FEEDERS[feeder]
    copy = shutil.copytree(reference / "opendss" / feeder, tmp_path / "copy")
    case = imported(copy / master, tmp_path / "case", taps="fixed")
    theirs = OpenDss(copy / master, tolerance=1e-9)
    ours = first_snapshot(case)
    assert len(conductors(case)) == nodes
    assert abs(ours.voltage_pu[:nodes] - theirs.voltages_pu(conductors(case))).max() < 1e-6
    assert ours.loss_mw == pytest.approx(theirs.loss_mw, rel=1e-5)
    assert 1e3 * ours.loss_mw == pytest.approx(loss_kw, abs=0.001)
    if feeder == "european_lv":
        theirs.start_series(1)
        day = np.vstack([stretch.voltage_pu[:, :nodes] for stretch in series_of(case)])
        assert len(day) == 1440
        assert max(abs(step - theirs.step(conductors(case))).max() for step in day) < 1e-6


@pytest.mark.parametrize("feeder", ["ieee13", "ieee37", "ieee123"])
def test_from_neutral_our_regulators_come_to_rest_in_opendss_s_dead_band(reference, tmp_path, feeder):
    master = shutil.copytree(reference / "opendss" / feeder, tmp_path / "copy") / FEEDERS[feeder][0]
    case = imported(master, tmp_path / "case")
    theirs = OpenDss(master)
    assert case.taps.initial.tolist() == theirs.taps(case.taps.names)
    case.taps.initial[:] = 0
    (stretch,) = solve_series(case, case.drivers.sources(case.drivers.first_values()[None]))
    theirs.set_taps(case.taps.names, stretch.tap_position[0])
    assert abs(stretch.voltage_pu[0, : case.network.conductors] - theirs.step(conductors(case))).max() < 1e-6
    assert stretch.tap_position[0].tolist() == theirs.taps(case.taps.names)


@pytest.mark.parametrize("seed", range(100, 104))
def test_a_random_circuit_agrees_over_a_day_at_the_taps_and_capacitors_that_our_controls_choose(tmp_path, seed):
    master = tmp_path / "random.dss"
    master.write_text(random_script(seed), "utf-8")
    case = imported(master, tmp_path / "case")
    theirs = OpenDss(master)
    first = first_snapshot(case)
    assert abs(first.voltage_pu[: case.network.conductors] - theirs.voltages_pu(conductors(case))).max() < 1e-6
    assert first.loss_mw == pytest.approx(theirs.loss_mw, rel=1e-5)

    theirs.start_series(case.timeline.step_minutes, controls="static")
    positions = set()
    for step in rollout(Simulator(case, case.rows - 1), NoControl(case)):
        # Started where our controls came to rest, OpenDSS's must rest too.
        theirs.set_taps(case.taps.names, step.after.devices.tap_position)
        theirs.dss(f"edit capacitor.bank states=[{step.after.devices.switched_on[0]}]")
        assert abs(step.outcome.voltage_pu[: case.network.conductors] - theirs.step(conductors(case))).max() < 1e-6
        positions.add(tuple(step.after.devices.tap_position))
    assert len(positions) > 1


def test_a_series_in_batches_is_the_simulator_s(tmp_path):
    (tmp_path / "random.dss").write_text(random_script(7), "utf-8")
    case = imported(tmp_path / "random.dss", tmp_path / "case", step_minutes=10)
    steps = list(rollout(Simulator(case, case.rows - 1), NoControl(case)))
    stretches = list(series_of(case))
    positions = np.vstack([stretch.tap_position for stretch in stretches])
    assert len(np.unique(positions, axis=0)) > 1
    np.testing.assert_array_equal(positions, [step.after.devices.tap_position for step in steps])
    voltage = np.vstack([stretch.voltage_pu for stretch in stretches])
    np.testing.assert_allclose(voltage, [step.outcome.voltage_pu for step in steps], atol=1e-7)


def test_a_generator_holds_its_voltage_as_in_opendss(tmp_path):
    master = small(tmp_path, "new generator.mill bus1=town kv=11 kw=500 model=3 vpu=1.0 maxkvar=2000 minkvar=-2000")
    assert abs(first_snapshot(imported(master, tmp_path / "case")).voltage_pu[3:6]) == pytest.approx(1, abs=1e-8)


def test_powerflow_writes_each_phase_or_each_step(cli, tmp_path):
    master = small(tmp_path, "new loadshape.day npts=2 interval=1 mult=[1 0.5]\nedit load.town daily=day")
    assert "agree with OpenDSS" in cli("import", master, "--out", "case").out
    assert cli("powerflow", "case", "--out", "buses.csv").status == 0
    assert cli("powerflow", "case", "--steps", 2, "--out", "steps.csv").status == 0
    buses, steps = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines())) for name in ("buses.csv", "steps.csv")
    )
    assert [(row["bus"], row["phase"]) for row in buses[3:]] == [("town", "1"), ("town", "2"), ("town", "3")]
    assert float(steps[0]["town.2"]) == pytest.approx(float(buses[4]["vm_pu"]), abs=1e-8)
    assert float(steps[1]["town.2"]) > float(steps[0]["town.2"]) + 0.01
    assert "Give 2 or fewer" in cli("powerflow", "case", "--steps", 3, "--out", "more.csv").err


def test_what_a_case_cannot_hold_is_refused_by_name(cli, tmp_path):
    lines = "new isource.arc bus1=town amps=5\nnew load.odd bus1=town.1.2.3.4 kv=11 kw=9\nload.town.model=6"
    refused = cli("import", small(tmp_path, lines), "--out", "case")
    assert refused.status == 2
    assert all(name in refused.err for name in ("isource: arc", "load.odd", "load.town"))
    assert not (tmp_path / "case").exists()


def test_a_setting_that_is_not_read_is_caught_by_the_comparison_with_opendss(cli, tmp_path):
    refused = cli("import", small(tmp_path, "set %growth=10 year=5"), "--out", "case")
    assert refused.status == 2
    assert "would differ from OpenDSS's own solution" in refused.err
