"""Finds the nodes that a case's devices are connected to, and gives the grid its outlets where it needs them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from anmctl.arrays import Ints
from anmctl.devices.connection import ConnectionEntry, VoltageEntry
from anmctl.formats.case.conductors import Conductors, phases_of
from anmctl.formats.case.names import Names
from anmctl.formats.case.schema import CaseEntries, device_sections
from anmctl.formats.document import Document
from anmctl.formats.yaml_tree import Location
from anmctl.grid.outlets import GROUND, Holds, Outlet, Outlets
from anmctl.grid.phased import PHASES, AnyNetwork

_CONSTANT_POWER = VoltageEntry()


@dataclass
class _Hold:
    """The generators that hold the voltage of one outlet, together."""

    vm_pu: float
    q_min_mvar: float = 0.0
    q_max_mvar: float = 0.0


class Connections:
    """`network` is the one given, with its outlets. `outlet` gives each device's, by name, or is empty without any."""

    def __init__(self, document: Document, entries: CaseEntries, network: AnyNetwork) -> None:
        self.document = document
        self.entries = entries
        self._conductors = Conductors(document, entries) if entries.has_phases else None
        self._buses = Names(document, "bus", (bus.name for bus in entries.buses))
        self.network = network
        self.outlet: dict[str, int] = {}

        devices = list(self._devices())
        holds = self._holds({})
        if not self._conductors:
            self._require_no_phases(devices)
        if self._conductors or holds or any(_needs_an_outlet(entry) for entry, _ in devices):
            columns = self._columns(devices)
            arrays = self._as_arrays(holds, len(columns) + np.arange(len(holds)))
            self.network = network.with_outlets(Outlets.of(network.buses, [*columns, *holds], arrays))

    def scaled(self, scale: Mapping[str, float]) -> AnyNetwork:
        """Return the network with the reactive limits of the generators that hold a voltage multiplied, by process."""
        outlets = self.network.circuit.outlets
        if not (outlets and any(entry.hold and entry.process in scale for entry in self.entries.generators)):
            return self.network
        holds = self._as_arrays(self._holds(scale), outlets.holds.outlet)
        return self.network.with_outlets(replace(outlets, holds=holds))

    def _as_arrays(self, holds: Mapping[Outlet, _Hold], outlet: Ints) -> Holds:
        settings = np.array([(hold.vm_pu, hold.q_min_mvar, hold.q_max_mvar) for hold in holds.values()])
        vm_pu, q_min_mvar, q_max_mvar = settings.reshape(-1, 3).T.copy()
        return Holds(outlet, vm_pu, q_min_mvar / self.entries.base_mva, q_max_mvar / self.entries.base_mva)

    def node(self, bus: str, phase: int | None, at: Location) -> int:
        """By default that of the bus's first phase."""
        if not self._conductors:
            return self._buses.find(bus, *at)
        return self._conductors.nodes(bus, [phase or phases_of(self._conductors.bus(bus, at))[0]], at)[0]

    def _devices(self) -> Iterator[tuple[Any, Location]]:
        for key in device_sections():
            for index, entry in enumerate(getattr(self.entries, key)):
                if hasattr(entry, "bus"):
                    yield entry, (key, index)

    def _columns(self, devices: Sequence[tuple[Any, Location]]) -> list[Outlet]:
        """Devices that are connected alike share one. An inverter has two of its own: see `Curves`."""
        columns: list[Outlet] = []
        shared: dict[Outlet, int] = {}
        for entry, at in devices:
            outlet = self._outlet_of(entry, at)
            if getattr(entry, "inverter", None):
                self.outlet[entry.name] = len(columns)
                columns += [outlet, outlet]
                continue
            if outlet not in shared:
                shared[outlet] = len(columns)
                columns.append(outlet)
            self.outlet[entry.name] = shared[outlet]
        return columns

    def _require_no_phases(self, devices: Sequence[tuple[Any, Location]]) -> None:
        for entry, at in devices:
            if keys := sorted(entry.model_fields_set & {"phases", "connection", "neutral"}):
                mend = "Give the buses `phases`, or remove it."
                raise self.document.error((*at, keys[0]), f"`{keys[0]}` is for a case with phases", mend)

    def _outlet_of(self, entry: Any, at: Location) -> Outlet:
        """A kind whose keys are not a `ConnectionEntry` is a wye on all the phases of its bus."""
        keys = entry if isinstance(entry, ConnectionEntry) else ConnectionEntry(name=entry.name, bus=entry.bus)
        voltage = keys.dependence or _CONSTANT_POWER
        if not self._conductors:
            return Outlet(((self._buses.find(keys.bus, *at, "bus"), GROUND),), 1.0, voltage.rated_pu, voltage.law)

        phases = keys.phases or phases_of(self._conductors.bus(keys.bus, (*at, "bus")))
        nodes = self._conductors.nodes(keys.bus, phases, (*at, "phases"))
        if keys.connection == "wye":
            neutral = self._conductors.neutral(keys.bus, keys.neutral, (*at, "neutral"))
            if neutral in nodes:
                cause = f"{keys.name!r} is connected from its neutral to itself"
                raise self.document.error(at, cause, "Give `phases`, and leave the neutral out of them.")
            legs = tuple((node, neutral) for node in nodes)
            return Outlet(legs, PHASES / len(legs), voltage.rated_pu, voltage.law)
        if len(nodes) not in (2, PHASES):
            cause = f"a delta cannot lie on {len(nodes)} phases"
            raise self.document.error((*at, "connection"), cause, "Give three, or two for one leg between them.")
        legs = tuple(zip(nodes, nodes[1:] + nodes[:1], strict=True))[: 1 if len(nodes) == 2 else None]
        return Outlet(legs, PHASES / len(legs), math.sqrt(3) * voltage.rated_pu, voltage.law)

    def _holds(self, scale: Mapping[str, float]) -> dict[Outlet, _Hold]:
        holds: dict[Outlet, _Hold] = {}
        for index, entry in enumerate(self.entries.generators):
            if entry.hold:
                at = ("generators", index)
                outlet = self._outlet_of(entry.model_copy(update={"voltage": None}), at)
                if all(node in self.network.slack for node, _ in outlet.legs):
                    cause = f"{entry.name!r} holds the voltage of a slack bus"
                    raise self.document.error((*at, "hold"), cause, "Remove `hold`: the slack holds it already.")
                hold = holds.setdefault(outlet, _Hold(entry.hold.vm_pu))
                if hold.vm_pu != entry.hold.vm_pu:
                    cause = f"{entry.name!r} holds {entry.hold.vm_pu:g} p.u., where another holds {hold.vm_pu:g}"
                    raise self.document.error((*at, "hold"), cause, "Give those at one bus the same vm_pu.")
                factor = scale.get(entry.process, 1.0)
                hold.q_min_mvar += -math.inf if entry.hold.q_min_mvar is None else factor * entry.hold.q_min_mvar
                hold.q_max_mvar += math.inf if entry.hold.q_max_mvar is None else factor * entry.hold.q_max_mvar
        return holds


def _needs_an_outlet(entry: Any) -> bool:
    return bool(getattr(entry, "dependence", None) or getattr(entry, "inverter", None))
