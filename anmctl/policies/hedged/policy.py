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
        self.case, self.budget, self.settings = case, risk_budget(case, risk), settings
        self.safeguard = safeguard

    def act(self, state: State, forecaster: Forecaster) -> Decision:
        case, horizon = self.case, self.lookahead.horizon
        outcomes = self._fan(state, forecaster.sample(1, self.budget.samples).sources)
        courses = tree = None
        if (state.devices.flex_left == 0).any():
            forecast = forecaster.sample(span(case.services, horizon), min(COURSES, self.lookahead.samples))
            courses = self._fan(state, forecast.sources)
        if case.needs_tree:
            tree = self.lookahead.problem(state, forecaster)

        start, timed = time.perf_counter(), Action.idle(case)
        reasons: tuple[str, ...] = ()
        if courses:
            timed.activate[:], reasons = choose_services(courses, horizon)
        plan = solve_fast(tree.with_started(timed.activate)) if tree else None
        if plan and plan.schedule:
            timed, reasons = plan.action()._replace(activate=timed.activate), reasons + plan.binding()
        if (hedge := NextStep(outcomes, timed, self.budget.when_congested).solve()) is None:
            return replace(self.lookahead.act(state, forecaster), status="failed", fallback=True)
        hedge = reconsider_taps(outcomes, hedge, self.budget.when_congested)

        # A plan's broken limits may lie steps ahead. Those of the next step are the hedge's to report.
        stopped_short = plan is not None and plan.status not in ("local", "infeasible")
        decision = Decision(
            hedge.action,
            status="infeasible" if hedge.unmet else plan.status if plan and stopped_short else "local",
            objective_eur=hedge.expected_eur,
            gap=plan.gap if plan and stopped_short else None,
            solver_ms=1e3 * (time.perf_counter() - start),
            fallback=bool(hedge.unmet or (plan and stopped_short and plan.fell_short())),
            binding=tuple(dict.fromkeys(hedge.binding + reasons)),
            unmet=hedge.unmet,
            tree=tree.tree if tree else None,
        )
        if not self.safeguard:
            return decision
        safeguard = Safeguard(outcomes, outcomes.tree.values, forecaster, partial(self._replan, outcomes))
        return safeguard.review(decision)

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
