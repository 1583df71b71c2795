"""The Lagrangian relaxation of section 3.4.1. Every row that a period has is priced, and two subproblems remain."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from anmctl.arrays import Complexes, Floats
from anmctl.planning.opf.problem import Schedule
from anmctl.planning.opf.statement import Statement
from anmctl.studies.bounds.method.conic import least_in_box
from anmctl.studies.bounds.method.periods import period_box


class DualValue(NamedTuple):
    value: float  # a lower bound, in the statement's units and without its constant
    schedule: Schedule  # the subproblems' solutions
    directions: Complexes  # (periods, buses, few): each voltage subproblem's eigenvectors, from the least eigenvalue


class DualFunction:
    """(3.14). One multiplier serves both sides of a row: it is β at the upper side, and −α at the lower."""

    def __init__(self, statement: Statement, directions: int) -> None:
        self.statement, network = statement, statement.problem.network
        self.directions = min(directions, network.buses)
        self.norm_range = float((network.vm_min_pu**2).sum()), float((network.vm_max_pu**2).sum())  # (3.13)
        boxes = np.array([period_box(statement, period) for period in range(statement.problem.nodes)])
        self.low, self.high = boxes[:, 0, : statement.orders], boxes[:, 1, : statement.orders]

    def admissible(self, prices: Floats) -> Floats:
        """With no negative price on a row that has only an upper side."""
        rows = self.statement.rows
        return np.where(np.isinf(rows.lower) & np.isfinite(rows.upper), np.maximum(prices, 0.0), prices)

    def __call__(self, prices: Floats) -> DualValue:
        """For admissible multipliers (periods, rows)."""
        statement, rows = self.statement, self.statement.rows
        reduced = statement.linear + prices @ rows.matrix
        power, orders, reserved = self._power_subproblem(reduced[:, : statement.orders])
        values, voltage, directions = zip(*map(self._voltage_subproblem, reduced[:, statement.orders :]), strict=True)
        sides = (prices * np.nan_to_num(np.where(prices < 0, rows.lower, rows.upper), posinf=0, neginf=0)).sum()
        sides += np.hypot(*prices[:, statement.discs].reshape(-1, 2).T).sum()
        schedule = statement.schedule(orders, reserved, np.array(voltage))
        return DualValue(power + sum(values) - sides, schedule, np.array(directions))

    def _power_subproblem(self, price: Floats) -> tuple[float, Floats, Floats]:
        """L_P, which falls apart into a parabola for each unit and period, and a choice for each flexible load."""
        statement, loads = self.statement, self.statement.modulation
        units = slice(loads.start)
        value, generation = least_in_box(
            price[:, units], statement.quadratic[:, units], self.low[:, units], self.high[:, units]
        )
        # A reserved load falls to its least everywhere, and makes up its energy in the cheapest periods.
        order = np.argsort(price[:, loads], axis=0, kind="stable")
        room = np.take_along_axis(self.high[:, loads] - self.low[:, loads], order, axis=0)
        filled = np.clip(-self.low[:, loads].sum(axis=0) - (room.cumsum(axis=0) - room), 0, room)
        modulation = self.low[:, loads] + np.take_along_axis(filled, order.argsort(axis=0), axis=0)
        change = (price[:, loads] * modulation).sum(axis=0) + statement.fee
        reserved = (change < 0).astype(float)
        return value + change @ reserved, np.hstack([generation, modulation * reserved]), reserved

    def _voltage_subproblem(self, price: Floats) -> tuple[float, Complexes, Complexes]:
        """A period's L_V: the least of Vᴴ H V within (3.13) lies along the eigenvector of H's least eigenvalue."""
        left, right = self.statement.products.factors
        form = (right.conj().T @ sparse.diags_array(price) @ left).toarray()
        eigenvalues, vectors = eigh((form + form.conj().T) / 2, subset_by_index=(0, self.directions - 1))
        squared_norm = self.norm_range[int(eigenvalues[0] < 0)]
        return eigenvalues[0] * squared_norm, vectors[:, 0] * np.sqrt(squared_norm), vectors
