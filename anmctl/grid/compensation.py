"""Changed ratios as currents injected at the few terminals concerned, so that they need no new factors.

The currents are c = −ΔY V. A regulator's impedance is so small that repeating this diverges. So each move of c is
Newton's, c ← c − (I + ΔY Z)⁻¹ (ΔY V + c), where Z is Y⁻¹ among those terminals.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Ints
from anmctl.grid.circuit import Circuit
from anmctl.grid.ratios import Ratios


class Compensation(NamedTuple):
    """Rows of a batch that have the same ratios share their matrices."""

    node: Ints  # (terminals,)
    setting: Ints  # (batch,): which matrices each row has
    change: Complexes  # (settings, terminals, terminals): ΔY
    damping: Complexes  # the same shape: (I + ΔY Z)⁻¹

    @classmethod
    def of(cls, circuit: Circuit, ratios: Ratios | None, batch: int) -> "Compensation":
        if ratios is None or (ratios.factor == 1).all():
            nothing = np.zeros((1, 0, 0), complex)
            return cls(np.zeros(0, np.int64), np.zeros(batch, np.int64), nothing, nothing)
        branch = tuple(ratios.branch.tolist())
        settings: dict[tuple[complex, ...], int] = {}
        setting = [settings.setdefault(tuple(factor), len(settings)) for factor in ratios.factor.tolist()]
        change, damping = zip(*(_matrices(circuit, branch, factor) for factor in settings), strict=True)
        return cls(impedance_among(circuit, branch)[0], np.array(setting), np.array(change), np.array(damping))

    def solve_transposed(self, circuit: Circuit, weights: Complexes) -> Complexes:
        """(batch, nodes): (Y + ΔY)⁻ᵀ times the weights."""
        first = circuit.transposed_factor.solve(weights)
        if not len(self.node):
            return first
        currents = first[:, None, self.node] @ self.damping[self.setting] @ self.change[self.setting]
        corrected = weights.copy()
        np.subtract.at(corrected.T, self.node, currents[:, 0].T)
        return circuit.transposed_factor.solve(corrected)


@lru_cache(maxsize=16)
def impedance_among(circuit: Circuit, branch: tuple[int, ...]) -> tuple[Ints, Complexes]:
    """The nodes of these elements' terminals, and Z among them."""
    windings = circuit.elements.windings(np.array(branch, np.int64))
    node = windings.node[windings.present]
    unit = np.zeros((len(node), circuit.nodes), complex)
    unit[np.arange(len(node)), node] = 1
    return node, circuit.factor.solve(unit)[:, node].T


@lru_cache(maxsize=1024)
def _matrices(circuit: Circuit, branch: tuple[int, ...], factor: tuple[complex, ...]) -> tuple[Complexes, Complexes]:
    windings = circuit.elements.windings(np.array(branch))
    element, place = np.nonzero(windings.present)
    blocks = windings.change(np.array([factor]))[0]
    change = blocks[element[:, None], place[:, None], place] * (element[:, None] == element)
    _, impedance = impedance_among(circuit, branch)
    return change, np.linalg.inv(np.eye(len(change)) + change @ impedance)
