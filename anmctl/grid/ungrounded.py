"""The parts of a circuit with phases that only stray admittance holds to the ground, such as a delta winding's.

All the voltages of such a part can shift alike for next to no current, so round-off alone moves them to the ground.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from anmctl.arrays import Complexes, Ints
from anmctl.grid.circuit import Circuit
from anmctl.grid.outlets import GROUND
from anmctl.grid.phased import PhasedNetwork

_LEAST_SHIFT_PU = 1e5  # for 1 MVA into every node at once. On the IEEE feeders' grounded parts it is under 1e4


class Ungrounded(NamedTuple):
    node: Ints  # conductors
    part: Ints  # of each of those nodes
    shift_pu: Complexes  # how far each goes when its part shifts

    @classmethod
    def of(cls, network: PhasedNetwork) -> "Ungrounded":
        circuit = network.circuit
        shift_pu = circuit.factor.solve(np.full((1, circuit.nodes), 1 / circuit.base_mva))[0]
        node = np.flatnonzero(abs(shift_pu[: network.conductors]) > _LEAST_SHIFT_PU)
        _, part = connected_components(sparse.csr_matrix(circuit.admittance[node][:, node] != 0), directed=False)
        return cls(node, part, shift_pu[node])

    def grounded_by_devices(self, circuit: Circuit) -> Ints:
        """Those of the nodes from which a device has a leg to the ground."""
        assert circuit.outlets
        first, second = circuit.outlets.legs.node.T
        return np.intersect1d(first[second == GROUND], self.node)

    def without_shifts(self, change_pu: Complexes) -> Complexes:
        """Changes of the voltages (batch, nodes), less the shift of each part that comes nearest to them."""
        rest_pu = change_pu.copy()
        for part in np.unique(self.part):
            node = self.node[self.part == part]
            direction = self.shift_pu[self.part == part]
            direction = direction / np.linalg.norm(direction)
            rest_pu[:, node] -= np.outer(change_pu[:, node] @ direction.conj(), direction)
        return rest_pu
