"""Adds PV, chargers and heat pumps to a grid's homes. Each gets the uptake from which it is there.

The devices' figures are made up, as those of a usual European home.
"""

import zlib
from collections.abc import Sequence

import numpy as np

from anmctl.errors import InputError
from anmctl.formats.importing.draft import Draft, Entry
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.importing.profiles import Drive, Profiles
from anmctl.formats.importing.topology import distinct

ROOF_MW = 0.008
CHARGER_MW = {1: 0.0074, 3: 0.011}  # by its number of phases
HEAT_PUMP = {"max_mw": 0.003, "loss_kw_per_k": 0.2, "capacity_kwh_per_k": 10.0}

_MOST_HOME_KV = 1.0
_MOST_HOME_MW = 0.03
_CONNECTION_KEYS = ("bus", "phases", "connection", "neutral")


def equip_homes(
    sections: dict[str, list[Entry]], buses: Sequence[Entry], profiles: Profiles, options: ImportOptions
) -> None:
    """Add to a case's sections of devices, and to the processes of its `profiles`."""
    draft = profiles.draft
    homes = _homes(sections, buses, draft)
    added: dict[str, list[Entry]] = {}
    if "pv" in options.add:
        sun = _sun(profiles)
        roof = {"process": sun.process, "scale_mw": ROOF_MW * sun.factor, "control": {"price": "market"}}
        added["generators"] = devices_at(homes, "roof", options.seed, [roof | _inverter(options)] * len(homes))
    if "chargers" in options.add:
        keys = [{"max_mw": CHARGER_MW[3 if len(home.get("phases", "abc")) > 2 else 1], "visits": {}} for home in homes]
        added["chargers"] = devices_at(homes, "charger", options.seed, keys)
    if "heat-pumps" in options.add:
        pump = HEAT_PUMP | {"outdoor": _outdoor(profiles, options.outdoor)}
        added["heat_pumps"] = devices_at(homes, "heat pump", options.seed, [pump] * len(homes))
    for section, entries in added.items():
        sections[section] = [*sections.get(section, ()), *entries]
    every = [entry for section in sections.values() for entry in section]
    for entry, name in zip(every, distinct(entry["name"] for entry in every), strict=True):
        entry["name"] = name
    what = f"{', '.join(options.add)} (--add)"
    draft.note(f"{options.uptake:.0%} of these homes (--uptake) get each of {what}", *(home["name"] for home in homes))


def devices_at(homes: Sequence[Entry], kind: str, seed: int, keys: Sequence[Entry]) -> list[Entry]:
    """One at each home, on its phases. At an uptake of u, the nearest whole number to u × the homes are there."""
    rank = np.random.default_rng([seed, zlib.crc32(kind.encode())]).permutation(len(homes))
    return [
        {"name": f"{home['name']} {kind}"}
        | {key: home[key] for key in _CONNECTION_KEYS if key in home}
        | own
        | {"from_uptake": round((place + 0.5) / len(homes), 6)}
        for home, own, place in zip(homes, keys, rank.tolist(), strict=True)
    ]


def _homes(sections: dict[str, list[Entry]], buses: Sequence[Entry], draft: Draft) -> list[Entry]:
    low = {bus["name"] for bus in buses if bus["vn_kv"] <= _MOST_HOME_KV}
    small = {each.name for each in draft.devices if each.kind == "demand" and 0 < each.power_mva.real <= _MOST_HOME_MW}
    homes = [load for load in sections.get("loads", ()) if load["bus"] in low and load["name"] in small]
    if not homes:
        cause = f"has no home: no load of up to {1e3 * _MOST_HOME_MW:g} kW, at up to {_MOST_HOME_KV:g} kV"
        raise InputError(cause, "Leave out --uptake, and add the devices to the case.", draft.source)
    return homes


def _sun(profiles: Profiles) -> Drive:
    """Added roofs follow the grid's own PV, unless that is measured, and so in MW."""
    draft = profiles.draft
    own = next((device for device in draft.devices if device.kind == "sun" and device.profile), None)
    if own and profiles.recorded and not profiles.is_measured:
        draft.note(f"Added roofs have {1e3 * ROOF_MW:g} kW, and follow the profile of", own.name)
        return profiles.drive(own)
    if profiles.is_modelled:
        draft.note(f"Added roofs peak at {1e3 * ROOF_MW:g} kW, and follow the built-in model of the sun")
    else:
        draft.note(f"Added roofs have {1e3 * ROOF_MW:g} kW, and follow the built-in model of PV, which has no seasons")
    process = _process(profiles, "sun", {"model": "builtin:seasonal-sun" if profiles.is_modelled else "builtin:pv"})
    return Drive(process, process)


def _outdoor(profiles: Profiles, outdoor: str) -> str:
    profiles.draft.note(f"Added heat pumps meet the outdoor temperature {outdoor!r} all year (--outdoor)")
    is_model = outdoor in ("winter", "summer")
    return _process(profiles, "outdoor", {"model": f"builtin:{outdoor}"} if is_model else {"value": float(outdoor)})


def _process(profiles: Profiles, name: str, entry: Entry) -> str:
    if profiles.processes.get(name, entry) != entry:
        name = distinct([*profiles.processes, name])[-1]
    profiles.processes[name] = entry
    return name


def _inverter(options: ImportOptions) -> Entry:
    curves = {"volt_var": options.curves, "volt_watt": options.curves}
    return {"inverter": {"rating_mva": ROOF_MW} | curves} if options.curves else {}
