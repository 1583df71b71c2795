"""What tap changers declare, and what they do with their orders."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.devices.contract import Arrays, Devices, Moment, Stepped
from anmctl.devices.declaration import Cost, Dial, Gauge, Memory, Order, Panel
from anmctl.devices.section import Section
from anmctl.devices.taps.keys import TapChangerEntry
from anmctl.devices.taps.relays import Relay
from anmctl.grid.circuit import Circuit
from anmctl.grid.controls import Regulators
from anmctl.grid.meters import Meter, Meters
from anmctl.grid.ratios import Ratios
from anmctl.record import Record
from anmctl.schema import column

_TURNS_WITH_PHASES = 3  # there, each regulator's move shifts the other phases, and others stand behind it


@dataclass(frozen=True, eq=False)
class TapChangers(Devices):
    """Each multiplies its branch's ratio by 1 + ratio_step × position. `bus` is the one that it regulates."""

    KEY = SECTION = "tap_changers"
    ENTRY = TapChangerEntry
    ORDERS_KEY = "tap_moves"
    ORDERS = (Order("tap_move", "tap_move", idle=0, lasts=True),)
    STATE = (Memory("tap_position", key="tap_position", column="tap_position"),)
    COST = Cost("tap_eur", "taps")
    STORED = ("branch", "lowest", "highest")
    PANELS = (Panel("position", "tap_position", "tap position", ("lowest", "highest")),)

    branch: Ints
    ratio_step: Floats
    lowest: Ints
    highest: Ints
    initial: Ints
    max_moves: Ints  # a step, by order
    cost_eur: Floats  # a move
    automatic: Bools  # holds its bus within the band, and takes no orders
    vm_lower_pu: Floats
    vm_upper_pu: Floats
    raising: Ints  # the move, 1 or −1, that raises the regulated voltage
    meters: tuple[Meter, ...]
    drop_pu: Complexes  # the impedance of the line whose drop it makes up for

    @classmethod
    def read(cls, section: Section) -> Self:
        entries = section.entries
        branch = _branches(section)
        relays = [Relay.read(section, index, int(each)) for index, each in enumerate(branch)]
        vm_lower_pu = np.zeros(len(entries))
        vm_upper_pu = np.full(len(entries), np.inf)
        for index, entry in enumerate(entries):
            if relays[index].is_automatic:
                vm_lower_pu[index] = entry.regulator.vm_lower_pu
                vm_upper_pu[index] = entry.regulator.vm_upper_pu
        return cls(
            names=tuple(entry.name for entry in entries),
            bus=np.array([relay.meter.node for relay in relays], np.int64),
            branch=branch,
            ratio_step=column(entries, "step_pct") / 100,
            lowest=column(entries, "lowest").astype(np.int64),
            highest=column(entries, "highest").astype(np.int64),
            initial=column(entries, "position").astype(np.int64),
            max_moves=column(entries, "max_moves").astype(np.int64),
            cost_eur=column(entries, "cost_eur"),
            automatic=np.array([relay.is_automatic for relay in relays], bool),
            vm_lower_pu=vm_lower_pu,
            vm_upper_pu=vm_upper_pu,
            raising=np.array([relay.raising for relay in relays], np.int64),
            meters=tuple(relay.meter for relay in relays),
            drop_pu=np.array([relay.drop_pu for relay in relays], complex),
        )

    def step(self, now: Moment, state: Record, orders: Record, injection_pu: Complexes) -> Stepped:
        """The ordered moves alone. Regulators answer the power flow, in `grid/controls.py`."""
        move = np.clip(orders.tap_move, -self.max_moves, self.max_moves) * self.takes_orders
        position = np.clip(state.tap_position + move, self.lowest, self.highest)
        return Stepped({}, {"tap_position": position}, self.travel_eur(state.tap_position, position))

    def regulators(self, circuit: Circuit) -> Regulators:
        return Regulators(
            element=self.branch,
            ratio_step=self.ratio_step,
            lowest=self.lowest,
            highest=self.highest,
            raising=self.raising * self.automatic,
            vm_lower_pu=self.vm_lower_pu,
            vm_upper_pu=self.vm_upper_pu,
            drop_pu=self.drop_pu,
            meters=Meters.of(circuit, self.meters, self.branch),
            turns=_TURNS_WITH_PHASES if circuit.phasing else 0,
        )

    def travel_eur(self, before: Ints, after: Ints) -> Floats:
        """(batch,)."""
        return abs(after - before) @ self.cost_eur

    def factors(self, position: Ints | Floats) -> Complexes:
        """On the branches' ratios."""
        return (1 + self.ratio_step * position).astype(complex)

    def ratios(self, position: Ints | Floats) -> Ratios | None:
        """For positions (batch, tap changers)."""
        return Ratios(self.branch, self.factors(position)) if self.names else None

    @property
    def takes_orders(self) -> Bools:
        return ~self.automatic

    def dials(self, source_peaks: Floats) -> Sequence[Dial]:
        ordered = np.flatnonzero(self.takes_orders)
        return (Dial("move", "tap_move", -self.max_moves[ordered], self.max_moves[ordered], ordered),)

    def gauges(self, source_peaks: Floats) -> Sequence[Gauge]:
        middle = (self.highest + self.lowest) / 2
        return (Gauge("position", "tap_position", span=(self.highest - self.lowest) / 2, zero=middle),)

    def initial_state(self) -> Arrays:
        return {"tap_position": self.initial.copy()}

    def state_range(self) -> dict[str, tuple[Any, Any]]:
        return {"tap_position": (self.lowest, self.highest)}


def _branches(section: Section) -> Ints:
    names = [entry.branch for entry in section.entries]
    for index, name in enumerate(names):
        if name in names[:index]:
            cause = f"the tapped branch {name!r} is listed twice"
            raise section.error((index, "branch"), cause, "Rename or remove one.")
    return np.array([section.branch(name, (index, "branch")) for index, name in enumerate(names)], np.int64)
