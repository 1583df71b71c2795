"""A MATPOWER case as a draft."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from anmctl.errors import InputError
from anmctl.formats.importing.draft import Branch, Bus, Device, Draft
from anmctl.formats.importing.held_voltages import hold_voltage
from anmctl.formats.importing.open_points import switch_every_line
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.matpower import MatpowerCase, read_matpower
from anmctl.formats.matpower.columns import BRANCH, BUS, BUS_TYPES, GEN

_NOT_ELECTRICAL = ("areas", "gencost")
# pandapower's `to_mpc` adds these: a value a branch for what MATPOWER's columns lack, and tables of further devices.
_BRANCH_EXTRAS = ("branch_g", "branch_g_asym", "branch_b_asym", "branch_r_asym", "branch_x_asym")
_CONVERTERS = ("svc", "tcsc", "ssc", "vsc")


def draft_of_matpower(path: Path, options: ImportOptions) -> Draft:
    case, draft = read_matpower(path, needs_limits=False), Draft(str(path))
    buses = _read_buses(case, draft)
    _read_generators(case, draft, buses, options)
    _read_branches(case, draft)
    for name, matrix in case.others.items():
        if name == "dcline":
            for row in matrix[:, 2:3].nonzero()[0].tolist():  # its third column is the status
                draft.refuse("DC lines", case.place(name, row), "Replace each by a load and a generator.")
        elif name in _CONVERTERS:
            draft.refuse("FACTS devices and converters", f"mpc.{name}", "Replace them, or switch them off.")
        elif name not in (*_NOT_ELECTRICAL, *_BRANCH_EXTRAS):
            draft.note("Not read, as they are no part of MATPOWER's power flow", f"mpc.{name}")
    if case.gencost is not None:
        draft.note("The costs in gencost are not used")
    return draft


def _rows(case: MatpowerCase, matrix: str, columns: dict[str, int]) -> Iterator[tuple[int, dict[str, float]]]:
    return enumerate(dict(zip(columns, row, strict=False)) for row in getattr(case, matrix).tolist())


def _read_buses(case: MatpowerCase, draft: Draft) -> dict[str, dict[str, float]]:
    rows = {}
    for _, bus in _rows(case, "bus", BUS):
        name = f"{bus['BUS_I']:.0f}"
        if bus["BUS_TYPE"] == BUS_TYPES["NONE"]:
            draft.note("Left out, being out of service", f"bus {name}")
            continue
        if bus["BASE_KV"] <= 0:
            draft.note("Buses with no base voltage get 1 kV, which changes no per-unit result", name)
        rows[name] = bus
        vn_kv = bus["BASE_KV"] if bus["BASE_KV"] > 0 else 1.0
        draft.buses[name] = Bus(vn_kv, bus["VMIN"], bus["VMAX"], complex(bus["GS"], bus["BS"]))
        demand_mva = complex(bus["PD"], bus["QD"])
        if demand_mva.real < 0:
            draft.devices.append(Device(f"injection {name}", name, "other", -demand_mva, row=f"load[{name}]"))
            draft.note("Negative loads become generators, at buses", name)
        elif demand_mva:
            draft.devices.append(Device(f"load {name}", name, "demand", demand_mva, row=f"load[{name}]"))
    return rows


def _read_generators(
    case: MatpowerCase, draft: Draft, buses: dict[str, dict[str, float]], options: ImportOptions
) -> None:
    references = _references(case, draft, buses)
    held: dict[str, float] = {}
    for row, gen in _rows(case, "gen", GEN):
        name, bus = f"gen {row + 1}", f"{gen['GEN_BUS']:.0f}"
        if gen["GEN_STATUS"] <= 0 or bus not in buses:
            draft.note("Left out, being out of service", name)
        elif bus in references:
            if held.get(bus, gen["VG"]) != gen["VG"]:
                draft.note("As in MATPOWER, the last generator at a reference bus sets its voltage, at buses", bus)
            held[bus] = gen["VG"]
            draft.note("Generators at a reference bus become the slack, with no limit on their power", name)
        else:
            device = Device(name, bus, "other", complex(gen["PG"], gen["QG"]), row=f"gen[{row + 1}]")
            draft.devices.append(device)
            if buses[bus]["BUS_TYPE"] == BUS_TYPES["PV"]:
                hold_voltage(draft, device, gen["VG"], (gen["QMIN"], gen["QMAX"]), f"{name} at bus {bus}", options)
    draft.slacks += [(bus, held.get(bus, buses[bus]["VM"]), buses[bus]["VA"]) for bus in references]


def _references(case: MatpowerCase, draft: Draft, buses: dict[str, dict[str, float]]) -> list[str]:
    """The buses of fixed voltage. As in MATPOWER, a bus's type counts only while a generator runs there."""
    generators = [(f"{gen['GEN_BUS']:.0f}", gen["GEN_STATUS"] > 0) for _, gen in _rows(case, "gen", GEN)]
    running = {bus for bus, is_on in generators if is_on}
    marked = [name for name, bus in buses.items() if bus["BUS_TYPE"] == BUS_TYPES["REF"]]
    regulated = [name for name, bus in buses.items() if bus["BUS_TYPE"] == BUS_TYPES["PV"] and name in running]
    references = [name for name in marked if name in running]
    if not references and regulated:
        references = regulated[:1]
        draft.note("As in MATPOWER, the first PV bus stands in for a reference bus with a generator", *references)
    if not references and marked:
        if any(bus in marked for bus, _ in generators):
            cause = "no generator is in service at a reference bus, so nothing feeds the grid"
            raise InputError(cause, "Set the status of one to 1.", draft.source, f"bus {marked[0]}")
        draft.note("The file lists no generator at a reference bus, so these hold their own VM", *marked)
        return marked
    for name in marked:
        if name not in references:
            draft.note("As in MATPOWER, reference buses with no generator in service are load buses", name)
    return references


