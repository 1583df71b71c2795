"""Finds which of a circuit's conductors are live, and which of those are neutrals."""

import math
from collections import defaultdict

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from anmctl.errors import InputError
from anmctl.formats.importing.draft import Draft, Entry
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.importing.topology import DEFAULT_BAND_PU
from anmctl.formats.opendss.description import Description, Element, Node

OPEN_S = 1e-10
"""OpenDSS leaves an open conductor less admittance than this."""

_NEUTRAL_PU = 0.3
_DEVICES = ("load", "generator", "pvsystem", "storage")


class Buses:
    def __init__(self, description: Description, draft: Draft) -> None:
        self.description = description
        self.draft = draft
        self.live = _live_nodes(description)
        self.phases: dict[str, list[int]] = defaultdict(list)
        self.neutrals: dict[str, list[int]] = defaultdict(list)
        if unset := [bus for bus, _ in sorted(self.live) if not description.base_kv[bus]]:
            mend = "Add `set voltagebases=[...]` and `calcvoltagebases`, after the last element."
            raise InputError(f"bus {unset[0]!r} has no base voltage", mend, draft.source)
        for (bus, phase), volts in description.volts[0.0].items():
            if (bus, phase) not in self.live:
                draft.note("Left out, having no path to a source", f"{bus}.{phase}")
            else:
                is_neutral = abs(volts) < _NEUTRAL_PU * 1e3 * description.base_kv[bus]
                (self.neutrals if is_neutral else self.phases)[bus].append(phase)

    def entries(self, options: ImportOptions) -> list[Entry]:
        band = voltage_limits(options)
        self.draft.note(f"Voltage limits are {band['vm_min_pu']:g} and {band['vm_max_pu']:g} p.u. (--vm-min, --vm-max)")
        devices = self.description.of_kind(*_DEVICES)
        if is_three_wire := bool(devices) and all(device["conn"] == "delta" for device in devices):
            self.draft.note("Every device is in delta, so the limits are on the voltages between phases")
        entries = []
        for name, kv in self.description.base_kv.items():
            if self.phases[name] or self.neutrals[name]:
                entry = {"name": name, "vn_kv": kv * math.sqrt(3), **band, "phases": sorted(self.phases[name])}
                optional = {
                    "neutrals": sorted(self.neutrals[name]),
                    "line_to_line": is_three_wire and len(self.phases[name]) > 1,
                    "xy": self.description.xy[name],
                }
                entries.append(entry | {key: value for key, value in optional.items() if value})
        return entries

    def is_whole(self, element: Element) -> bool:
        """Whether each of its conductors is live or on the ground."""
        return all(node in self.live or not node[1] for node in element.nodes)

    def default_neutral(self, bus: str) -> int:
        return min(self.neutrals[bus], default=0)


def voltage_limits(options: ImportOptions) -> Entry:
    return {"vm_min_pu": options.vm_min or DEFAULT_BAND_PU[0], "vm_max_pu": options.vm_max or DEFAULT_BAND_PU[1]}


def _live_nodes(description: Description) -> set[Node]:
    islands = DisjointSet(description.volts[0.0])
    for element in description.elements:
        if element.siemens:
            nodes = element.nodes
            for first, second in np.argwhere(np.triu(abs(element.admittance_s), 1) > OPEN_S).tolist():
                if nodes[first][1] and nodes[second][1]:
                    islands.merge(nodes[first], nodes[second])
    fed = {islands[node] for source in description.of_kind("vsource") for node in source.nodes if node[1]}
    return {node for node in islands if islands[node] in fed}
