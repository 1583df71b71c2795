"""The AC problem in rectangular voltages, with continuous reservations, solved to a local optimum by Ipopt."""

from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Floats
from anmctl.planning.opf.problem import Schedule
from anmctl.planning.opf.statement import Statement

_TIE_BREAK = 1e-6  # on squared modulation: of equally cheap schedules, take the one that moves the loads least
_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-9,
    "constr_viol_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-7,
    "bound_relax_factor": 0.0,  # a limit that is met only nearly would let the cost fall below a true lower bound
    "mu_strategy": "adaptive",
    "max_iter": 300,
}


class LocalOptimum(NamedTuple):
    solved: bool
    infeasible: bool  # as far as a local method can tell
    schedule: Schedule
    row_price: Floats  # (nodes, rows): the multipliers of `Statement.rows`, positive at an upper side
    order_price: Floats  # (nodes, orders): those of the orders' bounds
    excess: Floats  # (nodes, rows): by how much an elastic solve passes each row's upper side, or its lower (< 0)


class LocalSolver:
    """Built once for a problem, and solved for many ranges of the reservations.

    With `excess_price` (rows,), the rows may be broken at that price, which replaces the problem's cost.
    """

    def __init__(self, statement: Statement, seconds: float, excess_price: Floats | None = None) -> None:
        self.statement = statement
        problem, rows = statement.problem, statement.rows.matrix
        nodes, buses = problem.nodes, problem.network.buses
        elastic = 0 if excess_price is None else rows.shape[0]
        self._shapes = [(nodes, statement.orders), (nodes, 2 * buses), (1, len(statement.fee)), (nodes, 2 * elastic)]
        # casadi stores by columns, so a node is a column here and a row outside.
        parts = [casadi.MX.sym("x", width, height) for height, width in self._shapes]
        orders, voltage, reserved, excess = parts
        a, b, c, d = (_constant(factor) @ voltage for factor in statement.products.real_factors)
        variables = casadi.vertcat(orders, a * b + c * d)
        sides = _constant(rows) @ variables
        modulation = orders[statement.modulation, :]
        fee = casadi.MX.sym("fee", len(statement.fee))
        if excess_price is None:
            quadratic = statement.quadratic[:, : statement.orders].copy()
            quadratic[:, statement.modulation] = _TIE_BREAK * problem.probability[:, None]
            cost = casadi.dot(_constant(statement.linear.T), variables) + casadi.dot(fee, reserved)
            cost += casadi.dot(_constant(quadratic.T), orders**2)
        else:
            sides += excess[elastic:, :] - excess[:elastic, :]
            cost = casadi.dot(casadi.DM(np.tile(excess_price, (nodes, 2)).T), excess)
        coupling = _constant(statement.coupling.matrix) @ casadi.vertcat(casadi.vec(modulation), reserved)
        in_discs = casadi.vec(sides[list(range(rows.shape[0]))[statement.discs], :])
        radii = casadi.sum1(casadi.reshape(in_discs, 2, in_discs.numel() // 2) ** 2).T
        self._discs = radii.numel()
        constraints = casadi.densify(casadi.vertcat(casadi.vec(sides), coupling, radii))
        program: Any = {"x": casadi.veccat(*parts), "p": fee, "f": casadi.densify(cost), "g": constraints}
        options: Any = {
            "ipopt": _OPTIONS | {"max_wall_time": min(seconds, 1e9)},
            "print_time": False,
            "calc_lam_p": False,
        }
        self._ipopt = casadi.nlpsol("opf", "ipopt", program, options | {"show_eval_warnings": False})

    def solve(
        self, lowest: Floats, highest: Floats, start: Schedule | None = None, fee_eur: Floats | None = None
    ) -> LocalOptimum:
        """With each reservation between `lowest` and `highest`, and optionally other fees than the problem's."""
        statement, nodes = self.statement, self.statement.problem.nodes
        lower, upper = statement.lower.copy(), statement.upper.copy()
        lower[:, statement.modulation] *= highest
        upper[:, statement.modulation] *= highest
        voltage_lower, voltage_upper, held = self._voltage_bounds()
        row_lower, row_upper = statement.rows.lower.copy(), statement.rows.upper.copy()
        row_lower[:, statement.group["voltage"]][:, held] = -np.inf
        row_upper[:, statement.group["voltage"]][:, held] = np.inf
        needed = statement.needed_coupling(lowest, highest)
        found = self._ipopt(
            x0=self._first_guess(start, (lowest + highest) / 2),
            p=statement.fee if fee_eur is None else fee_eur / statement.unit_eur,
            lbx=self._join(lower, voltage_lower, lowest, 0.0),
            ubx=self._join(upper, voltage_upper, highest, np.inf),
            lbg=np.r_[
                row_lower.ravel(), np.where(needed, statement.coupling.lower, -np.inf), np.full(self._discs, -np.inf)
            ],
            ubg=np.r_[row_upper.ravel(), np.where(needed, statement.coupling.upper, np.inf), np.ones(self._discs)],
        )
        status = self._ipopt.stats()["return_status"]
        if status == "NonIpopt_Exception_Thrown":  # how casadi reports Ctrl-C
            raise KeyboardInterrupt
        orders, voltage, reserved, excess = self._split(found["x"])
        (e, f), (over, under) = np.hsplit(voltage, 2), np.hsplit(excess, 2)
        sides, prices = found["g"].full().ravel(), found["lam_g"].full().ravel()
        sides, row_price = (values[: row_lower.size].reshape(nodes, -1) for values in (sides, prices))
        disc_price = prices[len(prices) - self._discs :].repeat(2).reshape(nodes, -1)
        row_price[:, statement.discs] = 2 * disc_price * sides[:, statement.discs]
        return LocalOptimum(
            solved=status in ("Solve_Succeeded", "Solved_To_Acceptable_Level"),
            infeasible=status == "Infeasible_Problem_Detected",
            schedule=statement.schedule(orders, reserved[0], e + 1j * f),
            row_price=row_price,
            order_price=self._split(found["lam_x"])[0],
            excess=over - under,
        )

    def _voltage_bounds(self) -> tuple[Floats, Floats, Bools]:
        """On e and f; and the buses that they hold at one voltage."""
        network = self.statement.problem.network
        lower, upper = np.full((2, network.buses), -np.inf), np.full((2, network.buses), np.inf)
        held = np.zeros(network.buses, bool)
        for bus, voltage in zip(network.slack, network.slack_voltage_pu, strict=True):
            held[bus] = network.vm_min_pu[bus] == network.vm_max_pu[bus]
            lower[:, bus] = (voltage.real, voltage.imag) if held[bus] else (0, 0)
            upper[:, bus] = (voltage.real, voltage.imag) if held[bus] else (np.inf, 0)
        return lower.ravel(), upper.ravel(), held

    def _first_guess(self, start: Schedule | None, reserved: Floats) -> Floats:
        statement, network = self.statement, self.statement.problem.network
        if start is None:
            # The no-load angles carry the transformers' phase shifts.
            magnitude = np.clip(abs(network.slack_voltage_pu[0]), network.vm_min_pu, network.vm_max_pu)
            voltage = magnitude * np.exp(1j * np.angle(network.no_load_voltage))
            orders = np.clip(0.0, statement.lower, statement.upper)
        else:
            voltage, orders = start.voltage, statement.orders_of(start)
        return self._join(orders, np.hstack([voltage.real, voltage.imag]), reserved, 0.0)

    def _join(self, *parts: Floats | float) -> Floats:
        return np.concatenate([np.broadcast_to(*pair).ravel() for pair in zip(parts, self._shapes, strict=True)])

    def _split(self, vector: Any) -> list[Floats]:
        parts = np.split(vector.full().ravel(), np.cumsum([height * width for height, width in self._shapes]))
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=False)]


def _constant(matrix: Floats | sparse.sparray) -> casadi.DM:
    columns = sparse.csc_array(matrix, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    height, width = columns.shape
    return casadi.DM(casadi.Sparsity(height, width, columns.indptr.tolist(), columns.indices.tolist()), columns.data)
