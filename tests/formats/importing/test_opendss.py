"""Imported OpenDSS circuits against OpenDSS itself."""

import csv
import shutil

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.importing import ImportOptions
from anmctl.formats.importing.pipeline import write_case
from anmctl.formats.opendss import snapshot
from anmctl.formats.opendss.description import describe_script
from anmctl.grid.powerflow import solve_power_flow
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import DeviceState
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
BOOSTER = """
new transformer.booster buses=[town far] kvs=[11 11] kvas=[5000 5000] xhl=0.1
new regcontrol.booster transformer=booster winding=2 vreg=103.5 band=2 ptratio=63.5085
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
    if feeder == "ieee8500":  # under this load, plain passes of the fixed point swing ever wider
        theirs.dss("batchedit load..* status=variable\nset loadmult=1.7 controlmode=off")
        heavy_pu = 1.7 * case.fixed_injection_pu(case.drivers.sources(case.drivers.first_values()[None]))
        case.capacitors.inject(DeviceState.initial(case).switched_on[None], case.network.base_mva, heavy_pu)
        flow = solve_power_flow(case.network, heavy_pu)
        assert abs(flow.voltage[0, :nodes] - theirs.step(conductors(case))).max() < 1e-6
    if feeder == "european_lv":
        theirs.start_series(1)
        day = np.vstack([stretch.voltage_pu[:, :nodes] for stretch in series_of(case)])
        assert len(day) == 1440
        assert max(abs(step - theirs.step(conductors(case))).max() for step in day) < 1e-6


@pytest.mark.parametrize("feeder", ["ieee13", "ieee37", "ieee123", "ieee8500"])
def test_from_neutral_our_regulators_come_to_rest_in_opendss_s_dead_band(reference, tmp_path, feeder):
    master = shutil.copytree(reference / "opendss" / feeder, tmp_path / "copy") / FEEDERS[feeder][0]
    case = imported(master, tmp_path / "case")
    theirs = OpenDss(master)
    assert case.taps.initial.tolist() == theirs.taps(case.taps.names)
    case.taps.initial[:] = 0
    (stretch,) = solve_series(case, case.drivers.sources(case.drivers.first_values()[None]))
    theirs.set_taps(case.taps.names, stretch.tap_position[0])
    for name, state in zip(case.capacitors.names, stretch.switched_on[0], strict=True):
        theirs.dss(f"edit capacitor.{name} states=[{state}]")
    assert abs(stretch.voltage_pu[0, : case.network.conductors] - theirs.step(conductors(case))).max() < 1e-6
    assert stretch.tap_position[0].tolist() == theirs.taps(case.taps.names)


@pytest.mark.parametrize("seed", [100, 101, 102, 103, 2016])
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
    assert "load.town" in refused.err


def test_a_difference_is_traced_to_its_device_and_not_to_the_voltage_that_it_moves_most(tmp_path):
    lines = "new line.on bus1=town bus2=far length=9\nnew load.far bus1=far kv=11 kw=400 model=2\n"
    lines += "new generator.mill phases=1 bus1=town.1.2 conn=delta kv=11 kw=900 vmaxpu=0.92"
    with pytest.raises(InputError, match=r"first on: load\.town, generator\.mill\.$"):
        imported(small(tmp_path, lines), tmp_path / "case")


ONE_LEG = "phases=1 bus1=town.1.2 conn=delta kv=11 model=2"


@pytest.mark.parametrize(
    "lines",
    [
        "new capacitor.star bus1=town bus2=town.4.4.4 kv=11 kvar=600\nnew load.one phases=1 bus1=town.1 kv=6.35 kw=400",
        f"new generator.mill {ONE_LEG} kw=900",
        f"new pvsystem.roof {ONE_LEG} pmpp=900 kva=1000",
        "new generator.mill bus1=town kv=11 kw=900\nset loadmodel=admittance",
    ],
    ids=["ungrounded capacitor", "generator on one leg", "pv on one leg", "admittances"],
)
def test_less_usual_circuits_agree(tmp_path, lines):
    master = small(tmp_path, lines)
    case = imported(master, tmp_path / "case")
    ours = first_snapshot(case).voltage_pu[: case.network.conductors]
    assert abs(ours - OpenDss(master).voltages_pu(conductors(case))).max() < 1e-6


def test_allocated_loads_are_compared_with_a_solution_that_has_them(cli, tmp_path):
    lines = "new load.farms bus1=town kv=11 xfkva=900\nnew energymeter.head line.feeder peakcurrent=[150 150 150]\n"
    lines += "set voltagebases=[11]\ncalcv\nsolve\nallocateloads"
    assert "agree with OpenDSS" in cli("import", small(tmp_path, lines), "--out", "case").out


def test_a_tolerance_that_opendss_cannot_reach_is_eased_and_its_controls_still_act(tmp_path, monkeypatch):
    monkeypatch.setattr(snapshot, "TOLERANCES_PU", (-1.0, 1e-4))
    master = small(tmp_path, BOOSTER)
    right, eased = OpenDss(master), OpenDss(master)
    eased.set_taps(["booster"], [0])
    assert snapshot.solve_snapshot(eased.dss).tolerance_pu == 1e-4
    assert eased.taps(["booster"]) == right.taps(["booster"]) != [0]
    assert abs(eased.voltages_pu(["far.1"]) - right.voltages_pu(["far.1"])) < 1e-9


@pytest.mark.parametrize("unread", ["", "set %growth=10 year=5"])
def test_round_off_on_ungrounded_windings_is_told_from_a_true_difference(cli, tmp_path, unread):
    works = (
        "new transformer.t{0} buses=[town.1.2.3.4 yard{0}] conns=[wye delta] kvs=[11 11] kvas=[150 150] xhl=4\n"
        "new line.bar{0} bus1=yard{0} bus2=pump{0} switch=yes\n"
        "new generator.pump{0} bus1=pump{0} kv=11 kw=5{0} conn=delta\n"
    )
    finished = cli("import", small(tmp_path, "".join(map(works.format, range(4))) + unread), "--out", "case")
    if unread:
        assert "would differ from OpenDSS's own solution" in finished.err
    else:
        assert "round-off shifts all voltages alike" in finished.out
        assert "agree with OpenDSS" in finished.out


def test_devices_in_wye_on_an_ungrounded_winding_are_named_when_the_solutions_differ(tmp_path):
    lines = "new transformer.t buses=[town.1.2.3.4 shed] conns=[wye delta] kvs=[11 11] kvas=[750 750] xhl=4\n"
    lines += "new load.one phases=1 bus1=town.1 kv=6.35 kw=400\nnew generator.mill bus1=shed kv=11 kw=250"
    with pytest.raises(InputError, match=r"to the ground: generator\.mill\. Give them conn=delta"):
        imported(small(tmp_path, lines), tmp_path / "case")


def test_a_source_far_from_its_base_is_refused_with_the_base_to_add(tmp_path):
    (tmp_path / "lateral.dss").write_text("new circuit.lateral basekv=7.2 phases=1\nset voltagebases=[7.2]\ncalcv")
    with pytest.raises(InputError, match=r"add 12\.47 to `set voltagebases`"):
        imported(tmp_path / "lateral.dss", tmp_path / "case")


@pytest.mark.parametrize(("vm_max", "warns"), [(1.04, True), (1.05, False)])
def test_a_regulator_that_can_rest_past_a_limit_is_named(cli, tmp_path, vm_max, warns):
    printed = cli("import", small(tmp_path, BOOSTER), "--vm-max", vm_max, "--out", "case").out
    assert ("--vm-max): booster" in " ".join(printed.split())) == warns
