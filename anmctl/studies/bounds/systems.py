"""Reads the power system of a bounds instance, from a MATPOWER file or a case."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.errors import InputError
from anmctl.formats.case.file import CaseFile
from anmctl.formats.matpower import MatpowerCase, read_matpower
from anmctl.grid.network import Network
from anmctl.planning.opf.devices import idle_devices, network_of_case, units_of_case
from anmctl.planning.opf.problem import Units
from anmctl.studies.bounds.method.instance import System

MATPOWER_SUFFIXES = (".m", ".mat")
MAX_BUSES = 2000
_REFERENCE, _ISOLATED = 3, 4
_UNMODELLED = {"dcline": "DC lines", "A": "constraints of its own", "N": "costs of its own"}


class SystemFile(NamedTuple):
    system: System
    files: tuple[Path, ...]
    notes: list[str]
    no_costs: InputError | None  # why the cost of generation cannot be minimised


def read_system(path: Path) -> SystemFile:
    return _of_matpower(read_matpower(path)) if path.suffix.lower() in MATPOWER_SUFFIXES else _of_case(path)


def _require_small(buses: int, path: Path) -> None:
    if buses > MAX_BUSES:
        raise InputError(f"has {buses:,} buses, and `bounds` takes {MAX_BUSES:,} at most", "Reduce the grid.", path)


def _of_case(path: Path) -> SystemFile:
    """Each device is taken at its process's peak."""
    file = CaseFile.read(path)
    case, entries = file.build("none"), file.entries
    case.require_plain("`bounds`", "Give a balanced case without `voltage`, `hold` or capacitors.", path)
    case.require_no_demands("`bounds`", "Give a case without them.", path)
    _require_small(case.network.buses, path)
    process = {device.name: device.process for device in (*entries.loads, *entries.generators)}
    peak, loads, plants = case.drivers.source_peaks, case.loads, case.fixed_generators
    mva = [d.scale_mw * peak[d.source] + 1j * d.scale_mvar * peak[d.q_source] for d in (loads, plants)]
    units = units_of_case(case, case.rated_mw[None], 0.0, reactive=True)
    system = System(
        name=case.name,
        network=network_of_case(case),
        rates_power=False,
        units=units,
        unit_process=tuple(process.get(name, "") for name in units.names),
        is_connection=np.arange(len(units.names)) >= len(case.generators),
        fixed_names=loads.names + plants.names,
        fixed_bus=np.r_[loads.bus, plants.bus],
        fixed_mva=np.r_[mva[0], -mva[1]],
        fixed_process=tuple(process[name] for name in loads.names + plants.names),
        is_load=np.arange(len(loads) + len(plants)) < len(loads),
    )
    no_costs = InputError("has no generation costs", "Set `cost: curtailment`, or give a MATPOWER file.", path)
    return SystemFile(system, file.files, idle_devices(case), no_costs)


def _of_matpower(case: MatpowerCase) -> SystemFile:
    for name, what in _UNMODELLED.items():
        if name in case.others:
            raise InputError(f"has {what} (mpc.{name}), which `bounds` does not model", "Remove them.", case.path)
    live = case.column("bus", "BUS_TYPE") != _ISOLATED
    _require_small(live.sum(), case.path)
    position = np.where(live, live.cumsum() - 1, -1)
    network, notes = _network(case, position)
    unit_bus = position[case.bus_rows("gen", "GEN_BUS")]
    on = (case.column("gen", "GEN_STATUS") > 0) & (unit_bus >= 0)
    if not on.any():
        raise InputError("has no generator in service", "Add one.", case.path)
    for low, high in (("PMIN", "PMAX"), ("QMIN", "QMAX")):
        least, greatest = case.column("gen", low), case.column("gen", high)
        for row in np.flatnonzero(on & ((least > greatest) | (least == np.inf) | (greatest == -np.inf)))[:1]:
            raise case.error("gen", row, f"no value lies between {low} and {high}", "Swap or widen them.")
    try:
        cost, no_costs = _costs(case, on), None
    except InputError as error:
        cost, no_costs = np.zeros((on.sum(), 3)), error
    line_unit, line = _capability_lines(case.gen[on])
    units = Units(
        names=tuple(f"generator {row + 1} at bus {case.gen[row, 0]:.0f}" for row in np.flatnonzero(on)),
        bus=unit_bus[on],
        p_min_mw=case.column("gen", "PMIN")[None, on],
        p_max_mw=case.column("gen", "PMAX")[None, on],
        q_min_mvar=case.column("gen", "QMIN")[on],
        q_max_mvar=case.column("gen", "QMAX")[on],
        cost=cost[None],
        line_unit=line_unit,
        line=line,
    )
    demand = (case.column("bus", "PD") + 1j * case.column("bus", "QD"))[live]
    loaded = np.flatnonzero(demand)
    system = System(
        name=case.path.stem,
        network=network,
        rates_power=True,
        units=units,
        unit_process=("",) * on.sum(),
        is_connection=np.isin(units.bus, np.flatnonzero(case.column("bus", "BUS_TYPE")[live] == _REFERENCE)),
        fixed_names=tuple(network.bus_names[bus] for bus in loaded),
        fixed_bus=loaded,
        fixed_mva=demand[loaded],
        fixed_process=("",) * len(loaded),
        is_load=np.ones(len(loaded), bool),
    )
    return SystemFile(system, (case.path,), notes, no_costs)


