"""How the losses bend with the units' powers, in a form whose size is linear in the units."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.network import Network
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
    diagonal = np.repeat(_own_curvature(network, units.bus)[:, None], 2, axis=1)
    lowest, highest = units.area.q_range_mvar
    reactive = np.flatnonzero((lowest < highest) & (diagonal[:, Q] > _TINY))
    if not len(reactive):
        return LossCurvature(diagonal, np.zeros((0, units.count, 2)), np.zeros(0))

    # Subspace iteration on the Hessian, scaled to a diagonal of ones. With few units, it is exact.
    scale = np.sqrt(diagonal[reactive, Q])
    basis = np.random.default_rng(0).standard_normal((min(_MODES, len(reactive)), len(reactive)))
    for _ in range(_POWER_ITERATIONS):
        basis = np.linalg.qr(basis.T).Q.T
        image = _hessian_times(network, units.bus[reactive], basis / scale) / scale
        eigenvalues, mixing = np.linalg.eigh(image @ basis.T)
        patterns, basis = mixing.T @ basis, image

    # No pattern that is left out bends more than the weakest one kept, so that much goes to the diagonal.
    weakest = max(eigenvalues[0], 0.0)
    diagonal[reactive, Q] *= weakest
    modes = np.zeros((len(patterns) - 1, units.count, 2))
    modes[:, reactive, Q] = patterns[1:] * scale
    return LossCurvature(diagonal, modes, np.maximum(eigenvalues[1:] - weakest, 0))


def _own_curvature(network: Network, bus: Ints) -> Floats:
    """For a unit at each of these buses."""
    distinct, which = np.unique(bus, return_inverse=True)
    curvature = np.zeros(len(distinct))
    for first in range(0, len(distinct), _BATCH):
        batch = distinct[first : first + _BATCH]
        currents = _series_currents(network, batch, np.eye(len(batch)))
        curvature[first : first + _BATCH] = abs(currents) ** 2 @ _weights(network)
    return curvature[which]


def _hessian_times(network: Network, bus: Ints, powers: Floats) -> Floats:
    """(count, units), for powers of that shape at these buses."""
    on_currents = _series_currents(network, bus, powers).conj() * _weights(network)
    on_injected = network.circuit.transposed_factor.solve(network.on_voltages(on_currents))
    return (on_injected[:, bus] * _injected_current(network, bus)).real


def _series_currents(network: Network, bus: Ints, powers: Floats) -> Complexes:
    """(count, branches)."""
    injected = np.zeros((len(powers), network.buses), complex)
    np.add.at(injected.T, bus, (powers * _injected_current(network, bus)).T)
    return (network.series_current_matrix @ network.factor.solve(injected).T).T


def _injected_current(network: Network, bus: Ints) -> Complexes:
    """For a MW. That of a Mvar is the same, turned by a right angle, and loses as much."""
    return 1 / (network.base_mva * network.no_load_voltage[bus].conj())


def _weights(network: Network) -> Floats:
    """A star's leg may have a negative resistance, and steps must stay convex."""
    return 2 * network.base_mva * np.maximum(network.impedance_pu.real, 0)
