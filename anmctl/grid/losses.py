"""A grid's losses in MW, with their slopes and curvature, for the planners.

Voltages are (batch, nodes), and currents those of `flows.py`. A weight w on a phasor stands for Re(w × its change).
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.circuit import Circuit
from anmctl.grid.flows import assess
from anmctl.grid.network import Network
from anmctl.grid.phased import AnyNetwork
from anmctl.grid.sensitivity import Weights


class SeriesLosses:
    """Of a balanced network: in the series resistances and the shunt conductances."""

    def __init__(self, network: Network) -> None:
        self.network = network
        # A star's leg may have a negative resistance, and steps must stay convex.
        self._bending = 2 * network.base_mva * np.maximum(network.impedance_pu.real, 0)

    def mw(self, voltage: Complexes, currents: Complexes) -> Floats:
        network = self.network
        series = self.series_currents(voltage, currents)
        squares = (series.real**2 + series.imag**2) @ network.impedance_pu.real
        return network.base_mva * (squares + abs(voltage) ** 2 @ network.shunt_conductance_pu)

    def weights(self, voltage: Complexes, currents: Complexes, changed: Ints) -> Weights:
        network = self.network
        on_series = 2 * network.base_mva * network.impedance_pu.real * self.series_currents(voltage, currents).conj()
        on_voltage = 2 * network.base_mva * network.shunt_conductance_pu * voltage.conj()
        on_voltage += (self._transposed @ on_series.T).T
        on_changed = np.zeros((len(on_series), len(changed), 2), complex)
        on_changed[..., 1] = -on_series[:, changed]
        return Weights(on_voltage, on_changed)

    def hessian(self, voltage: Complexes, currents: Complexes) -> Floats:
        """(batch, batch): among these changes from no load."""
        series = currents[..., 1]
        return ((series * self._bending) @ series.conj().T).real

    def bend(self, voltage: Complexes) -> Complexes:
        """(batch, nodes): the weights on the voltages that these changes from no load bring, at fixed ratios."""
        series = (self.network.series_current_matrix @ voltage.T).T
        return (self._transposed @ (series.conj() * self._bending).T).T

    def series_currents(self, voltage: Complexes, currents: Complexes) -> Complexes:
        return voltage[:, self.network.to_bus] * (self.network.branch_shunt_pu / 2) - currents[..., 1]

    @cached_property
    def _transposed(self) -> sparse.csc_array:
        return self.network.series_current_matrix.T


class TerminalLosses:
    """Of any circuit: all the power that enters its branches and its nodes' shunts. Methods are `SeriesLosses`'s."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._mva = circuit.base_mva * circuit.node_share
        self._node = circuit.elements.node[: circuit.branch_terminals]

    def mw(self, voltage: Complexes, currents: Complexes) -> Floats:
        return assess(self.circuit, voltage, currents).loss_mw

    def weights(self, voltage: Complexes, currents: Complexes, changed: Ints) -> Weights:
        entering = (self._summing @ currents[:, : len(self._node)].T).T + self.circuit.shunt_pu * voltage
        on_voltage = entering.conj() + (self._admittance.T @ voltage.conj().T).T
        windings = self.circuit.elements.windings(changed)
        return Weights(self._mva * on_voltage, self._mva * voltage[:, windings.node].conj() * windings.present)

    def hessian(self, voltage: Complexes, currents: Complexes) -> Floats:
        products = self._mva * (voltage[:, self._node] @ currents[:, : len(self._node)].conj().T).real
        values, vectors = np.linalg.eigh(products + products.T)
        return (vectors * np.maximum(values, 0)) @ vectors.T

    def bend(self, voltage: Complexes) -> Complexes:
        return self._mva * (self._dissipation @ voltage.T).T.conj()

    @cached_property
    def _summing(self) -> sparse.csr_array:
        """(nodes, the branches' terminals)."""
        count = len(self._node)
        return sparse.csr_array((np.ones(count), (self._node, np.arange(count))), (self.circuit.nodes, count))

    @cached_property
    def _admittance(self) -> sparse.csr_array:
        return self.circuit.admittance_of_first(self.circuit.branches)

    @cached_property
    def _dissipation(self) -> sparse.csr_array:
        return self._admittance + self._admittance.conj().T


@lru_cache(maxsize=32)
def losses_of(network: AnyNetwork) -> SeriesLosses | TerminalLosses:
    return SeriesLosses(network) if isinstance(network, Network) else TerminalLosses(network.circuit)
