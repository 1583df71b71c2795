"""How the losses bend with the units' powers, in a form whose size is linear in the units."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.losses import losses_of
from anmctl.grid.phased import AnyNetwork
from anmctl.policies.hedged.units import Q, Units

_MODES = 16
_POWER_ITERATIONS = 12
_BATCH = 128
_TINY = 1e-12


class LossCurvature(NamedTuple):
    """The Hessian of the losses in MW, as a diagonal plus Σ stiffness × mode modeᵀ. It is that of the unloaded grid.

    The modes are the patterns of reactive power that bend the losses most. Active power, which prices hold in check,
    keeps only its diagonal.
    """

    diagonal: Floats  # (units, 2)
    modes: Floats  # (modes, units, 2)
    stiffness: Floats  # (modes,)


@lru_cache(maxsize=16)
def loss_curvature(units: Units) -> LossCurvature:
    network = units.case.network
    diagonal = np.repeat(_own_curvature(network, units.outlet)[:, None], 2, axis=1)
    lowest, highest = units.area.q_range_mvar
    reactive = np.flatnonzero((lowest < highest) & (diagonal[:, Q] > _TINY))
    if not len(reactive):
        return LossCurvature(diagonal, np.zeros((0, units.count, 2)), np.zeros(0))

    # Subspace iteration on the Hessian, scaled to a diagonal of ones. With few units, it is exact.
    scale = np.sqrt(diagonal[reactive, Q])
    basis = np.random.default_rng(0).standard_normal((min(_MODES, len(reactive)), len(reactive)))
    for _ in range(_POWER_ITERATIONS):
        basis = np.linalg.qr(basis.T).Q.T
        image = _hessian_times(network, units.outlet[reactive], basis / scale) / scale
        eigenvalues, mixing = np.linalg.eigh(image @ basis.T)
        patterns, basis = mixing.T @ basis, image

    # No pattern that is left out bends more than the weakest one kept, so that much goes to the diagonal.
    weakest = max(eigenvalues[0], 0.0)
    diagonal[reactive, Q] *= weakest
    modes = np.zeros((len(patterns) - 1, units.count, 2))
    modes[:, reactive, Q] = patterns[1:] * scale
    return LossCurvature(diagonal, modes, np.maximum(eigenvalues[1:] - weakest, 0))


def _own_curvature(network: AnyNetwork, outlet: Ints) -> Floats:
    """For a unit at each of these outlets."""
    distinct, which = np.unique(outlet, return_inverse=True)
    curvature = np.zeros(len(distinct))
    for first in range(0, len(distinct), _BATCH):
        batch = distinct[first : first + _BATCH]
        voltage = _voltages(network, batch, np.eye(len(batch)))
        curvature[first : first + _BATCH] = (losses_of(network).bend(voltage) * voltage).real.sum(axis=1)
    return np.maximum(curvature, 0)[which]


def _hessian_times(network: AnyNetwork, outlet: Ints, powers: Floats) -> Floats:
    """(count, units), for powers of that shape at these outlets."""
    adjoint = network.circuit.transposed_factor.solve(losses_of(network).bend(_voltages(network, outlet, powers)))
    return network.circuit.no_load_gradient(adjoint)[:, outlet].real / network.base_mva


def _voltages(network: AnyNetwork, outlet: Ints, powers: Floats) -> Complexes:
    """(count, nodes): their change for these MW. That for as many Mvar is turned by a right angle, and loses alike."""
    injection_pu = np.zeros((len(powers), network.circuit.outlet_count), complex)
    np.add.at(injection_pu.T, outlet, powers.T / network.base_mva)
    return network.factor.solve(network.circuit.no_load_currents(injection_pu))
