"""Puts sites into a case. Each is a generator of no size there, which gives it an outlet and a source."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.generators.keys import GeneratorEntry
from anmctl.errors import InputError, suggest
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.schema import ProcessEntry, device_sections
from anmctl.formats.document import Document
from anmctl.formats.yaml_tree import Location
from anmctl.planning.access.steps import Sites
from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Process
from anmctl.studies.connection.spec import SiteKeys


class Placed(NamedTuple):
    """A site of a spec, at a bus."""

    keys: SiteKeys
    name: str
    bus: str
    at: Location


@dataclass(frozen=True, eq=False)
class Sited:
    """The grid with the sites that it feeds."""

    case: Case
    is_fed: np.ndarray  # (sites of the spec,)
    sites: Sites
    source: Ints

    @classmethod
    def of(cls, file: CaseFile, placed: Sequence[Placed]) -> "Sited":
        """`file` is from `with_sites`, perhaps after an outage."""
        case = file.build("none")
        generators = case.fixed_generators
        position = {name: index for index, name in enumerate(generators.names)}
        fed = [site for site in placed if site.name in position]
        own = np.array([position[site.name] for site in fed], np.int64)
        sites = Sites(generators.outlet[own], np.array([site.keys.tan_phi for site in fed], float))
        return cls(case, np.array([site.name in position for site in placed]), sites, generators.source[own])

    def mw_a_mw(self, sources: Floats) -> Floats:
        """(rows, fed sites): the power of a MW of each."""
        return sources[:, self.source]


@dataclass
class _SitesDocument(Document):
    """A case's, which sends an error in a site to its place in the spec."""

    spec: Document | None = None
    moved: dict[Location, Location] = field(default_factory=dict)

    def error(self, at: Location, cause: str, mend: str) -> InputError:
        if self.spec and at[:2] in self.moved:
            return self.spec.error((*self.moved[at[:2]], *at[2:]), cause, mend)
        return super().error(at, cause, mend)


def bus_named(spec: Document, file: CaseFile, name: str, at: Location) -> str:
    """The case's name of a bus, which may have been fused into another."""
    into = {alias: bus.name for bus in file.entries.buses for alias in (bus.name, *bus.aliases)}
    if name not in into:
        raise spec.error(at, f"case {file.entries.name!r} has no bus {name!r}", suggest(name, into))
    return into[name]


def with_sites(spec: Document, file: CaseFile, placed: Sequence[Placed], shares_draws: bool = False) -> CaseFile:
    """A site on a `per_device` process gets a draw that leaves the others' as they are, or one for all sites."""
    taken = {entry.name for key in device_sections() for entry in getattr(file.entries, key)}
    processes = dict(file.entries.processes)
    loaded = {process.name: process for process in file.loaded.processes}
    draws = Counter[str]()
    added: list[GeneratorEntry] = []
    for site in placed:
        if site.name in taken:
            raise spec.error((*site.at, "name"), f"the name {site.name!r} is taken", "Give the site another.")
        taken.add(site.name)
        name = site.keys.process
        if name is None:  # a battery
            name = "no process of a site"
            processes[name], loaded[name] = ProcessEntry(value=0), Process(name)
        elif name not in file.entries.processes:
            cause = f"case {file.entries.name!r} has no process {name!r}"
            raise spec.error((*site.at, "process"), cause, suggest(name, file.entries.processes))
        elif processes[name].per_device:
            own = f"{name} of site {draws[name]}"
            draws[name] += not shares_draws
            processes[own] = processes[name].model_copy(update={"per_device": False})
            loaded[own] = replace(loaded[name], name=own)
            name = own
        added.append(site.keys.as_generator(name=site.name, bus=site.bus, process=name, scale_mw=0, control=None))

    first = len(file.entries.generators)
    moved: dict[Location, Location] = {("generators", first + index): site.at for index, site in enumerate(placed)}
    document = _SitesDocument(**vars(file.document), spec=spec, moved=moved)
    entries = file.entries.model_copy(update={"processes": processes, "generators": [*file.entries.generators, *added]})
    file = replace(file, document=document, loaded=replace(file.loaded, processes=tuple(loaded.values())))
    return file.edited(entries)
