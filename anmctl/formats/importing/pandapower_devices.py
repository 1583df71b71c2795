"""What a pandapower net connects to one bus: external grids, loads, generators, storage and shunts."""

import math
import re
from dataclasses import replace
from typing import Any

from anmctl.formats.importing.draft import Device, Draft
from anmctl.formats.importing.held_voltages import hold_voltage
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.importing.stored_options import StoredOptions
from anmctl.formats.importing.tables import Row
from anmctl.formats.importing.zero_sequence import external_grid_sequences

DEVICE_TABLES = (
    "ext_grid", "gen", "sgen", "asymmetric_sgen", "load", "asymmetric_load", "motor", "ward", "storage", "shunt",
)  # fmt: skip

_KIND_WORDS = {
    "wind": r"wind|(?<![a-z])(wp|wt|wka|wea)(?![a-z])",
    "sun": r"solar|photovolt|lv_res|(?<![a-z])pv(?![a-z])",
    "chp": r"biomass|biogas|cogen|(?<![a-z])(chp|bhkw)(?![a-z])",
}
_EFFICIENCY = 0.95


def read_device(draft: Draft, row: Row, name: str, bus: str, options: ImportOptions, stored: StoredOptions) -> None:
    if row.table == "ext_grid" or (row.table == "gen" and row.flag("slack")):
        va_deg = row.number("va_degree", 0.0) if stored.keeps_angles else 0.0
        draft.slacks.append((bus, row.number("vm_pu"), va_deg))
        if options.phases and row.table == "ext_grid":
            draft.source_ohm[bus] = external_grid_sequences(row, draft.buses[bus].vn_kv)
        return
    if row.table == "shunt":
        _add_shunt(draft, row, bus)
        return
    if stored.clips_p and row.table in ("gen", "sgen"):
        row = _clipped(draft, row, "p_mw")
    if stored.clips_q and row.table == "sgen":
        row = _clipped(draft, row, "q_mvar")
    if row.table == "ward":
        draft.buses[bus].shunt_pu += complex(row.number("pz_mw"), -row.number("qz_mvar"))
    if row.table.startswith("asymmetric") and not options.phases:
        draft.note("The three phases are summed, as in a balanced power flow (--phases)", str(row))
    if (scaling := row.number("scaling", 1.0)) != 1:
        draft.note("Powers are multiplied by their scaling" if scaling else "A scaling of 0 leaves no power", str(row))
    kind = _generator_kind(row) if row.table.endswith("gen") else "storage" if row.table == "storage" else "demand"
    device = Device(
        name, bus, kind, _power_mva(row) * scaling, _profile_columns(row, kind), row=f"{row.table}[{row.index}]"
    )
    if stored.loads_follow_voltage and (law := _voltage_law(row)):
        device.keys["voltage"] = law
        draft.note("These loads follow the voltage, each by its own shares; pandapower averages a bus's", str(row))
    if row.table == "gen":  # its Q is a result, which the scaling has already entered
        device.power_mva = complex(device.power_mva.real, row.number("q_mvar"))
        q_range_mvar = (row.number("min_q_mvar", None), row.number("max_q_mvar", None))
        hold_voltage(draft, device, row.number("vm_pu", None), q_range_mvar, str(row), options)
    if kind == "storage" and options.batteries:
        device.battery = _battery(draft, row, options.battery_hours)
    draft.devices += _with_phases(device, row, scaling) if options.phases else [device]


def _with_phases(device: Device, row: Row, scaling: float) -> list[Device]:
    """An asymmetric one becomes a device for each leg that has any power."""
    is_delta = row.text("type") == "delta"
    keys = device.keys | ({"connection": "delta"} if is_delta else {})
    if not row.table.startswith("asymmetric"):
        return [replace(device, keys=keys)]
    legs = []
    for phase, letter in enumerate("abc", 1):
        if power_mva := scaling * complex(row.number(f"p_{letter}_mw"), row.number(f"q_{letter}_mvar")):
            own = {"phases": [phase, phase % 3 + 1] if is_delta else [phase]} | keys
            name = f"{device.name} {letter}"
            legs.append(replace(device, name=name, row=f"{device.row}.{letter}", power_mva=power_mva, keys=own))
    return legs


def _voltage_law(row: Row) -> dict[str, list[float]]:
    """Empty for a constant power. Older files have one pair of shares for both powers."""
    law = {}
    for key, power in (("zip", "p"), ("zip_q", "q")):
        z, i = (row.number(f"const_{part}_{power}_percent", row.number(f"const_{part}_percent", 0.0)) for part in "zi")
        law[key] = [z / 100, i / 100, 1 - (z + i) / 100]
    return law if any(parts[0] or parts[1] for parts in law.values()) else {}


