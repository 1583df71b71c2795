"""Sampled courses time the services, a tree the other lasting orders, and many samples the next step's limits."""

import time
from dataclasses import replace

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.fast.engine import solve_fast
from anmctl.planning.problem import Problem
from anmctl.policies.hedged.first_release.next_step import NextStep
from anmctl.policies.hedged.first_release.risk import risk_budget
from anmctl.policies.hedged.first_release.services import COURSES, choose_services, span
from anmctl.policies.hedged.first_release.taps import reconsider_taps
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.policy import Decision
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action, State


class FirstHedged:
    """It has no safeguard."""

    def __init__(self, lookahead: Lookahead, risk: float) -> None:
        self.lookahead = lookahead
        self.case = lookahead.case
        self.settings = lookahead.settings
        self.budget = risk_budget(self.case, risk)

    def act(self, state: State, forecaster: Forecaster) -> Decision:
        outcomes = self._fan(state, forecaster.sample(1, self.budget.samples).sources)
        courses = self._courses(state, forecaster)
        tree = self.lookahead.problem(state, forecaster) if self.case.needs_tree else None

        start = time.perf_counter()
        timed = self._time_what_lasts(courses, tree)
        if (hedge := NextStep(outcomes, timed.action, self.budget.when_congested).solve()) is None:
            return replace(self.lookahead.act(state, forecaster), status="failed", fallback=True)
        hedge = reconsider_taps(outcomes, hedge, self.budget.when_congested)
        return replace(
            timed,
            action=hedge.action,
            status="infeasible" if hedge.unmet else timed.status,
            objective_eur=hedge.expected_eur,
            solver_ms=1e3 * (time.perf_counter() - start),
            fallback=timed.fallback or bool(hedge.unmet),
            binding=tuple(dict.fromkeys(hedge.binding + timed.binding)),
            unmet=hedge.unmet,
        )

    def _courses(self, state: State, forecaster: Forecaster) -> Problem | None:
        """Long enough to judge a service by. None if no service can start."""
        if state.devices.flex_left.all():
            return None
        steps = span(self.case.services, self.lookahead.horizon)
        return self._fan(state, forecaster.sample(steps, min(COURSES, self.lookahead.samples)).sources)

    def _time_what_lasts(self, courses: Problem | None, tree: Problem | None) -> Decision:
        """Services from the sampled courses; then the other lasting orders, from the look-ahead on the tree."""
        timed = Decision(Action.idle(self.case), status="local")
        if courses:
            timed.action.activate[:], reasons = choose_services(courses, self.lookahead.horizon)
            timed = replace(timed, binding=reasons)
        if not tree:
            return timed
        plan = solve_fast(tree.with_started(timed.action.activate))
        action = plan.action()._replace(activate=timed.action.activate) if plan.schedule else timed.action
        timed = replace(timed, action=action, binding=timed.binding + plan.binding(), tree=tree.tree)
        # A plan's broken limits may lie steps ahead. Those of the next step are the hedge's to report.
        if plan.status in ("local", "infeasible"):
            return timed
        return replace(timed, status=plan.status, gap=plan.gap, fallback=plan.fell_short())

    def _fan(self, state: State, courses: Floats) -> Problem:
        """Equally likely courses (count, steps, sources)."""
        fan = ScenarioTree.fan(courses, np.full(len(courses), 1 / len(courses)))
        return Problem(self.case, state, fan, self.settings)
