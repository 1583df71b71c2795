"""Imported inverter controls against OpenDSS's own, which is made to iterate until it rests."""

import shutil

import numpy as np
import pytest

from anmctl import InputError
from anmctl.formats.opendss.description import describe_script
from anmctl.simulation.transition import first_snapshot
from tests.formats.importing.random_circuits import OpenDss
from tests.formats.importing.test_opendss import FEEDERS, conductors, imported, series_of, small

CURVES = """
new xycurve.vv npts=6 xarray=[0.5 0.92 0.98 1.02 1.08 1.5] yarray=[0.44 0.44 0 0 -0.44 -0.44]
new xycurve.vw npts=4 xarray=[0.5 1.02 1.1 1.5] yarray=[1 1 0.2 0.2]
new xycurve.pf npts=3 xarray=[0 0.5 1.2] yarray=[-1 -1 -0.9]
"""
MODES = {
    "volt-var": "mode=voltvar vvc_curve1=vv refreactivepower=varmax",
    "spare vars": "mode=voltvar vvc_curve1=vv",
    "volt-watt": "mode=voltwatt voltwatt_curve=vw",
    "of the offer": "mode=voltwatt voltwatt_curve=vw voltwattyaxis=pavailablepu",
    "both": "combimode=vv_vw vvc_curve1=vv voltwatt_curve=vw refreactivepower=varmax",
    "cos phi": "mode=wattpf wattpf_curve=pf",
}
AT_REST = "voltagechangetolerance=1e-8 varchangetolerance=1e-7 activepchangetolerance=1e-7"
AT_REST += " deltaq_factor=0.2 deltap_factor=0.2"
IEEE_13_PLANTS = """
new pvsystem.a bus1=675 kv=4.16 pmpp=2400 kva=2600
new pvsystem.b bus1=611.3 phases=1 kv=2.4 pmpp=500 kva=560
new pvsystem.c bus1=634 kv=0.48 pmpp=400 kva=450
new pvsystem.d bus1=645.2 phases=1 kv=2.4 pmpp=600 kva=700
"""


def european_plants(master):
    homes = describe_script(master).of_kind("load")[::2]
    places = (f"bus1={home.buses[0]}.{home.conductors[0][0]}" for home in homes)
    return "\n".join(f"new pvsystem.p{n} {place} phases=1 kv=0.24 pmpp=6 kva=6.6" for n, place in enumerate(places))


@pytest.mark.parametrize(("feeder", "mode"), [*(("ieee13", mode) for mode in MODES), ("european_lv", "both")])
def test_the_curves_agree_with_opendss(reference, tmp_path, feeder, mode):
    master = shutil.copytree(reference / "opendss" / feeder, tmp_path / "copy") / FEEDERS[feeder][0]
    plants = IEEE_13_PLANTS if feeder == "ieee13" else european_plants(master)
    lines = [f"redirect {master.name}", "batchedit regcontrol..* enabled=no", plants, CURVES]
    lines += [f"new invcontrol.all {MODES[mode]} {AT_REST}", "set mode=snapshot maxcontroliter=200"]
    (script := master.with_name("sunny.dss")).write_text("\n".join(lines), "utf-8")
    case = imported(script, tmp_path / "case", taps="fixed", profiles="snapshot")
    ours = first_snapshot(case)
    apart_pu = abs(ours.voltage_pu[: len(conductors(case))] - OpenDss(script).voltages_pu(conductors(case)))
    assert apart_pu.max() < 1e-7
    assert (abs(ours.inverter_mvar) + ours.cut_mw).sum() > 0.02 * ours.offered_mw.sum()


def test_they_agree_over_a_day_of_sun(tmp_path):
    sun = " ".join(f"{share:.3f}" for share in np.sin(np.linspace(0.3, 2.8, 24)))
    plant = f"new loadshape.sun npts=24 interval=1 mult=[{sun}]\n"
    plant += "new pvsystem.p bus1=town kv=11 pmpp=8000 kva=8400 yearly=sun"
    script = small(tmp_path, f"{plant}{CURVES}new invcontrol.all {MODES['both']} {AT_REST}")
    case = imported(script, tmp_path / "case")
    theirs = OpenDss(script)
    theirs.start_series(60, "static")
    day = np.vstack([stretch.voltage_pu[:, : len(conductors(case))] for stretch in series_of(case)])
    assert max(abs(step - theirs.step(conductors(case))).max() for step in day) < 1e-5


@pytest.mark.parametrize("setting", ["mode=dynamicreaccurr", "hysteresis_offset=-0.02", "voltage_curvex_ref=avg"])
def test_what_a_case_cannot_hold_is_refused_by_name(tmp_path, setting):
    lines = f"new pvsystem.p bus1=town kv=11 pmpp=80 kva=90{CURVES}new invcontrol.odd {MODES['volt-var']} {setting}"
    with pytest.raises(InputError, match=f"{setting}: odd"):
        imported(small(tmp_path, lines), tmp_path / "case")
