"""A PV system's powers, from the irradiance, through the panel and the inverter."""

import math

import numpy as np

from anmctl.arrays import Floats
from anmctl.formats.importing.draft import Device, Draft
from anmctl.formats.opendss.description import Description, Element


def on_curve(description: Description, name: str, x: Floats) -> Floats:
    """Beyond its ends, it goes on straight. With no name, it is 1."""
    if not name:
        return np.ones_like(x)
    xs, ys = np.array(description.curves[name])
    if len(xs) == 1:
        return np.full_like(x, ys[0])
    inner = np.clip(np.searchsorted(xs, x), 1, len(xs) - 1)
    return ys[inner] + (x - xs[inner]) * (ys[inner] - ys[inner - 1]) / (xs[inner] - xs[inner - 1])


def solar_powers(
    description: Description, system: Element, device: Device, sun: Floats, draft: Draft
) -> tuple[Floats, Floats]:
    """In MW and Mvar, for factors on its irradiance. One with an `inverter` in the case gets what that is offered."""
    if system["tyearly"] or system["tdaily"]:
        mend = "Remove it. With --profiles snapshot, the shapes are left out."
        draft.refuse("PV systems with a shape of temperature", str(system), mend)
    kva, peak_kw = system.number("kva"), system.number("pmpp")
    of_heat = on_curve(description, system["p-tcurve"], np.array([system.number("temperature")]))
    panel_kw = system.number("irradiance") * sun * peak_kw * of_heat
    efficiency = on_curve(description, system["effcurve"], panel_kw / kva)
    kw = np.minimum(panel_kw * efficiency, peak_kw * system.number("%pmpp") / 100)
    kw = kw * _inverter_is_on(100 * panel_kw / kva, system.number("%cutin"), system.number("%cutout"))
    if "inverter" in device.keys:
        return kw / 1e3, 0 * kw

    pf = system.number("pf")
    kvar = np.clip(kw * math.copysign(math.sqrt(1 / pf**2 - 1), pf), -kva, kva)
    if system.flag("pfpriority"):
        within = np.minimum(kva / np.maximum(np.hypot(kw, kvar), 1e-9), 1)
        return within * kw / 1e3, within * kvar / 1e3
    if system.flag("wattpriority"):
        kw = np.minimum(kw, kva)
        return kw / 1e3, np.sign(kvar) * np.minimum(abs(kvar), np.sqrt(kva**2 - kw**2)) / 1e3
    return np.minimum(kw, np.sqrt(kva**2 - kvar**2)) / 1e3, kvar / 1e3


def _inverter_is_on(panel_pct: Floats, cut_in_pct: float, cut_out_pct: float) -> Floats:
    is_on = np.ones(len(panel_pct) + 1)
    for step, pct in enumerate(panel_pct.tolist()):
        is_on[step + 1] = pct >= (cut_out_pct if is_on[step] else cut_in_pct)
    return is_on[1:]
