"""The curvature of the losses as a few modes and a diagonal, in place of a matrix of levers by levers."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.fast.linear import LinearModel
from anmctl.planning.fast.model import GridModel

_SPARE_MODES = 4  # they speed the iteration up, and the first of them sizes the diagonal
_PASSES = 3
_ANY_SIDES = 4


class Modes(NamedTuple):
    """The leading eigenvalues and vectors of the Hessian, among the levers that move."""

    values: Floats  # (modes,), falling
    vectors: Floats  # (modes, levers)
    per_value: Floats  # (levers,): the diagonal that gives every direction an eigenvalue of 1

    def leading(self, count: int) -> tuple[Floats, Floats]:
        """Shapes (at most count, levers) and a diagonal (levers,), for shapesᵀ shapes + diag(diagonal).

        That takes every further mode to be as curved as the next one, so a step that trusts it does not overshoot.
        """
        rest = self.values[count] if count < len(self.values) else 0.0
        return np.sqrt(self.values[:count, None] - rest) * self.vectors[:count], rest * self.per_value


def loss_modes(model: GridModel, reach: Floats, count: int) -> Modes:
    """Of the losses in MW at no load, among the levers whose `reach` (levers,), the width of their range, is not 0.

    Weighing by reach makes the modes those of the grid, however finely its power is split among devices.
    """
    moving = np.flatnonzero(reach)
    root = np.sqrt(reach[moving])
    width = min(count + _SPARE_MODES, len(moving))
    no_injection = np.zeros((width + 1, model.network.circuit.outlet_count), complex)
    no_taps = np.zeros((width + 1, len(model.tap_step)), np.int64)
    no_load = LinearModel(model.limits, model.levers, no_injection, no_taps, model.tap_step, _ANY_SIDES)

    def times_hessian(vectors: Floats) -> Floats:
        positions = np.zeros((width + 1, len(reach)))
        positions[1:, moving] = vectors.T * root
        gradient = no_load.loss_gradient(no_load.evaluate(positions))
        return ((gradient[1:] - gradient[0])[:, moving] * root).T

    image = np.random.default_rng(0).standard_normal((len(moving), width))
    for _ in range(_PASSES + 1):  # subspace iteration
        basis, _ = np.linalg.qr(image)
        image = times_hessian(basis)
    rising, vectors = np.linalg.eigh(basis.T @ image)
    modes = Modes(np.maximum(rising[::-1], 0), np.zeros((width, len(reach))), np.zeros(len(reach)))
    modes.vectors[:, moving] = (basis @ vectors[:, ::-1]).T / root
    modes.per_value[moving] = 1 / reach[moving]
    return modes
