"""Where each variable sits in the fast engine's vector x, and how x moves the levers of the grid at each node."""

from functools import lru_cache

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.fast.levers import Levers
from anmctl.planning.grouping import sum_by_group
from anmctl.planning.problem import Stages
from anmctl.rows import Rows
from anmctl.simulation.case import Case


class Layout:
    """Attributes named after variables hold their columns. A layout depends on the tree's shape, not its values."""

    def __init__(self, case: Case, stages: Stages, levers: Levers) -> None:
        self.stages, self.levers, self.size = stages, levers, 0
        nodes, decisions = len(stages.decision), len(stages.stage)
        generators, batteries, taps = len(case.generators), len(case.batteries), len(case.taps)
        self.curtail = self._block(nodes, generators)
        self.q = self._block(decisions, generators)
        self.activate = self._block(decisions, len(case.services))
        self.bites_below = self._block(len(stages.shared), generators)  # see `devices.shared_limit_rows`
        self.charge = self._block(decisions, batteries)
        self.discharge = self._block(decisions, batteries)
        self.charging = self._block(decisions, batteries)
        self.battery_q = self._block(decisions, batteries)
        self.tap = self._block(decisions, taps)
        self.tap_moves = self._block(decisions, taps)
        self.shift = self._block(nodes, len(levers.shift))
        self.waste = self._block(nodes, len(levers.waste))
        self.integer = np.zeros(self.size, bool)
        for block in (self.activate, self.bites_below, self.charging, self.tap):
            self.integer[block] = True

        # Every lever but the modulations is one column.
        of_decision = (self.q, self.charge, self.discharge, self.battery_q, self.tap)
        self.lever_column = np.hstack(
            [self.curtail, *(b[stages.decision] for b in of_decision), self.shift, self.waste]
        )
        # A modulation sums the signals of the activations on the way to the node: (5.70).
        lineage, horizon = stages.lineage[stages.decision], stages.lineage.shape[1]
        age = stages.stage[stages.decision, None] - np.arange(horizon)
        signal_mw = np.pad(case.services.signal_mw, ((0, 0), (0, horizon)))
        self._starts = self.activate[lineage]  # (nodes, horizon, services)
        self._signal_mw = np.where(age[..., None] >= 0, signal_mw.T[age], 0.0)
        self._columns = np.hstack([self.lever_column, self._starts.reshape(nodes, -1)])

    def _block(self, rows: int, width: int) -> Ints:
        self.size += rows * width
        return np.arange(self.size - rows * width, self.size).reshape(rows, width)

    def positions(self, x: Floats) -> Floats:
        """(nodes, levers)."""
        return np.hstack([x[self.lever_column], (x[self._starts] * self._signal_mw).sum(axis=1)])

    def _entries(self, node: Ints, gradient: Floats) -> Floats:
        by_start = gradient[:, None, self.levers.direct :] * self._signal_mw[node]
        return np.hstack([gradient[:, : self.levers.direct], by_start.reshape(len(node), self._starts[0].size)])

    def rows(self, node: Ints, gradient: Floats, bound: Floats, price: float) -> Rows:
        """gradient · (the levers at the node) ≤ bound, in terms of x."""
        return Rows.of(self._columns[node], self._entries(node, gradient), bound, price)

    def total(self, node: Ints, gradient: Floats) -> Floats:
        """The gradient in x of a sum of functions of the levers at these nodes."""
        return sum_by_group(self._columns[node].ravel(), self._entries(node, gradient).ravel(), self.size)


layout_of = lru_cache(maxsize=16)(Layout)
