"""Writes down the circuit that OpenDSS holds, solved, as plain data: see `description.py` for its form."""

import re
from typing import Any

import numpy as np

from anmctl.errors import InputError
from anmctl.formats.opendss.shape_lengths import held_values
from anmctl.formats.opendss.snapshot import has_inverter_controls

_PROPERTIES = {
    "vsource": "basekv pu angle sequence yearly",
    "line": "length units normamps emergamps",
    "transformer": "conns kvs kvas taps %rs xscarray %noloadloss %imag ppm_antifloat leadlag",
    "autotrans": "normamps",
    "reactor": "",
    "fault": "",
    "capacitor": "kvar kv conn states numsteps",
    "load": "kv kw kvar model conn status vminpu vmaxpu vlowpu zipv cvrwatts cvrvars cvrcurve rneut yearly duty",
    "generator": "kv kw kvar model conn status vminpu vmaxpu vpu maxkvar minkvar yearly duty",
    "pvsystem": "kv model conn vminpu vmaxpu balanced irradiance pmpp %pmpp temperature kva %cutin %cutout effcurve"
    " p-tcurve pf pfpriority wattpriority yearly daily tyearly tdaily duty kvarmax kvarmaxabs"
    " varfollowinverter %pminnovars %pminkvarmax",
    "storage": "kv kw kvar model conn vminpu vmaxpu balanced kwrated kwhrated kwhstored %reserve %effcharge"
    " %effdischarge yearly daily",
    "regcontrol": "transformer winding tapwinding vreg band ptratio remoteptratio ctprim r x bus reversible vlimit"
    " ptphase ldc_z cogen maxtapchange",
    "invcontrol": "derlist mode combimode vvc_curve1 hysteresis_offset voltage_curvex_ref voltwatt_curve voltwattyaxis"
    " rateofchangemode refreactivepower monvoltagecalc monbus wattpf_curve",
    "capcontrol": "element terminal capacitor type ptratio ctratio onsetting offsetting voltoverride vmin vmax"
    " ctphase ptphase vbus delay",
}
_PASSIVE = {"vsource", "line", "transformer", "autotrans", "reactor", "fault", "capacitor"}
_CONTROLS_OFF = -1
_ADMITTANCE = 2  # of the load models of a whole circuit
_NAN = "----"  # as OpenDSS prints it
_CHECKED_SHARES = (0.3, 0.52, 0.8)  # of the longest shape


def survey(dss: Any) -> dict[str, Any]:
    description = {
        "buses": {name: _bus(dss, name) for name in dss.Circuit.AllBusNames()},
        "elements": [element for name in dss.Circuit.AllElementNames() if (element := _element(dss, name))],
        "shapes": {dss.LoadShape.Name(): _shape(dss) for _ in dss.LoadShape},
        "curves": {dss.XYCurves.Name(): [dss.XYCurves.XArray(), dss.XYCurves.YArray()] for _ in dss.XYCurves},
        "load_factor": dss.Solution.LoadMult(),
        "generation_factor": dss.Solution.GenMult(),
        "controls_on": dss.Solution.ControlMode() != _CONTROLS_OFF,
        "loads_are_admittances": dss.Solution.LoadModel() == _ADMITTANCE,
        "nodes": dss.Circuit.AllNodeNames(),
        "volts": dss.Circuit.AllBusVolts(),
    }
    return description | {"volts_at": _later_voltages(dss, description)}


def _bus(dss: Any, name: str) -> dict[str, Any]:
    dss.Circuit.SetActiveBus(name)
    return {"kv": dss.Bus.kVBase(), "xy": [dss.Bus.X(), dss.Bus.Y()] if dss.Bus.Coorddefined() else None}


def _element(dss: Any, full_name: str) -> dict[str, Any] | None:
    dss.Circuit.SetActiveElement(full_name)
    active = dss.CktElement
    if not active.Enabled():
        return None
    kind, _, name = full_name.lower().partition(".")
    element: dict[str, Any] = {"kind": kind, "name": name}
    if kind not in _PROPERTIES:
        return element
    element["properties"] = {key: dss.Properties.Value(key).lower() for key in _PROPERTIES[kind].split()}
    for key, value in element["properties"].items():
        if _NAN in re.split(r"[\s,\[\]()]", value):
            raise InputError(f"`{key}` is not a number", "Correct it.", place=full_name.lower())
    if kind.endswith("control"):
        return element
    element |= {
        "phases": active.NumPhases(),
        "buses": [bus.partition(".")[0].lower() for bus in active.BusNames()],
        "conductors": np.reshape(active.NodeOrder(), (active.NumTerminals(), -1)).tolist(),
        "is_open": any(active.IsOpen(terminal + 1, 0) for terminal in range(active.NumTerminals())),
    }
    if kind in _PASSIVE:
        element["siemens"] = active.YPrim()
    if kind == "pvsystem":
        dss.PVsystems.Name(name)
        element["properties"] |= {"kw": str(dss.PVsystems.kW()), "kvar": str(dss.PVsystems.kvar())}
    if kind == "transformer":
        element["tap_ranges"] = _tap_ranges(dss, name)
    return element


def _tap_ranges(dss: Any, name: str) -> list[list[float]]:
    transformers = dss.Transformers
    transformers.Name(name)
    ranges = []
    for winding in range(transformers.NumWindings()):
        transformers.Wdg(winding + 1)
        ranges.append([transformers.MinTap(), transformers.MaxTap(), transformers.NumTaps()])
    return ranges


def _shape(dss: Any) -> dict[str, Any]:
    shape = dss.LoadShape
    reactive = held_values(dss, "qmult")
    return {
        "hours": shape.HrInterval(),
        "times": None if shape.HrInterval() else held_values(dss, "hour"),
        "active": held_values(dss, "mult"),
        "reactive": reactive if any(reactive) else None,
        "is_actual": shape.UseActual(),
    }


def _span_hours(name: str, shape: dict[str, Any]) -> float:
    span = float(shape["times"][-1] if shape["times"] else shape["hours"] * len(shape["active"]))
    if not 0 < span < np.inf:
        mend = "Give it `npts`, `mult`, and `interval` or `hour`."
        raise InputError(f"it lasts {span:g} hours", mend, place=f"loadshape.{name}")
    return span


def _later_voltages(dss: Any, description: dict[str, Any]) -> list[tuple[float, list[float]]]:
    """At a few whole hours of the load shapes, with taps and capacitors as they stand, to check the import against."""
    properties = [element.get("properties", {}) for element in description["elements"]]
    followed = {each.get("yearly") or each.get("daily") for each in properties} & description["shapes"].keys()
    span = max((_span_hours(name, description["shapes"][name]) for name in sorted(followed)), default=0)
    found = []
    dss.Text.Command("set mode=yearly number=1 stepsize=1h controlmode=off")
    if description["controls_on"] and has_inverter_controls(dss):
        stilled = [f"batchedit {kind}..* enabled=no" for kind in ("regcontrol", "capcontrol")]
        dss.Text.Commands([*stilled, "set controlmode=static"])
    for hour in sorted({max(1, int(share * span)) for share in _CHECKED_SHARES if span >= 1}):
        dss.Solution.DblHour(hour - 1)
        try:
            dss.Solution.Solve()
        except dss.DSSException:  # its inverters hunt
            continue
        if dss.Solution.Converged():
            found.append((float(hour), dss.Circuit.AllBusVolts()))
    return found
