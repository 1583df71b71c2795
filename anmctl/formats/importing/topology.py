"""Reduces a draft to the live grid: one bus for those that switches join, and none that is not fed."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

from scipy.cluster.hierarchy import DisjointSet

from anmctl.errors import InputError
from anmctl.formats.importing.draft import Branch, Draft
from anmctl.formats.importing.open_points import keep_open_points
from anmctl.formats.importing.options import ImportOptions

DEFAULT_BAND_PU = (0.95, 1.05)  # section 6.1
_STAR_BAND_PU = (0.5, 1.5)
_STAR_LEGS = 3
_NEGLIGIBLE_DROP_PU = 1e-8
_LEAST_IMPEDANCE_PU = 1e-10  # of a case's branches


def reduce_to_live_grid(draft: Draft, options: ImportOptions) -> None:
    if not draft.slacks:
        raise InputError("has no external grid or reference bus in service", "Add one.", draft.source)
    open_branches = [branch for branch in draft.branches if not (branch.from_bus and branch.to_bus)]
    draft.branches = [branch for branch in draft.branches if branch.from_bus and branch.to_bus]
    _drop_dead_islands(draft)
    _set_voltage_limits(draft, options)
    _short_negligible_branches(draft, options.base_mva)
    _fuse(draft)
    keep_open_points(draft, open_branches, can_hang=not options.phases)
    _merge_slacks(draft, options.slack_vm)
    _check_negative_resistances(draft)
    for branch in draft.branches:
        if not any(branch.ratings_mva):
            draft.note("Branches with no rating have no thermal limit", branch.name)
    names = iter(distinct(branch.name for branch in (*draft.branches, *draft.ties)))
    draft.branches = [replace(branch, name=next(names)) for branch in draft.branches]
    draft.ties = [replace(branch, name=next(names)) for branch in draft.ties]


def distinct(names: Iterable[str]) -> list[str]:
    """Repeats become `name#2` and so on."""
    given = list(names)
    taken, uses, unique = set(given), Counter[str](), []
    for name in given:
        uses[name] += 1
        while uses[name] > 1 and f"{name}#{uses[name]}" in taken:
            uses[name] += 1
        unique.append(name if uses[name] == 1 else f"{name}#{uses[name]}")
    return unique


def _drop_dead_islands(draft: Draft) -> None:
    islands = DisjointSet(draft.buses)
    for ends in (*draft.joints, *((branch.from_bus, branch.to_bus) for branch in draft.branches)):
        islands.merge(*ends)
    fed = {islands[bus] for bus, _, _ in draft.slacks}
    dead = {bus for bus in draft.buses if islands[bus] not in fed}
    names = [f"bus {bus}" for bus in draft.buses if bus in dead]
    names += [device.name for device in draft.devices if device.bus in dead]
    names += [branch.name for branch in draft.branches if branch.from_bus in dead]
    if names:
        draft.note("Left out, having no path to an external grid", *names)
    draft.buses = {name: bus for name, bus in draft.buses.items() if name not in dead}
    draft.branches = [branch for branch in draft.branches if branch.from_bus not in dead]
    draft.joints = [joint for joint in draft.joints if joint[0] not in dead]
    draft.devices = [device for device in draft.devices if device.bus not in dead]


def _set_voltage_limits(draft: Draft, options: ImportOptions) -> None:
    slacks = {bus for bus, _, _ in draft.slacks}
    for word, limit in (("lower", options.vm_min), ("upper", options.vm_max)):
        if limit is not None:
            draft.note(f"Every bus has the {word} voltage limit {limit:g} p.u.")
    for name, bus in draft.buses.items():
        if bus.is_star:
            bus.vm_min_pu, bus.vm_max_pu = _STAR_BAND_PU
            continue
        # pandapower writes 0 and 2 for limits that were not given.
        lower = options.vm_min or (bus.vm_min_pu if bus.vm_min_pu and bus.vm_min_pu > 0 else None)
        upper = options.vm_max or (bus.vm_max_pu if bus.vm_max_pu and 0 < bus.vm_max_pu < 2 else None)
        if name not in slacks and not lower:
            draft.note(f"A missing lower voltage limit is {DEFAULT_BAND_PU[0]} p.u. (--vm-min), at buses", name)
        if name not in slacks and not upper:
            draft.note(f"A missing upper voltage limit is {DEFAULT_BAND_PU[1]} p.u. (--vm-max), at buses", name)
        bus.vm_min_pu, bus.vm_max_pu = lower or DEFAULT_BAND_PU[0], upper or DEFAULT_BAND_PU[1]


def _short_negligible_branches(draft: Draft, base_mva: float) -> None:
    """Those over which all the grid's power would drop no voltage to speak of. They would only spoil the matrix."""
    total_mva = max(sum(abs(device.power_mva) for device in draft.devices), 1.0)
    least_pu = max(_NEGLIGIBLE_DROP_PU / total_mva, 2 * _LEAST_IMPEDANCE_PU / base_mva)
    kept = []
    for branch in draft.branches:
        assert branch.from_bus and branch.to_bus
        if abs(branch.impedance_pu) >= least_pu:
            kept.append(branch)
        elif _transforms(branch):
            draft.refuse("transformers with no impedance", branch.name, "Give their reactance.")
        else:
            draft.joints.append((branch.from_bus, branch.to_bus))
            draft.buses[branch.from_bus].shunt_pu += branch.shunt_pu
            draft.note("Branches of next to no impedance become closed switches, with no rating", branch.name)
    draft.branches = kept


