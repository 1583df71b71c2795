"""The grid's part of a whole run's program: its losses and penalties, to first order around given orders."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Floats, Ints
from anmctl.grid.powerflow import solve_power_flow
from anmctl.planning.fast.ac import AcModel
from anmctl.planning.fast.levers import Levers
from anmctl.planning.fast.model import Cuts, Point
from anmctl.planning.problem import Problem
from anmctl.planning.whole_run.programs import SoftRows

_MARGIN = 1e-6  # of excess: a plan keeps this far within a limit, for the round-off of the solvers
_NEAR = -0.003  # a limit whose excess is above this is in the program
_IN_REACH = -0.6  # and so is each step's tightest limit of each kind, if it is above this
_SAG = 2.0  # how much more than a load of their size the losses are taken to strain a limit


class Tangent(NamedTuple):
    """The grid around x. Costs are discounted."""

    x: Floats
    point: Point
    loss_eur: Floats  # (steps,)
    loss_slope: sparse.csr_array  # (steps, columns)
    cuts: Cuts
    limits: SoftRows  # a row for each cut


class RunGrid:
    """`to_levers` is (steps × levers, columns): the levers' positions from x."""

    def __init__(self, problem: Problem, levers: Levers, to_levers: sparse.csr_array) -> None:
        self.problem = problem
        self.levers = levers
        self.steps = problem.tree.horizon
        self._to_levers = to_levers
        no_moves = np.zeros((self.steps, len(problem.case.taps)), np.int64)
        self.model = AcModel(problem.limits, levers, problem.idle_injection_pu.copy(), no_moves, problem.tap_step)

        # The penalty counts a branch once, at its worse end.
        limits = problem.limits
        circuit = limits.network.circuit
        owner = np.r_[np.arange(circuit.nodes), circuit.nodes + circuit.elements.owner]
        self._owner = owner[limits.phasor]
        self._owners = owner.max() + 1
        self._kinds = np.split(np.arange(len(limits)), [limits.first_current // 2, limits.first_current])

    def evaluate(self, x: Floats) -> Point | None:
        """None if some step has no power-flow solution."""
        return self.model.evaluate(self._positions(x))

    def unsolved(self, x: Floats) -> Bools:
        """(steps,): those with no power-flow solution."""
        positions = self._positions(x)
        taps = self.problem.case.taps
        ratios = taps.ratios(self.problem.state.devices.tap_position + positions[:, self.levers.tap])
        injection_pu = self.levers.inject(positions, self.model.idle_pu)
        return ~solve_power_flow(self.problem.case.network, injection_pu, ratios).converged

    def tangent(self, x: Floats, point: Point, watched: Bools) -> Tangent:
        """With a row for each limit that is near, or `watched` (steps, limits)."""
        price = self.problem.loss_eur_per_mw
        loss_slope = self.in_columns(np.arange(self.steps), price[:, None] * self.model.loss_gradient(point))
        cuts = self.model.cuts(point, *np.nonzero(watched | self._near(point.excess)))
        return Tangent(x, point, price * self.model.loss_mw(point), loss_slope, cuts, self._limit_rows(x, cuts))

    def curvature(self, tangent: Tangent, duals: Floats) -> sparse.csr_array:
        """(columns, columns): of the losses, and of the limits at these prices. Signals' small share is left out."""
        direct = np.arange(self.levers.direct)
        cuts = tangent.cuts
        # A limit that demand strains bends as the losses do, which are a further load. Without this, moves swing.
        imports = tangent.point.injection.real.sum(axis=1) < 0
        is_strained_by_demand = imports[cuts.node] | (self.problem.limits.slope[cuts.limit] < 0)
        excess_per_mw = abs(np.delete(cuts.gradient, self.levers.tap, axis=1)).max(axis=1, initial=0)
        sag_eur_per_mw = np.bincount(cuts.node, is_strained_by_demand * duals * excess_per_mw, self.steps)
        loss_price = self.problem.loss_eur_per_mw + _SAG * sag_eur_per_mw
        blocks = self.model.curvature(tangent.point, direct, loss_price, cuts, duals)
        by_lever = self.in_columns(np.arange(self.steps).repeat(len(direct)), np.vstack(list(blocks)))
        rows = np.arange(self.steps)[:, None] * self.levers.count + direct
        return (self._to_levers[rows.ravel()].T @ by_lever).tocsr()

    def in_columns(self, step: Ints, gradient: Floats) -> sparse.csr_array:
        """(functions, columns) from gradients (functions, the first levers) at these steps."""
        count, width = gradient.shape
        at = step[:, None] * self.levers.count + np.arange(width)
        shape = (count, self._to_levers.shape[0])
        return sparse.csr_array((gradient.ravel(), at.ravel(), np.arange(count + 1) * width), shape) @ self._to_levers

    def _positions(self, x: Floats) -> Floats:
        return (self._to_levers @ x).reshape(self.steps, self.levers.count)

    def _near(self, excess: Floats) -> Bools:
        near = excess > _NEAR
        every_step = np.arange(self.steps)
        for kind in filter(len, self._kinds):
            tightest = kind[excess[:, kind].argmax(axis=1)]
            near[every_step, tightest] = excess[every_step, tightest] > _IN_REACH
        return near

    def _limit_rows(self, x: Floats, cuts: Cuts) -> SoftRows:
        """In units of excess."""
        matrix = self.in_columns(cuts.node, cuts.gradient)
        _, first, group = np.unique(cuts.node * self._owners + self._owner[cuts.limit], True, True)
        pu_per_excess = 1 / abs(self.problem.limits.slope[cuts.limit])
        price = self.problem.case.penalty_eur_per_pu * (self.problem.weight[cuts.node] * pu_per_excess)[first]
        # A transformer's two ends may differ in rating, and so in what a unit of their excess costs.
        scale = pu_per_excess / pu_per_excess[first][group]
        bound = matrix @ x - cuts.excess - _MARGIN
        return SoftRows((sparse.diags_array(scale) @ matrix).tocsr(), scale * bound, group, price, cuts.node[first])
