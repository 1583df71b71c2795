"""A grid as the numerical code sees it: nodes, the elements between them, and their limits, in per unit.

A balanced bus is one node. A bus with phases is a node for each conductor.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.grid.elements import Elements
from anmctl.grid.factor import Factor
from anmctl.grid.outlets import Outlets


class Grid(Protocol):
    """Any description of a grid that produces a circuit. A circuit describes itself."""

    @property
    def circuit(self) -> "Circuit": ...

    def with_ratios(self, branch: Ints, factor: Complexes) -> "Grid":
        """A copy with the ratios of some elements multiplied."""


class Ratings(NamedTuple):
    """What the nodes and terminals can bear."""

    vm_min_pu: Floats  # (nodes,)
    vm_max_pu: Floats  # (nodes,)
    current_pu: Floats  # (terminals,): infinite for no limit
    implied: Bools  # (terminals,): at a fixed ratio, another terminal has the same current and limit


class Phasing(NamedTuple):
    """What sets a circuit with phases apart."""

    node_share: float  # of the base power, that 1 p.u. of current at 1 p.u. of voltage brings to one node
    limited: Ints  # the nodes whose voltage has limits
    neighbours: Ints  # (pairs, 2): those that follow each other along a conductor
    branches: int  # the first elements. The rest count for no losses, and a limit on one is a limit on a voltage


@dataclass(frozen=True, eq=False)
class Circuit:
    """Every node needs a path to a slack node through closed elements. Without outlets, none may be at 0 volts."""

    base_mva: float
    node_names: tuple[str, ...]
    shunt_pu: Complexes  # (nodes,): g + jb to ground
    slack: Ints  # the nodes of fixed voltage
    slack_voltage_pu: Complexes
    elements: Elements
    ratings: Ratings
    outlets: Outlets | None = None  # with none, devices inject constant power at the nodes
    phasing: Phasing | None = None  # with none, the circuit is one phase of a balanced grid

    @property
    def circuit(self) -> "Circuit":
        return self

    @property
    def nodes(self) -> int:
        return len(self.node_names)

    @cached_property
    def free(self) -> Ints:
        """The nodes that are not slack."""
        return np.delete(np.arange(self.nodes), self.slack)

    @property
    def outlet_count(self) -> int:
        """The columns of the injections."""
        return self.outlets.count if self.outlets else self.nodes

    @property
    def node_share(self) -> float:
        return self.phasing.node_share if self.phasing else 1.0

    @property
    def limited(self) -> Ints:
        return self.phasing.limited if self.phasing else self.free

    @property
    def neighbours(self) -> Ints:
        return self.phasing.neighbours if self.phasing else self.elements.joined_nodes

    @property
    def branches(self) -> int:
        return self.phasing.branches if self.phasing else len(self.elements)

    @property
    def branch_terminals(self) -> int:
        return int(self.elements.first_terminal[self.branches])

    @cached_property
    def admittance(self) -> sparse.csr_array:
        """The nodal admittance matrix Y of (5.5)."""
        return self.admittance_of_first(len(self.elements))

    def admittance_of_first(self, count: int) -> sparse.csr_array:
        """Of so many elements, and of the nodes' shunts."""
        entries = slice(self.elements.first_entry[count])
        every_node = np.arange(self.nodes)
        entry_nodes = self.elements.node[self.elements.entry_terminals[entries]]
        rows = np.concatenate([entry_nodes[:, 0], every_node])
        columns = np.concatenate([entry_nodes[:, 1], every_node])
        values = np.concatenate([self.elements.admittance_pu[entries], self.shunt_pu])
        return sparse.csr_array((values, (rows, columns)), shape=(self.nodes, self.nodes))

    @cached_property
    def factor(self) -> Factor:
        return Factor.of(self.admittance, self.free)

    @cached_property
    def transposed_factor(self) -> Factor:
        return self.factor.transposed()

    @cached_property
    def no_load_voltage(self) -> Complexes:
        """(nodes,): with nothing injected."""
        held = np.zeros(self.nodes, complex)
        held[self.slack] = self.slack_voltage_pu
        return held - self.factor.solve((self.admittance @ held)[None])[0]

    def no_load_currents(self, injection_pu: Complexes) -> Complexes:
        """(batch, nodes): what the injections (batch, outlets) would come to at the no-load voltages."""
        if self.outlets:
            return self.outlets.currents(injection_pu, self.no_load_voltage[None])
        return (injection_pu / self.no_load_voltage).conj()

    def no_load_gradient(self, adjoint: Complexes) -> Complexes:
        """(functions, outlets): ∂/∂P + j ∂/∂Q of functions that change by Re(adjoint · those currents)."""
        if self.outlets:
            nothing = np.zeros((1, self.outlet_count), complex)
            return self.outlets.gradient(self.outlets.response(nothing, self.no_load_voltage[None]), adjoint)
        return adjoint / self.no_load_voltage.conj()

    def with_ratios(self, branch: Ints, factor: Complexes) -> "Circuit":
        """A copy with the ratios of some elements multiplied."""
        return replace(self, elements=self.elements.with_ratios(branch, factor))
