"""The network-flow relaxation of section 3.4.2: McCormick envelopes on bounds that small SDPs have tightened."""

from collections import defaultdict

import numpy as np
from scipy import sparse

from anmctl.arrays import Complexes, Floats
from anmctl.planning.opf.deadline import Deadline
from anmctl.planning.opf.statement import Rows, Statement
from anmctl.studies.bounds.method.conic import ConvexSet
from anmctl.studies.bounds.method.periods import Bound, JoinedPeriods, period_box, within_period
from anmctl.studies.bounds.method.ranges import ranges
from anmctl.studies.bounds.method.semidefinite import Semidefinite

_TIGHTENING_SHARE = 0.8  # of the time limit; the rest is for the relaxation itself


def network_flow_bound(statement: Statement, deadline: Deadline) -> Bound:
    flows, periods = NetworkFlow(statement), statement.problem.nodes
    sets, hurried, tightening = [], False, Deadline(_TIGHTENING_SHARE * deadline.left)
    for period in range(periods):
        share = Deadline(tightening.left / (periods - period))
        sets.append(flows.period(period, share))
        hurried |= share.passed
    return JoinedPeriods(statement, sets).lower_bound(flows.voltage, deadline)[0]._replace(hurried=hurried)


class NetworkFlow:
    """A period's variables are the statement's, then e and f with the slack's angle at 0, then their products."""

    def __init__(self, statement: Statement) -> None:
        self.statement, self.buses = statement, statement.problem.network.buses
        self.semidefinite = Semidefinite(statement, anchored=True)
        self.terms, expansion = _expand(*statement.products.real_factors)
        # (3.19) to (3.21), and |V|².
        own = statement.on_products(sparse.eye_array(statement.products.width, format="csr"))
        definitions = sparse.hstack([own, sparse.csr_array((own.shape[0], 2 * self.buses)), -expansion], format="csr")
        self.definitions = Rows(definitions, *np.zeros((2, own.shape[0])))

    def period(self, period: int, deadline: Deadline) -> ConvexSet:
        statement, products = self.statement, self.statement.products
        relaxed = self.semidefinite.period(period)
        low, high = self._voltage_ranges(relaxed, deadline)
        lossy = products.impedance.real != 0  # without loss, P is the same at both ends
        sent, arrived = products.series_power, products.arriving_power
        flows = [products.current_squared, sent.real, sent.imag, arrived.real[lossy], arrived.imag]
        flows = statement.on_products(sparse.vstack(flows, format="csr"))
        corners = np.array([a[self.terms[:, 0]] * b[self.terms[:, 1]] for a in (low, high) for b in (low, high)])
        own_low, own_high = period_box(statement, period)
        box = np.r_[own_low, low, corners.min(axis=0)], np.r_[own_high, high, corners.max(axis=0)]
        tightened = self._envelopes(low, high), Rows(flows, *ranges(relaxed, flows, deadline))
        return within_period(ConvexSet.polyhedron(*box, self.definitions).cut(*tightened), statement, period)

    def voltage(self, point: Floats) -> Complexes:
        e, f = point[self.statement.width :][: 2 * self.buses].reshape(2, -1)
        return e + 1j * f

    def _voltage_ranges(self, relaxed: ConvexSet, deadline: Deadline) -> tuple[Floats, Floats]:
        """Of e, then f. A bus's entry of W with the slack is its voltage times the slack's magnitude."""
        network, slack = self.statement.problem.network, self.semidefinite.slack
        with_slack = self.semidefinite.entries([(bus, slack) for bus in range(self.buses)])
        least, greatest = ranges(relaxed, sparse.vstack([with_slack.real, with_slack.imag], format="csr"), deadline)
        magnitudes = np.array([[max(network.vm_min_pu[slack], 1e-9)], [network.vm_max_pu[slack]]])
        reach = np.tile(network.vm_max_pu, 2)
        low, high = np.maximum((least / magnitudes).min(0), -reach), np.minimum((greatest / magnitudes).max(0), reach)
        low[slack], high[slack] = network.vm_min_pu[slack], network.vm_max_pu[slack]
        return low, high

    def _envelopes(self, low: Floats, high: Floats) -> Rows:
        """McCormick's four inequalities for each product w of x and y: the signs of (x − a)(y − b) at the corners."""
        (x, y), count, first = self.terms.T, len(self.terms), self.statement.width
        at = np.tile(np.arange(count), 3), first + np.r_[2 * self.buses + np.arange(count), x, y]
        parts = []
        for a, b, sign in ((low, low, 1), (high, high, 1), (low, high, -1), (high, low, -1)):
            values = sign * np.r_[np.ones(count), -b[y], -a[x]]
            matrix = sparse.csr_array((values, at), shape=(count, first + 2 * self.buses + count))
            parts.append(Rows(matrix, -sign * a[x] * b[y], np.full(count, np.inf)))
        return Rows.stack(parts)


def _expand(*factors: sparse.csr_array) -> tuple[np.ndarray, sparse.csr_array]:
    """The pairs of variables (terms, 2) that Ax × Bx + Cx × Dx multiplies, and its coefficients (rows, terms)."""
    coefficients: dict[tuple[int, int, int], float] = defaultdict(float)
    for left, right in (factors[:2], factors[2:]):
        for row in range(left.shape[0]):
            for i in range(left.indptr[row], left.indptr[row + 1]):
                for j in range(right.indptr[row], right.indptr[row + 1]):
                    x, y = sorted((left.indices[i], right.indices[j]))
                    coefficients[row, x, y] += left.data[i] * right.data[j]
    keys = np.array(list(coefficients))
    terms, column = np.unique(keys[:, 1:], axis=0, return_inverse=True)
    matrix = sparse.csr_array((list(coefficients.values()), (keys[:, 0], column)), shape=(left.shape[0], len(terms)))
    return terms, matrix
