"""Reads `anmctl-case/1` files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import get_args

from anmctl.devices.section import FlexLevel
from anmctl.errors import InputError, suggest
from anmctl.formats.case.connections import Connections
from anmctl.formats.case.devices import CaseBuilder, Variant
from anmctl.formats.case.links import Link, links_of
from anmctl.formats.case.network import build_network
from anmctl.formats.case.phased_network import build_phased_network
from anmctl.formats.case.processes import LoadedProcesses, load_processes
from anmctl.formats.case.schema import CaseEntries, case_schema, device_sections
from anmctl.formats.case.visits import LoadedVisits, load_visits
from anmctl.formats.document import Document
from anmctl.grid.phased import AnyNetwork
from anmctl.simulation.case import Case


@dataclass(frozen=True, eq=False)
class CaseFile:
    """A checked case file with its models and series loaded. `build` makes a `Case` of it, cheaply."""

    document: Document
    entries: CaseEntries
    connections: Connections
    loaded: LoadedProcesses
    visits: LoadedVisits

    @classmethod
    def read(cls, path: Path) -> "CaseFile":
        return cls.of(Document.read(path))

    @classmethod
    def of(cls, document: Document) -> "CaseFile":
        entries = document.validate(case_schema())
        connections = _connections(document, entries)
        loaded = load_processes(document, entries)
        visits = load_visits(document, entries, loaded)
        if loaded.has_nominal_year and visits.timeline:  # the cars must meet the season of their own dates
            loaded = loaded.on(visits.timeline)
        file = cls(document, entries, connections, loaded, visits)
        file._require_regulators_to_act(file.build("high", uptake=1.0))  # building finds the names that lead nowhere
        return file

    def _require_regulators_to_act(self, case: Case) -> None:
        """One may lose its hold when a study switches the grid, but not in the case as it is written."""
        for index, entry in enumerate(getattr(self.entries, "tap_changers", ())):
            if entry.regulator and not case.taps.automatic[index]:
                bus = case.network.bus_names[case.taps.bus[index]]
                cause = f"tap changer {entry.name!r} does not move the voltage of bus {bus!r}"
                raise self.document.error(("tap_changers", index, "regulator"), cause, "Give a `bus` downstream of it.")

    def edited(self, entries: CaseEntries) -> "CaseFile":
        """With another grid or other devices, on the processes that are loaded."""
        return replace(self, entries=entries, connections=_connections(self.document, entries))

    @cached_property
    def links(self) -> list[Link]:
        return links_of(self.document, self.entries)

    @property
    def network(self) -> AnyNetwork:
        return self.connections.network

    @property
    def files(self) -> tuple[Path, ...]:
        """This file, and every file that it names."""
        return (self.document.path, *self.loaded.files, *self.visits.files)

    @property
    def notes(self) -> tuple[str, ...]:
        """What reading the series had to do, such as resampling."""
        return self.loaded.notes + self.visits.notes

    @property
    def has_uptake(self) -> bool:
        entries = (entry for key in device_sections() for entry in getattr(self.entries, key))
        return any(getattr(entry, "from_uptake", 0) for entry in entries)

    def build(
        self,
        flex: FlexLevel = "medium",
        scale: Mapping[str, float] | None = None,
        uptake: float | None = None,
        curves: bool = True,
        units: Mapping[str, float] | None = None,
    ) -> Case:
        """`uptake` is by default the file's. Without `curves`, inverters keep only to their ratings.

        `scale` multiplies loads and generators, by their process. `units` multiplies other devices, by their name.
        """
        if flex not in get_args(FlexLevel):
            raise InputError(f"unknown level of flexibility {flex!r}", suggest(flex, get_args(FlexLevel)))
        for name, factor in (scale or {}).items():
            if name not in self.entries.processes:
                cause = f"`scale` names {name!r}, which is not a process of this case"
                raise InputError(cause, suggest(name, self.entries.processes), self.document.path, "processes")
            if not 0 <= factor < float("inf"):
                raise InputError(f"the scale of {name!r} is {factor}", "Give a factor of 0 or more.")
        variant = Variant(flex, scale or {}, self.entries.uptake if uptake is None else uptake, curves, units or {})
        parts = (self.document, self.entries, self.connections, self.loaded, self.visits.by_charger)
        return CaseBuilder(*parts, variant).build()


def _connections(document: Document, entries: CaseEntries) -> Connections:
    network = (build_phased_network if entries.has_phases else build_network)(document, entries)
    return Connections(document, entries, network)
