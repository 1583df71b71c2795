"""The hedged policy: sampled courses time what lasts, and hundreds of samples choose the next step's limits."""

import time
from dataclasses import replace

import numpy as np

from anmctl.arrays import Bools
from anmctl.errors import InputError
from anmctl.planning.fast.engine import solve_fast
from anmctl.planning.hedging.next_step import NextStep
from anmctl.planning.hedging.risk import risk_budget
from anmctl.planning.hedging.services import COURSES, choose_services, span
from anmctl.planning.hedging.taps import reconsider_taps
from anmctl.planning.problem import Problem
from anmctl.planning.settings import PlanSettings
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.policy import Decision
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
        self.lookahead = Lookahead(case, scenarios=min(3, samples), horizon=horizon, samples=samples, settings=settings)
        self.case, self.budget, self.settings = case, risk_budget(case, risk), settings

    def act(self, state: State, forecaster: Forecaster) -> Decision:
        case, horizon = self.case, self.lookahead.horizon
        outcomes = self._sample(state, forecaster, 1, self.budget.samples)
        courses = tree = None
        if (state.devices.flex_left == 0).any():
            courses = self._sample(
                state, forecaster, span(case.services, horizon), min(COURSES, self.lookahead.samples)
            )
        if len(case.batteries) or not case.taps.automatic.all():
            tree = self.lookahead.problem(state, forecaster)

        start, timed = time.perf_counter(), Action.idle(case)
        reasons: tuple[str, ...] = ()
        if courses:
            timed.activate[:], reasons = choose_services(courses, horizon)
        if tree and (plan := solve_fast(self._with_started(tree, timed.activate))).schedule:
            timed, reasons = plan.action()._replace(activate=timed.activate), reasons + plan.binding()
        if (hedge := NextStep(outcomes, timed, self.budget.when_congested).solve()) is None:
            return replace(self.lookahead.act(state, forecaster), status="failed", fallback=True)
        hedge = reconsider_taps(outcomes, hedge, self.budget.when_congested)
        return Decision(
            hedge.action,
            status="infeasible" if hedge.unmet else "local",
            objective_eur=hedge.expected_eur,
            solver_ms=1e3 * (time.perf_counter() - start),
            fallback=bool(hedge.unmet),
            binding=tuple(dict.fromkeys(hedge.binding + reasons)),
            unmet=hedge.unmet,
            tree=tree.tree if tree else None,
        )

    def _with_started(self, problem: Problem, activate: Bools) -> Problem:
        """A service whose counter is one more than its duration begins its signal at the next step."""
        devices = problem.state.devices
        flex_left = np.where(activate, self.case.services.duration + 1, devices.flex_left)
        return replace(problem, state=replace(problem.state, devices=devices._replace(flex_left=flex_left)))

    def _sample(self, state: State, forecaster: Forecaster, steps: int, count: int) -> Problem:
        fan = ScenarioTree.fan(forecaster.sample(steps, count).sources, np.full(count, 1 / count))
        return Problem(self.case, state, fan, self.settings)
