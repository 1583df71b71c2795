"""What capacitors declare and inject, and what their switches go by. They take no orders."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.devices.capacitors.keys import CapacitorEntry, SwitchEntry
from anmctl.devices.contract import Arrays, Devices, Moment, Stepped
from anmctl.devices.declaration import Dial, Gauge, Memory
from anmctl.devices.injection import inject
from anmctl.devices.meters import read_voltmeter, terminals_at
from anmctl.devices.section import Section
from anmctl.grid.controls import BY_CURRENT, BY_REACTIVE_POWER, BY_VOLTAGE, Switches
from anmctl.grid.meters import Meter, Meters
from anmctl.grid.phased import AnyNetwork
from anmctl.record import Record
from anmctl.schema import column

_BY = {"vm_pu": BY_VOLTAGE, "q_mvar": BY_REACTIVE_POWER, "i_ka": BY_CURRENT}


class Control(NamedTuple):
    capacitor: int
    settings: SwitchEntry
    meter: Meter

    def unit(self, network: AnyNetwork) -> float:
        """1 p.u. of what it goes by, in the unit of its levels."""
        if self.settings.by == "i_ka":
            return network.base_mva / (np.sqrt(3) * network.vn_kv[self.meter.node])
        return network.base_mva * network.circuit.node_share if self.settings.by == "q_mvar" else 1.0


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
        """As they stand. Their controls answer the power flow: see `grid/controls.py`."""
        self.inject(state.switched_on, now.base_mva, injection_pu)
        return Stepped({}, {"switched_on": state.switched_on}, np.zeros(len(injection_pu)))

    def inject(self, switched_on: Ints, base_mva: float, injection_pu: Complexes) -> None:
        """Add their rated power, times `switched_on` (batch, capacitors), to the injections."""
        q_mvar = switched_on * self.rated_mvar
        inject(self.outlet, np.zeros_like(q_mvar), q_mvar, base_mva, injection_pu)

    def switches(self, network: AnyNetwork, tapped_elements: Ints) -> Switches:
        capacitor = np.array([control.capacitor for control in self.controls], np.int64)
        settings = [control.settings for control in self.controls]
        unit = np.array([control.unit(network) for control in self.controls], float)
        return Switches(
            capacitor=capacitor,
            outlet=self.outlet[capacitor],
            rated_pu=self.rated_mvar[capacitor] / network.base_mva,
            by=np.array([_BY[each.by] for each in settings], np.int64),
            close_at=column(settings, "close_at") / unit,
            open_at=column(settings, "open_at") / unit,
            vm_min_pu=column(settings, "vm_min_pu"),
            vm_max_pu=np.array([each.vm_max_pu or np.inf for each in settings], float),
            meters=Meters.of(network.circuit, [control.meter for control in self.controls], tapped_elements),
        )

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
    meter = read_voltmeter(section, settings.bus or entry.bus, settings.phases or own_phase, at)
    if settings.branch:
        branch = section.branch(settings.branch, (*at, "branch"))
        meter = meter._replace(terminals=terminals_at(section, branch, meter.node, at))
    return Control(index, settings, meter)
