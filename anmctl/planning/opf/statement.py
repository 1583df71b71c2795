"""The problem, stated once: section 2.4 on a tree, and (3.1) to (3.10) on a single scenario.

It is linear in each node's orders and voltage products. All that is not convex is that the products must come from
voltages, and that the reservations must be whole. Each solver and each relaxation adds its own account of those two.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.planning.opf.problem import Problem, Schedule
from anmctl.planning.opf.products import Products


class Rows(NamedTuple):
    """lower ≤ matrix × variables ≤ upper. For rows that every node has, the sides are (nodes, rows)."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def stack(cls, parts: Sequence["Rows"]) -> "Rows":
        matrices, lower, upper = zip(*parts, strict=True)
        return cls(sparse.vstack(matrices, format="csr"), np.concatenate(lower, -1), np.concatenate(upper, -1))


class Statement:
    """A node's variables are the units' P and Q, the loads' modulation, then its `Products`.

    Powers are in `unit_mva` and costs in `unit_eur`, which keeps the numbers near 1 whatever the case's base.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        units, loads = problem.units, problem.flexible
        self.unit_mva = _typical_power_mva(problem)
        self.products = Products(problem.network, self.unit_mva)
        count = len(units.names)
        self.p, self.q = slice(0, count), slice(count, 2 * count)
        self.modulation = slice(2 * count, 2 * count + len(loads))
        self.orders = self.modulation.stop
        self.width = self.orders + self.products.width

        # (3.3), and the widest range of (3.6) and (3.7); shapes (nodes, orders).
        every_node = np.ones((problem.nodes, 1))
        self.lower = np.hstack([units.p_min_mw, every_node * units.q_min_mvar, -loads.down_mw]) / self.unit_mva
        self.upper = np.hstack([units.p_max_mw, every_node * units.q_max_mvar, loads.up_mw]) / self.unit_mva

        # (3.1): constant + linear x + quadratic x² + fee d; shapes (nodes, width).
        hours = (problem.probability * problem.period_hours)[:, None]
        linear, quadratic = np.zeros((2, problem.nodes, self.width))
        linear[:, self.p] = hours * units.cost[..., 1] * self.unit_mva
        quadratic[:, self.p] = hours * units.cost[..., 2] * self.unit_mva**2
        losses = self.products.outflow.real.sum(axis=0) * self.unit_mva
        linear[:, self.orders :] = hours * problem.loss_eur_per_mwh[:, None] * losses
        prices = (
            abs(linear[:, self.p]) + quadratic[:, self.p],
            hours * problem.loss_eur_per_mwh[:, None] * self.unit_mva,
        )
        self.unit_eur = float(np.hstack(prices).max()) or 1.0
        self.linear, self.quadratic = linear / self.unit_eur, quadratic / self.unit_eur
        self.constant = float((hours * units.cost[..., 0]).sum()) / self.unit_eur
        self.fee = loads.fee_eur / self.unit_eur

        groups = {
            "balance": self._power_balance(),
            "voltage": self._voltage_limits(),
            "rating": self._ratings(),
            "capability": self._capability_areas(),
        }
        self.rows = Rows.stack(list(groups.values()))
        edges = np.cumsum([0, *(group.matrix.shape[0] for group in groups.values())]).tolist()
        self.group = dict(zip(groups, map(slice, edges[:-1], edges[1:]), strict=True))

    def on_products(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """Rows on the products, as rows on all of a node's variables."""
        return sparse.hstack([sparse.csr_array((matrix.shape[0], self.orders)), matrix], format="csr")

    def _at_every_node(self, matrix: sparse.csr_array, lower: Floats | float, upper: Floats | float) -> Rows:
        shape = self.problem.nodes, matrix.shape[0]
        return Rows(matrix, np.broadcast_to(lower, shape), np.broadcast_to(upper, shape))

    def _power_balance(self) -> Rows:
        """(3.8), then (3.9)."""
        units, loads = self.problem.units, self.problem.flexible
        injected = np.r_[np.repeat([1, 1j], len(units.names)), -1 - 1j * loads.tan_phi]
        at = np.r_[units.bus, units.bus, loads.bus], np.arange(self.orders)
        devices = sparse.csr_array((injected, at), shape=(self.problem.network.buses, self.orders))
        surplus = sparse.hstack([devices, -self.products.outflow], format="csr")
        demand = np.hstack([self.problem.demand_mva.real, self.problem.demand_mva.imag]) / self.unit_mva
        return Rows(sparse.vstack([surplus.real, surplus.imag], format="csr"), demand, demand)

    def _voltage_limits(self) -> Rows:
        """(3.10)."""
        network = self.problem.network
        matrix = self.on_products(self.products.voltage_squared)
        return self._at_every_node(matrix, network.vm_min_pu**2, network.vm_max_pu**2)

    @cached_property
    def rated_ends(self) -> Ints:
        """Among all from ends, then all to ends. A plain series branch has the same current at both."""
        network = self.problem.network
        from_rated, to_rated = np.isfinite(network.end_limit_pu).T
        ends_differ = (network.branch_shunt_pu != 0) | (abs(network.ratio) != 1) | self.problem.rates_power
        return np.flatnonzero(np.r_[from_rated & (ends_differ | network.ends_rated_apart), to_rated])

    def _ratings(self) -> Rows:
        """Section 2.4.4: each squared current as a share of its rating's. Or each P and Q, for `discs`."""
        network = self.problem.network
        rating = network.end_rating_mva.T.ravel()[self.rated_ends] / self.unit_mva
        if self.problem.rates_power:
            power = sparse.diags_array(1 / rating) @ self.products.end_powers[self.rated_ends]
            return self._at_every_node(self.on_products(sparse.kron(power, [[1], [-1j]], "csr").real), -np.inf, np.inf)
        loading = sparse.diags_array(rating**-2) @ self.products.end_currents_squared[self.rated_ends]
        return self._at_every_node(self.on_products(loading), -np.inf, 1.0)

    @property
    def discs(self) -> slice:
        """The rows that have no sides, but lie two by two in the unit disc."""
        return self.group["rating"] if self.problem.rates_power else slice(0, 0)

    def _capability_areas(self) -> Rows:
        """(3.4)."""
        units = self.problem.units
        at = np.tile(np.arange(len(units.line)), 2), np.r_[units.line_unit, self.q.start + units.line_unit]
        matrix = sparse.csr_array((units.line[:, :2].T.ravel(), at), shape=(len(units.line), self.width))
        return self._at_every_node(matrix, -np.inf, units.line[:, 2] / self.unit_mva)

    @cached_property
    def coupling(self) -> Rows:
        """(3.7), (3.6), then (3.5) for each scenario; on every node's modulation, followed by the reservations."""
        problem, loads = self.problem, self.problem.flexible
        size, each_load = problem.nodes * len(loads), sparse.eye_array(len(loads))

        def beyond(limit: Floats) -> sparse.csr_array:
            at = np.arange(size), np.tile(np.arange(len(loads)), problem.nodes)
            allowed = sparse.csr_array((limit[:, self.modulation].ravel(), at), shape=(size, len(loads)))
            return sparse.hstack([sparse.eye_array(size), -allowed], format="csr")

        scenarios, periods = problem.paths.shape
        at = np.repeat(np.arange(scenarios), periods), problem.paths.ravel()
        visits = sparse.csr_array((np.ones(problem.paths.size), at), shape=(scenarios, problem.nodes + 1))
        owed = np.tile(loads.owed_mwh, scenarios) / problem.period_hours / self.unit_mva
        return Rows.stack(
            [
                Rows(beyond(self.upper), np.full(size, -np.inf), np.zeros(size)),
                Rows(beyond(self.lower), np.zeros(size), np.full(size, np.inf)),
                Rows(sparse.kron(visits, each_load, format="csr"), owed, owed),
            ]
        )

    def needed_coupling(self, lowest: Floats, highest: Floats) -> Bools:
        """The rows of `coupling` that bounds do not imply, for reservations within a range. The rest stall solvers."""
        problem = self.problem
        return np.r_[np.tile(lowest < highest, 2 * problem.nodes), np.tile(highest > 0, len(problem.paths))]

    def schedule(self, orders: Floats, reserved: Floats, voltage: Complexes) -> Schedule:
        """From each node's variables, of which the orders come first."""
        p, q, modulation = (orders[:, part] * self.unit_mva for part in (self.p, self.q, self.modulation))
        return Schedule(reserved, p, q, modulation, voltage)

    def orders_of(self, schedule: Schedule) -> Floats:
        return np.hstack([schedule.p_mw, schedule.q_mvar, schedule.modulation_mw]) / self.unit_mva


def _typical_power_mva(problem: Problem) -> float:
    """The largest demand at a bus or, if more, the median generator, since a huge limit may stand for none."""
    largest = problem.units.p_max_mw.max(axis=0)
    sizes = np.sort(largest[np.isfinite(largest) & (largest > 0)])
    generator = sizes[(len(sizes) - 1) // 2] if len(sizes) else 0.0
    demand = abs(problem.demand_mva).max()
    return float(max(demand, min(generator, 10 * demand or np.inf))) or problem.network.base_mva
