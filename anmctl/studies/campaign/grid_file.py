"""What a results folder keeps of a case, so that figures can be drawn without it."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from anmctl.experiment.assembly import case_file_of, case_of
from anmctl.experiment.cells import Conditions
from anmctl.formats.case.schema import CaseEntries
from anmctl.formats.series.zones import zone_named
from anmctl.grid.phased import PhasedNetwork
from anmctl.timeline import QUARTER_MINUTES, Timeline


def describe_grid(conditions: Conditions) -> dict[str, Any]:
    """Plain lists, an entry an element. Buses and branches are referred to by their place."""
    case, scale = case_of(conditions), dict(conditions.scale)
    network = case.network
    installed_mw: dict[str, float] = {}
    present = {*case.generators.names, *case.fixed_generators.names}
    for generator in case_file_of(conditions.case_files).entries.generators:
        scaled_mw = generator.scale_mw * scale.get(generator.process, 1.0) * (generator.name in present)
        installed_mw[generator.process] = installed_mw.get(generator.process, 0.0) + scaled_mw
    ratings = [rating if math.isfinite(rating) else None for rating in network.rating_mva.tolist()]
    grid: dict[str, Any] = {
        "name": case.name,
        "step_minutes": case.timeline.step_minutes,
        "start": case.timeline.start and case.timeline.start.isoformat(),
        "timezone": case_file_of(conditions.case_files).entries.timezone,
        "base_mva": network.base_mva,
        "slack": network.slack.tolist(),
        "buses": {"name": network.bus_names, **_lists(network, "vn_kv", "vm_min_pu", "vm_max_pu")},
        "branches": {"name": network.branch_names, **_lists(network, "from_bus", "to_bus"), "rating_mva": ratings},
        "loads": case.loads.describe("scale_mw"),
        "fixed_generators": case.fixed_generators.describe("scale_mw"),
        **{devices.KEY: devices.stored() for devices in case.devices},
        "installed_mw": installed_mw,
    }
    entries = case_file_of(conditions.case_files).entries
    if isinstance(network, PhasedNetwork):
        _fold_into_sites(grid, network, entries)
    if any(bus.xy for bus in entries.buses):
        grid["buses"]["xy"] = [bus.xy for bus in entries.buses]
    return grid


def _fold_into_sites(grid: dict[str, Any], network: PhasedNetwork, entries: CaseEntries) -> None:
    """A report's buses are whole sites. `phases` lists the voltages that have limits, and `nodes` names them all."""
    for part in grid.values():
        for key in {"bus", "from_bus", "to_bus"} & set(part) if isinstance(part, dict) else ():
            if isinstance(part[key], list):
                part[key] = network.site[part[key]].tolist()
    grid["slack"] = sorted(set(network.site[network.slack].tolist()))
    grid["buses"] = {key: [getattr(bus, key) for bus in entries.buses] for key in grid["buses"]}
    grid["nodes"] = network.bus_names
    grid["phases"] = {
        "bus": network.site[network.free].tolist(),
        "phase": network.phase[network.free].tolist(),
        "length_km": network.length_km.tolist(),
        "unbalance_max_pct": entries.unbalance_max_pct,
        "further_ends": network.site[network.further_ends].tolist(),
    }


def timeline_of(grid: Mapping[str, Any]) -> Timeline:
    """A folder that does not say has quarter-hours, and no dates."""
    start, zone = grid.get("start"), grid.get("timezone")
    return Timeline(
        step_minutes=grid.get("step_minutes", QUARTER_MINUTES),
        start=datetime.fromisoformat(start) if start else None,
        zone=zone_named(zone) if zone else None,
    )


def _lists(holder: object, *fields: str) -> dict[str, Any]:
    return {field: getattr(holder, field).tolist() for field in fields}