def _branch_extras(case: MatpowerCase, draft: Draft) -> dict[str, list[float]]:
    """Zero where the file has none."""
    extras = {name: [0.0] * len(case.branch) for name in _BRANCH_EXTRAS}
    for name in _BRANCH_EXTRAS:
        if name not in case.others:
            continue
        values = case.others[name].ravel()
        if len(values) == len(case.branch) and np.isfinite(values).all():
            extras[name] = values.tolist()
        else:
            words = "Not read, for want of one number a branch; pandapower's own JSON file would keep them"
            draft.note(words, f"mpc.{name}")
    return extras


def _read_branches(case: MatpowerCase, draft: Draft) -> None:
    extras = _branch_extras(case, draft)
    for row, branch in _rows(case, "branch", BRANCH):
        ends = f"{branch['F_BUS']:.0f}", f"{branch['T_BUS']:.0f}"
        name = "-".join(ends)
        is_damaged = branch["TAP"] < 0 or branch["RATE_A"] < 0
        if not all(end in draft.buses for end in ends) or (is_damaged and branch["BR_STATUS"] <= 0):
            draft.note("Left out, being out of service", f"branch {name}")
            continue
        if is_damaged:
            raise case.error(
                "branch", row, "the ratio or the rating is negative", "Give a positive one, or 0 for none."
            )
        if any(0 < abs(branch.get(limit, 0)) < 360 for limit in ("ANGMIN", "ANGMAX")):
            draft.note("Limits on the angle across a branch are not enforced", name)
        impedance = complex(branch["BR_R"], branch["BR_X"]) / case.base_mva
        shunt = complex(extras["branch_g"][row], branch["BR_B"]) * case.base_mva
        rating = branch["RATE_A"] if 0 < branch["RATE_A"] < float("inf") else None
        read = Branch(name, *ends, impedance, shunt, (rating, rating), branch["TAP"] or 1.0, branch["SHIFT"])
        if branch["BR_STATUS"] <= 0:
            draft.branches.append(replace(read, from_bus=None, to_bus=None, if_closed=ends))
            continue
        if extras["branch_r_asym"][row] or extras["branch_x_asym"][row]:
            draft.refuse("impedances that differ by direction", name, "Make them symmetric.")
        uneven_shunt = complex(extras["branch_g_asym"][row], extras["branch_b_asym"][row])
        draft.buses[ends[1]].shunt_pu += uneven_shunt / 2 * case.base_mva
        draft.branches.append(read)
    switch_every_line(draft)
