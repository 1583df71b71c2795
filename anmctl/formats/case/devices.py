"""Builds a case file's devices, and the sources that they follow."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.contract import Connected
from anmctl.devices.followers import FixedDevices
from anmctl.devices.generators.keys import CurveEntry
from anmctl.devices.inverters.device import Inverters
from anmctl.devices.registry import KINDS
from anmctl.devices.section import FlexLevel, Place
from anmctl.devices.visits import Visits
from anmctl.errors import InputError
from anmctl.formats.case.connections import Connections
from anmctl.formats.case.links import links_of
from anmctl.formats.case.names import Names, require_unique
from anmctl.formats.case.processes import LoadedProcesses
from anmctl.formats.case.schema import CaseEntries, device_sections
from anmctl.formats.document import Document
from anmctl.grid.phased import AnyNetwork
from anmctl.prices import Prices
from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Drivers

MAX_INVERTERS = 3000  # their effects on each other are a dense matrix

_NO_CURVE = (np.nan, np.nan, np.nan)

C = TypeVar("C", bound=Connected)


class Variant(NamedTuple):
    """What a spec may change in a case."""

    flex: FlexLevel
    scale: Mapping[str, float]  # of each process's devices
    uptake: float
    curves: bool  # whether inverters follow theirs
    units: Mapping[str, float]  # by the name of a device that follows no process: how many it stands for


class CaseBuilder:
    """One use: `build` gives one variant of the case."""

    def __init__(
        self,
        document: Document,
        entries: CaseEntries,
        connections: Connections,
        loaded: LoadedProcesses,
        visits: Mapping[str, Visits],
        variant: Variant,
    ) -> None:
        self.document = document
        self.entries = entries
        self.connections = connections
        self.network = connections.scaled(variant.scale)
        self.loaded = loaded
        self.visits = visits
        self.variant = variant
        self.branches = Names(document, "branch", self.network.branch_names)
        self.processes = Names(document, "process", entries.processes)
        self.prices = Names(document, "price", entries.prices)
        self.sources: dict[tuple[str, int, CurveEntry | None], int] = {}  # by process, copy and curve
        self.copies: Counter[str] = Counter()

    def build(self) -> Case:
        entries = self.entries
        named = ((entry.name, (key, i)) for key in device_sections() for i, entry in enumerate(getattr(entries, key)))
        require_unique(self.document, "device", named)
        loss_price = self.prices.find(entries.loss_price, "loss_price")
        loads = self._connected(FixedDevices.read(_Section(self, "loads")))
        plants = self._connected(FixedDevices.read(_Section(self, "generators")))
        devices = tuple(self._connected(kind.read(_Section(self, kind.SECTION))) for kind in KINDS)
        return Case(
            name=entries.name,
            network=self._with_curves(next(each for each in devices if isinstance(each, Inverters))),
            drivers=self._drivers(),  # last, since reading the devices counts the sources
            loads=loads,
            fixed_generators=plants,
            devices=devices,
            prices=self.loaded.prices,
            loss_price=loss_price,
            penalty_eur_per_pu=self.loaded.timeline.penalty_a_step(entries.penalty_eur_per_pu),
        )

    def source(self, process: str, curve: CurveEntry | None, at: Place) -> int:
        self.processes.find(process, *at)
        copy = self.copies[process] if self.entries.processes[process].per_device else 0
        self.copies[process] = copy + 1
        return self.sources.setdefault((process, copy, curve), len(self.sources))

    def _connected(self, devices: C) -> C:
        """With their outlets, if the grid has any and they inject."""
        outlet = self.connections.outlet
        if not self.network.circuit.outlets or not outlet.keys() >= set(devices.names):
            return devices
        return replace(devices, given_outlet=np.array([outlet[name] for name in devices.names], np.int64))

    def _with_curves(self, inverters: Inverters) -> AnyNetwork:
        outlets = self.network.circuit.outlets
        if not (outlets and len(inverters)):
            return self.network
        if len(inverters) > MAX_INVERTERS:
            cause = f"{len(inverters):,} generators have an `inverter`, past the limit of {MAX_INVERTERS:,}"
            raise self.document.error(("generators",), cause, "Merge those that share a bus and their phases.")
        curves = inverters.curves(self.network, self.variant.curves)
        return self.network.with_outlets(replace(outlets, inverters=curves))

    def _drivers(self) -> Drivers:
        processes = tuple(replace(each, copies=max(self.copies[each.name], 1)) for each in self.loaded.processes)
        first_channel = np.cumsum([0, *(process.copies for process in processes)])
        channel = [first_channel[self.processes.position[process]] + copy for process, copy, _ in self.sources]
        curves = [(c.cut_in_ms, c.rated_ms, c.cut_out_ms) if c else _NO_CURVE for _, _, c in self.sources]
        return Drivers(processes, np.array(channel, np.int64), np.reshape(curves, (-1, 3)), self.loaded.timeline)


@dataclass(frozen=True)
class _Section:
    """The `devices.section.Section` of one key."""

    builder: CaseBuilder
    key: str

    @cached_property
    def entries(self) -> Sequence[Any]:
        """The case is first built at full uptake, so an error names the right line."""
        every = getattr(self.builder.entries, self.key)
        return [entry for entry in every if getattr(entry, "from_uptake", 0) <= self.builder.variant.uptake]

    @property
    def flex(self) -> FlexLevel:
        return self.builder.variant.flex

    @property
    def network(self) -> AnyNetwork:
        return self.builder.network

    def buses(self) -> Ints:
        first_phases = ((getattr(entry, "phases", None) or [None])[0] for entry in self.entries)
        entries = enumerate(zip(self.entries, first_phases, strict=True))
        return np.array([self.bus(entry.bus, (index, "bus"), phase) for index, (entry, phase) in entries], np.int64)

    def bus(self, name: str, at: Place, phase: int | None = None) -> int:
        return self.builder.connections.node(name, phase, (self.key, *at))

    def branch(self, name: str, at: Place) -> int:
        builder = self.builder
        links = () if name in builder.branches.position else links_of(builder.document, builder.entries)
        if any(link.name == name and link.entry.open for link in links):
            cause = f"branch {name!r} is open, and a control can act on or measure only a closed one"
            raise self.error(at, cause, "Close the branch, or remove the control.")
        return builder.branches.find(name, self.key, *at)

    @property
    def prices(self) -> Prices:
        return self.builder.loaded.prices

    def price_columns(self, names: dict[Place, str | None]) -> Ints:
        builder = self.builder
        columns = [builder.prices.find(name or builder.entries.loss_price, self.key, *at) for at, name in names.items()]
        return np.array(columns, np.int64)

    def source(self, process: str, curve: Any, at: Place) -> int:
        return self.builder.source(process, curve, (self.key, *at))

    def visits(self, charger: str) -> Visits:
        return self.builder.visits[charger]

    def scaling(self, process: str) -> float:
        return self.builder.variant.scale.get(process, 1.0)

    def units(self) -> Floats:
        return np.array([self.builder.variant.units.get(entry.name, 1.0) for entry in self.entries])

    def error(self, at: Place, cause: str, mend: str) -> InputError:
        return self.builder.document.error((self.key, *at), cause, mend)
