"""The voltages that some outlets see across their legs, for the controls that act on them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.circuit import Circuit
from anmctl.grid.outlets import Outlets


class Sensed(NamedTuple):
    """Each is the mean over an outlet's legs, as a share of its rated voltage. Slopes are those at no load."""

    outlets: Outlets
    mean: sparse.csr_array  # (voltages, legs): from the magnitudes across the legs
    adjoint: Complexes  # (voltages, nodes): as in `sensitivity.py`
    by_injection: Complexes  # (voltages, outlets): ∂/∂P + j ∂/∂Q

    @classmethod
    def of(cls, circuit: Circuit, outlet: Ints) -> "Sensed":
        outlets = circuit.outlets
        assert outlets is not None
        members = outlets.membership[outlet]
        mean = sparse.csr_array(members.multiply(1 / members.sum(axis=1)[:, None]).multiply(1 / outlets.legs.rated_pu))
        across = outlets.across(circuit.no_load_voltage[None])
        adjoint = circuit.transposed_factor.solve(outlets.into_nodes(mean.toarray() * across.conj() / abs(across)))
        return cls(outlets, mean, adjoint, circuit.no_load_gradient(adjoint))

    def vm_pu(self, voltage: Complexes) -> Floats:
        """(batch, voltages)."""
        return (self.mean @ abs(self.outlets.across(voltage)).T).T

    def on_nodes(self, weights: Floats, voltage: Complexes) -> Complexes:
        """(batch, nodes): what weights (batch, voltages) come to on the nodes' voltages."""
        across = self.outlets.across(voltage)
        return self.outlets.into_nodes((weights @ self.mean) * np.exp(-1j * np.angle(across)))
