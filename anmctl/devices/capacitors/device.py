"""What capacitors declare and inject, and when their controls switch them. They take no orders."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.devices.capacitors.keys import CapacitorEntry, SwitchEntry
from anmctl.devices.contract import Arrays, Devices, Moment, Stepped
from anmctl.devices.declaration import Dial, Gauge, Memory
from anmctl.devices.injection import inject
from anmctl.devices.meters import Voltmeter, Voltmeters, terminals_at
from anmctl.devices.section import Section
from anmctl.grid.phased import AnyNetwork
from anmctl.record import Record
from anmctl.schema import column


class Control(NamedTuple):
    capacitor: int
    settings: SwitchEntry
    voltmeter: Voltmeters  # just one
    terminals: Ints  # of the branch whose inflow it measures, its own phase first

    def wants_closed(self, network: AnyNetwork, voltage: Complexes, currents: Complexes, is_closed: Bools) -> Bools:
        """(batch,), from voltages (batch, nodes) and the currents at its terminals."""
        settings = self.settings
        vm_pu = abs(self.voltmeter.phasors(voltage))[:, 0]
        if settings.by == "vm_pu":
            by_reading = np.where(is_closed, vm_pu <= settings.open_at, vm_pu < settings.close_at)
        else:
            flow = self._flow(network, voltage, currents)
            by_reading = np.where(is_closed, flow >= settings.open_at, flow > settings.close_at)
        return (by_reading | (vm_pu < settings.vm_min_pu)) & (vm_pu <= (settings.vm_max_pu or np.inf))

    def _flow(self, network: AnyNetwork, voltage: Complexes, currents: Complexes) -> Floats:
        circuit = network.circuit
        nodes = circuit.elements.node[self.terminals]
        if self.settings.by == "i_ka":
            return abs(currents[:, 0]) * circuit.base_mva / (np.sqrt(3) * network.vn_kv[nodes[0]])
        inflow_pu = (voltage[:, nodes] * currents.conj()).sum(axis=1)
        return inflow_pu.imag * circuit.base_mva * circuit.node_share


@dataclass(frozen=True, eq=False)
class Capacitors(Devices):
    KEY = SECTION = "capacitors"
    ENTRY = CapacitorEntry
    ORDERS = ()
    STATE = (Memory("switched_on", key="switched_on", column="switched_on"),)
    STORED = ("rated_mvar",)

    rated_mvar: Floats
    initial: Ints  # 1 if closed
    controls: tuple[Control, ...]

    @classmethod
    def read(cls, section: Section) -> Self:
        entries = section.entries
        return cls(
            names=tuple(entry.name for entry in entries),
            bus=section.buses(),
            rated_mvar=column(entries, "rated_mvar"),
            initial=column(entries, "closed").astype(np.int64),
            controls=tuple(_control(section, index) for index, entry in enumerate(entries) if entry.switch),
        )

    def step(self, now: Moment, state: Record, orders: Record, injection_pu: Complexes) -> Stepped:
        """As they stand. Their controls answer the power flow: see `simulation/switching.py`."""
        self.inject(state.switched_on, now.base_mva, injection_pu)
        return Stepped({}, {"switched_on": state.switched_on}, np.zeros(len(injection_pu)))

    def inject(self, switched_on: Ints, base_mva: float, injection_pu: Complexes) -> None:
        """Add their rated power, times `switched_on` (batch, capacitors), to the injections."""
        q_mvar = switched_on * self.rated_mvar
        inject(self.outlet, np.zeros_like(q_mvar), q_mvar, base_mva, injection_pu)

    @property
    def takes_orders(self) -> Bools:
        return np.zeros(len(self), bool)

    def dials(self, source_peaks: Floats) -> Sequence[Dial]:
        return ()

    def gauges(self, source_peaks: Floats) -> Sequence[Gauge]:
        return (Gauge("closed", "switched_on", 1.0),)

    def initial_state(self) -> Arrays:
        return {"switched_on": self.initial.copy()}

    def state_range(self) -> dict[str, tuple[Any, Any]]:
        return {"switched_on": (0, 1)}


def _control(section: Section, index: int) -> Control:
    entry = section.entries[index]
    settings = entry.switch
    at = (index, "switch")
    own_phase = None if settings.bus or not entry.phases else entry.phases[:1]
    voltmeter = Voltmeter.read(section, settings.bus or entry.bus, settings.phases or own_phase, at)
    terminals = np.zeros(0, np.int64)
    if settings.branch:
        terminals = terminals_at(section, section.branch(settings.branch, (*at, "branch")), voltmeter.node, at)
    return Control(index, settings, Voltmeters.of([voltmeter]), terminals)
