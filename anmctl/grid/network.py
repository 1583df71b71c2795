"""A balanced grid: buses and π-model branches (section 5.3.1), in per unit on one base.

In its circuit, bus b is node b, and branch k is an element whose from and to end are the terminals 2k and 2k + 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import connected_components

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.grid.circuit import Circuit, Ratings
from anmctl.grid.elements import Elements
from anmctl.grid.factor import Factor
from anmctl.grid.outlets import Outlets
from anmctl.grid.ratios import Ratios

__all__ = ["Network", "Ratios"]

_ROUND_OFF = 1e-12  # a ratio whose magnitude is this near to 1 leaves the current's magnitude as it is


@dataclass(frozen=True, eq=False)
class Network:
    """A branch is an ideal transformer at its from end, then a series impedance with half its shunt on each side."""

    base_mva: float
    bus_names: tuple[str, ...]
    vn_kv: Floats
    vm_min_pu: Floats
    vm_max_pu: Floats
    bus_shunt_pu: Complexes  # g + jb
    slack: Ints  # the buses of fixed voltage
    slack_voltage_pu: Complexes
    branch_names: tuple[str, ...]
    from_bus: Ints
    to_bus: Ints
    impedance_pu: Complexes  # r + jx
    branch_shunt_pu: Complexes  # g + jb, both halves together
    ratio: Complexes  # tap × exp(j shift)
    rating_mva: Floats  # infinite where a branch is unrated
    end_shares: Floats | None = None  # (branches, 2): of the rating, at the from and to end; infinite for no limit
    outlets: Outlets | None = None  # if some device's power follows its voltage, or holds it

    @property
    def buses(self) -> int:
        return len(self.bus_names)

    @property
    def branches(self) -> int:
        return len(self.branch_names)

    @cached_property
    def free(self) -> Ints:
        """The buses that are not slack."""
        return np.setdiff1d(np.arange(self.buses), self.slack)

    @cached_property
    def ends(self) -> Ints:
        """(branches, 2): the from and to bus."""
        return np.column_stack([self.from_bus, self.to_bus])

    @cached_property
    def current_limit_pu(self) -> Floats:
        """(branches,): the rating as a current. `end_limit_pu` has what holds at each end."""
        return self.rating_mva / self.base_mva

    @cached_property
    def end_rating_mva(self) -> Floats:
        """(branches, 2): the rating at the from and to end. A transformer's two windings may differ."""
        shares = np.ones((self.branches, 2)) if self.end_shares is None else self.end_shares
        return self.rating_mva[:, None] * shares

    @cached_property
    def end_limit_pu(self) -> Floats:
        """(branches, 2): the most current at the from and to end."""
        return self.end_rating_mva / self.base_mva

    @cached_property
    def ends_rated_apart(self) -> Bools:
        """(branches,): whether the two ends have different limits."""
        return np.asarray(self.end_limit_pu[:, 0] != self.end_limit_pu[:, 1])

    @cached_property
    def two_port(self) -> Complexes:
        """(branches, 2, 2): the currents into a branch's two ends, from the voltages at them."""
        series = 1 / self.impedance_pu
        own = series + self.branch_shunt_pu / 2
        entries = [own / abs(self.ratio) ** 2, -series / self.ratio.conj(), -series / self.ratio, own]
        return np.stack(entries, axis=1).reshape(-1, 2, 2)

    @cached_property
    def circuit(self) -> Circuit:
        """The nodes and elements that the power flow, the limits and the sensitivities work on."""
        elements = Elements(
            names=self.branch_names,
            sizes=np.full(self.branches, 2),
            closed=np.ones(self.branches, bool),
            node=self.ends.ravel(),
            tapped=np.tile([True, False], self.branches),
            primitive_pu=self.two_port.ravel(),
        )
        # A plain series branch carries one current, so the limit at its to end stands for both.
        currents_differ = (self.branch_shunt_pu != 0) | (abs(abs(self.ratio) - 1) > _ROUND_OFF)
        implied = np.zeros((self.branches, 2), bool)
        implied[:, 0] = ~(currents_differ | self.ends_rated_apart)
        return Circuit(
            base_mva=self.base_mva,
            node_names=self.bus_names,
            shunt_pu=self.bus_shunt_pu,
            slack=self.slack,
            slack_voltage_pu=self.slack_voltage_pu,
            elements=elements,
            ratings=Ratings(self.vm_min_pu, self.vm_max_pu, self.end_limit_pu.ravel(), implied.ravel()),
            outlets=self.outlets,
        )

    @property
    def admittance(self) -> sparse.csr_array:
        return self.circuit.admittance

    @property
    def factor(self) -> Factor:
        return self.circuit.factor

    @property
    def no_load_voltage(self) -> Complexes:
        return self.circuit.no_load_voltage

    @cached_property
    def series_current_matrix(self) -> sparse.csr_array:
        """(branches, buses): the currents through the series impedances, towards the to ends, from the voltages."""
        values = np.column_stack([1 / self.ratio, -np.ones(self.branches)]) / self.impedance_pu[:, None]
        at = (np.repeat(np.arange(self.branches), 2), self.ends.ravel())
        return sparse.csr_array((values.ravel(), at), shape=(self.branches, self.buses))

    @cached_property
    def shunt_conductance_pu(self) -> Floats:
        """(buses,): each bus's own, and its share of its branches'."""
        half = self.branch_shunt_pu.real / 2
        at_from = np.bincount(self.from_bus, half / abs(self.ratio) ** 2, self.buses)
        return self.bus_shunt_pu.real + at_from + np.bincount(self.to_bus, half, self.buses)

    def islanded(self) -> Ints:
        """The buses with no path to a slack bus."""
        graph = sparse.coo_array((np.ones(self.branches), (self.from_bus, self.to_bus)), (self.buses, self.buses))
        island = connected_components(graph, directed=False)[1]
        return np.flatnonzero(~np.isin(island, island[self.slack]))

    def loop_branches(self) -> Ints:
        """A branch of each loop: those left out of a spanning tree. A path between slack buses is a loop too."""
        joined = DisjointSet(range(self.buses))
        for bus in self.slack[1:]:
            joined.merge(int(self.slack[0]), int(bus))
        strongest_first = np.argsort(abs(self.impedance_pu), kind="stable")
        return np.array([b for b in strongest_first if not joined.merge(*self.ends[b].tolist())], np.int64)

    def with_ratios(self, branch: Ints, factor: Complexes) -> "Network":
        """A copy with some ratios multiplied."""
        ratio = self.ratio.copy()
        ratio[branch] *= factor
        return replace(self, ratio=ratio)

    def with_outlets(self, outlets: Outlets) -> "Network":
        return replace(self, outlets=outlets)


def hanging_admittance(impedance_pu: complex, shunt_pu: complex, tap: float, at_from_end: bool) -> complex:
    """Of a branch that is open at its other end."""
    half = shunt_pu / 2
    return (half + half / (1 + half * impedance_pu)) / (tap**2 if at_from_end else 1)
