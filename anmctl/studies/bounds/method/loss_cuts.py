"""The semidefinite relaxation with upper bounds on the losses, as section 3.6 asks.

Where a surplus costs more to curtail than to lose, a relaxation burns it in currents that no voltages could drive:
|V|² |I|² > P² + Q². Once a branch's P and Q have ranges, their secants bound P² + Q², and so its losses, from above.
Each cut narrows the next ranges. Only the branches and periods that burn power are worked on.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from anmctl.arrays import Floats, Ints
from anmctl.planning.opf.deadline import Deadline
from anmctl.planning.opf.statement import Rows, Statement
from anmctl.studies.bounds.method.conic import ConvexSet
from anmctl.studies.bounds.method.periods import Bound, JoinedPeriods
from anmctl.studies.bounds.method.ranges import ranges
from anmctl.studies.bounds.method.semidefinite import Semidefinite

_ROUNDS = 30
_LEAST_PROGRESS = 0.03  # the share of the gap that a round must close for another to follow
_WORKED_SHARE = 0.95  # of the power that is burnt
_EXACT = 1e-6


def semidefinite_bound(statement: Statement, deadline: Deadline) -> Bound:
    relaxation = Semidefinite(statement)
    sets = [relaxation.period(period) for period in range(statement.problem.nodes)]
    return JoinedPeriods(statement, sets).lower_bound(relaxation.voltage, deadline)[0]


def loss_cut_bound(statement: Statement, deadline: Deadline, enough_eur: float) -> Bound:
    """Tighten until the bound reaches `enough_eur`, or stalls."""
    relaxation = Semidefinite(statement)
    boxes = [relaxation.period(period) for period in range(statement.problem.nodes)]
    best = Bound(-np.inf, None)
    for number in range(_ROUNDS):
        started = deadline.elapsed
        sets = [with_loss_cuts(statement, box) for box in boxes] if number else boxes
        bound, variables = JoinedPeriods(statement, sets).lower_bound(relaxation.voltage, deadline)
        progress, last_solve = bound.cost_eur - best.cost_eur, deadline.elapsed - started
        best = bound if progress > 0 else best
        burning = _burning(statement, variables)
        stalled = np.isfinite(enough_eur) and progress < _LEAST_PROGRESS * (enough_eur - best.cost_eur)
        tightening = Deadline(deadline.left - 1.5 * last_solve)
        if best.cost_eur >= enough_eur or not len(burning):
            break
        if stalled or tightening.passed:
            return best._replace(hurried=tightening.passed)
        for period, branch in burning:
            if not tightening.passed:
                boxes[period] = _narrowed(statement, boxes[period], branch, tightening)
    return best


def with_loss_cuts(statement: Statement, box: ConvexSet) -> ConvexSet:
    """|V|² |I|² ≤ the secants of P² and Q² over the set's box, with the left side under McCormick's two planes."""
    network = statement.problem.network
    voltage, p, q, current = (statement.orders + columns for columns in statement.products.columns)
    voltage, turns = voltage[network.from_bus], abs(network.ratio) ** 2
    low, high = box.low, box.high
    at = np.tile(np.arange(network.branches), 4), np.r_[current, voltage, p, q]
    cuts = []
    for side in (low, high):
        values = np.r_[side[voltage] / turns, side[current] / turns, -low[p] - high[p], -low[q] - high[q]]
        limit = side[voltage] * side[current] / turns - low[p] * high[p] - low[q] * high[q]
        useful = high[current] < 1e3  # wider ones cut nothing, and spoil the scaling
        matrix = sparse.csr_array((values, at), shape=(network.branches, statement.width))
        cuts.append(Rows(matrix[useful], np.full(useful.sum(), -np.inf), limit[useful]))
    return box.cut(*cuts)


def _burning(statement: Statement, variables: Floats) -> Ints:
    """(count, 2): the periods and branches that burn most of the apparent power, the worst first."""
    products, values = statement.products, variables[:, statement.orders :].T
    driven = abs(products.series_power @ values) ** 2 / np.maximum(products.sending_squared @ values, 1e-9)
    burnt = (products.current_squared @ values - driven).T * abs(products.impedance)
    order = np.argsort(-burnt, axis=None)[: (burnt > _EXACT).sum()]
    before = np.cumsum(burnt.flat[order]) - burnt.flat[order]
    return np.column_stack(np.unravel_index(order[before < _WORKED_SHARE * burnt.flat[order].sum()], burnt.shape))


def _narrowed(statement: Statement, box: ConvexSet, branch: int, deadline: Deadline) -> ConvexSet:
    network = statement.problem.network
    voltage, p, q, current = (statement.orders + columns for columns in statement.products.columns)
    columns = [p[branch], q[branch]]
    low, high = box.low.copy(), box.high.copy()
    own = sparse.eye_array(statement.width, format="csr")[columns]
    low[columns], high[columns] = ranges(with_loss_cuts(statement, box), own, deadline)
    least_voltage = low[voltage[network.from_bus[branch]]] / abs(network.ratio[branch]) ** 2
    if least_voltage > 0:
        greatest = np.maximum(low[columns] ** 2, high[columns] ** 2).sum() / least_voltage
        high[current[branch]] = min(high[current[branch]], greatest)
    return replace(box, low=low, high=high)
