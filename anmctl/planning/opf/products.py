"""The products of voltages in which the power-flow equations and the limits are linear."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.network import Network


@dataclass(frozen=True, eq=False)
class Products:
    """|V|² at each bus; then P and Q into each branch's series impedance, and its |I|².

    Powers are in units of `unit_mva`. Each property below is a matrix that gives a quantity from these products.
    """

    network: Network
    unit_mva: float

    @property
    def width(self) -> int:
        return self.network.buses + 3 * self.network.branches

    @cached_property
    def columns(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Those of |V|², P, Q and |I|²."""
        buses, branches = self.network.buses, self.network.branches
        p, q, current = buses + np.arange(3 * branches).reshape(3, -1)
        return np.arange(buses), p, q, current

    @cached_property
    def _rebase(self) -> float:
        return self.unit_mva / self.network.base_mva

    @cached_property
    def impedance(self) -> Complexes:
        return self.network.impedance_pu * self._rebase

    @cached_property
    def half_shunt(self) -> Complexes:
        return self.network.branch_shunt_pu / 2 / self._rebase

    @cached_property
    def factors(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Two matrices (products, buses), which define the products as Re(left V × conj(right V))."""
        network = self.network
        own = sparse.eye_array(network.buses, format="csr")
        sending = _times(1 / network.ratio, own[network.from_bus])
        current = network.series_current_matrix / self._rebase
        left, right = [own, sending, -1j * sending, current], [own, current, current, current]
        return sparse.vstack(left, format="csr"), sparse.vstack(right, format="csr")

    @cached_property
    def real_factors(self) -> tuple[sparse.csr_array, ...]:
        """Four real matrices A, B, C and D: with x = (e, f), the products are Ax × Bx + Cx × Dx."""
        left, right = (sparse.hstack([factor, 1j * factor], format="csr") for factor in self.factors)
        parts = tuple(part.copy() for part in (left.real, right.real, left.imag, right.imag))
        for part in parts:
            part.eliminate_zeros()
        return parts

    def of(self, voltage: Complexes) -> Floats:
        """(..., products) from voltages (..., buses)."""
        left, right = self.factors
        return ((left @ voltage.T) * (right @ voltage.T).conj()).real.T

    def _pick(self, columns: Ints) -> sparse.csr_array:
        return sparse.eye_array(self.width, format="csr")[columns]

    @cached_property
    def voltage_squared(self) -> sparse.csr_array:
        return self._pick(self.columns[0])

    @cached_property
    def sending_squared(self) -> sparse.csr_array:
        """|V|² behind each branch's ideal transformer."""
        return _times(abs(self.network.ratio) ** -2, self._pick(self.network.from_bus))

    @cached_property
    def series_power(self) -> sparse.csr_array:
        return self._pick(self.columns[1]) + 1j * self._pick(self.columns[2])

    @cached_property
    def current_squared(self) -> sparse.csr_array:
        return self._pick(self.columns[3])

    @cached_property
    def arriving_power(self) -> sparse.csr_array:
        """What leaves each series impedance: (3.15) and (3.16), with both losses through |I|²."""
        return self.series_power - _times(self.impedance, self.current_squared)

    @cached_property
    def end_powers(self) -> sparse.csr_array:
        """The complex power into every from end, then into every to end."""
        shunt = self.half_shunt.conj()
        at_from = self.series_power + _times(shunt, self.sending_squared)
        at_to = _times(shunt, self._pick(self.network.to_bus)) - self.arriving_power
        return sparse.vstack([at_from, at_to], format="csr")

    @cached_property
    def outflow(self) -> sparse.csr_array:
        """The complex power that each bus sends into the network: (3.17) and (3.18), with shunts."""
        network = self.network
        bus_of_end = sparse.eye_array(network.buses, format="csr")[network.ends.T.ravel()]
        at_bus = _times(network.bus_shunt_pu.conj() / self._rebase, self.voltage_squared)
        return (bus_of_end.T @ self.end_powers + at_bus).tocsr()

    @cached_property
    def end_currents_squared(self) -> sparse.csr_array:
        """At every from end, then at every to end."""
        shunt, network = self.half_shunt, self.network
        at_from = _times(abs(shunt) ** 2, self.sending_squared) + 2 * _times(shunt, self.series_power).real
        at_to = _times(abs(shunt) ** 2, self._pick(network.to_bus)) - 2 * _times(shunt, self.arriving_power).real
        at_from = _times(abs(network.ratio) ** -2, self.current_squared + at_from)
        return sparse.vstack([at_from, self.current_squared + at_to], format="csr")

    @cached_property
    def across(self) -> sparse.csr_array:
        """V × conj(V) of each branch's from and to bus."""
        return _times(self.network.ratio, self.sending_squared - _times(self.impedance.conj(), self.series_power))

    @cached_property
    def voltage_drop(self) -> sparse.csr_array:
        """Zero for the products of any voltages: Ohm's law along each branch, squared."""
        drop = _times(self.impedance.conj(), self.series_power + self.arriving_power).real
        return self.sending_squared - drop - self._pick(self.network.to_bus)


def _times(factor: np.ndarray, rows: sparse.csr_array) -> sparse.csr_array:
    return (sparse.diags_array(factor) @ rows).tocsr()
