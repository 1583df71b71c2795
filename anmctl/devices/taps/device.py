"""What tap changers declare, what they do with their orders, and how the automatic ones regulate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.devices.contract import Arrays, Devices, Moment, Stepped
from anmctl.devices.declaration import Cost, Dial, Gauge, Memory, Order, Panel
from anmctl.devices.section import Section
from anmctl.devices.taps.keys import TapChangerEntry
from anmctl.devices.taps.relays import Relays
from anmctl.grid.phased import AnyNetwork
from anmctl.grid.powerflow import TOLERANCE_PU, PowerFlow, solve_power_flow
from anmctl.grid.ratios import Ratios
from anmctl.record import Record
from anmctl.schema import column

_LEAST_EFFECT = 1e-3  # of a regulator's step, on the voltage that it is to hold
_ROUGH_TOLERANCE_PU = 1e-4  # between moves, on a grid with phases. A tap's step is sixty times as much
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
    relays: Relays

    @classmethod
    def read(cls, section: Section) -> Self:
        entries = section.entries
        branch = _branches(section)
        relays = Relays.read(section, branch)
        vm_lower_pu = np.zeros(len(entries))
        vm_upper_pu = np.full(len(entries), np.inf)
        for index, entry in enumerate(entries):
            if regulator := entry.regulator:
                vm_lower_pu[index] = regulator.vm_lower_pu
                vm_upper_pu[index] = regulator.vm_upper_pu
        raising = [_raising_move(section, index, branch[index], relays) for index in range(len(entries))]
        return cls(
            names=tuple(entry.name for entry in entries),
            bus=relays.voltmeters.node,
            branch=branch,
            ratio_step=column(entries, "step_pct") / 100,
            lowest=column(entries, "lowest").astype(np.int64),
            highest=column(entries, "highest").astype(np.int64),
            initial=column(entries, "position").astype(np.int64),
            max_moves=column(entries, "max_moves").astype(np.int64),
            cost_eur=column(entries, "cost_eur"),
            automatic=np.array([entry.regulator is not None for entry in entries], bool),
            vm_lower_pu=vm_lower_pu,
            vm_upper_pu=vm_upper_pu,
            raising=np.array(raising, np.int64),
            relays=relays,
        )

    def step(self, now: Moment, state: Record, orders: Record, injection_pu: Complexes) -> Stepped:
        """The ordered moves alone. Regulators answer the power flow, in `regulate`."""
        move = np.clip(orders.tap_move, -self.max_moves, self.max_moves) * self.takes_orders
        position = np.clip(state.tap_position + move, self.lowest, self.highest)
        return Stepped({}, {"tap_position": position}, self.travel_eur(state.tap_position, position))

    def regulate(self, network: AnyNetwork, injection_pu: Complexes, position: Ints) -> tuple[PowerFlow, Ints]:
        """The power flow from these positions, once the automatic ones have settled; and their positions then."""
        return self.settle(network, solve_power_flow(network, injection_pu, self.ratios(position)), position)

    def settle(
        self, network: AnyNetwork, flow: PowerFlow, position: Ints, tolerance: float = TOLERANCE_PU
    ) -> tuple[PowerFlow, Ints]:
        """Each automatic one moves, a position at a time, until its bus is within its band. `flow` is overwritten.

        None turns back more than a few times in a step, so a band narrower than a tap step cannot make it hunt.
        """
        if not (self.names and self.automatic.any()):
            return flow, position
        turns_left = np.full(position.shape, _TURNS_WITH_PHASES if network.circuit.phasing else 0)
        heading = np.zeros_like(position)
        on_the_way = max(tolerance, _ROUGH_TOLERANCE_PU) if network.circuit.phasing else tolerance
        is_rough = np.zeros(len(position), bool)
        while True:
            move = self.wanted_moves(network, flow, position)
            move *= (move * heading >= 0) | (turns_left > 0)
            is_moving = move.any(axis=1)
            rows = np.flatnonzero(is_moving if is_moving.any() else is_rough)
            if not len(rows):
                return flow, position
            turns_left -= move * heading < 0
            heading = np.where(move, move, heading)
            position = position + move
            own_tolerance = on_the_way if is_moving.any() else tolerance
            is_rough[rows] = own_tolerance > tolerance
            ratios = self.ratios(position[rows])
            moved = solve_power_flow(network, flow.injection_pu[rows], ratios, flow.voltage[rows], own_tolerance)
            for whole, part in zip(flow, moved, strict=True):
                whole[rows] = part

    def wanted_moves(self, network: AnyNetwork, flow: PowerFlow, position: Ints) -> Ints:
        """(batch, tap changers): 1, 0 or −1, by which the automatic ones would answer this power flow."""
        vm_pu = self.relays.vm_pu(network, flow.voltage, Ratios(self.branch, self.factors(position)))
        wanted_rise = (vm_pu < self.vm_lower_pu).astype(np.int64) - (vm_pu > self.vm_upper_pu)
        move = wanted_rise * self.raising * (self.automatic & flow.converged[:, None])
        return np.clip(position + move, self.lowest, self.highest) - position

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


def _raising_move(section: Section, index: int, branch: int, relays: Relays) -> int:
    entry, network = section.entries[index], section.network
    ratio_step = entry.step_pct / 100
    moved = network.with_ratios(np.array([branch]), np.array([1 + ratio_step], complex))
    before, after = abs(relays.voltmeters.phasors(np.array([network.no_load_voltage, moved.no_load_voltage])))[:, index]
    if entry.regulator and abs(after - before) < _LEAST_EFFECT * abs(ratio_step):
        bus = network.bus_names[relays.voltmeters.node[index]]
        cause = f"tap changer {entry.name!r} does not move the voltage of bus {bus!r}"
        raise section.error((index, "regulator"), cause, "Give a `bus` downstream of it.")
    return 1 if after > before else -1
