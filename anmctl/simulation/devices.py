"""The devices of a case, a class a kind. Each field is an array with an entry a device.

A device follows a source: a process's value, or a power curve of it (see `drivers.py`).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.grid.network import Ratios


@dataclass(frozen=True, eq=False)
class Devices:
    names: tuple[str, ...]
    bus: Ints

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class FixedDevices(Devices):
    """Loads, which consume these powers, or generators without control, which inject them."""

    source: Ints
    scale_mw: Floats
    q_source: Ints
    scale_mvar: Floats


@dataclass(frozen=True, eq=False)
class Area:
    """P-Q capability areas (5.9). The sloped lines close in on each other as |P| grows."""

    q_min_mvar: Floats
    q_max_mvar: Floats
    upper: Floats  # (devices, 2): Q ≤ slope × P + offset, with slope ≤ 0
    lower: Floats  # (devices, 2): Q ≥ slope × P + offset, with slope ≥ 0

    @cached_property
    def table(self) -> Floats:
        """(devices, 6): the Q range at P = 0, then the two lines."""
        q_min, q_max = np.maximum(self.q_min_mvar, self.lower[:, 1]), np.minimum(self.q_max_mvar, self.upper[:, 1])
        return np.column_stack([q_min, q_max, self.upper, self.lower])

    @cached_property
    def most_mw_without_q(self) -> Floats:
        """(devices,): the P at which a sloped line crosses Q = 0; infinite if neither does."""
        slope, offset = self.table[:, [2, 4]], self.table[:, [3, 5]]
        return np.divide(-offset, slope, out=np.full(slope.shape, np.inf), where=slope != 0).min(axis=1)

    @property
    def q_range_mvar(self) -> tuple[Floats, Floats]:
        return self.table[:, 0], self.table[:, 1]


@dataclass(frozen=True, eq=False)
class Generators(Devices):
    """Generators that take limits and reactive set-points."""

    source: Ints
    scale_mw: Floats
    price_eur_per_mwh: Floats  # (96, generators), paid for curtailed energy
    area: Area


@dataclass(frozen=True, eq=False)
class Services(Devices):
    """The flexibility services of loads, each named as its load."""

    fee_eur: Floats
    duration: Ints
    signal_mw: Floats  # (services, longest duration): extra consumption, padded with zeros
    tan_phi: Floats

    def counters_to_start(self, flex_left: Ints, activate: Bools) -> Ints:
        """Counters from which these services begin their signals at the next step, with no order given."""
        return np.where(activate, self.duration + 1, flex_left)

    def modulation_mw(self, flex_left: Ints, steps: int) -> Floats:
        """(steps, services): what the running services add, from the present step on: (5.22)."""
        left = flex_left - np.arange(steps)[:, None]
        position = np.where(left > 0, self.duration - left, 0)
        return np.where(left > 0, self.signal_mw[np.arange(len(self)), position], 0.0)


@dataclass(frozen=True, eq=False)
class Batteries(Devices):
    """Powers are at the grid side, and energy is what is stored."""

    capacity_mwh: Floats
    initial_mwh: Floats
    charge_mw: Floats
    discharge_mw: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    wear_eur_per_mwh: Floats  # on energy in and on energy out
    price_eur_per_mwh: Floats  # (96, batteries), at which energy is bought and sold
    value_eur_per_mwh: Floats  # of energy left in store at the end of a plan
    area: Area


@dataclass(frozen=True, eq=False)
class TapChangers(Devices):
    """Each multiplies its branch's ratio by 1 + step × position. `bus` is the one that it regulates."""

    branch: Ints
    step: Floats
    lowest: Ints
    highest: Ints
    initial: Ints
    max_moves: Ints  # a step, by order
    cost_eur: Floats  # a move
    automatic: Bools  # holds its bus within the band, and takes no orders
    vm_lower_pu: Floats
    vm_upper_pu: Floats
    raising: Ints  # the move, 1 or −1, that raises the regulated voltage

    def ratios(self, position: Ints | Floats) -> Ratios | None:
        """For positions (batch, tap changers)."""
        return Ratios(self.branch, (1 + self.step * position).astype(complex)) if len(self) else None
