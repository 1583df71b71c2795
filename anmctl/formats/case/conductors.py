"""Numbers the conductors of a case's buses, and finds those that an entry names."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from anmctl.formats.case.names import Names, require_unique
from anmctl.formats.case.schema import BusEntry, CaseEntries
from anmctl.formats.document import Document
from anmctl.formats.yaml_tree import Location
from anmctl.grid.outlets import GROUND

_THREE_PHASES = (1, 2, 3)


class Conductor(NamedTuple):
    site: int
    phase: int


class Conductors:
    """In the order of the buses, each with its phases and then its neutrals."""

    def __init__(self, document: Document, entries: CaseEntries) -> None:
        self.document = document
        self.buses = entries.buses
        require_unique(document, "bus", ((bus.name, ("buses", i)) for i, bus in enumerate(self.buses)))
        self.sites = Names(document, "bus", (bus.name for bus in self.buses))
        every = (Conductor(site, phase) for site, bus in enumerate(self.buses) for phase in conductors_of(bus))
        self.node = {conductor: node for node, conductor in enumerate(every)}

    def bus(self, name: str, at: Location) -> BusEntry:
        return self.buses[self.sites.find(name, *at)]

    def nodes(self, name: str, phases: Sequence[int], at: Location) -> list[int]:
        """Phase 0 is the ground."""
        site = self.sites.find(name, *at)
        for phase in phases:
            if phase and Conductor(site, phase) not in self.node:
                known = ", ".join(map(str, conductors_of(self.buses[site])))
                mend = f"It has {known}: give one of those, or add it to the bus."
                raise self.document.error(at, f"bus {name!r} has no conductor {phase}", mend)
        return [self.node[Conductor(site, phase)] if phase else GROUND for phase in phases]

    def neutral(self, name: str, given: int | None, at: Location) -> int:
        """The node that a wye closes on: the one given, or the bus's neutral, or the ground."""
        default = next(iter(self.bus(name, at).neutrals), 0)
        return self.nodes(name, [default if given is None else given], at)[0]


def phases_of(bus: BusEntry) -> Sequence[int]:
    return _THREE_PHASES if bus.phases is None else bus.phases


def conductors_of(bus: BusEntry) -> list[int]:
    return [*phases_of(bus), *bus.neutrals]


def base_kv(bus: BusEntry) -> float:
    """Line to neutral."""
    return bus.vn_kv / math.sqrt(3)