def _clipped(draft: Draft, row: Row, column: str) -> Row:
    """With this power held between its own limits."""
    if column == "q_mvar" and row.flag("reactive_capability_curve"):
        mend = "Enter min_q_mvar and max_q_mvar at the present power, and switch the curve off."
        draft.refuse("generators held to a capability curve", str(row), mend)
    asked = row.number(column, 0.0)
    lowest = row.number(f"min_{column}", None)
    highest = row.number(f"max_{column}", None)
    given = asked if lowest is None else max(asked, lowest)
    given = given if highest is None else min(given, highest)
    if given != asked:
        draft.note(f"The stored options hold {column} to its limits", str(row))
    return replace(row, cells=row.cells | {column: given})


def _power_mva(row: Row) -> complex:
    if row.table == "ward":
        return complex(row.number("ps_mw"), row.number("qs_mvar"))
    if row.table == "motor":
        p_mw = (
            row.number("pn_mech_mw") * row.number("loading_percent", 100.0) / row.positive("efficiency_percent", 100.0)
        )
        return complex(p_mw, abs(p_mw) * math.tan(math.acos(min(row.positive("cos_phi"), 1))))
    if row.table.startswith("asymmetric"):
        return sum((complex(row.number(f"p_{phase}_mw"), row.number(f"q_{phase}_mvar")) for phase in "abc"), 0j)
    return complex(row.number("p_mw"), row.number("q_mvar", 0.0))


def _generator_kind(row: Row) -> str:
    for text in (row.text("type"), row.text("name")):
        for kind, words in _KIND_WORDS.items():
            if re.search(words, text.lower()):
                return kind
    return "other"


def _profile_columns(row: Row, kind: str) -> tuple[str, str] | None:
    """As `simbench_source` names them."""
    if not (profile := row.text("profile")):
        return None
    if kind == "demand":
        return f"{profile}_pload", f"{profile}_qload"
    column = f"{profile}_storage" if kind == "storage" else profile
    return column, column


def _add_shunt(draft: Draft, row: Row, bus: str) -> None:
    if row.flag("step_dependency_table"):
        mend = "Enter the powers of the present step, and switch the table off."
        draft.refuse("shunts with a table by step", str(row), mend)
    vn_kv = draft.buses[bus].vn_kv
    consumed = complex(row.number("p_mw", 0.0), row.number("q_mvar")) * row.number("step", 1.0)
    draft.buses[bus].shunt_pu += consumed.conjugate() * (vn_kv / row.positive("vn_kv", vn_kv)) ** 2


def _battery(draft: Draft, row: Row, hours: float | None) -> dict[str, Any]:
    """pandapower counts charging as positive."""
    rated_mw = row.number("sn_mva", None) or abs(row.number("p_mw"))
    # SimBench's max_p_mw is 0, for a storage that only its own household may charge.
    charge_mw = max(row.number("max_p_mw", None) or 0, 0) or rated_mw
    discharge_mw = max(-(row.number("min_p_mw", None) or 0), 0) or rated_mw
    if not charge_mw or not discharge_mw:
        raise row.error("it has no power rating", "Give sn_mva, or max_p_mw and min_p_mw.")
    floor_mwh = row.number("min_e_mwh", 0.0)
    full_mwh = row.number("max_e_mwh", None)
    if not full_mwh and hours:
        full_mwh = floor_mwh + hours * discharge_mw
        draft.note(f"Batteries with no max_e_mwh hold {hours:g} hours of their power (--battery-hours)", str(row))
    if not full_mwh:
        mend = "Give max_e_mwh, or --battery-hours H for H hours of its power, or leave out --batteries."
        raise row.error("the file gives no capacity (max_e_mwh), which a battery needs", mend)
    if full_mwh <= floor_mwh:
        raise row.error("max_e_mwh is not above min_e_mwh", "Give the capacity, or leave out --batteries.")
    if row.number("soc_percent", None) is None:
        draft.note("Batteries with no soc_percent start empty", str(row))
    efficiency = row.positive("efficiency_percent", None)
    if efficiency is None:
        draft.note(f"Batteries with no efficiency_percent get {_EFFICIENCY:.0%} each way", str(row))
    efficiency = efficiency or _EFFICIENCY
    efficiency /= 100 if efficiency > 1 else 1  # SimBench writes a share under this name
    if row.number("self-discharge_percent_per_day", 0.0):
        draft.note("Self-discharge is not modelled", str(row))
    stored_mwh = min(row.number("soc_percent", 0.0), 100) / 100 * full_mwh
    return {
        "capacity_mwh": full_mwh - floor_mwh,
        "initial_mwh": max(stored_mwh - floor_mwh, 0.0),
        "charge_mw": charge_mw,
        "discharge_mw": discharge_mw,
        "charge_efficiency": efficiency,
        "discharge_efficiency": efficiency,
        "q_min_mvar": min(-(row.number("max_q_mvar", None) or 0.0), 0.0),
        "q_max_mvar": max(-(row.number("min_q_mvar", None) or 0.0), 0.0),
    }
