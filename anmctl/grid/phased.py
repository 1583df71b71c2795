"""A grid with phases: a circuit with a node for each conductor of each bus, and what people call its parts.

It offers what the rest of anmctl asks of a `Network`. There, *bus* means a node, such as `650.1`; the place that holds
several is a *site*. Voltages are per unit of the line-to-neutral base. Currents are per unit of what each phase carries
when three share the base power, so a balanced grid has the same figures whether it is written with one phase or three.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.grid.circuit import Circuit
from anmctl.grid.factor import Factor
from anmctl.grid.network import Network
from anmctl.grid.outlets import Outlets

PHASES = 3
ROTATION = np.exp(-2j * np.pi * np.arange(PHASES) / PHASES)
"""The balanced voltages of phases 1, 2 and 3."""

UNBALANCE = "unbalance of bus "
"""With the bus's name, the name of that limit."""


@dataclass(frozen=True, eq=False)
class PhasedNetwork:
    """The conductors' nodes come first. Then come the circuit's own: sources' inner voltages, and measured voltages."""

    circuit: Circuit
    site_names: tuple[str, ...]
    site_kv: Floats  # line to line
    site: Ints  # (nodes,)
    phase: Ints  # (nodes,): the conductor's number at its site; for a measured voltage, that of its phase
    conductors: int  # how many nodes are conductors
    is_neutral: Bools  # (nodes,)
    from_bus: Ints  # (branches,): the first node of each end
    to_bus: Ints
    further_ends: Ints  # (pairs, 2): the same for a first end and a third, such as a tertiary winding
    rating_mva: Floats  # (branches,): of all its phases together; infinite where it is unrated
    length_km: Floats  # (branches,): 0 where none is given

    @property
    def base_mva(self) -> float:
        return self.circuit.base_mva

    @property
    def bus_names(self) -> tuple[str, ...]:
        return self.circuit.node_names

    @property
    def buses(self) -> int:
        return self.circuit.nodes

    @property
    def branches(self) -> int:
        return self.circuit.branches

    @property
    def branch_names(self) -> tuple[str, ...]:
        return self.circuit.elements.names[: self.branches]

    @property
    def vn_kv(self) -> Floats:
        return self.site_kv[self.site]

    @property
    def vm_min_pu(self) -> Floats:
        return self.circuit.ratings.vm_min_pu

    @property
    def vm_max_pu(self) -> Floats:
        return self.circuit.ratings.vm_max_pu

    @property
    def slack(self) -> Ints:
        return self.circuit.slack

    @property
    def free(self) -> Ints:
        """The nodes whose voltage has limits."""
        return self.circuit.limited

    @property
    def factor(self) -> Factor:
        return self.circuit.factor

    @property
    def no_load_voltage(self) -> Complexes:
        return self.circuit.no_load_voltage

    @cached_property
    def three_phase_nodes(self) -> Ints:
        """(sites that have phases 1, 2 and 3, 3)."""
        nodes = np.full((len(self.site_names), PHASES), -1)
        live = np.flatnonzero((self.phase <= PHASES) & ~self.is_neutral & (np.arange(self.buses) < self.conductors))
        nodes[self.site[live], self.phase[live] - 1] = live
        return nodes[(nodes >= 0).all(axis=1)]

    def unbalance_pct(self, voltage: Complexes) -> Floats:
        """(batch, sites of `three_phase_nodes`): the lesser of the negative and positive sequence, over the greater."""
        sequences = abs(voltage[:, self.three_phase_nodes] @ np.column_stack([ROTATION, ROTATION.conj()]))
        return 100 * sequences.min(axis=2) / np.maximum(sequences.max(axis=2), np.finfo(float).tiny)

    def with_ratios(self, branch: Ints, factor: Complexes) -> "PhasedNetwork":
        """A copy with some ratios multiplied."""
        return replace(self, circuit=self.circuit.with_ratios(branch, factor))

    def with_outlets(self, outlets: Outlets) -> "PhasedNetwork":
        return replace(self, circuit=replace(self.circuit, outlets=outlets))


AnyNetwork = Network | PhasedNetwork
