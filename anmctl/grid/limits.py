"""A grid's operational limits, (5.1) and (5.2), as one table.

Each row has a name, and bounds the magnitude of one phasor: a node's voltage or a terminal's current.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.compiled import kernel
from anmctl.grid.circuit import Grid
from anmctl.grid.flows import terminal_currents
from anmctl.grid.sensitivity import Weights

VOLTAGE_SCALE_PU = 0.1
"""An excess of 1 is this much voltage, or a whole rating of current, which makes the two comparable."""

Described = TypeVar("Described", bound=Grid)


@dataclass(frozen=True, eq=False)
class Limits(Generic[Described]):
    """Upper voltage limits, then lower ones, then currents. A current limit that another implies has no row."""

    network: Described  # as it was given; only its circuit is used here
    phasor: Ints  # position among the nodes' voltages, followed by the terminals' currents
    bound: Floats  # p.u.
    slope: Floats  # excess = slope × (magnitude − bound); negative for a lower limit

    @classmethod
    def of(cls, network: Described, adjustable: Ints) -> "Limits[Described]":
        """`adjustable` are the elements with a tap changer."""
        circuit = network.circuit
        ratings = circuit.ratings
        free = circuit.limited
        implied = ratings.implied & ~np.isin(circuit.elements.owner, adjustable)
        terminals = np.flatnonzero(np.isfinite(ratings.current_pu) & ~implied)
        rating = ratings.current_pu[terminals]
        per_volt = np.full(len(free), 1 / VOLTAGE_SCALE_PU)
        return cls(
            network,
            phasor=np.r_[free, free, circuit.nodes + terminals],
            bound=np.r_[ratings.vm_max_pu[free], ratings.vm_min_pu[free], rating],
            slope=np.r_[per_volt, -per_volt, 1 / rating],
        )

    def __len__(self) -> int:
        return len(self.bound)

    @cached_property
    def first_current(self) -> int:
        return 2 * len(self.network.circuit.limited)

    def phasors(self, voltage: Complexes, currents: Complexes) -> Complexes:
        """(batch, limits)."""
        return self.measure(voltage, currents)[0]

    def measure(self, voltage: Complexes, currents: Complexes) -> tuple[Complexes, Floats]:
        """(batch, limits): the phasors, and the excess of their magnitudes."""
        by_terminal = currents.reshape(len(voltage), len(self.network.circuit.elements.node))
        return _measure(self.phasor, self.bound, self.slope, voltage, by_terminal)

    def excess(self, magnitude: Floats) -> Floats:
        """(batch, limits): positive where a limit is broken."""
        return (magnitude - self.bound) * self.slope

    def weights(self, limit: Ints, weight: Complexes, changed: Ints) -> Weights:
        """For the gradients of Re(weight × each limit's phasor), where the `changed` elements have other ratios."""
        circuit = self.network.circuit
        elements = circuit.elements
        phasor = self.phasor[limit]
        on_voltage = _on_voltages(
            elements.first_terminal,
            elements.first_entry,
            elements.owner,
            elements.node,
            elements.admittance_pu,
            circuit.nodes,
            phasor,
            np.ascontiguousarray(weight, complex),
        )
        windings = elements.windings(changed)
        is_its_terminal = (phasor[:, None, None] - circuit.nodes == windings.terminal) & windings.present
        return Weights(on_voltage, weight[:, None, None] * is_its_terminal)

    @cached_property
    def no_load(self) -> Complexes:
        """(limits,): the phasors with nothing injected."""
        voltage = self.network.circuit.no_load_voltage[None]
        return self.phasors(voltage, terminal_currents(self.network, voltage))[0]

    @cached_property
    def reference(self) -> Complexes:
        """(limits,): the direction of the no-load voltage at each limit's node."""
        circuit = self.network.circuit
        node = np.r_[np.arange(circuit.nodes), circuit.elements.node][self.phasor]
        voltage = circuit.no_load_voltage[node]
        return np.divide(voltage, abs(voltage), out=np.ones(len(node), complex), where=voltage != 0)

    @cached_property
    def neighbours(self) -> Ints:
        """(pairs, 2): voltage limits of one kind on two nodes that an element joins."""
        circuit = self.network.circuit
        upper_limit = np.full(circuit.nodes, -1)
        upper_limit[circuit.limited] = np.arange(len(circuit.limited))
        pairs = upper_limit[circuit.neighbours]
        pairs = pairs[(pairs >= 0).all(axis=1)]
        return np.vstack([pairs, pairs + len(circuit.limited)])

    def name(self, limit: int) -> str:
        """The rows of one element's terminals share a name."""
        circuit = self.network.circuit
        position = self.phasor[limit]
        if limit >= self.first_current:
            element = circuit.elements.owner[position - circuit.nodes]
            name = circuit.elements.names[element]
            return f"rating of branch {name}" if element < circuit.branches else name
        side = "upper" if self.slope[limit] > 0 else "lower"
        return f"{side} voltage of bus {circuit.node_names[position]}"

    def names(self, limits: Ints) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.name(limit) for limit in limits))


@kernel
def _measure(
    phasor: Ints, bound: Floats, slope: Floats, voltage: Complexes, currents: Complexes
) -> tuple[Complexes, Floats]:
    rows, nodes = voltage.shape
    phasors = np.empty((rows, len(phasor)), np.complex128)
    excess = np.empty((rows, len(phasor)))
    for row in range(rows):
        for limit, at in enumerate(phasor):
            phasors[row, limit] = voltage[row, at] if at < nodes else currents[row, at - nodes]
        for limit in range(len(phasor)):
            value = phasors[row, limit]
            excess[row, limit] = (np.sqrt(value.real**2 + value.imag**2) - bound[limit]) * slope[limit]
    return phasors, excess


@kernel
def _on_voltages(
    first_terminal: Ints,
    first_entry: Ints,
    owner: Ints,
    node: Ints,
    admittance: Complexes,
    nodes: int,
    phasor: Ints,
    weight: Complexes,
) -> Complexes:
    """(functions, nodes). A terminal's current is a row of its element's matrix, times the voltages."""
    on_voltage = np.zeros((len(phasor), nodes), np.complex128)
    for function, at in enumerate(phasor):
        if at < nodes:
            on_voltage[function, at] = weight[function]
            continue
        element = owner[at - nodes]
        first = first_terminal[element]
        size = first_terminal[element + 1] - first
        row = first_entry[element] + (at - nodes - first) * size
        for column in range(size):
            on_voltage[function, node[first + column]] += weight[function] * admittance[row + column]
    return on_voltage
