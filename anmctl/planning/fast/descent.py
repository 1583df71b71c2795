"""Solves a program with losses: quadratic steps settle the continuous levers, and a MILP moves the discrete ones.

The two alternate until the MILP, built on the network linearised at the settled point, finds nothing better.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.devices.generators.plan import CURTAILED, REACTIVE
from anmctl.devices.generators.shared_limit import BITES_BELOW
from anmctl.planning.fast.devices import DeviceProgram
from anmctl.planning.fast.layout import Layout
from anmctl.planning.fast.lossless import cut_rows
from anmctl.planning.fast.model import Cuts, GridModel, Point
from anmctl.planning.fast.socp import SocpModel
from anmctl.planning.fast.watch import Watch
from anmctl.planning.grouping import sum_by_group
from anmctl.planning.plan import relative_gap
from anmctl.planning.problem import EXCESS_EUR, Problem
from anmctl.planning.solvers.milp import Milp, solve_milp
from anmctl.planning.solvers.qp import QpSolution, solve_qp
from anmctl.rows import Rows

MARGIN = 2e-5
"""Steps aim this far inside a curved limit, so that what the linearisation misses leaves them within it."""

_ROUNDS = 8  # of MILP and quadratic steps
_ATTEMPTS = 5  # of one MILP, which learns more limits each time
_STEPS = 15
_STILL = 1e-6  # a move, or a gain in €, that counts as none
_BROKEN = 1e-7  # of excess
_HALVINGS = 4  # of a step that leaves the power flow with no solution
_FREE_STEPS = 4  # after these, the damping grows at each step, so that they cannot circle
_DAMPING_GROWTH = 4.0
_DAMPING = 1e-3  # €/unit², for levers that losses do not bend
_CHORD_EUR = 0.01  # a node: the most that the MILP's first chord of a parabola spans


class Iterate(NamedTuple):
    x: Floats
    point: Point
    objective: float
    penalty: float

    @property
    def merit(self) -> float:
        return self.objective + self.penalty


class Expansion(NamedTuple):
    """The program around an iterate."""

    gradient: Floats
    rows: Rows  # the cuts, then the devices' rows
    cuts: Cuts
    upper: Floats  # with the waste levers that are of no use shut
    moving: Ints  # the levers that are free at some node
    point: Point
    prices: Floats  # of the cuts, from the last step


class Descent:
    SETTLED = 2e-4  # relative gain under which quadratic steps stop

    def __init__(self, problem: Problem, model: GridModel, layout: Layout, program: DeviceProgram) -> None:
        self.problem = problem
        self.model = model
        self.layout = layout
        self.program = program
        self.nodes = np.arange(len(problem.weight))
        self.watch = Watch(model.limits, len(self.nodes))
        self.duals = np.zeros(self.watch.watched.shape)
        self.kept_cuts: list[Rows] = []
        self.weight = np.ones(layout.size)
        self.weight[layout.lever_column] = problem.weight[:, None]
        self.bound = -np.inf
        self.status = "stalled"

    def run(self) -> Iterate | None:
        """The best plan found. `status` says how the search ended, and `bound` is the last MILP's."""
        settings = self.problem.settings
        if (start := self._start()) is None:
            return None
        # At first the shared limits are relaxed; that is a plan only if siblings happen to agree on them.
        iterate, expansion = self._settle(start, self._held(relaxed=True))
        best = iterate if self._siblings_agree(iterate.x) else None
        for _ in range(_ROUNDS):
            if self.problem.is_overdue():
                break
            # The MILP gets only part of the gap, since the linearisation takes some too.
            cutoff = best.merit - settings.gap / 4 * abs(best.objective) if best else np.inf
            if (moved := self._jump(iterate, expansion, cutoff)) is None:
                break
            iterate, expansion = self._settle(moved, self._held(relaxed=False))
            improved = best is None or iterate.merit < best.merit
            if improved:
                best = iterate
            # The steps hold what ties decisions together, so a jump that overshoots a curved limit stays beyond it.
            # The next MILP, linearised out there, brings it back.
            overshot = best is not None and iterate.penalty > best.penalty
            if not overshot and (not improved or self._within_gap(iterate)):
                break
        return self._concluded(start, best)

    def _concluded(self, start: Iterate, best: Iterate | None) -> Iterate | None:
        """Set the status, and return the plan if it is worth giving."""
        if self.problem.is_overdue():
            self.status = "time_limit"
            if best is start and start.penalty:
                return None  # nothing was gained, and a simpler method may do better
        elif best is not None and self._within_gap(best):
            self.status = "optimal"
        return best

    def _jump(self, iterate: Iterate, expansion: Expansion, cutoff: float) -> Iterate | None:
        """Where the MILP leads, if under the cutoff. It tries again if it breaks limits that it was not told of."""
        settings, moved = self.problem.settings, None
        for _ in range(_ATTEMPTS):
            milp = self._milp(iterate, expansion)
            solution = solve_milp(milp, settings.gap / 2, settings.node_limit, cutoff, self.problem.deadline)
            self.bound = solution.bound
            left_open = relative_gap(solution.objective, solution.bound) > settings.gap
            self.status = "node_limit" if left_open else "stalled"
            moved = None if solution.x is None else self._iterate(solution.x, iterate.point)
            if moved is None or not self.watch.learn(moved.point.excess):
                break
            expansion = self._expand(iterate)
        return moved

    def _within_gap(self, iterate: Iterate) -> bool:
        return iterate.merit - self.bound <= self.problem.settings.gap * abs(iterate.objective) + 1e-6

    def _start(self) -> Iterate | None:
        x = self.program.lower.clip(0, None)
        if (idle := self._iterate(x)) is not None:
            return idle
        # The grid cannot carry what is on offer, so start with every generator shut.
        curtailed = self.layout.columns[CURTAILED]
        x[curtailed] = self.program.upper[curtailed]
        x[self.layout.columns[BITES_BELOW]] = 1
        return self._iterate(x)

    def _iterate(self, x: Floats, near: Point | None = None) -> Iterate | None:
        point = self.model.evaluate(self.layout.positions(x), near)
        if point is None:
            return None
        objective = self.program.cost @ x + self.problem.loss_eur_per_mw @ self.model.loss_mw(point)
        broken = point.excess[point.excess > _BROKEN]
        return Iterate(x, point, float(objective), EXCESS_EUR * float(broken.sum()))

    def _move(self, iterate: Iterate, x: Floats, halvings: int) -> Iterate | None:
        """Go to x, or part of the way if the power flow has no solution there."""
        moved = self._iterate(x, iterate.point)
        return self._move(iterate, (iterate.x + x) / 2, halvings - 1) if moved is None and halvings else moved

    def _siblings_agree(self, x: Floats) -> bool:
        shared = self.problem.stages.shared
        potential, decision = self.problem.potential_mw[shared], self.problem.stages.decision[shared]
        cut = x[self.layout.columns[CURTAILED][shared]]
        limit = np.full(self.layout.columns[REACTIVE].shape, np.inf)
        np.minimum.at(limit, decision, np.where(cut > 1e-7, potential - cut, np.inf))
        return bool(np.all(abs(np.maximum(potential - limit[decision], 0) - cut) < 1e-6))

    def _expand(self, iterate: Iterate) -> Expansion:
        model, layout, point, price = self.model, self.layout, iterate.point, self.problem.loss_eur_per_mw
        by_lever = price[:, None] * model.loss_gradient(point)
        cuts = model.cuts(point, *self.watch.extend(point.excess))
        upper = self.program.upper
        if isinstance(model, SocpModel):
            upper, cuts = self._open_waste(model, iterate, by_lever, cuts)
        rows = cut_rows(layout, point, cuts, MARGIN)
        blocks = [rows, *self.kept_cuts, self.program.rows]
        if model.exact:  # without the sides met before, steps could hop between two of them for ever
            self.kept_cuts.append(rows)
        moving = np.flatnonzero((upper > self.program.lower)[layout.lever_column].any(axis=0))
        gradient = self.program.cost + layout.total(self.nodes, by_lever)
        return Expansion(gradient, Rows.stack(blocks), cuts, upper, moving, point, self.duals[cuts.node, cuts.limit])

    def _curvature(self, expansion: Expansion) -> Floats:
        """(nodes, moving, moving)."""
        loss_price = self.problem.loss_eur_per_mw
        return self.model.curvature(expansion.point, expansion.moving, loss_price, expansion.cuts, expansion.prices)

    def _open_waste(self, model: SocpModel, iterate: Iterate, by_lever: Floats, cuts: Cuts) -> tuple[Floats, Cuts]:
        """Free the waste levers in use, and each node's most promising other one at the last step's prices."""
        waste, point = model.levers.waste, iterate.point
        through_limits = self.duals[cuts.node, cuts.limit, None] * cuts.gradient[:, waste]
        reduced_cost = by_lever[:, waste] + sum_by_group(cuts.node, through_limits, len(self.nodes))
        is_open = point.positions[:, waste] > 1e-9
        reduced_cost[is_open] = 0
        best = reduced_cost.argmin(axis=1)
        is_open[self.nodes, best] |= reduced_cost[self.nodes, best] < -1e-6
        upper = self.program.upper.copy()
        upper[self.layout.waste[~is_open]] = 0
        guards = model.limits_of_waste(*np.nonzero(is_open))
        if not self.watch.watched[guards].all():
            self.watch.watched[guards] = True
            cuts = model.cuts(point, *self.watch.all())
        return upper, cuts

    def _held(self, relaxed: bool) -> Bools:
        """Whatever ties one decision to another, so that the steps are small QPs."""
        held = self.layout.integer | self.layout.ties_steps
        held[self.layout.columns[BITES_BELOW]] = not relaxed
        return held

    def _settle(self, iterate: Iterate, held: Bools) -> tuple[Iterate, Expansion]:
        """Sequential quadratic steps on the columns that are not held."""
        expansion = self._expand(iterate)
        for step in range(_STEPS):
            if self.problem.is_overdue():
                break
            x = self._quadratic_step(iterate.x, expansion, held, step)
            if self._is_settled(iterate, expansion, x - iterate.x, step):
                break
            if (moved := self._move(iterate, x, _HALVINGS)) is None:
                break
            iterate = moved
            expansion = self._expand(moved)
        return iterate, expansion

    def _quadratic_step(self, x: Floats, expansion: Expansion, held: Bools, step: int) -> Floats:
        """Where it leads. The prices of the limits are kept, since they bend the next step."""
        damping = self.weight * _DAMPING * _DAMPING_GROWTH ** max(step - _FREE_STEPS, 0)
        solution = self._solve_step(x, expansion, held, damping)
        cuts = expansion.cuts
        self.duals[:] = 0
        np.add.at(self.duals, (cuts.node, cuts.limit), solution.duals[: len(cuts.node)])
        return solution.x

    def _solve_step(self, x: Floats, expansion: Expansion, held: Bools, damping: Floats) -> QpSolution:
        return solve_qp(
            x=x,
            gradient=expansion.gradient,
            columns=self.layout.lever_column[:, expansion.moving],
            curvature=self._curvature(expansion),
            damping=damping,
            lower=np.where(held, x, self.program.lower),
            upper=np.where(held, x, expansion.upper),
            rows=expansion.rows,
            deadline=self.problem.deadline,
        )

    def _is_settled(self, iterate: Iterate, expansion: Expansion, move: Floats, step: int) -> bool:
        if abs(expansion.gradient @ move) >= self.SETTLED * abs(iterate.objective) + _STILL:
            return False
        is_still = abs(move).max(initial=0) < _STILL
        if step == 0:  # its curvature knew no prices, so it is trusted only if no limit has one
            return bool(is_still and not self.duals.any())
        return bool(is_still or not iterate.penalty)

    def _bend(self, expansion: Expansion) -> Floats:
        """The curvature along each column."""
        columns = self.layout.lever_column[:, expansion.moving]
        diagonal = np.einsum("nii->ni", self._curvature(expansion))
        return sum_by_group(columns.ravel(), diagonal.ravel(), self.layout.size)

    def _milp(self, iterate: Iterate, expansion: Expansion) -> Milp:
        layout, program = self.layout, self.program
        bend = self._bend(expansion) + _DAMPING * self.weight
        reach = np.minimum(np.sqrt(2 * _CHORD_EUR * self.weight / bend), (expansion.upper - program.lower) / 4)
        pull = np.where(layout.set_points, bend * reach / 2, 0.0)
        offset = iterate.objective - float(expansion.gradient @ iterate.x)
        bounds = (program.lower, expansion.upper)
        return Milp(expansion.gradient, *bounds, layout.integer, expansion.rows, iterate.x, pull, reach, offset)
