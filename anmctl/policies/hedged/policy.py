"""The hedged policy: sampled courses time what lasts, and hundreds of samples choose the next step's limits."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.planning.fast.engine import solve_fast
from anmctl.planning.problem import Problem
from anmctl.planning.settings import PlanSettings
from anmctl.policies.hedged.next_step import NextStep
from anmctl.policies.hedged.risk import risk_budget
from anmctl.policies.hedged.services import COURSES, choose_services, span
from anmctl.policies.hedged.taps import reconsider_taps
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.policy import Decision
from anmctl.policies.safeguard.guard import Safeguard
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action, State

LEAST_RISK = 1e-4


class Hedged:
    """`risk` is the tolerated share of unsafe steps."""

    def __init__(
        self,
        case: Case,
        *,
        risk: float = 0.0015,
        horizon: int = 10,
        samples: int = 100,
        discount: float = 0.99,
        safeguard: bool = True,
    ) -> None:
        if not LEAST_RISK <= risk <= 0.5:
            raise InputError(f"the risk is {risk:g}", f"Give a share from {LEAST_RISK:g} to 0.5.")
        settings = PlanSettings(network="ac", discount=discount, gap=0.02, node_limit=50)
        self.lookahead = Lookahead(
            case, scenarios=min(3, samples), horizon=horizon, samples=samples, settings=settings, safeguard=safeguard
        )
        self.case = case
        self.budget = risk_budget(case, risk)
        self.settings = settings
        self.safeguard = safeguard

    def act(self, state: State, forecaster: Forecaster) -> Decision:
        outcomes = self._fan(state, forecaster.sample(1, self.budget.samples).sources)
        courses = self._courses(state, forecaster)
        tree = self.lookahead.problem(state, forecaster) if self.case.needs_tree else None

        start = time.perf_counter()
        timed = self._time_what_lasts(courses, tree)
        if (hedge := NextStep(outcomes, timed.action, self.budget.when_congested).solve()) is None:
            return replace(self.lookahead.act(state, forecaster), status="failed", fallback=True)
        hedge = reconsider_taps(outcomes, hedge, self.budget.when_congested)
        decision = replace(
            timed,
            action=hedge.action,
            status="infeasible" if hedge.unmet else timed.status,
            objective_eur=hedge.expected_eur,
            solver_ms=1e3 * (time.perf_counter() - start),
            fallback=timed.fallback or bool(hedge.unmet),
            binding=tuple(dict.fromkeys(hedge.binding + timed.binding)),
            unmet=hedge.unmet,
        )
        if not self.safeguard:
            return decision
        safeguard = Safeguard(outcomes, outcomes.tree.values, forecaster, partial(self._replan, outcomes))
        return safeguard.review(decision)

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

    def _replan(self, problem: Problem, timed: Action, outcomes: Floats) -> Decision | None:
        """For the safeguard: limits and reactive power anew, around the lasting orders that it has left."""
        widened = self._fan(problem.state, np.vstack([problem.tree.values, outcomes])[:, None])
        if (hedge := NextStep(widened, timed, self.budget.when_congested).solve()) is None:
            return None
        return Decision(hedge.action, fallback=bool(hedge.unmet), binding=hedge.binding, unmet=hedge.unmet)

    def _fan(self, state: State, courses: Floats) -> Problem:
        """Equally likely courses (count, steps, sources)."""
        fan = ScenarioTree.fan(courses, np.full(len(courses), 1 / len(courses)))
        return Problem(self.case, state, fan, self.settings)
