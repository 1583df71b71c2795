"""Chooses limits and reactive set-points against many samples of the next step, on the AC model.

It minimises expected curtailment and losses, with the grid's limits kept in a few design cases. Quadratic steps settle
the orders; then every sample is checked, and those that are unsafe join the design cases, bar the share that `risk`
tolerates.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.generators.plan import CURTAILED, CurtailmentPlan
from anmctl.planning.fast.ac import AcModel
from anmctl.planning.fast.descent import MARGIN
from anmctl.planning.fast.levers import levers_of
from anmctl.planning.fast.model import Cuts, Point
from anmctl.planning.fast.watch import Watch
from anmctl.planning.plan import BINDS
from anmctl.planning.problem import Problem
from anmctl.planning.solvers.qp import solve_qp
from anmctl.policies.hedged.first_release.curtailment import ExpectedCurtailment
from anmctl.policies.hedged.first_release.design_cases import MEAN_CASE, DesignCases
from anmctl.policies.hedged.first_release.unknowns import Unknowns
from anmctl.rows import Rows
from anmctl.simulation.state import Action

_CHECKS = 4  # of every sample
_STEPS = 8  # quadratic ones, between checks
_SETTLED = 0.01  # of its span: once no unknown moves further, the steps end
_MARGIN = 5 * MARGIN  # inside each limit

_DAMPING = 1e-3  # €/unit²
_FREE_STEPS = 4  # after these, the damping grows at each step, so that they cannot circle
_DAMPING_GROWTH = 4.0

_EXCESS_EUR = 1e4  # relief dearer than this a unit of excess is not bought: the order hardly reaches that limit
_LEAST_EUR_PER_MW = 1e-2  # so that curtailment is never free
_LEAST_NET_PRICE = 0.1  # of that price, however much loss the curtailment saves
_PULLED_PAST_TOP = 1.1  # so that a limit that nothing holds down does reach the top


class Hedge(NamedTuple):
    action: Action
    expected_eur: float  # curtailment and losses
    binding: tuple[str, ...]
    unmet: tuple[str, ...]


class _Flows(NamedTuple):
    """The grid in some design cases."""

    model: AcModel
    point: Point


class NextStep:
    """`problem` has a one-stage tree of equally likely samples. `timed` holds the orders already chosen.

    `risk` is the tolerated chance of an unsafe outcome, among those that would be unsafe with no control.
    """

    def __init__(self, problem: Problem, timed: Action, risk: float) -> None:
        case = problem.case
        self.problem = problem
        self.risk = risk
        self.samples = len(problem.potential_mw)
        self.levers = levers_of(case, False)
        self.timed_positions = self.levers.positions_of(timed)
        self.expected = ExpectedCurtailment(problem.potential_mw)
        self.unknowns = Unknowns(case, self.levers, timed, self.expected)

        # Of each sample, and then of their mean.
        self.idle_pu = np.vstack([problem.idle_injection_pu, problem.idle_injection_pu.mean(axis=0)])
        self.potential_mw = np.vstack([problem.potential_mw, problem.potential_mw.mean(axis=0)])

        self.loss_eur_per_mw = float(problem.loss_eur_per_mw.sum())
        curtailment_eur_per_mw = CurtailmentPlan(case.generators).eur_per_mw(problem.outlook).sum(axis=0)
        self.curtailment_eur_per_mw = np.maximum(curtailment_eur_per_mw, _LEAST_EUR_PER_MW)

        self.x = self.unknowns.start()
        self.cases = DesignCases.first(self.samples)

    def solve(self) -> Hedge | None:
        """None if the power flow has no solution for some outcome."""
        settled = self._settle()
        for _ in range(_CHECKS):
            if not settled or not (checked := self._flows(DesignCases.every_sample(self.samples))):
                return None
            excess = checked.point.excess
            if excess.max() <= 0 or not len(added := self.cases.samples_to_add(excess, self._tolerated)):
                break
            self.cases = self.cases.with_samples(added)
            settled = self._settle()
        return self._hedge(settled) if settled else None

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
        congested_share = 1.0 if idle is None else (idle.excess.max(axis=1) > 0).mean()
        return max(int(self.risk * congested_share * (self.samples + 1)) - 1, 0)

    @cached_property
    def _tail_stiffness(self) -> Floats:
        """(generators,), in €/MW²: of the pull that raises a limit beyond the samples.

        There it bites with a chance that falls from one sample's worth to none at the top.
        """
        return self.curtailment_eur_per_mw / self.samples / np.maximum(self.unknowns.top_mw, 1e-6)

    def _flows(self, cases: DesignCases, near: Point | None = None) -> _Flows | None:
        """Under the orders in x. None if some case has no power-flow solution."""
        problem, unknowns = self.problem, self.unknowns
        limit_mw = self.x[unknowns.limit]
        potential_mw = self.potential_mw[cases.outcome]
        delivered_mw = np.where(cases.at_limit[:, None], limit_mw, np.minimum(potential_mw, limit_mw))
        if cases.outcome[MEAN_CASE] == self.samples:
            delivered_mw[MEAN_CASE] = self.expected.delivered_mw(limit_mw)

        positions = np.tile(self.timed_positions, (len(potential_mw), 1))
        positions[:, unknowns.levers] = self.x[: unknowns.moving]
        positions[:, self.levers.of[CURTAILED]] = potential_mw - delivered_mw
        idle_pu = self.idle_pu[cases.outcome]
        model = AcModel(problem.limits, self.levers, idle_pu, self._regulated(positions, idle_pu), problem.tap_step)
        point = model.evaluate(positions, near)
        return None if point is None else _Flows(model, point)

    def _regulated(self, positions: Floats, idle_pu: np.ndarray) -> np.ndarray:
        """(cases, tap changers): how far the automatic ones move in answer to the orders."""
        case = self.problem.case
        unmoved = np.zeros((len(positions), len(case.taps)), np.int64)
        if not case.taps.automatic.any():
            return unmoved
        ordered = unmoved + self.problem.state.devices.tap_position + self.unknowns.timed.tap_move
        regulated = case.regulate(self.levers.inject(positions, idle_pu), ordered)
        return regulated - ordered

    def _settle(self) -> _Flows | None:
        """Take quadratic steps on x, until it rests and breaks no limit that the steps have not been told of."""
        watch = Watch(self.problem.limits, len(self.cases.outcome))
        duals = np.zeros(watch.watched.shape)
        before = np.zeros_like(self.x)
        near = None
        steps = 0
        is_at_rest = False
        for _ in range(2 * _STEPS):
            if (flows := self._flows(self.cases, near)) is None:
                # Too much for the grid to carry: go back half-way.
                self.x = (self.x + before) / 2
                is_at_rest = False
                continue
            near = flows.point
            excess = near.excess.copy()
            excess[MEAN_CASE] = -np.inf
            has_surprise = (excess[~watch.watched] > 0).any()
            if steps == _STEPS or (is_at_rest and not has_surprise):
                return flows

            cuts = flows.model.cuts(near, *watch.extend(excess))
            before = self.x
            steps += 1
            self.x, duals[cuts.node, cuts.limit] = self._step(flows, cuts, duals[cuts.node, cuts.limit], steps)
            moved = abs(self.x - before)[: self.unknowns.moving] / self.unknowns.span
            is_at_rest = moved.max(initial=0) < _SETTLED
        return None

    def _step(self, flows: _Flows, cuts: Cuts, duals: Floats, steps: int) -> tuple[Floats, Floats]:
        """The next x, and the prices of the cuts. Each cut has a slack, placed after x."""
        unknowns = self.unknowns
        size, count = len(self.x), len(cuts.node)
        follows = self._how_levers_follow()

        loss_price = np.zeros(len(follows))
        loss_price[MEAN_CASE] = self.loss_eur_per_mw
        by_case = flows.model.curvature(flows.point, unknowns.levers, loss_price, cuts, duals)
        curvature = (by_case * follows[:, :, None] * follows[:, None, :]).sum(axis=0, keepdims=True)

        damping = np.full(size, _DAMPING * _DAMPING_GROWTH ** max(steps - _FREE_STEPS, 0))
        damping[unknowns.limit] = self._tail_stiffness

        moving = np.arange(unknowns.moving)
        slopes = cuts.gradient[:, unknowns.levers] * follows[cuts.node]
        limits = Rows.of(
            np.column_stack([np.tile(moving, (count, 1)), size + np.arange(count)]),
            np.column_stack([slopes, -np.ones(count)]),
            slopes @ self.x[: unknowns.moving] - cuts.excess - _MARGIN,
        )

        def with_slacks(vector: Floats, value: float) -> Floats:
            return np.concatenate([vector, np.full(count, value)])

        solution = solve_qp(
            x=with_slacks(self.x, 0.0),
            gradient=with_slacks(self._gradient(flows), _EXCESS_EUR),
            columns=moving[None],
            curvature=curvature,
            damping=with_slacks(damping, _EXCESS_EUR),
            lower=with_slacks(unknowns.lower, 0.0),
            upper=with_slacks(unknowns.upper, np.inf),
            rows=Rows.stack([limits, unknowns.rows]),
        )
        return solution.x[:size], solution.duals[:count]

    def _how_levers_follow(self) -> Floats:
        """(cases, moving unknowns): a lever's move for a unit of its unknown. A higher limit is less curtailment."""
        limit = self.unknowns.limit
        limit_mw = self.x[limit]
        bites = self.cases.at_limit[:, None] | (self.potential_mw[self.cases.outcome] >= limit_mw)
        follows = np.ones((len(bites), self.unknowns.moving))
        follows[:, limit] = -1.0 * bites
        follows[MEAN_CASE, limit] = -self.expected.chance_of_biting(limit_mw)
        return follows

    def _gradient(self, flows: _Flows) -> Floats:
        """Of the expected cost, in x."""
        unknowns = self.unknowns
        losses_eur = self.loss_eur_per_mw * flows.model.loss_gradient(flows.point)[MEAN_CASE, unknowns.levers]
        gradient = np.zeros(len(self.x))
        gradient[: unknowns.moving] = losses_eur

        # A limit costs through its expected curtailment, which also bears what that does to the losses.
        price = self.curtailment_eur_per_mw
        gradient[unknowns.curtailed] = np.maximum(price + losses_eur[unknowns.limit], _LEAST_NET_PRICE * price)
        gradient[unknowns.limit] = self._tail_stiffness * (self.x[unknowns.limit] - _PULLED_PAST_TOP * unknowns.top_mw)
        return gradient

    def _hedge(self, flows: _Flows) -> Hedge:
        limits, excess = self.problem.limits, flows.point.excess
        curtailed_mw = self.potential_mw[-1] - self.expected.delivered_mw(self.x[self.unknowns.limit])
        curtailment_eur = float(self.curtailment_eur_per_mw @ curtailed_mw)
        loss_eur = self.loss_eur_per_mw * float(flows.model.loss_mw(flows.point)[MEAN_CASE])
        binding = np.flatnonzero(excess[MEAN_CASE + 1 :].max(axis=0) > BINDS)
        unmet = np.flatnonzero(excess[~self.cases.at_limit].max(axis=0) > -BINDS)
        return Hedge(
            self.unknowns.action(self.x), curtailment_eur + loss_eur, limits.names(binding), limits.names(unmet)
        )
