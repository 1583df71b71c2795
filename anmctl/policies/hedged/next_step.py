"""Chooses limits and reactive set-points against many samples of the next step, on the AC model.

It minimises expected curtailment and losses, with the grid's limits kept in a few design cases. The first has mean
demand and every generator at its limit, so the limits protect against any wind. The rest are the samples that turn out
to be unsafe, bar the share that `risk` tolerates.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.planning.fast.ac import AcModel
from anmctl.planning.fast.descent import MARGIN
from anmctl.planning.fast.devices import area_rows
from anmctl.planning.fast.levers import levers_of
from anmctl.planning.fast.model import Cuts, Point
from anmctl.planning.fast.watch import Watch
from anmctl.planning.plan import BINDS
from anmctl.planning.problem import Problem
from anmctl.planning.solvers.qp import solve_qp
from anmctl.policies.hedged.curtailment import ExpectedCurtailment
from anmctl.rows import Rows
from anmctl.simulation.regulation import regulate
from anmctl.simulation.state import Action

_CHECKS = 4  # of every sample
_STEPS = 8  # quadratic ones, between checks
_ADDED = 3  # samples that a check may add to the design cases
_EXCESS_EUR = 1e4  # relief dearer than this a unit of excess is not bought: the order hardly reaches that limit
_LEAST_TAIL_SHARE = 0.01


class Hedge(NamedTuple):
    action: Action
    expected_eur: float  # curtailment and losses
    binding: tuple[str, ...]
    unmet: tuple[str, ...]


class NextStep:
    """`problem` has a one-stage tree of equally likely samples. `timed` holds the orders already chosen.
    `risk` is the tolerated chance of an unsafe outcome, among those that would be unsafe with no control.

    The variables x are the limits, the generators' and the batteries' set-points, and the expected curtailments.
    """

    def __init__(self, problem: Problem, timed: Action, risk: float) -> None:
        case, potential = problem.case, problem.potential_mw
        self.problem, self.timed, self.levers = problem, timed, levers_of(case, False)
        self.samples, count = potential.shape
        self.risk = risk
        self.expected = ExpectedCurtailment(potential)
        self.loss_price = float(problem.loss_eur_per_mw.sum())
        self.price = np.maximum(problem.curtailment_eur_per_mw.sum(axis=0), 1e-2)
        # Row `samples` is the mean.
        self.idle_pu = np.vstack([problem.idle_injection_pu, problem.idle_injection_pu.mean(axis=0)])
        self.potential = np.vstack([potential, potential.mean(axis=0)])

        levers = self.levers
        self.fixed = np.zeros(levers.count)
        self.fixed[levers.modulation] = timed.activate * case.services.signal_mw[:, 0]
        self.fixed[levers.discharge], self.fixed[levers.tap] = timed.battery_mw, timed.tap_move
        self.moving = np.concatenate([levers.curtail, levers.q, levers.battery_q])
        self.limit, self.q = np.arange(count), np.arange(count, 2 * count)
        self.battery_q, self.cut = np.arange(2 * count, len(self.moving)), np.arange(count) + len(self.moving)

        # A power curve tops out at the rating. Of other sources, twice the highest sample is taken to be out of reach.
        self.has_curve = ~np.isnan(case.drivers.source_curve[case.generators.source, 0])
        highest = np.maximum(potential.max(axis=0), 0)
        self.top_mw = np.maximum(case.generators.scale_mw, np.where(self.has_curve, 0, 2 * highest))
        # Little lies beyond samples that hardly spread, as at night: a higher limit is not worth reactive losses then.
        spread_mw = highest - potential.mean(axis=0)
        self.tail_share = np.clip(spread_mw / np.maximum(self.top_mw, 1e-6), _LEAST_TAIL_SHARE, 1.0)
        if case.first_release:
            self.tail_share[:] = 1.0
        self.lower, self.upper, self.rows = self._device_constraints()
        self.x = np.zeros(len(self.lower))
        self.x[self.limit] = highest
        # Design case 0 is the mean outcome, which prices the losses. Case 1 is the protective one.
        self.row, self.at_limit = np.full(2, self.samples), np.array([False, True])

    def solve(self) -> Hedge | None:
        """None if the power flow has no solution for some outcome."""
        settled = self._settle()
        for _ in range(_CHECKS):
            if not settled or not (checked := self._evaluate(np.arange(self.samples), np.zeros(self.samples, bool))):
                return None
            if not len(added := self._unsafe_samples(checked[1].excess)):
                break
            # Held at the limits, a sample shows what lowering them would do; as drawn, it covers a lack of wind.
            self.row = np.concatenate([self.row, added, added])
            self.at_limit = np.concatenate([self.at_limit, np.repeat([True, False], len(added))])
            settled = self._settle()
        return self._hedge(*settled) if settled else None

    @cached_property
    def _tolerated(self) -> int:
        """With k samples given up, a new outcome is unsafe with chance (k + 1) / (samples + 1)."""
        if self.risk * (self.samples + 1) < 2:
            return 0
        problem = self.problem
        model = AcModel(
            problem.limits, self.levers, problem.idle_injection_pu, problem.automatic_taps, problem.tap_step
        )
        idle = model.evaluate(np.zeros((self.samples, self.levers.count)))
        congested = 1.0 if idle is None else (idle.excess.max(axis=1) > 0).mean()
        return max(int(self.risk * congested * (self.samples + 1)) - 1, 0)

    def _device_constraints(self) -> tuple[Floats, Floats, Rows]:
        case, count = self.problem.case, len(self.limit)
        area, storage = case.generators.area, case.batteries.area
        battery_mw = abs(self.timed.battery_mw)
        battery_low = np.maximum(storage.q_min_mvar, storage.lower[:, 0] * battery_mw + storage.lower[:, 1])
        battery_high = np.minimum(storage.q_max_mvar, storage.upper[:, 0] * battery_mw + storage.upper[:, 1])
        lower = np.concatenate(
            [np.zeros(count), area.q_range_mvar[0], np.minimum(battery_low, battery_high), np.zeros(count)]
        )
        upper = np.concatenate([self.top_mw, area.q_range_mvar[1], battery_high, np.full(count, np.inf)])
        height, chance = self.expected.tangents
        columns = np.tile(np.column_stack([self.limit, self.cut]), (len(height), 1))
        tangents = Rows.of(columns, np.column_stack([-chance.ravel(), np.full(chance.size, -1.0)]), -height.ravel())
        return (
            lower,
            upper,
            Rows.stack([tangents, area_rows(area, self.q[None], self.limit[None], 1.0, 0.0, self.top_mw)]),
        )

    def _evaluate(self, row: Ints, at_limit: Bools, near: Point | None = None) -> tuple[AcModel, Point] | None:
        problem, levers, limit_mw = self.problem, self.levers, self.x[self.limit]
        delivered = np.where(at_limit[:, None], limit_mw, np.minimum(self.potential[row], limit_mw))
        if row[0] == self.samples:
            delivered[0] = self.expected.delivered_mw(limit_mw)
        positions = np.tile(self.fixed, (len(row), 1))
        positions[:, self.moving] = self.x[: len(self.moving)]
        positions[:, levers.curtail] = self.potential[row] - delivered
        idle_pu, taps = self.idle_pu[row], np.zeros((len(row), len(levers.tap)), np.int64)
        if problem.case.taps.automatic.any():
            ordered = taps + problem.state.devices.tap_position + self.timed.tap_move
            taps = regulate(problem.case, levers.inject(positions, idle_pu), ordered)[1] - ordered
        model = AcModel(problem.limits, levers, idle_pu, taps, problem.tap_step)
        point = model.evaluate(positions, near)
        return None if point is None else (model, point)

    def _settle(self) -> tuple[AcModel, Point] | None:
        watch, near, before = Watch(self.problem.limits, len(self.row)), None, None
        duals, steps, settled = np.zeros(watch.watched.shape), 0, False
        for _ in range(2 * _STEPS):
            if (evaluated := self._evaluate(self.row, self.at_limit, near)) is None:
                # Too much for the grid to carry: go back half-way.
                self.x, settled = (self.x + (0 if before is None else before)) / 2, False
                continue
            model, near = evaluated
            excess = np.vstack([np.full(len(model.limits), -np.inf), near.excess[1:]])
            if steps == _STEPS or (settled and not (excess[~watch.watched] > 0).any()):
                return evaluated
            cuts = model.cuts(near, *watch.extend(excess))
            before, steps = self.x, steps + 1
            self.x, duals[cuts.node, cuts.limit] = self._step(model, near, cuts, duals[cuts.node, cuts.limit], steps)
            moved = abs(self.x - before)[: len(self.moving)] / np.r_[
                self.top_mw, self.top_mw, self.upper[self.battery_q] + 1
            ].clip(1e-6)
            settled = moved.max(initial=0) < 0.01
        return None

    def _step(self, model: AcModel, point: Point, cuts: Cuts, duals: Floats, steps: int) -> tuple[Floats, Floats]:
        x, limit_mw, size, count = self.x, self.x[self.limit], len(self.x), len(cuts.node)
        # How each design case's levers follow x.
        follows = np.ones((len(self.row), len(self.moving)))
        follows[:, self.limit] = -1.0 * (self.at_limit[:, None] | (self.potential[self.row] >= limit_mw))
        follows[0, self.limit] = -self.expected.chance_of_biting(limit_mw)
        loss_price = np.zeros(len(self.row))
        loss_price[0] = self.loss_price
        curvature = model.curvature(point, self.moving, loss_price, cuts, duals)
        curvature = (curvature * follows[:, :, None] * follows[:, None, :]).sum(axis=0, keepdims=True)

        by_lever = self.loss_price * model.loss_gradient(point)[0, self.moving]
        gradient, damping = np.zeros(size + count), np.full(size + count, 1e-3 * 4.0 ** max(steps - 4, 0))
        gradient[: len(self.moving)] = by_lever
        gradient[self.cut] = np.maximum(self.price + by_lever[self.limit], 0.1 * self.price)
        # Beyond the samples, a limit bites with a chance that falls from one sample's worth to none at the top.
        tail = self.tail_share * self.price / self.samples / np.maximum(self.top_mw, 1e-6)
        gradient[self.limit], damping[self.limit] = tail * (limit_mw - 1.1 * self.top_mw), tail
        gradient[size:] = damping[size:] = _EXCESS_EUR

        slopes = cuts.gradient[:, self.moving] * follows[cuts.node]
        columns = np.column_stack([np.tile(np.arange(len(self.moving)), (count, 1)), size + np.arange(count)])
        bound = slopes @ x[: len(self.moving)] - cuts.excess - 5 * MARGIN
        rows = Rows.stack([Rows.of(columns, np.column_stack([slopes, -np.ones(count)]), bound), self.rows])
        start, lower, upper = (
            np.concatenate([array, np.full(count, slack)])
            for array, slack in ((x, 0), (self.lower, 0), (self.upper, np.inf))
        )
        solution = solve_qp(start, gradient, np.arange(len(self.moving))[None], curvature, damping, lower, upper, rows)
        return solution.x[:size], solution.duals[:count]

    def _unsafe_samples(self, excess: Floats) -> Ints:
        """The worst sample of each of the most broken limits, unless it is tolerated or already a design case."""
        if excess.max() <= 0:
            return np.zeros(0, np.int64)
        excess = excess.copy()
        excess[np.argsort(-excess.max(axis=1), kind="stable")[: self._tolerated]] = 0
        worst, sample = excess.max(axis=0), excess.argmax(axis=0)
        broken = np.flatnonzero(worst > 0)
        chosen = dict.fromkeys(sample[broken[np.argsort(-worst[broken], kind="stable")]].tolist())
        return np.array([each for each in chosen if each not in self.row][:_ADDED], np.int64)

    def _hedge(self, model: AcModel, point: Point) -> Hedge:
        limit_mw, limits = self.x[self.limit], self.problem.limits
        p_max_mw = np.where(self.has_curve | (limit_mw < self.top_mw - 1e-9), limit_mw, np.inf)
        action = self.timed._replace(p_max_mw=p_max_mw, q_mvar=self.x[self.q], battery_mvar=self.x[self.battery_q])
        curtailed_mw = self.potential[-1] - self.expected.delivered_mw(limit_mw)
        curtailment_eur = float(self.price @ curtailed_mw)
        expected_eur = curtailment_eur + self.loss_price * float(model.loss_mw(point)[0])
        binding = np.flatnonzero(point.excess[1:].max(axis=0) > BINDS)
        unmet = np.flatnonzero(point.excess[~self.at_limit].max(axis=0) > -BINDS)
        return Hedge(action, expected_eur, limits.names(binding), limits.names(unmet))
