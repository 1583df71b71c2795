"""Builds a balanced case's network, and checks that it hangs together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from anmctl.arrays import Complexes
from anmctl.formats.case.names import Names, branch_names, require_unique
from anmctl.formats.case.schema import CaseEntries
from anmctl.formats.document import Document
from anmctl.grid.network import Network
from anmctl.schema import column


def build_network(document: Document, entries: CaseEntries) -> Network:
    buses, branches, slacks = entries.buses, entries.branches, entries.slack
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
        bus_shunt_pu=column(buses, "g_pu") + 1j * column(buses, "b_pu"),
        slack=names.column(slacks, "slack", "bus"),
        slack_voltage_pu=_polar(slacks, "vm_pu", "va_deg"),
        branch_names=branch_names(document, [(branch, ("branches", i)) for i, branch in enumerate(branches)]),
        from_bus=names.column(branches, "branches", "from_bus"),
        to_bus=names.column(branches, "branches", "to_bus"),
        impedance_pu=column(branches, "r_pu") + 1j * column(branches, "x_pu"),
        branch_shunt_pu=column(branches, "g_pu") + 1j * column(branches, "b_pu"),
        ratio=_polar(branches, "tap", "shift_deg"),
        rating_mva=np.array([branch.rating_mva or np.inf for branch in branches], float),
        end_shares=np.array([share or np.inf for branch in branches for share in branch.end_shares]).reshape(-1, 2),
    )
    if len(islanded := network.islanded()):
        others = f", nor have {len(islanded) - 1} more" if len(islanded) > 1 else ""
        cause = f"bus {network.bus_names[islanded[0]]!r} is islanded: it has no path to a slack bus{others}"
        raise document.error(("buses", int(islanded[0])), cause, "Add a branch to it, or remove it.")
    if not len(network.free):
        raise document.error(("slack",), "every bus is a slack bus", "Leave at least one bus free.")
    try:
        network.no_load_voltage  # noqa: B018 - factorises the matrix
    except np.linalg.LinAlgError:
        mend = "Look for reactances or shunts that cancel each other."
        raise document.error(("branches",), "the admittance matrix is singular", mend) from None
    return network


def _polar(entries: Sequence[Any], magnitude: str, degrees: str) -> Complexes:
    return np.asarray(column(entries, magnitude) * np.exp(1j * np.radians(column(entries, degrees))), complex)