def _network(case: MatpowerCase, position: Ints) -> tuple[Network, list[str]]:
    live = position >= 0
    ends = np.array([position[case.bus_rows("branch", end)] for end in ("F_BUS", "T_BUS")])
    on = (case.column("branch", "BR_STATUS") > 0) & (ends >= 0).all(axis=0)
    impedance = case.column("branch", "BR_R") + 1j * case.column("branch", "BR_X")
    vm_min, vm_max = case.column("bus", "VMIN"), case.column("bus", "VMAX")
    rating, tap = case.column("branch", "RATE_A"), case.column("branch", "TAP")
    for matrix, wrong, cause, mend in (
        ("branch", on & (abs(impedance) < 1e-10), "the impedance is zero", "Give r or x, or merge the two buses."),
        ("branch", on & (ends[0] == ends[1]), "the branch joins a bus to itself", "Correct one end, or remove it."),
        ("branch", on & ((rating < 0) | (tap < 0)), "RATE_A or TAP is negative", "Give 0 for none."),
        ("bus", live & ~((vm_min >= 0) & (vm_min <= vm_max)), "VMIN is not between 0 and VMAX", "Correct one."),
        ("bus", live & ~((vm_max > 0) & (vm_max <= 10)), "VMAX is not between 0 and 10", "Give it in per unit."),
    ):
        for row in np.flatnonzero(wrong)[:1]:
            raise case.error(matrix, row, cause, mend)
    references = position[case.column("bus", "BUS_TYPE") == _REFERENCE]
    if not len(references) or not on.any():
        raise InputError(
            "has no reference bus, or no branch in service", "Give a bus the type 3, and join it.", case.path
        )
    names = tuple(f"{number:.0f}" for number in case.column("bus", "BUS_I")[live])
    slack = references[:1]
    network = Network(
        base_mva=case.base_mva,
        bus_names=names,
        vn_kv=case.column("bus", "BASE_KV")[live],
        vm_min_pu=vm_min[live],
        vm_max_pu=vm_max[live],
        bus_shunt_pu=(case.column("bus", "GS") + 1j * case.column("bus", "BS"))[live].astype(complex) / case.base_mva,
        slack=slack,
        slack_voltage_pu=np.clip(1.0, vm_min[live][slack], vm_max[live][slack]).astype(complex),
        branch_names=tuple(f"{names[a]}-{names[b]}" for a, b in ends.T[on]),
        from_bus=ends[0, on],
        to_bus=ends[1, on],
        impedance_pu=impedance[on],
        branch_shunt_pu=(1j * case.column("branch", "BR_B")[on]).astype(complex),
        ratio=(np.where(tap == 0, 1.0, tap) * np.exp(1j * np.radians(case.column("branch", "SHIFT"))))[on],
        rating_mva=np.where(rating == 0, np.inf, rating)[on],
    )
    for bus in network.islanded()[:1]:
        cause = f"bus {names[bus]} has no path to the reference bus {names[slack[0]]}"
        raise case.error("bus", np.flatnonzero(live)[bus], cause, "Join it, or give it the type 4.")
    try:
        network.no_load_voltage  # noqa: B018 - factorises the matrix
    except np.linalg.LinAlgError:
        mend = "Look for reactances or shunts that cancel each other."
        raise InputError("the admittance matrix is singular", mend, case.path) from None
    angles = abs(case.branch[on, 11:13])
    notes = ["limits on angle differences are not applied"] * bool(((angles > 0) & (angles < 360)).any())
    notes += [f"bus {names[slack[0]]} is the only reference for angles"] * (len(references) > 1)
    return network, notes


def _costs(case: MatpowerCase, on: Bools) -> Floats:
    """(units, 3), from the constant up."""
    gencost, other = case.gencost, "or set `cost: curtailment`."
    if gencost is None:
        raise InputError("has no generation costs", f"Add mpc.gencost, {other}", case.path)
    if len(gencost) != len(on) or gencost.shape[1] < 5:
        cause = f"gencost has {len(gencost)} rows of {gencost.shape[1]} columns, for {len(on)} generators"
        raise InputError(cause, "Give each one row, for its active power.", case.path)
    cost = np.zeros((len(on), max(gencost.shape[1], 7)))
    for row in np.flatnonzero(on).tolist():
        model, _, _, count, *coefficients = gencost[row]
        if model != 2:
            raise case.error("gencost", row, "the cost is not a polynomial", f"Give model 2, {other}")
        if count not in range(len(coefficients) + 1) or not np.isfinite(coefficients[: int(count)]).all():
            raise case.error("gencost", row, f"NCOST is {count:g}, without as many finite numbers", "Correct the row.")
        cost[row, : int(count)] = coefficients[: int(count)][::-1]
        if cost[row, 3:].any() or cost[row, 2] < 0:
            raise case.error("gencost", row, "the cost is not linear or convex quadratic", f"Refit it, {other}")
    return cost[on, :3]


def _capability_lines(gen: Floats) -> tuple[Ints, Floats]:
    """The sloped sides of capability curves, and the constant power factor of dispatchable loads."""
    lines = []
    for unit, row in enumerate(gen):
        q_max, q_min, p_max, p_min = row[[3, 4, 8, 9]]
        if len(row) >= 16 and np.isfinite(row[10:16]).all() and row[10] != row[11]:
            p1, p2, low1, high1, low2, high2 = row[10:16]
            for side, q1, q2 in ((1, high1, high2), (-1, low1, low2)):
                slope = (q2 - q1) / (p2 - p1)
                lines.append((unit, -side * slope, side, side * (q1 - slope * p1)))
        if p_min < 0 == p_max and np.isfinite([q_min, q_max]).all() and (q_min or q_max):
            lines += [(unit, -side * (q_min or q_max) / p_min, side, 0.0) for side in (1, -1)]
    table = np.reshape(lines, (-1, 4))
    return table[:, 0].astype(np.int64), table[:, 1:]
