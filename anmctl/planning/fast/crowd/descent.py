"""Solves a program with losses for many devices: quadratic steps on the relaxation, then with whole numbers fixed."""

from dataclasses import replace

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.planning.fast.crowd.modes import Modes, loss_modes
from anmctl.planning.fast.crowd.rounding import SEARCHES, lumpy_columns, rounded
from anmctl.planning.fast.descent import Descent, Expansion, Iterate
from anmctl.planning.fast.devices import DeviceProgram
from anmctl.planning.fast.layout import Layout
from anmctl.planning.fast.model import GridModel
from anmctl.planning.fast.watch import ShortWatch
from anmctl.planning.problem import Problem
from anmctl.planning.solvers.milp import solve_large_milp
from anmctl.planning.solvers.qp import QpSolution
from anmctl.planning.solvers.sparse_qp import SparseQp, solve_sparse_qp
from anmctl.rows import Rows

_SLACK = 1e-6
# Of the losses, at each node of the next step and of the later ones. The work grows with their number squared.
_NEXT_MODES = 6
_LATER_MODES = 2
_MOST_SHIFT_MODES = 8  # each loop of the SOCP model adds one, which outweighs those of the devices


class CrowdDescent(Descent):
    SETTLED = 1e-3
    watch: ShortWatch

    def __init__(self, problem: Problem, model: GridModel, layout: Layout, program: DeviceProgram) -> None:
        super().__init__(problem, model, layout, program)
        self.watch = ShortWatch(model.limits, len(self.nodes))
        self._known_modes: dict[bytes, Modes] = {}  # by the levers that move
        self._has_stepped = False
        self._shift_modes = min(len(layout.levers.shift), _MOST_SHIFT_MODES)

    def run(self) -> Iterate | None:
        """`bound` is the cost of the relaxation's local optimum, plus what a search finds that whole numbers add."""
        if (start := self._start()) is None:
            return None
        relaxed, _ = self._settle(start, held=np.zeros(self.layout.size, bool))
        if self._has_stepped:
            self.bound = relaxed.merit
        best = _cheaper(start if self._siblings_agree(start.x) else None, self._rounded(relaxed, relaxed.x))
        for _ in range(SEARCHES):
            if (best and self._within_gap(best)) or (x := self._search(relaxed)) is None:
                break
            known = self.watch.kept.sum()
            best = _cheaper(best, self._rounded(relaxed, x))
            if self.watch.kept.sum() == known:
                break
        return self._concluded(start, best)

    def _search(self, relaxed: Iterate) -> Floats | None:
        """The relaxed plan with its lumpy columns as a MILP sets them, on the network linearised there."""
        lumpy = lumpy_columns(self.layout, self.program)
        if not lumpy.any():
            return None
        self.watch.kept |= self.watch.watched
        self.watch.kept[self.watch.stressed(relaxed.point.excess)] = True  # a whole start or move reaches further
        milp = replace(self._milp(relaxed, self._expand(relaxed)), integer=lumpy)
        settings = self.problem.settings
        stopping = (settings.gap / 2, settings.node_limit, self.problem.deadline)
        found = solve_large_milp(milp, *stopping)
        if found.x is None:
            return None
        fractional = solve_large_milp(replace(milp, integer=np.zeros_like(lumpy)), *stopping)
        if np.isfinite(self.bound):
            self.bound = max(self.bound, relaxed.merit + found.bound - fractional.objective)
        return np.where(lumpy, found.x, relaxed.x)

    def _rounded(self, relaxed: Iterate, x: Floats) -> Iterate | None:
        """The plan with x's whole columns rounded. None if the devices or the grid cannot follow them."""
        whole = rounded(self.problem, self.layout, self.program, x)
        if (iterate := self._iterate(whole, relaxed.point)) is None:
            return None
        if self._keeps_device_rows(whole) and self._within_gap(iterate):
            return iterate
        self._has_stepped = False
        iterate, _ = self._settle(iterate, held=self.layout.integer)
        return iterate if self._has_stepped else None

    def _keeps_device_rows(self, x: Floats) -> bool:
        rows = self.program.rows
        row = np.repeat(np.arange(len(rows.bound)), np.diff(rows.start))
        return bool((np.bincount(row, rows.value * x[rows.column], len(rows.bound)) <= rows.bound + _SLACK).all())

    def _solve_step(self, x: Floats, expansion: Expansion, held: Bools, damping: Floats) -> QpSolution:
        diagonal, squares = self._sparse_curvature(expansion)
        lower = np.where(held, x, self.program.lower)
        upper = np.where(held, x, expansion.upper)
        diagonal = np.where(self.layout.integer, 0.0, diagonal + damping)  # it would hold a relaxed tap back
        qp = SparseQp(x, expansion.gradient, diagonal, squares, lower, upper, expansion.rows)
        solution = solve_sparse_qp(qp, self.problem.deadline)
        self._has_stepped |= solution.solved
        cuts = expansion.cuts
        is_priced = solution.duals[: len(cuts.node)] > 0
        self.watch.kept[cuts.node[is_priced], cuts.limit[is_priced]] = True
        return solution

    def _sparse_curvature(self, expansion: Expansion) -> tuple[Floats, Rows]:
        """A diagonal, and rows whose squares add to it."""
        layout, modes = self.layout, self._modes(expansion)
        diagonal = np.zeros(layout.size)
        squares: list[tuple[Ints, np.ndarray]] = [self.model.bends(expansion.point, expansion.cuts, expansion.prices)]
        is_next = self.problem.tree.stage == 0
        for nodes, count in ((self.nodes[is_next], _NEXT_MODES), (self.nodes[~is_next], _LATER_MODES)):
            shapes, by_lever = modes.leading(count + self._shift_modes)
            price = self.problem.loss_eur_per_mw[nodes, None]
            np.add.at(diagonal, layout.lever_column[nodes], price * by_lever[: layout.levers.direct])
            squares.append((np.repeat(nodes, len(shapes)), np.kron(np.sqrt(price), shapes)))
        node, shape = map(np.concatenate, zip(*squares, strict=True))
        return diagonal, layout.rows(node, shape, np.zeros(len(node)), np.inf)

    def _bend(self, expansion: Expansion) -> Floats:
        diagonal, squares = self._sparse_curvature(expansion)
        return diagonal + np.bincount(squares.column, squares.value**2, self.layout.size)

    def _modes(self, expansion: Expansion) -> Modes:
        key = expansion.moving.tobytes()
        if key not in self._known_modes:
            levers = self.layout.levers
            reach = np.zeros(levers.count)
            reach[: levers.direct] = (expansion.upper - self.program.lower)[self.layout.lever_column].max(axis=0)
            self._known_modes[key] = loss_modes(self.model, reach, _NEXT_MODES + self._shift_modes)
        return self._known_modes[key]


def _cheaper(first: Iterate | None, second: Iterate | None) -> Iterate | None:
    return min(filter(None, [first, second]), key=lambda iterate: iterate.merit, default=None)
