"""Puts a spec's sites into its case, in two ways.

While a study searches, each site is a generator of no size, which gives it an outlet and a source. To confirm an
answer, each is built as the device that it is, at its size.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.devices.area import Area, AreaEntry
from anmctl.devices.batteries.keys import BatteryEntry
from anmctl.devices.generators.keys import ControlEntry, GeneratorEntry
from anmctl.errors import InputError, suggest
from anmctl.formats.case.conductors import phases_of
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.schema import ProcessEntry, device_sections
from anmctl.formats.case.switching import cut_off, switched
from anmctl.formats.document import Document
from anmctl.formats.yaml_tree import Location
from anmctl.grid.phased import PhasedNetwork
from anmctl.grid.ungrounded import Ungrounded
from anmctl.planning.access.steps import SitedRun, Sites
from anmctl.report.wording import number
from anmctl.simulation.base_case import BaseCase, RunChoice, Switched
from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Process
from anmctl.studies.connection.spec import SiteKeys

_MOST_PEAK = {"generator": 1.5, "demand": 3.0}  # times the size. A profile of demand is often scaled to a usual peak
_CONNECTION_KEYS = {"name", "bus", "phases", "connection", "neutral", "voltage"}
_ADD_A_PROCESS = "Or add it to the case's `processes`, as in `sun: {model: builtin:seasonal-sun}`."


class Placed(NamedTuple):
    """A site of a spec, at a bus."""

    keys: SiteKeys
    name: str
    bus: str
    at: Location


class Switching(NamedTuple):
    """The branches that are out of service, and the ties that are closed meanwhile."""

    opened: frozenset[str] = frozenset()
    closed: frozenset[str] = frozenset()


class Outage(NamedTuple):
    steps: range  # of a run
    switching: Switching


@dataclass(frozen=True, eq=False)
class Siting:
    """A case with places for sites. Its arrays have an entry a site."""

    spec: Document
    bare: CaseFile  # with no site
    placed: Sequence[Placed]
    shares_draws: bool = False  # whether sites on a `per_device` process all meet one draw of it
    _grids: dict[Switching, Case] = field(default_factory=dict, init=False)

    @cached_property
    def file(self) -> CaseFile:
        """With a generator of no size for each site, after the case's own. None changes the draws of another."""
        taken = {entry.name for key in device_sections() for entry in getattr(self.bare.entries, key)}
        loaded = {process.name: process for process in self.bare.loaded.processes}
        processes: dict[str, Process] = {}
        draws = Counter[str]()
        generators = []
        for site in self.placed:
            if site.name in taken:
                raise self.spec.error((*site.at, "name"), f"the name {site.name!r} is taken", "Give the site another.")
            taken.add(site.name)
            name = site.keys.process
            if name is None:  # a battery
                name = "no process of a site"
                processes[name] = Process(name)
            elif name not in loaded:
                cause = f"case {self.bare.entries.name!r} has no process {name!r}"
                raise self.spec.error((*site.at, "process"), cause, f"{suggest(name, loaded)} {_ADD_A_PROCESS}")
            elif self.bare.entries.processes[name].per_device:
                own = f"{name} of site {draws[name]}"
                draws[name] += not self.shares_draws
                name, processes[own] = own, replace(loaded[name], name=own)
            keys = {"name": site.name, "bus": site.bus, "process": name, "scale_mw": 0, "control": None}
            generators.append(site.keys.as_generator(**keys))
        first = len(self.bare.entries.generators)
        moved = {("generators", first + index): site.at for index, site in enumerate(self.placed)}
        document = _SitesDocument(**vars(self.bare.document), spec=self.spec, moved=moved)
        return _extended(replace(self.bare, document=document), processes.values(), generators)

    @property
    def case(self) -> Case:
        """With no outage."""
        return self.grid(Switching())

    def grid(self, switching: Switching) -> Case:
        if switching not in self._grids:
            self._grids[switching] = (switched(self.file, *switching) if any(switching) else self.file).build("none")
        return self._grids[switching]

    def is_fed(self, switching: Switching) -> Bools:
        unfed = cut_off(self.bare, *switching)
        return np.array([site.bus not in unfed for site in self.placed])

    def sites_on(self, case: Case) -> Sites:
        return Sites.at(case.fixed_generators.outlet[-len(self.placed) :], *self._powers)

    def run(self, choice: RunChoice, outages: Sequence[Outage] = ()) -> SitedRun:
        grids = [Switched(steps, self.grid(switching)) for steps, switching in outages]
        return SitedRun(BaseCase.of(self.case, choice, grids), self.sites_on)

    @property
    def source(self) -> Ints:
        return self.case.fixed_generators.source[-len(self.placed) :]

    def process_of(self, site: int) -> Process:
        name = self.file.entries.generators[site - len(self.placed)].process
        return next(process for process in self.case.drivers.processes if process.name == name)

    @cached_property
    def factor(self) -> Floats:
        """The power that a MW of each site's size injects, when its source is at 1."""
        peak = self.case.drivers.source_peaks[self.source]
        sign = np.array([-1.0 if site.keys.kind == "demand" else 1.0 for site in self.placed])
        is_scaled = np.array([site.keys.size_is_peak for site in self.placed]) & (peak > 0)
        return sign / np.where(is_scaled, peak, 1)

    @cached_property
    def most_mw(self) -> Floats:
        """What each site's capability area allows."""
        return Area.of([site.keys.control or AreaEntry() for site in self.placed]).most_mw_without_q

    def require_sizes_to_hold(self) -> None:
        """Refuse a site whose process is no share of a size, such as a wind speed or a series in MW."""
        peaks = self.case.drivers.source_peaks[self.source] * abs(self.factor)
        for site, peak in zip(self.placed, peaks, strict=True):
            if peak > _MOST_PEAK.get(site.keys.kind, np.inf):
                cause = f"the process {site.keys.process!r} reaches {number(peak)}, so the site's power would be"
                cause += f" {number(peak)} times its size"
                fix = "If it is a power, add `size_is_peak: true`."
                if site.keys.kind == "generator":
                    fix = f"If it is a wind speed, add `curve: {{cut_in_ms: 3.5, rated_ms: 12, cut_out_ms: 25}}`. {fix}"
                raise self.spec.error((*site.at, "process"), cause, fix)

    def built(self, sizes_mw: Sequence[float], recorded_mw: Mapping[int, Floats] | None = None) -> CaseFile:
        """Return the case with each site that has a size as a controllable generator or a battery.

        A site that draws power takes no set-point in the simulator. It follows its `recorded_mw` (rows,) instead.
        """
        recorded_mw = recorded_mw or {}
        processes = list(self.file.loaded.processes[len(self.bare.loaded.processes) :])
        generators: list[GeneratorEntry] = []
        batteries: list[BatteryEntry] = []
        for index, (site, size_mw) in enumerate(zip(self.placed, sizes_mw, strict=True)):
            entry = self.file.entries.generators[index - len(self.placed)]
            if not size_mw:
                continue
            if index in recorded_mw:
                processes.append(Process(f"the power of {site.name}", series=recorded_mw[index]))
                update = {"process": processes[-1].name, "scale_mw": 1.0, "curve": None}
                generators.append(entry.model_copy(update=update))
            elif site.keys.kind == "battery":
                batteries.append(self._battery(index, entry, size_mw))
            else:
                control = ControlEntry(price=self.price_of(index), **self._area(index, size_mw))
                update = {"scale_mw": size_mw * self.factor[index], "tan_phi": 0.0, "control": control}
                generators.append(entry.model_copy(update=update))
        return _extended(self.bare, processes, generators, batteries)

    def price_of(self, site: int) -> str:
        """Return the name of the price of a site's energy."""
        keys, at = self.placed[site].keys, self.placed[site].at
        entries, of_inverter = self.bare.entries, getattr(getattr(keys, "inverter", None), "price", None)
        given = {"price": getattr(keys, "price", None), "control": keys.control and keys.control.price}
        key, name = next(((key, name) for key, name in given.items() if name), ("inverter", of_inverter))
        name = name or entries.loss_price
        if of_inverter not in (None, name):
            cause = f"the site's energy has the price {name!r}, and what its inverter cuts has {of_inverter!r}"
            raise self.spec.error((*at, "inverter", "price"), cause, "A site has one price. Remove this one.")
        if name not in entries.prices:
            cause = f"case {entries.name!r} has no price {name!r}"
            raise self.spec.error((*at, key), cause, suggest(name, entries.prices))
        return name

    @cached_property
    def _powers(self) -> tuple[Floats, Bools]:
        tan_phi = np.array([site.keys.tan_phi for site in self.placed], float)
        return tan_phi, np.array([bool(getattr(site.keys, "inverter", None)) for site in self.placed])

    def _area(self, site: int, size_mw: float) -> dict[str, Any]:
        """Return the keys of a capability area: the site's own, or one that holds its power factor."""
        keys = self.placed[site].keys
        if keys.control:
            return keys.control.model_dump(exclude={"price"})
        most_mvar = abs(keys.tan_phi) * size_mw * _MOST_PEAK["demand"]
        return {"q_min_mvar": -most_mvar, "q_max_mvar": most_mvar}

    def _battery(self, site: int, place: GeneratorEntry, size_mw: float) -> BatteryEntry:
        keys = self.placed[site].keys.model_dump(include={"hours", "efficiency"})
        power_mw = min(size_mw, self.most_mw[site])
        return BatteryEntry.model_validate(
            {key: getattr(place, key) for key in _CONNECTION_KEYS & place.model_fields_set}
            | {"capacity_mwh": size_mw * keys["hours"], "charge_mw": power_mw, "discharge_mw": power_mw}
            | dict.fromkeys(("charge_efficiency", "discharge_efficiency"), keys["efficiency"])
            | self._area(site, size_mw)
            | {"price": self.price_of(site)}
        )


