"""A whole run's program on the AC model, and its descent by successive quadratic programs."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.taps.plan import POSITION, TRAVEL
from anmctl.planning.fast.layout import Layout
from anmctl.planning.fast.levers import levers_of
from anmctl.planning.problem import Problem
from anmctl.planning.whole_run.devices import lever_matrix, whole_run_devices
from anmctl.planning.whole_run.grid import RunGrid, Tangent
from anmctl.planning.whole_run.programs import SoftRows, SparseProgram, solve_quadratic
from anmctl.planning.whole_run.regulators import Windows, window_rows, windows_for

_MOST_PROGRAMS = 12  # in one descent
_MOST_HALVINGS = 8  # of a move that leaves some step with no power-flow solution
_BINDING_SHARE = 1e-5  # a limit whose dual is above this share of its price stays in the program


class Iterate(NamedTuple):
    """Values of the variables, and what they cost on the AC model, discounted."""

    tangent: Tangent
    windows: SoftRows  # the regulators'
    rows: SoftRows  # the limits, then those windows
    cost_eur: float
    turnover_eur: float  # the same with earnings counted as costs. Tolerances are shares of it

    @property
    def x(self) -> Floats:
        return self.tangent.x


class Move(NamedTuple):
    """The solution of one quadratic program."""

    x: Floats
    step_eur: Floats  # (steps,): its cost in that program
    device_duals: Floats
    limit_duals: Floats


class RunModel:
    """`problem` has one scenario. It remembers which limits have bound, and at what prices."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.steps = problem.tree.horizon
        levers = levers_of(problem.case, False)
        self.layout = Layout(problem.case, problem.stages, levers)
        self.position = self.layout.columns[POSITION]
        self.travel = self.layout.columns[TRAVEL]
        self.program = whole_run_devices(problem, self.layout)
        self._free_regulators()
        self.grid = RunGrid(problem, levers, lever_matrix(self.layout, self.steps, len(self.program.cost)))
        self._watched = np.zeros((self.steps, len(problem.limits)), bool)
        self._duals = np.zeros(self._watched.shape)

    def moves(self, x: Floats) -> Floats:
        """(steps, tap changers)."""
        return np.diff(x[self.position], axis=0, prepend=0)

    def with_positions(self, x: Floats, position: Floats | Ints) -> Floats:
        """`position` is (steps, tap changers), counted from the present ones."""
        x = x.copy()
        x[self.position] = position
        x[self.travel] = abs(self.moves(x))
        return x

    def tangent(self, x: Floats) -> Tangent | None:
        """None if some step has no power-flow solution."""
        point = self.grid.evaluate(x)
        return None if point is None else self.grid.tangent(x, point, self._watched)

    def iterate(self, tangent: Tangent, windows: Windows) -> Iterate:
        kept_within = window_rows(self.grid, tangent, windows)
        rows = tangent.limits.beside(kept_within)
        grid_eur = float((tangent.loss_eur + rows.cost_by_step(tangent.x, self.steps)).sum())
        device_eur = self.program.cost * tangent.x
        return Iterate(tangent, kept_within, rows, grid_eur + device_eur.sum(), grid_eur + float(abs(device_eur).sum()))

    def move(self, program: SparseProgram, start: Iterate) -> Move | None:
        """Solve `program` with the grid as it looks from `start`. None if the solver fails."""
        tangent = start.tangent
        hessian = self.grid.curvature(tangent, self._duals[tangent.cuts.node, tangent.cuts.limit])
        with_losses = program._replace(cost=program.cost + tangent.loss_slope.sum(axis=0))
        if (solution := solve_quadratic(with_losses.with_soft(start.rows), hessian, start.x)) is None:
            return None
        x = solution[0][: len(start.x)]
        device_duals, soft_duals = np.split(solution[1], [len(program.bound)])
        change = x - start.x
        step_eur = tangent.loss_eur + tangent.loss_slope @ change + start.rows.cost_by_step(x, self.steps)
        step_eur += np.bincount(program.step, program.cost * x + change * (hessian @ change) / 2, self.steps)
        return Move(x, step_eur, device_duals, soft_duals[: len(tangent.cuts.node)])

    def descend(
        self, program: SparseProgram, x: Floats, moves: Floats, tolerance: float
    ) -> tuple[Iterate, Move] | None:
        """The cheapest iterate on the way from x to a local optimum, and the last move. None if it takes no step.

        Regulators keep to the windows of these `moves`. Moves are taken whole even if they cost more: the penalty on a
        small overshoot of a curved limit would otherwise forbid them.
        """
        if (tangent := self.tangent(x)) is None:
            return None
        windows = windows_for(self.grid, tangent.point, moves)
        now = self.iterate(tangent, windows)
        promised_eur = now.cost_eur
        found: tuple[Iterate, Move] | None = None
        for _ in range(_MOST_PROGRAMS):
            if (move := self.move(program, now)) is None:
                break
            self._remember(now.tangent, move.limit_duals)
            if (tangent := self._towards(now.x, move.x)) is None:
                break
            now = self.iterate(tangent, windows)
            found = (found[0] if found and found[0].cost_eur < now.cost_eur else now), move
            promised_before_eur = promised_eur
            promised_eur = float(move.step_eur.sum())
            doubt_eur = max(abs(now.cost_eur - promised_eur), abs(promised_before_eur - promised_eur) / 10)
            if doubt_eur <= tolerance * now.turnover_eur:
                break
        return found

    def _towards(self, start: Floats, end: Floats) -> Tangent | None:
        for halvings in range(_MOST_HALVINGS):
            if tangent := self.tangent(end + (start - end) * (1 - 0.5**halvings)):
                return tangent
        return None

    def _remember(self, tangent: Tangent, duals: Floats) -> None:
        at = (tangent.cuts.node, tangent.cuts.limit)
        self._duals[:] = 0
        self._duals[at] = duals
        self._watched[at] |= duals > _BINDING_SHARE * tangent.limits.price[tangent.limits.group]

    def _free_regulators(self) -> None:
        """Their plan model holds them still. Here their windows say where they may be."""
        taps = self.problem.case.taps
        now = self.problem.state.devices.tap_position
        automatic = taps.automatic
        self.program.lower[self.position[:, automatic]] = (taps.lowest - now)[automatic]
        self.program.upper[self.position[:, automatic]] = (taps.highest - now)[automatic]
        self.program.upper[self.travel[:, automatic]] = (taps.highest - taps.lowest)[automatic]
