"""A network's operational limits, (5.1) and (5.2), as one table of bounds on the magnitudes of phasors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.compiled import kernel
from anmctl.grid.flows import end_currents
from anmctl.grid.network import Network

VOLTAGE_SCALE_PU = 0.1
"""An excess of 1 is this much voltage, or a whole rating of current, which makes the two comparable."""


@dataclass(frozen=True, eq=False)
class Limits:
    """Upper voltage limits, then lower ones, then currents. A plain series branch is limited at one end only."""

    network: Network
    phasor: Ints  # position among the bus voltages, followed by the branches' end currents
    bound: Floats  # p.u.
    slope: Floats  # excess = slope × (magnitude − bound); negative for a lower limit

    @classmethod
    def of(cls, network: Network, adjustable: Ints) -> "Limits":
        """`adjustable` are the branches with a tap changer."""
        free = network.free
        limited = np.isfinite(network.end_limit_pu)
        ends_differ = (network.branch_shunt_pu != 0) | (abs(abs(network.ratio) - 1) > 1e-12)
        ends_differ[adjustable] = True
        limited[:, 0] &= ends_differ | network.ends_rated_apart
        ends = np.flatnonzero(limited)
        rating = network.end_limit_pu.ravel()[ends]
        per_volt = np.full(len(free), 1 / VOLTAGE_SCALE_PU)
        return cls(
            network,
            np.r_[free, free, network.buses + ends],
            np.r_[network.vm_max_pu[free], network.vm_min_pu[free], rating],
            np.r_[per_volt, -per_volt, 1 / rating],
        )

    def __len__(self) -> int:
        return len(self.bound)

    @cached_property
    def first_current(self) -> int:
        return 2 * len(self.network.free)

    def phasors(self, voltage: Complexes, currents: Complexes) -> Complexes:
        """(batch, limits)."""
        return self.measure(voltage, currents)[0]

    def measure(self, voltage: Complexes, currents: Complexes) -> tuple[Complexes, Floats]:
        """(batch, limits): the phasors, and the excess of their magnitudes."""
        at_ends = currents.reshape(len(voltage), 2 * self.network.branches)
        return _measure(self.phasor, self.bound, self.slope, voltage, at_ends)

    def excess(self, magnitude: Floats) -> Floats:
        """(batch, limits): positive where a limit is broken."""
        return (magnitude - self.bound) * self.slope

    @cached_property
    def no_load(self) -> Complexes:
        """(limits,): the phasors with nothing injected."""
        voltage = self.network.no_load_voltage[None]
        return self.phasors(voltage, end_currents(self.network, voltage))[0]

    @cached_property
    def reference(self) -> Complexes:
        """(limits,): the direction of the no-load voltage at each limit's bus."""
        bus = np.r_[np.arange(self.network.buses), self.network.ends.ravel()][self.phasor]
        return self.network.no_load_voltage[bus] / abs(self.network.no_load_voltage[bus])

    @cached_property
    def neighbours(self) -> Ints:
        """(pairs, 2): voltage limits of one kind on two buses that a branch joins."""
        position = np.full(self.network.buses, -1)
        position[self.network.free] = np.arange(len(self.network.free))
        pairs = position[self.network.ends]
        pairs = pairs[(pairs >= 0).all(axis=1)]
        return np.vstack([pairs, pairs + len(self.network.free)])

    def name(self, limit: int) -> str:
        position = self.phasor[limit]
        if limit >= self.first_current:
            return f"rating of branch {self.network.branch_names[(position - self.network.buses) // 2]}"
        return f"{'upper' if self.slope[limit] > 0 else 'lower'} voltage of bus {self.network.bus_names[position]}"

    def names(self, limits: Ints) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.name(limit) for limit in limits))


@kernel
def _measure(
    phasor: Ints, bound: Floats, slope: Floats, voltage: Complexes, currents: Complexes
) -> tuple[Complexes, Floats]:
    rows, buses = voltage.shape
    phasors, excess = np.empty((rows, len(phasor)), np.complex128), np.empty((rows, len(phasor)))
    for row in range(rows):
        for limit, at in enumerate(phasor):
            phasors[row, limit] = voltage[row, at] if at < buses else currents[row, at - buses]
        for limit in range(len(phasor)):
            value = phasors[row, limit]
            excess[row, limit] = (np.sqrt(value.real**2 + value.imag**2) - bound[limit]) * slope[limit]
    return phasors, excess
