"""A circuit's loads, generators, PV systems and storage, as a draft's devices."""

import math

from anmctl.formats.importing.draft import Device, Draft, Entry
from anmctl.formats.importing.opendss.buses import Buses
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.opendss.description import Element

KINDS = {"load": "demand", "generator": "other", "pvsystem": "sun", "storage": "storage"}

_IMPEDANCE = [1.0, 0.0, 0.0]
_CURRENT = [0.0, 1.0, 0.0]
_CONSTANT_IMPEDANCE = 2  # a generator's model
_HOLDS_VOLTAGE = 3
_INVERTER = 7
_FIXED_REACTANCE = 7  # a load's
_HARMLESS_CUT_OFF_PU = 0.5
_OTHER_MODEL = "Give them model=1."


def device_of(element: Element, buses: Buses, draft: Draft, options: ImportOptions) -> Device | None:
    """With its power in OpenDSS's snapshot. None if it is left out or refused."""
    conductors = element.conductors[0]
    if element.is_open or not any(node in buses.live for node in element.nodes):
        draft.note("Left out, being open or dead", str(element))
        return None
    is_earthed = element.kind == "load" and element.number("rneut") >= 0 and conductors[-1] and element["conn"] == "wye"
    if not buses.is_whole(element) or is_earthed or (element["conn"] == "delta" and element.phases == 2):
        what = "devices in open delta, on a dead conductor, or whose neutral no line, reactor or winding holds"
        draft.refuse(what, str(element), "Give each phase its own device, and each neutral a reactor to the ground.")
        return None

    power_mva = complex(element.number("kw"), element.number("kvar")) / 1e3 * _factor(element, buses)
    if has_fixed_q(element):
        power_mva = complex(power_mva.real, element.number("kvar") / 1e3)
    keys = connection_keys(element, conductors, buses)
    device = Device(element.name, element.buses[0], KINDS[element.kind], power_mva, row=str(element), keys=keys)
    if element.kind == "storage":
        device.power_mva = -power_mva
        device.battery = _battery(element, draft) if options.batteries else None
    model = _CONSTANT_IMPEDANCE if buses.description.loads_are_admittances else element.number("model")
    if element.kind == "generator" and model == _HOLDS_VOLTAGE:
        device.power_mva = complex(power_mva.real)
        limits = {"q_min_mvar": element.number("minkvar") / 1e3, "q_max_mvar": element.number("maxkvar") / 1e3}
        device.hold = {"vm_pu": element.number("vpu") * rated_pu(element, buses)} | limits
    elif not device.battery:
        law = _load_law(element, model, draft) if element.kind == "load" else _source_law(element, model, draft)
        if law:
            keys["voltage"] = law | {"rated_pu": rated_pu(element, buses) * _overrating(element, model, draft)}
    return device


def connection_keys(element: Element, conductors: list[int], buses: Buses) -> Entry:
    """`conductors` are its phases and then, unless it is a three-phase delta, one more."""
    if element.phases == 1 and not conductors[0]:
        conductors = conductors[1::-1]
    if _is_delta(element):
        return {"phases": conductors[: max(element.phases, 2)], "connection": "delta"}
    neutral = conductors[element.phases]
    is_default = neutral == buses.default_neutral(element.buses[0])
    return {"phases": conductors[: element.phases]} | ({} if is_default else {"neutral": neutral})


def _is_delta(element: Element) -> bool:
    """A single leg to the ground is a wye, whatever it is called."""
    return element["conn"] == "delta" and all(element.conductors[0][:2])


def rated_pu(element: Element, buses: Buses) -> float:
    """Its kV is that across its one leg, or else line to line."""
    is_line_to_line = element.phases > 1 or _is_delta(element)
    return element.number("kv") / (math.sqrt(3) if is_line_to_line else 1) / buses.description.base_kv[element.buses[0]]


def _factor(element: Element, buses: Buses) -> float:
    if element.properties.get("status") != "variable":
        return 1.0
    return buses.description.load_factor if element.kind == "load" else buses.description.generation_factor


def _band(element: Element) -> Entry:
    return {"vm_min_pu": element.number("vminpu"), "vm_max_pu": element.number("vmaxpu")}


def _load_law(load: Element, model: float, draft: Draft) -> Entry:
    band = {"vm_low_pu": min(load.number("vlowpu"), load.number("vminpu"))} | _band(load)
    zipv = load.numbers("zipv")
    laws: dict[float, Entry] = {
        1: band,
        2: {"zip": _IMPEDANCE},
        3: {"exponents": [0.0, 2.0]} | band,
        4: {"exponents": [load.number("cvrwatts"), load.number("cvrvars")]} | band,
        5: {"zip": _CURRENT} | band,
        _FIXED_REACTANCE: {"zip_q": _IMPEDANCE} | _band(load),
        8: {"zip": zipv[:3], "zip_q": zipv[3:6]} | band,
    }
    if model not in laws or (model == 4 and load["cvrcurve"]):
        draft.refuse("loads of model 6, or with a cvrcurve", str(load), _OTHER_MODEL)
    if model == 8 and zipv[6] > _HARMLESS_CUT_OFF_PU:
        draft.note("These loads do not switch off below the last value of their zipv", load.name)
    return laws.get(model, {})


def _source_law(element: Element, model: float, draft: Draft) -> Entry:
    if element.kind == "generator" and model == _INVERTER:
        draft.note("These generators keep their power at any voltage, with no limit on their current", element.name)
        return {}
    if model not in (1, 2) or (element.kind != "generator" and element.flag("balanced")):
        draft.refuse("generators of model 4 to 6, and inverters with balanced=yes", str(element), _OTHER_MODEL)
    return _band(element) if model == 1 else {"zip": _IMPEDANCE}


def _overrating(element: Element, model: float, draft: Draft) -> float:
    """A factor on its rated voltage. OpenDSS takes a third of any source's admittance in delta, even of one leg's."""
    is_one_leg = element["conn"] == "delta" and element.phases == 1
    if element.kind == "load" or not is_one_leg or model != _CONSTANT_IMPEDANCE:
        return 1.0
    words = "As in OpenDSS, these give only a third of their power, being of model 2 in single-phase delta"
    draft.note(f"{words}. With conn=wye between the same conductors they give all", str(element))
    return math.sqrt(3)


def _battery(storage: Element, draft: Draft) -> Entry:
    reserve_kwh = storage.number("%reserve") / 100 * storage.number("kwhrated")
    draft.note("Batteries keep their %reserve untouched, and lose nothing while idle", storage.name)
    return {
        "capacity_mwh": (storage.number("kwhrated") - reserve_kwh) / 1e3,
        "initial_mwh": max(storage.number("kwhstored") - reserve_kwh, 0.0) / 1e3,
        "charge_mw": storage.number("kwrated") / 1e3,
        "discharge_mw": storage.number("kwrated") / 1e3,
        "charge_efficiency": storage.number("%effcharge") / 100,
        "discharge_efficiency": storage.number("%effdischarge") / 100,
    }


def has_fixed_q(element: Element) -> bool:
    """Whether its reactive power heeds neither its shape nor the circuit's load factor."""
    return element.kind == "load" and element.number("model") == _FIXED_REACTANCE
