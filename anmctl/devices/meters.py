"""Reads from a case where the controls of regulators and capacitors measure."""

from collections.abc import Sequence

import numpy as np

from anmctl.devices.section import Place, Section
from anmctl.grid.meters import Meter
from anmctl.grid.phased import PhasedNetwork


def read_voltmeter(section: Section, bus: str, phases: Sequence[int] | None, at: Place) -> Meter:
    """From a phase, by default the bus's first, to the ground or to a second conductor."""
    node, *others = [section.bus(bus, at, phase) for phase in phases or ()] or [section.bus(bus, at)]
    network = section.network
    if not others or not isinstance(network, PhasedNetwork):
        return Meter(node)
    return Meter(node, others[0], 1.0 if network.is_neutral[others[0]] else np.sqrt(3))


def terminals_at(section: Section, branch: int, node: int, at: Place) -> tuple[int, ...]:
    """Those of a branch at the bus of this node: the node's own first, then those of the bus's other conductors."""
    network = section.network
    elements = network.circuit.elements
    terminals = np.arange(*elements.first_terminal[branch : branch + 2])
    nodes = elements.node[terminals]
    if node not in nodes:
        cause = f"branch {network.branch_names[branch]!r} does not reach {network.bus_names[node]!r}"
        raise section.error(at, f"{cause}, so its current cannot be measured there", "Give a bus at one of its ends.")
    site = network.site if isinstance(network, PhasedNetwork) else np.arange(network.buses)
    of_others = terminals[(site[nodes] == site[node]) & (nodes != node)]
    return (int(terminals[nodes == node][-1]), *of_others.tolist())
