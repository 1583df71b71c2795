"""OpenDSS's inverter controls, as the `inverter` keys of the PV systems that they govern."""

from collections.abc import Sequence

import numpy as np

from anmctl.arrays import Floats
from anmctl.formats.importing.draft import Device, Draft, Entry
from anmctl.formats.importing.opendss.solar import on_curve, solar_powers
from anmctl.formats.opendss.description import Description, Element

_PLAIN = {
    "hysteresis_offset": ("0",),
    "voltage_curvex_ref": ("rated",),
    "rateofchangemode": ("inactive",),
    "monvoltagecalc": ("avg",),
    "monbus": ("", "[]"),
}
"""The only values of a control's other settings that a case can represent."""

_VOLTAGES_PU = (0.0, 2.0)
_MEND = "Use the mode voltvar, voltwatt or wattpf, or the combimode vv_vw, with the other settings as OpenDSS ships."


def add_inverters(description: Description, pairs: Sequence[tuple[Element, Device]], draft: Draft) -> None:
    """Their power in the snapshot becomes what the panel offers."""
    by_name = {str(element): (element, device) for element, device in pairs}
    for control in description.of_kind("invcontrol") if description.controls_on else ():
        mode = control["combimode"] or control["mode"]
        odd = [f"{key}={control[key]}" for key, plain in _PLAIN.items() if control[key] not in plain]
        if odd or mode not in ("voltvar", "voltwatt", "wattpf", "vv_vw"):
            draft.refuse(f"inverter controls with {' '.join(odd) or f'mode={mode}'}", control.name, _MEND)
            continue
        for system, device in (by_name[name] for name in control.words("derlist") if name in by_name):
            if obstacle := _obstacle(system, device, mode):
                draft.refuse(f"inverter controls of {obstacle}", str(system), "Take it off the control's derlist.")
                continue
            device.keys["inverter"] = _entry(description, control, system, mode, draft)
            (offered_mw,), _ = solar_powers(description, system, device, np.ones(1), draft)
            device.power_mva = complex(offered_mw)
            draft.note("These follow the curves of their inverter controls, exactly and at once", device.name)


def _obstacle(system: Element, device: Device, mode: str) -> str:
    if system.kind != "pvsystem":
        return "storage"
    if "inverter" in device.keys:
        return "PV systems that have another"
    if mode == "voltwatt" and abs(system.number("pf")) != 1:
        return "PV systems with a power factor of their own"
    has_threshold = (
        system.flag("varfollowinverter") or max(system.number("%pminnovars"), system.number("%pminkvarmax")) > 0
    )
    return "PV systems whose vars wait for the sun" if has_threshold and mode != "voltwatt" else ""


def _entry(description: Description, control: Element, system: Element, mode: str, draft: Draft) -> Entry:
    kva, peak_kw = system.number("kva"), system.number("pmpp")
    entry: Entry = {"rating_mva": kva / 1e3} | ({"priority": "active"} if system.flag("wattpriority") else {})
    if mode in ("voltvar", "vv_vw"):
        vm_pu, share = _points(description, control["vvc_curve1"], -1.0, 1.0)
        if control["refreactivepower"] == "varmax":
            share = share * np.where(share > 0, system.number("kvarmax"), system.number("kvarmaxabs")) / kva
        else:
            entry["volt_var_of"] = "spare"
        entry["volt_var"] = _listed(*_within(vm_pu, share, -1.0, 1.0))
    if mode in ("voltwatt", "vv_vw"):
        axis = control["voltwattyaxis"]
        whole_kw = {"pmpppu": peak_kw, "pctpmpppu": peak_kw * system.number("%pmpp") / 100}.get(axis, kva)
        vm_pu, share = _points(description, control["voltwatt_curve"], 0.0, 1.0)
        entry["volt_watt"] = _listed(*_within(vm_pu, share * whole_kw / kva, 0.0, 1.0))
        entry |= {"volt_watt_of": "offer"} if axis == "pavailablepu" else {}
    if mode == "wattpf":
        of_peak, factor = np.array(description.curves[control["wattpf_curve"]])
        if (factor >= 0).any() and (factor != 1).any():
            mend = "Give negative power factors throughout, with -1 for unity."
            draft.refuse("wattpf curves that inject reactive power", control.name, mend)
        entry["cos_phi"] = _listed(of_peak * peak_kw / kva, abs(factor))
    return entry


def _points(description: Description, name: str, lowest: float, highest: float) -> tuple[Floats, Floats]:
    """OpenDSS goes on straight beyond a curve's ends, up to these shares. A case goes on flat."""
    vm_pu = np.unique(np.clip([*_VOLTAGES_PU, *description.curves[name][0]], *_VOLTAGES_PU))
    return _within(vm_pu, on_curve(description, name, vm_pu), lowest, highest)


def _within(x: Floats, y: Floats, lowest: float, highest: float) -> tuple[Floats, Floats]:
    """The curve cut off at two levels, with a point wherever it meets them or 0."""
    meetings = [
        x[left] + (level - y[left]) * (x[left + 1] - x[left]) / (y[left + 1] - y[left])
        for level in {lowest, 0.0, highest}
        for left in np.flatnonzero((y[:-1] - level) * (y[1:] - level) < 0)
    ]
    along = np.unique(np.round([*x, *meetings], 10))
    return along, np.interp(along, x, y).clip(lowest, highest).round(10)


def _listed(x: Floats, y: Floats) -> list[list[float]]:
    """Without the points within a flat stretch, or beyond the start of a flat end."""
    is_bend = np.diff(y, prepend=y[0]).astype(bool) | np.diff(y, append=y[-1]).astype(bool)
    return np.column_stack([x, y])[is_bend if is_bend.any() else slice(1)].tolist()
