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


@dataclass(frozen=True, eq=False)
class Circuit:
    """Every node needs a path to a slack node through closed elements, and a voltage other than 0."""

    base_mva: float  # the power of 1 p.u. of current at 1 p.u. of voltage, at one node
    node_names: tuple[str, ...]
    shunt_pu: Complexes  # (nodes,): g + jb to ground
    slack: Ints  # the nodes of fixed voltage
    slack_voltage_pu: Complexes
    elements: Elements
    ratings: Ratings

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

    @cached_property
    def admittance(self) -> sparse.csr_array:
        """The nodal admittance matrix Y of (5.5)."""
        every_node = np.arange(self.nodes)
        entry_nodes = self.elements.node[self.elements.entry_terminals]
        rows = np.concatenate([entry_nodes[:, 0], every_node])
        columns = np.concatenate([entry_nodes[:, 1], every_node])
        values = np.concatenate([self.elements.admittance_pu, self.shunt_pu])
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

    def with_ratios(self, branch: Ints, factor: Complexes) -> "Circuit":
        """A copy with the ratios of some elements multiplied."""
        return replace(self, elements=self.elements.with_ratios(branch, factor))
