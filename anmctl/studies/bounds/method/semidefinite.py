"""The semidefinite relaxation of a period: W = V Vᴴ is positive semidefinite, of any rank.

It is enough to ask that of the cliques of a chordal graph that holds the network. On a radial network they are the
branches, and the relaxation is the second-order cone one.
"""

import heapq
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from anmctl.arrays import Complexes, Floats
from anmctl.planning.opf.statement import Rows, Statement
from anmctl.studies.bounds.method.conic import Cone, ConvexSet, hermitian_cone, widened
from anmctl.studies.bounds.method.periods import period_box, within_period

Pair = tuple[int, int]

_MAGNIFIED = 10.0


class Semidefinite:
    """Its variables are the statement's, then W's real and imaginary parts for pairs of buses that no branch joins.

    If `anchored`, every bus is paired with the slack, whose angle is known, so that W gives e and f.
    """

    def __init__(self, statement: Statement, anchored: bool = False) -> None:
        self.statement, network = statement, statement.problem.network
        self.slack = int(network.slack[0])
        self._branch: dict[Pair, int] = {}
        for branch, (a, b) in enumerate(network.ends.tolist()):
            self._branch.setdefault((min(a, b), max(a, b)), branch)
        anchors = [(self.slack, bus) for bus in range(network.buses) if anchored and bus != self.slack]
        self.cliques = chordal_cliques(network.buses, [*self._branch, *anchors])
        pairs = {pair for clique in self.cliques for pair in combinations(clique, 2)}
        self._fill = sorted(pairs - self._branch.keys())
        self.width = statement.width + 2 * len(self._fill)

        products, own = statement.products, sparse.eye_array(self.width, format="csr")
        across = sparse.vstack(
            [self._wide(products.across), own[statement.width :: 2] + 1j * own[statement.width + 1 :: 2]], format="csr"
        )
        self._entries = sparse.vstack([self._wide(products.voltage_squared), across, across.conj()], format="csr")
        self._row = {(bus, bus): bus for bus in range(network.buses)}
        for row, (a, b) in enumerate([*network.ends.tolist(), *self._fill], network.buses):
            self._row.setdefault((a, b), row)
            self._row.setdefault((b, a), row + across.shape[0])

        # Parallel branches share their W, and Ohm's law holds along each.
        shared = across[: network.branches] - self.entries([(a, b) for a, b in network.ends.tolist()])
        shared = shared[np.setdiff1d(np.arange(network.branches), list(self._branch.values()))]
        identities = sparse.vstack([self._wide(products.voltage_drop), shared.real, shared.imag], format="csr")
        self._identities = Rows(identities, *np.zeros((2, identities.shape[0])))
        matrices, self._cones = zip(*map(self._cone, self.cliques), strict=True)
        self._cone_matrix = sparse.vstack(matrices, format="csr")

        graph = sparse.coo_array((np.ones(network.branches), network.ends.T), shape=(network.buses,) * 2)
        order, before = breadth_first_order(graph.tocsr(), self.slack, directed=False)
        self._tree = [(int(bus), int(before[bus])) for bus in order[1:]]
        self._along_tree = self.entries(self._tree)

    def entries(self, pairs: list[Pair]) -> sparse.csr_array:
        """Complex rows that give these entries of W from the variables."""
        return self._entries[[self._row[pair] for pair in pairs]]

    def period(self, period: int) -> ConvexSet:
        statement = self.statement
        low, high = period_box(statement, period)
        reach = np.repeat([statement.problem.network.vm_max_pu[list(pair)].prod() for pair in self._fill], 2)
        box = ConvexSet.polyhedron(np.r_[low, -reach], np.r_[high, reach], self._identities)
        return within_period(box.in_cones(self._cone_matrix, self._cones), statement, period)

    def voltage(self, point: Floats) -> Complexes:
        """The magnitudes on W's diagonal, with the angles across a spanning tree. Exact if W has rank one."""
        network = self.statement.problem.network
        angle = np.full(network.buses, np.angle(network.slack_voltage_pu[0]))
        for (bus, before), turn in zip(self._tree, np.angle(self._along_tree @ point), strict=True):
            angle[bus] = angle[before] + turn
        return np.sqrt(abs(point[self.statement.orders :][: network.buses])) * np.exp(1j * angle)

    def _wide(self, on_products: sparse.csr_array) -> sparse.csr_array:
        return widened(self.statement.on_products(on_products), self.width)

    def _cone(self, clique: tuple[int, ...]) -> tuple[sparse.csr_array, Cone]:
        if clique not in self._branch:
            # On one voltage and the others' magnified differences from it, since W's own entries are nearly equal.
            basis = _MAGNIFIED * np.eye(len(clique))
            basis[:, 0] = np.r_[1, [-_MAGNIFIED] * (len(clique) - 1)]
            entries = self.entries([(a, b) for a in clique for b in clique])
            return hermitian_cone(sparse.kron(basis, basis, format="csr") @ entries, len(clique))
        # P² + Q² ≤ |V|² |I|², which keeps its digits on a short branch, where W's entries are nearly equal.
        products, branch = self.statement.products, [self._branch[clique[0], clique[1]]]
        voltage, current = products.sending_squared[branch], products.current_squared[branch]
        power = 2 * products.series_power[branch]
        sides = sparse.vstack([voltage + current, voltage - current, power.real, power.imag], format="csr")
        return self._wide(sides), ("second-order", 4)


def chordal_cliques(vertices: int, edges: list[Pair]) -> list[tuple[int, ...]]:
    """The maximal cliques that come of always eliminating a vertex of least degree."""
    neighbours: dict[int, set[int]] = {vertex: set() for vertex in range(vertices)}
    for a, b in edges:
        neighbours[a].add(b)
        neighbours[b].add(a)
    waiting = sorted((len(around), vertex) for vertex, around in neighbours.items())
    holding: dict[int, list[set[int]]] = {vertex: [] for vertex in neighbours}
    cliques = []
    while waiting:
        degree, vertex = heapq.heappop(waiting)
        if vertex not in neighbours or degree != len(neighbours[vertex]):
            continue
        around = neighbours.pop(vertex)
        clique = around | {vertex}
        if around and not any(clique <= earlier for earlier in holding[vertex]):
            cliques.append(tuple(sorted(clique)))
        for other in around:
            holding[other].append(clique)
            neighbours[other] = (neighbours[other] | around) - {other, vertex}
            heapq.heappush(waiting, (len(neighbours[other]), other))
    return cliques
