"""A relaxation gives each period a convex set. This joins those sets by the flexible loads, and branches on them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from anmctl.arrays import Complexes, Floats
from anmctl.planning.opf.branching import Relaxed, best_first
from anmctl.planning.opf.deadline import Deadline
from anmctl.planning.opf.problem import Schedule
from anmctl.planning.opf.statement import Rows, Statement
from anmctl.studies.bounds.method.conic import ConicSolver, ConvexSet


class Bound(NamedTuple):
    cost_eur: float  # infinite if the problem is proven infeasible
    schedule: Schedule | None  # the relaxed solution
    hurried: bool = False  # the time limit cut some tightening short


VoltageReader = Callable[[Floats], Complexes]
"""The voltages that a point of a period's set stands for."""


def period_rows(statement: Statement, period: int) -> Rows:
    return Rows(statement.rows.matrix, statement.rows.lower[period], statement.rows.upper[period])


def within_period(over: ConvexSet, statement: Statement, period: int) -> ConvexSet:
    """With the period's balances and limits."""
    return over.cut(period_rows(statement, period)).in_discs(statement.rows.matrix[statement.discs])


def period_box(statement: Statement, period: int) -> tuple[Floats, Floats]:
    """Finite bounds on a period's variables, which every feasible schedule meets."""
    network, products = statement.problem.network, statement.products
    lower, upper = statement.lower[period], statement.upper[period]
    sending, receiving = network.vm_max_pu[network.from_bus] / abs(network.ratio), network.vm_max_pu[network.to_bus]
    at_least = np.maximum(network.vm_min_pu[network.to_bus], 1e-9) if statement.problem.rates_power else 1.0
    to_rating_mva = network.end_rating_mva[:, 1]
    by_rating = to_rating_mva / statement.unit_mva / at_least + abs(products.half_shunt) * receiving
    current = np.minimum((sending + receiving) / abs(products.impedance), by_rating)
    resistance = products.impedance.real
    if (resistance >= 0).all() and (network.shunt_conductance_pu >= 0).all():
        # No branch loses more than all that can be spared.
        demand = statement.problem.demand_mva[period].real.sum() / statement.unit_mva
        spare = max(upper[statement.p].sum() - lower[statement.modulation].sum() - demand, 0.0)
        lossy = resistance > 0
        current[lossy] = np.minimum(current[lossy], np.sqrt(spare / resistance[lossy]))
    power = sending * current
    low = np.r_[network.vm_min_pu**2, -power, -power, np.zeros(network.branches)]
    high = np.r_[network.vm_max_pu**2, power, power, current**2]

    # An unlimited order is at most what its bus's balance leaves to it. Where a bus has two, only their sum matters.
    finite = np.where(np.isfinite([lower, upper]), [lower, upper], 0.0)
    balance = abs(statement.rows.matrix[statement.group["balance"]])
    reach = balance @ np.r_[abs(finite).max(axis=0), high]
    reach += abs(statement.rows.upper[period, statement.group["balance"]])
    limit = balance[:, : statement.orders].T @ reach
    return np.r_[np.maximum(lower, -limit), low], np.r_[np.minimum(upper, limit), high]


class JoinedPeriods:
    """The periods' sets side by side, then the reservations. Each set starts with the statement's variables."""

    def __init__(self, statement: Statement, sets: Sequence[ConvexSet]) -> None:
        self.statement, loads = statement, len(statement.fee)
        no_rows = Rows(sparse.csr_array((0, loads)), np.zeros(0), np.zeros(0))
        self.whole = ConvexSet.product([*sets, ConvexSet.polyhedron(np.zeros(loads), np.ones(loads), no_rows)])
        self.starts = np.cumsum([0, *(each.width for each in sets)])
        self.own = self.starts[:-1, None] + np.arange(statement.width)
        self.reservations = self.starts[-1] + np.arange(loads)
        self.linear, self.quadratic = np.zeros((2, self.whole.width))
        self.linear[self.own], self.quadratic[self.own] = statement.linear, statement.quadratic
        self.linear[self.reservations] = statement.fee

    def within(self, lowest: Floats, highest: Floats) -> ConvexSet:
        """With (3.5) to (3.7), for reservations in a range."""
        statement, modulation = self.statement, self.own[:, self.statement.modulation]
        low, high = self.whole.low.copy(), self.whole.high.copy()
        low[self.reservations], high[self.reservations] = lowest, highest
        low[modulation] *= highest
        high[modulation] *= highest
        coupled = sparse.eye_array(self.whole.width, format="csr")[np.r_[modulation.ravel(), self.reservations]]
        matrix, lower, upper = (part[statement.needed_coupling(lowest, highest)] for part in statement.coupling)
        return replace(self.whole, low=low, high=high).cut(Rows(matrix @ coupled, lower, upper))

    def lower_bound(self, voltage_of: VoltageReader, deadline: Deadline) -> tuple[Bound, Floats]:
        """The least cost over whole reservations, or the best bound at the deadline; and its (periods, variables)."""
        statement = self.statement
        variables: dict[Schedule, Floats] = {}

        def relax(lowest: Floats, highest: Floats) -> Relaxed | None:
            bound, x = ConicSolver(self.within(lowest, highest), self.quadratic).minimise(self.linear, deadline)
            if bound == np.inf:
                return None
            voltage = np.array([voltage_of(point) for point in np.split(x, self.starts[1:])[:-1]])
            schedule = statement.schedule(x[self.own], np.clip(x[self.reservations], lowest, highest), voltage)
            variables[schedule] = x[self.own]
            return Relaxed((bound + statement.constant) * statement.unit_eur, schedule)

        for last in best_first(relax, len(statement.fee)):
            if deadline.passed or last.is_whole:
                return Bound(*last), variables[last.schedule]
        return Bound(np.inf, None), np.zeros(self.own.shape)
