"""Lines, transformers and switches, each reduced to a primitive admittance between nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.grid.ratios import Windings


class Element(NamedTuple):
    """One element, written out. Ground is not a node, so a grounded conductor has no terminal."""

    name: str
    nodes: Sequence[int]  # one a terminal
    admittance_pu: Complexes  # (terminals, terminals): the currents into the terminals, from the voltages at them
    tapped: Sequence[int] = ()  # positions in `nodes` of the winding whose ratio can change
    closed: bool = True


@dataclass(frozen=True, eq=False)
class Elements:
    """All the elements of a circuit. Their terminals are numbered in one run, element after element."""

    names: tuple[str, ...]
    sizes: Ints  # (elements,): how many terminals each has
    closed: Bools  # (elements,): an open element carries no current at any terminal
    node: Ints  # (terminals,)
    tapped: Bools  # (terminals,): whether a change of the element's ratio acts here
    primitive_pu: Complexes  # (entries,): each element's matrix when closed, row by row

    @classmethod
    def of(cls, elements: Sequence[Element]) -> "Elements":
        tapped = [position in each.tapped for each in elements for position in range(len(each.nodes))]
        return cls(
            names=tuple(each.name for each in elements),
            sizes=np.array([len(each.nodes) for each in elements], np.int64),
            closed=np.array([each.closed for each in elements], bool),
            node=np.array([node for each in elements for node in each.nodes], np.int64),
            tapped=np.array(tapped, bool),
            primitive_pu=np.array([entry for each in elements for entry in each.admittance_pu.flat], complex),
        )

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def first_terminal(self) -> Ints:
        """(elements + 1,): where each element's terminals start, and then how many there are in all."""
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @cached_property
    def first_entry(self) -> Ints:
        """(elements + 1,): the same for the entries of their matrices."""
        return np.concatenate([[0], np.cumsum(self.sizes**2)])

    @cached_property
    def owner(self) -> Ints:
        """(terminals,): the element of each terminal."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def entry_terminals(self) -> Ints:
        """(entries, 2): the terminals of each entry's row and column."""
        element = np.repeat(np.arange(len(self)), self.sizes**2)
        position = np.arange(len(element)) - self.first_entry[element]
        row_and_column = np.column_stack(np.divmod(position, self.sizes[element]))
        return self.first_terminal[element, None] + row_and_column

    @cached_property
    def admittance_pu(self) -> Complexes:
        """(entries,): the matrices as they act now, which is 0 for an open element."""
        return np.where(np.repeat(self.closed, self.sizes**2), self.primitive_pu, 0)

    @cached_property
    def are_two_ports(self) -> bool:
        return bool((self.sizes == 2).all())

    @cached_property
    def two_ports(self) -> tuple[Ints, Complexes]:
        """The nodes (elements, 2) and the admittances (elements, 2, 2), where every element has two terminals."""
        if not self.are_two_ports:
            raise ValueError("not every element has two terminals")
        return self.node.reshape(-1, 2), self.admittance_pu.reshape(-1, 2, 2)

    @cached_property
    def joined_nodes(self) -> Ints:
        """(pairs, 2): nodes that a closed element couples."""
        row, column = self.entry_terminals.T
        coupling = (row < column) & (self.admittance_pu != 0)
        return self.node[self.entry_terminals[coupling]]

    def largest_of_each(self, values: Floats) -> Floats:
        """(batch, elements), from (batch, terminals)."""
        if self.are_two_ports:
            return np.maximum(values[:, 0::2], values[:, 1::2])
        return np.maximum.reduceat(values, self.first_terminal[:-1], axis=1)

    def with_ratios(self, chosen: Ints, factor: Complexes) -> "Elements":
        """A copy with the ratios of the chosen elements multiplied."""
        ratio = np.ones(len(self), complex)
        ratio[chosen] = factor
        scale = np.where(self.tapped, 1 / ratio[self.owner], 1)
        row, column = self.entry_terminals.T
        return replace(self, primitive_pu=scale[row].conj() * self.primitive_pu * scale[column])

    def windings(self, chosen: Ints) -> Windings:
        """The chosen elements as dense blocks. They are kept, since every step asks for the same few."""
        key = tuple(chosen.tolist())
        if key not in self._windings:
            self._windings[key] = self._gather(chosen)
        return self._windings[key]

    @cached_property
    def _windings(self) -> dict[tuple[int, ...], Windings]:
        return {}

    def _gather(self, chosen: Ints) -> Windings:
        width = self.sizes[chosen].max(initial=2)
        present = np.arange(width) < self.sizes[chosen, None]
        terminal = self.first_terminal[chosen, None] + np.where(present, np.arange(width), 0)
        admittance = np.zeros((len(chosen), width, width), complex)
        for block, element in zip(admittance, chosen, strict=True):
            size = self.sizes[element]
            entries = self.admittance_pu[self.first_entry[element] : self.first_entry[element + 1]]
            block[:size, :size] = entries.reshape(size, size)
        return Windings(present, terminal, self.node[terminal], self.tapped[terminal] & present, admittance)