def _transforms(branch: Branch) -> bool:
    return branch.tap != 1 or bool(branch.shift_deg or branch.tap_changer)


def _fuse(draft: Draft) -> None:
    """Each group keeps the name of its first bus, and the tightest of its limits."""
    groups = DisjointSet(draft.buses)
    for ends in draft.joints:
        groups.merge(*ends)
    first: dict[str, str] = {}
    into: dict[str | None, str] = {name: first.setdefault(groups[name], name) for name in draft.buses}
    for name in [name for name in draft.buses if into[name] != name]:
        bus, kept = draft.buses.pop(name), draft.buses[into[name]]
        assert bus.vm_min_pu and bus.vm_max_pu and kept.vm_min_pu and kept.vm_max_pu
        kept.vm_min_pu, kept.vm_max_pu = max(kept.vm_min_pu, bus.vm_min_pu), min(kept.vm_max_pu, bus.vm_max_pu)
        kept.shunt_pu += bus.shunt_pu
        kept.aliases.append(name)
        if bus.vn_kv != kept.vn_kv:
            draft.note("As in pandapower, fused buses of unlike rated voltages share one per-unit voltage", name)
        draft.note("Buses that closed switches join are fused", f"{name} into {into[name]}")
    for device in draft.devices:
        device.bus = into[device.bus]
    draft.slacks = [(into[bus], vm_pu, va_deg) for bus, vm_pu, va_deg in draft.slacks]
    branches, draft.branches, draft.joints = draft.branches, [], []
    for branch in branches:
        start, end = into[branch.from_bus], into[branch.to_bus]
        if regulator := (branch.tap_changer or {}).get("regulator"):
            regulator["bus"] = into[regulator["bus"]]
        if start != end:
            draft.branches.append(replace(branch, from_bus=start, to_bus=end))
        elif _transforms(branch):
            draft.refuse("transformers that a switch short-circuits", branch.name, "Open the switch.")
        else:
            draft.buses[start].shunt_pu += branch.shunt_pu
            draft.note("Branches with both ends on one bus become their shunt", branch.name)


def _merge_slacks(draft: Draft, slack_vm_pu: float | None) -> None:
    held: dict[str, tuple[float, float]] = {}
    for name, vm_pu, va_deg in draft.slacks:
        voltage = (slack_vm_pu or vm_pu, va_deg)
        if held.setdefault(name, voltage) != voltage:
            draft.refuse("external grids that hold one bus at two voltages", f"bus {name}", "Give them the same.")
    draft.slacks = [(bus, *voltage) for bus, voltage in held.items()]
    voltages = (f"bus {bus} at {vm_pu:g} p.u." for bus, vm_pu, _ in draft.slacks)
    draft.note("The slack voltage is constant (--slack-vm)", *voltages)
    for name, bus in draft.buses.items():
        assert bus.vm_min_pu and bus.vm_max_pu
        if bus.vm_min_pu >= bus.vm_max_pu and name in held:
            bus.vm_min_pu, bus.vm_max_pu = DEFAULT_BAND_PU  # a slack's voltage is never checked
        elif bus.vm_min_pu >= bus.vm_max_pu:
            draft.refuse("buses whose voltage limits leave no room", name, "Widen them, or give --vm-min and --vm-max.")


def _check_negative_resistances(draft: Draft) -> None:
    """One leg of a three-winding transformer's star may have one. MATPOWER's files hold such stars unmarked."""
    meeting: dict[str | None, list[Branch]] = defaultdict(list)
    for branch in draft.branches:
        meeting[branch.from_bus].append(branch)
        meeting[branch.to_bus].append(branch)
    occupied = {device.bus for device in draft.devices} | {bus for bus, _, _ in draft.slacks}
    for branch in draft.branches:
        if branch.impedance_pu.real >= 0:
            continue
        centres = (bus for bus in (branch.from_bus, branch.to_bus) if bus not in occupied)
        if branch.is_equivalent or any(_is_star(meeting[bus]) for bus in centres):
            draft.note("These legs of a three-winding transformer's star keep their negative resistance", branch.name)
        else:
            draft.refuse("branches with a negative resistance", branch.name, "Set it to 0.")


def _is_star(legs: list[Branch]) -> bool:
    """Three legs, with no negative resistance through any two of them."""
    resistances = sorted(leg.impedance_pu.real for leg in legs)
    return len(legs) == _STAR_LEGS and resistances[0] + resistances[1] >= 0
