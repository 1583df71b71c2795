"""Builds a balanced case's network, and checks that it hangs together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from anmctl.arrays import Complexes
from anmctl.formats.case.links import Link, links_of
from anmctl.formats.case.names import Names, require_unique
from anmctl.formats.case.schema import CaseEntries
from anmctl.formats.document import Document
from anmctl.grid.network import Network, hanging_admittance
from anmctl.schema import column


def build_network(document: Document, entries: CaseEntries) -> Network:
    buses, slacks = entries.buses, entries.slack
    links = links_of(document, entries)
    is_closed = np.array([not link.entry.open for link in links], bool)
    branches = [link.entry for link in links if not link.entry.open]
    require_unique(
        document, "bus", ((n, ("buses", i)) for i, bus in enumerate(buses) for n in (bus.name, *bus.aliases))
    )
    require_unique(document, "slack bus", ((slack.bus, ("slack", i)) for i, slack in enumerate(slacks)))
    names = Names(document, "bus", (bus.name for bus in buses))
    network = Network(
        base_mva=entries.base_mva,
        bus_names=tuple(names.position),
        vn_kv=column(buses, "vn_kv"),
        vm_min_pu=column(buses, "vm_min_pu"),
        vm_max_pu=column(buses, "vm_max_pu"),
        bus_shunt_pu=column(buses, "g_pu") + 1j * column(buses, "b_pu") + _hanging_pu(links, names),
        slack=names.column(slacks, "slack", "bus"),
        slack_voltage_pu=_polar(slacks, "vm_pu", "va_deg"),
        branch_names=tuple(link.name for link in links if not link.entry.open),
        from_bus=names.column(entries.branches, "branches", "from_bus")[is_closed],
        to_bus=names.column(entries.branches, "branches", "to_bus")[is_closed],
        impedance_pu=column(branches, "r_pu") + 1j * column(branches, "x_pu"),
        branch_shunt_pu=column(branches, "g_pu") + 1j * column(branches, "b_pu"),
        ratio=_polar(branches, "tap", "shift_deg"),
        rating_mva=np.array([branch.rating_mva or np.inf for branch in branches], float),
        end_shares=np.array([share or np.inf for branch in branches for share in branch.end_shares]).reshape(-1, 2),
    )
    if len(islanded := network.islanded()):
        others = f", nor have {len(islanded) - 1} more" if len(islanded) > 1 else ""
        cause = f"bus {network.bus_names[islanded[0]]!r} is islanded: it has no path to a slack bus{others}"
        raise document.error(("buses", int(islanded[0])), cause, "Add or close a branch to it, or remove it.")
    if not len(network.free):
        raise document.error(("slack",), "every bus is a slack bus", "Leave at least one bus free.")
    try:
        network.no_load_voltage  # noqa: B018 - factorises the matrix
    except np.linalg.LinAlgError:
        mend = "Look for reactances or shunts that cancel each other."
        raise document.error(("branches",), "the admittance matrix is singular", mend) from None
    return network


def _hanging_pu(links: Sequence[Link], buses: Names) -> Complexes:
    """(buses,): the admittance of the branches that are open at their other end alone."""
    shunt_pu = np.zeros(len(buses.position), complex)
    for _, branch, at in links:
        if branch.open and branch.open_at:
            key = "from_bus" if branch.open_at == "to" else "to_bus"
            section = (complex(branch.r_pu, branch.x_pu), complex(branch.g_pu, branch.b_pu))
            seen_pu = hanging_admittance(*section, branch.tap, key == "from_bus")
            shunt_pu[buses.find(getattr(branch, key), *at, key)] += seen_pu
    return shunt_pu


def _polar(entries: Sequence[Any], magnitude: str, degrees: str) -> Complexes:
    return np.asarray(column(entries, magnitude) * np.exp(1j * np.radians(column(entries, degrees))), complex)