def connected(spec: Document, file: CaseFile, sites: Sequence[Placed]) -> list[Placed]:
    """Put sites in delta where no winding holds the grid to the ground. A wye there would be its only ground."""
    network = file.network
    if not isinstance(network, PhasedNetwork):
        return list(sites)
    ungrounded = {network.site_names[site] for site in network.site[Ungrounded.of(network).node]}
    phases = {bus.name: phases_of(bus) for bus in file.entries.buses}

    def fitted(site: Placed) -> Placed:
        keys = site.keys
        if site.bus not in ungrounded or keys.connection == "delta" or keys.neutral:
            return site
        if "connection" in keys.model_fields_set or len(keys.phases or phases[site.bus]) < 2:
            cause = f"no winding holds bus {site.bus!r} to the ground, so a site in wye has no way back for its current"
            raise spec.error(site.at, cause, "Give `connection: delta`, on two phases or three.")
        return site._replace(keys=keys.model_copy(update={"connection": "delta"}))

    return list(map(fitted, sites))


def bus_named(spec: Document, file: CaseFile, name: str, at: Location) -> str:
    """Return the case's name of a bus, which may have been fused into another."""
    into = {alias: bus.name for bus in file.entries.buses for alias in (bus.name, *bus.aliases)}
    if name not in into:
        raise spec.error(at, f"case {file.entries.name!r} has no bus {name!r}", suggest(name, into))
    return into[name]


def _extended(
    file: CaseFile,
    processes: Collection[Process],
    generators: Sequence[GeneratorEntry],
    batteries: Sequence[BatteryEntry] = (),
) -> CaseFile:
    entries = file.entries
    update = {
        "processes": entries.processes | {process.name: ProcessEntry(value=0) for process in processes},
        "generators": [*entries.generators, *generators],
        "batteries": [*getattr(entries, "batteries", ()), *batteries],
    }
    file = replace(file, loaded=replace(file.loaded, processes=(*file.loaded.processes, *processes)))
    return file.edited(entries.model_copy(update=update))


@dataclass
class _SitesDocument(Document):
    """A case's document, which sends an error in a site to its place in the spec."""

    spec: Document | None = None
    moved: Mapping[tuple[str, int], Location] = field(default_factory=dict)

    def error(self, at: Location, cause: str, mend: str) -> InputError:
        for place, own in self.moved.items():
            if self.spec and at[:2] == place:
                return self.spec.error((*own, *at[2:]), cause, mend)
        return super().error(at, cause, mend)
