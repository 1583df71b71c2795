"""Solves the linear model's program: one MILP, whose limits are added as its solutions break them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.fast.devices import DeviceProgram
from anmctl.planning.fast.layout import Layout
from anmctl.planning.fast.linear import LinearModel
from anmctl.planning.fast.model import Cuts, Point
from anmctl.planning.fast.watch import NEAR, Watch
from anmctl.planning.problem import EXCESS_EUR, IDLE_EUR_PER_MVAR, Problem
from anmctl.planning.solvers.milp import Milp, MilpSolution, solve_milp
from anmctl.rows import Rows

_BROKEN = 1e-7
ROUNDS = 30


def cut_rows(layout: Layout, point: Point, cuts: Cuts, margin: float = 0.0) -> Rows:
    bound = (cuts.gradient * point.positions[cuts.node]).sum(axis=1) - cuts.excess - margin
    return layout.rows(cuts.node, cuts.gradient, bound, EXCESS_EUR)


class LosslessResult(NamedTuple):
    x: Floats
    point: Point
    solution: MilpSolution
    complete: bool  # it breaks no limit that the program had yet to state


class LosslessSolver:
    """`start` is the grid with no control, where the first cuts are made."""

    def __init__(self, model: LinearModel, layout: Layout, start: Point, problem: Problem) -> None:
        self.model, self.layout, self.problem = model, layout, problem
        self.watch = Watch(model.limits, len(start.excess))
        self.cuts: list[Cuts] = []
        self.origins: list[Floats] = []  # the levers' positions where each set of cuts was made
        self.rows: list[Rows] = []
        self._add_cuts(start)

    def solve(self, program: DeviceProgram) -> LosslessResult | None:
        """The relaxation goes first: it finds most of the limits that matter at a fraction of the cost."""
        layout = self.layout
        milp = self._relaxation(program)
        result, rounds, settings = None, 0, self.problem.settings
        while not self.problem.is_overdue():
            milp = replace(milp, rows=Rows.stack([*self.rows, program.rows]))
            solution = solve_milp(milp, settings.gap, settings.node_limit, deadline=self.problem.deadline)
            if solution.x is None:
                return result
            x, rounds = solution.x, rounds + 1
            point = self.model.evaluate(layout.positions(x))
            complete = not self._breaks_unstated_limit(point)
            settled = complete or rounds > ROUNDS
            if not settled:
                self._add_cuts(point)
            if self._is_whole(x):
                result = LosslessResult(x, point, solution, complete)
                if settled:
                    return result
            elif settled:
                milp = replace(milp, integer=layout.integer)
        return result

    def _relaxation(self, program: DeviceProgram) -> Milp:
        zeros = np.zeros(self.layout.size)
        pull = IDLE_EUR_PER_MVAR * self.layout.reactive
        return Milp(*program[:3], np.zeros_like(self.layout.integer), program.rows, zeros, pull, zeros + np.inf)

    def _is_whole(self, x: Floats) -> bool:
        return bool(abs(x - np.round(x))[self.layout.integer].max(initial=0) < 1e-6)

    def _add_cuts(self, point: Point, above: float = NEAR) -> None:
        cuts = self.model.cuts(point, *self.watch.stressed(point.excess, above))
        self.cuts.append(cuts)
        self.rows.append(cut_rows(self.layout, point, cuts))
        self.origins.append(point.positions)

    def _breaks_unstated_limit(self, point: Point) -> bool:
        """A limit that a stated cut already shows broken by as much has given way on purpose."""
        if point.excess.max() <= _BROKEN:
            return False
        known = np.zeros(point.excess.shape)
        for cuts, origin in zip(self.cuts, self.origins, strict=True):
            moved = (point.positions - origin)[cuts.node]
            np.maximum.at(known, (cuts.node, cuts.limit), cuts.excess + (cuts.gradient * moved).sum(axis=1))
        return bool((point.excess.max(axis=1) > known.max(axis=1) + _BROKEN).any())
