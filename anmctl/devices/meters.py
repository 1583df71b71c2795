"""What the controls of regulators and capacitors measure."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.devices.section import Place, Section
from anmctl.grid.outlets import GROUND
from anmctl.grid.phased import PhasedNetwork


class Voltmeter(NamedTuple):
    node: int
    other: int = GROUND
    nominal_pu: float = 1.0  # of the voltage between the two

    @classmethod
    def read(cls, section: Section, bus: str, phases: Sequence[int] | None, at: Place) -> "Voltmeter":
        """From a phase, by default the bus's first, to the ground or to a second conductor."""
        node, *others = [section.bus(bus, at, phase) for phase in phases or ()] or [section.bus(bus, at)]
        network = section.network
        if not others or not isinstance(network, PhasedNetwork):
            return cls(node)
        return cls(node, others[0], 1.0 if network.is_neutral[others[0]] else np.sqrt(3))


class Voltmeters(NamedTuple):
    """The same, as arrays."""

    node: Ints
    other: Ints
    nominal_pu: Floats

    @classmethod
    def of(cls, meters: Sequence[Voltmeter]) -> "Voltmeters":
        node, other = np.array([meter[:2] for meter in meters], np.int64).reshape(-1, 2).T
        return cls(node, other, np.array([meter.nominal_pu for meter in meters], float))

    def phasors(self, voltage: Complexes) -> Complexes:
        """(batch, meters), per unit of each one's nominal voltage."""
        return (voltage[:, self.node] - np.where(self.other == GROUND, 0, voltage[:, self.other])) / self.nominal_pu


def terminals_at(section: Section, branch: int, node: int, at: Place) -> Ints:
    """Those of a branch at the bus of this node: the node's own first, then those of the bus's other conductors."""
    network = section.network
    elements = network.circuit.elements
    terminals = np.arange(*elements.first_terminal[branch : branch + 2])
    nodes = elements.node[terminals]
    if node not in nodes:
        cause = f"branch {network.branch_names[branch]!r} does not reach {network.bus_names[node]!r}"
        raise section.error(at, f"{cause}, so its current cannot be measured there", "Give a bus at one of its ends.")
    site = network.site if isinstance(network, PhasedNetwork) else np.arange(network.buses)
    return np.concatenate([terminals[nodes == node][-1:], terminals[(site[nodes] == site[node]) & (nodes != node)]])
