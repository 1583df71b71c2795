"""Builds a case file's devices, and the sources that they follow."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from anmctl.arrays import Ints
from anmctl.devices.contract import Connected
from anmctl.devices.followers import FixedDevices
from anmctl.devices.generators.keys import CurveEntry
from anmctl.devices.registry import KINDS
from anmctl.devices.section import FlexLevel, Place
from anmctl.errors import InputError
from anmctl.formats.case.connections import Connections
from anmctl.formats.case.names import Names, require_unique
from anmctl.formats.case.processes import LoadedProcesses
from anmctl.formats.case.schema import CaseEntries, device_sections
from anmctl.formats.document import Document
from anmctl.grid.phased import AnyNetwork
from anmctl.prices import Prices
from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Drivers

_NO_CURVE = (np.nan, np.nan, np.nan)

C = TypeVar("C", bound=Connected)


class CaseBuilder:
    """One use: `build` gives the case at a level of flexibility, with each process's devices scaled."""

    def __init__(
        self,
        document: Document,
        entries: CaseEntries,
        connections: Connections,
        loaded: LoadedProcesses,
        scale: Mapping[str, float],
    ) -> None:
        self.document = document
        self.entries = entries
        self.connections = connections
        self.network = connections.network
        self.loaded = loaded
        self.scale = scale
        self.branches = Names(document, "branch", self.network.branch_names)
        self.processes = Names(document, "process", entries.processes)
        self.prices = Names(document, "price", entries.prices)
        self.sources: dict[tuple[str, int, CurveEntry | None], int] = {}  # by process, copy and curve
        self.copies: Counter[str] = Counter()

    def build(self, flex: FlexLevel) -> Case:
        entries = self.entries
        named = ((entry.name, (key, i)) for key in device_sections() for i, entry in enumerate(getattr(entries, key)))
        require_unique(self.document, "device", named)
        loss_price = self.prices.find(entries.loss_price, "loss_price")
        loads = self._connected(FixedDevices.read(_Section(self, "loads", flex)))
        plants = self._connected(FixedDevices.read(_Section(self, "generators", flex)))
        devices = tuple(self._connected(kind.read(_Section(self, kind.SECTION, flex))) for kind in KINDS)
        return Case(
            name=entries.name,
            network=self.network,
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
    flex: FlexLevel

    @property
    def entries(self) -> Sequence[Any]:
        return getattr(self.builder.entries, self.key)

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
        return self.builder.branches.find(name, self.key, *at)

    @property
    def prices(self) -> Prices:
        return self.builder.loaded.prices

    def price_columns(self, names: dict[Place, str | None]) -> Ints:
        builder = self.builder
        columns = [builder.prices.find(name or builder.entries.loss_price, self.key, *at) for at, name in names.items()]
        return np.array(columns, np.int64)

    def source(self, process: str, curve: Any, at: Place) -> int:
        return self.builder.source(process, curve, (self.key, *at))

    def scaling(self, process: str) -> float:
        return self.builder.scale.get(process, 1.0)

    def error(self, at: Place, cause: str, mend: str) -> InputError:
        return self.builder.document.error((self.key, *at), cause, mend)
