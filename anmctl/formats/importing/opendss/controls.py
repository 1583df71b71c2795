"""The entries of a circuit's regulators, and of its capacitors with their controls."""

import math
from typing import NamedTuple

import numpy as np

from anmctl.formats.importing.draft import Draft, Entry
from anmctl.formats.importing.opendss.buses import Buses
from anmctl.formats.importing.opendss.devices import connection_keys, rated_pu
from anmctl.formats.importing.opendss.equipment import Equipment
from anmctl.formats.importing.transformers import TAP_MOVE_EUR
from anmctl.formats.opendss.description import Element

_AS_THEY_STAND = "With --taps fixed, they stay as OpenDSS's snapshot leaves them."
_READINGS = {"voltage": "vm_pu", "kvar": "q_mvar", "current": "i_ka"}


class Regulator(NamedTuple):
    entry: Entry
    winding: int  # that has the taps
    steps_back: float  # its tap at position 0, as a share of its present one


def regulator_of(control: Element, transformer: Element, equipment: Equipment, is_automatic: bool) -> Regulator:
    winding = int(control.number("tapwinding")) - 1
    lowest, highest, count = transformer.tap_ranges[winding]
    step = (highest - lowest) / count
    tap = transformer.numbers("taps")[winding]
    position = round((tap - 1) / step)
    middle = tap - position * step
    entry = {
        "name": control.name,
        "branch": equipment.name_of(transformer),
        "step_pct": 100 * step / middle,
        "lowest": min(round((lowest - middle) / step), position),
        "highest": max(round((highest - middle) / step), position),
        "position": position,
    }
    if is_automatic:
        entry["regulator"] = _relay(control, transformer, equipment.buses)
    else:
        entry["cost_eur"] = TAP_MOVE_EUR
    return Regulator(entry, winding, middle / tap)


def _relay(control: Element, transformer: Element, buses: Buses) -> Entry:
    unusual = control.flag("reversible") or control.flag("cogen") or control.number("vlimit") or control.number("ldc_z")
    if unusual or not control["ptphase"].isdigit():
        what = "regulators that are reversible, or have cogen, vlimit, ldc_z, or a ptphase of min or max"
        buses.draft.refuse(what, str(control), _AS_THEY_STAND)
        return {}
    terminal = int(control.number("winding")) - 1
    coil = min(int(control["ptphase"]), transformer.phases) - 1
    conductors = transformer.conductors[terminal]
    is_delta = transformer.words("conns")[terminal] == "delta" and transformer.phases > 1
    other = conductors[(coil + 1) % transformer.phases] if is_delta else conductors[-1]
    bus, phases = transformer.buses[terminal], [conductors[coil], other]
    ratio = control.number("ptratio")
    drop_ohm = complex(control.number("r"), control.number("x")) * ratio / control.number("ctprim")
    if control["bus"]:  # it then measures the voltage there, and compensates for nothing
        bus, *numbers = control["bus"].split(".")
        remote = [int(number) for number in numbers] or [1, 2, 3]
        phases = [remote[coil], remote[(coil + 1) % len(remote)] if other in buses.phases[bus] else 0]
        ratio, drop_ohm = control.number("remoteptratio"), 0j
    pu_a_volt = ratio / _nominal_volts(buses, bus, phases)
    middle, half = control.number("vreg"), control.number("band") / 2
    relay: Entry = {"bus": bus, "phases": list(filter(None, phases))}
    relay |= {"vm_lower_pu": (middle - half) * pu_a_volt, "vm_upper_pu": (middle + half) * pu_a_volt}
    return relay | ({"r_ohm": drop_ohm.real, "x_ohm": drop_ohm.imag} if drop_ohm else {})


def _nominal_volts(buses: Buses, bus: str, phases: list[int]) -> float:
    is_between_phases = len(phases) > 1 and phases[1] in buses.phases[bus]
    return 1e3 * buses.description.base_kv[bus] * (math.sqrt(3) if is_between_phases else 1)


def capacitor_entry(capacitor: Element, buses: Buses) -> Entry | None:
    """None unless it is a plain shunt of one step, which has the admittance that its rating gives."""
    is_delta = capacitor["conn"] == "delta"
    is_shunt = is_delta or not any(capacitor.conductors[-1])
    if not (is_shunt and capacitor.number("numsteps") == 1 and buses.is_whole(capacitor)):
        return None
    if is_delta and capacitor.phases == 2:
        return None
    mvar = capacitor.number("kvar") / 1e3
    is_closed = bool(capacitor.number("states")) and not capacitor.is_open
    across_kv = capacitor.number("kv") / (math.sqrt(3) if capacitor.phases > 1 and not is_delta else 1)
    own_s = 1j * mvar / capacitor.phases / across_kv**2 * (2 if is_delta and capacitor.phases > 1 else 1)
    if is_closed and not np.isclose(capacitor.admittance_s[0, 0], own_s, rtol=1e-9, atol=0):
        return None
    conductors = capacitor.conductors[0] + ([] if is_delta else [0])
    entry = {"name": capacitor.name, "bus": capacitor.buses[0], **connection_keys(capacitor, conductors, buses)}
    return entry | {"rated_mvar": mvar, "rated_pu": rated_pu(capacitor, buses), "closed": is_closed}


def switch_entry(control: Element, watched: Element | None, equipment: Equipment, draft: Draft) -> Entry:
    """`watched` is the element that it measures at."""
    by = _READINGS.get(control["type"])
    is_plain = control["ptphase"].isdigit() and control["ctphase"].isdigit() and not control["vbus"]
    if not (by and is_plain and watched and (by == "vm_pu" or str(watched) in equipment.written)):
        what = "capacitor controls that do not go by one phase's voltage or current, or by a branch's kvar"
        draft.refuse(what, str(control), _AS_THEY_STAND)
        return {}
    terminal = int(control.number("terminal")) - 1
    bus = watched.buses[terminal]
    conductors = watched.conductors[terminal]
    phases = [conductors[int(control["ctphase" if by == "i_ka" else "ptphase"]) - 1]]
    pu_a_volt = control.number("ptratio") / _nominal_volts(equipment.buses, bus, phases)
    unit = {"vm_pu": pu_a_volt, "q_mvar": 1e-3, "i_ka": 1e-3 * control.number("ctratio")}[by]
    entry = {"by": by, "close_at": unit * control.number("onsetting"), "open_at": unit * control.number("offsetting")}
    entry |= {"bus": bus, "phases": phases} | ({} if by == "vm_pu" else {"branch": equipment.name_of(watched)})
    if control.flag("voltoverride") and by != "vm_pu":
        entry |= {"vm_min_pu": control.number("vmin") * pu_a_volt, "vm_max_pu": control.number("vmax") * pu_a_volt}
    return entry
