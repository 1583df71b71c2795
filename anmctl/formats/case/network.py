"""Builds a case file's network, and checks that it hangs together."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from anmctl.arrays import Complexes, Ints
from anmctl.errors import suggest
from anmctl.formats.case.schema import CaseEntries
from anmctl.formats.document import Document
from anmctl.formats.yaml_tree import Location
from anmctl.grid.network import Network
from anmctl.schema import column


class Names:
    """The positions of named things, with errors that point to the place that names an unknown one."""

    def __init__(self, document: Document, kind: str, names: Iterable[str]) -> None:
        self.document, self.kind = document, kind
        self.position = {name: index for index, name in enumerate(names)}

    def find(self, name: str, *at: str | int) -> int:
        if name not in self.position:
            raise self.document.error(at, f"unknown {self.kind} {name!r}", suggest(name, self.position))
        return self.position[name]

    def column(self, entries: Sequence[Any], section: str, key: str) -> Ints:
        return np.array([self.find(getattr(entry, key), section, i, key) for i, entry in enumerate(entries)], np.int64)


def require_unique(document: Document, kind: str, named: Iterable[tuple[str, Location]]) -> None:
    seen = set()
    for name, at in named:
        if name in seen:
            raise document.error(at, f"the {kind} {name!r} is listed twice", "Rename or remove one.")
        seen.add(name)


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
        branch_names=_branch_names(document, entries),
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


def _branch_names(document: Document, entries: CaseEntries) -> tuple[str, ...]:
    """An unnamed branch is `from-to`, and its parallels are `from-to#2` and so on."""
    given = [(branch.name, ("branches", i)) for i, branch in enumerate(entries.branches) if branch.name]
    require_unique(document, "branch", given)
    uses = Counter(name for name, _ in given)

    def generated(stem: str) -> str:
        uses[stem] += 1
        return stem if uses[stem] == 1 else f"{stem}#{uses[stem]}"

    return tuple(branch.name or generated(f"{branch.from_bus}-{branch.to_bus}") for branch in entries.branches)
