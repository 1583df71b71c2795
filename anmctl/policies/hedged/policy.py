"""The hedged policy: sampled courses value what lasts, and hundreds of samples choose the next step's orders."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.planning.fast.engine import solve_fast
from anmctl.planning.problem import Problem
from anmctl.planning.settings import PlanSettings
from anmctl.policies.hedged.first_release.policy import FirstHedged
from anmctl.policies.hedged.lasting import Lasting, plan_what_lasts
from anmctl.policies.hedged.next_step import Hedge, NextStep
from anmctl.policies.hedged.outcomes import Outcomes, equally_likely
from anmctl.policies.hedged.risk import RiskBudget, require_risk
from anmctl.policies.hedged.second_thoughts import SecondThoughts
from anmctl.policies.hedged.storage import StoreCosts
from anmctl.policies.hedged.units import units_of
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.policy import Decision
from anmctl.policies.safeguard.guard import Safeguard
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action, State


class Hedged:
    """`risk` is the tolerated share of unsafe steps. `fairness`, from 0 to 1, trades cost for an even share."""

    def __init__(
        self,
        case: Case,
        *,
        risk: float = 0.0015,
        horizon: int = 10,
        samples: int = 100,
        discount: float = 0.99,
        safeguard: bool = True,
        fairness: float = 0.0,
    ) -> None:
        require_risk(risk)
        if not 0 <= fairness <= 1:
            raise InputError(f"the fairness is {fairness:g}", "Give 0 to 1.")
        settings = PlanSettings(network="ac", discount=discount, gap=0.02, node_limit=50)
        self.lookahead = Lookahead(
            case, scenarios=min(3, samples), horizon=horizon, samples=samples, settings=settings, safeguard=safeguard
        )
        self.case = case
        self.budget = RiskBudget.of(case, risk, is_harmless=safeguard or not case.needs_tree)
        self.safeguard = safeguard
        self.fairness = fairness
        self._as_first_released = FirstHedged(self.lookahead, risk) if case.first_release else None

        own_kinds = (*units_of(case).kinds, case.services, case.taps)
        self._other_kinds = [devices for devices in case.present_devices if devices.ORDERS and devices not in own_kinds]

    def act(self, state: State, forecaster: Forecaster) -> Decision:
        if self._as_first_released:
            return self._as_first_released.act(state, forecaster)
        samples = forecaster.sample(1, self.budget.samples).sources[:, 0]
        problem = Problem(self.case, forecaster.informed(state), equally_likely(samples), self.lookahead.settings)

        start = time.perf_counter()
        lasting = plan_what_lasts(problem, forecaster, self.lookahead.horizon, self.lookahead.samples, self.fairness)
        timed = self._timed(lasting, state, forecaster)
        hedge_around = partial(self._hedge, Outcomes(problem), lasting.stores)
        if (hedge := hedge_around(timed.action)) is None:
            return replace(self.lookahead.act(state, forecaster), status="failed", fallback=True)
        hedge = SecondThoughts(problem, hedge_around, self.budget.chance, self.safeguard).on(hedge, lasting.taps)
        decision = replace(
            timed,
            action=hedge.action,
            status=_status(hedge, timed),
            objective_eur=hedge.expected_eur,
            solver_ms=1e3 * (time.perf_counter() - start),
            fallback=timed.fallback or bool(hedge.unmet),
            binding=tuple(dict.fromkeys(hedge.binding + timed.binding)),
            unmet=hedge.unmet,
        )
        if not self.safeguard:
            return decision
        return Safeguard(problem, samples, forecaster, partial(self._replan, problem, lasting.stores)).review(decision)

    def _timed(self, lasting: Lasting, state: State, forecaster: Forecaster) -> Decision:
        """The orders that are fixed before the samples are looked at. Other kinds of device follow the look-ahead."""
        action = Action.idle(self.case)._replace(activate=lasting.activate)
        for choice in lasting.taps:
            action.tap_move[choice.tap] = choice.best
        timed = Decision(action, status="local", binding=lasting.reasons)
        if not self._other_kinds:
            return timed

        plan = solve_fast(self.lookahead.problem(state, forecaster).with_started(lasting.activate))
        if plan.schedule:
            planned = plan.action()
            names = (order.name for devices in self._other_kinds for order in devices.ORDERS)
            action = action._replace(**{name: planned[name] for name in names})
        timed = replace(timed, action=action, binding=timed.binding + plan.binding(), tree=plan.problem.tree)
        # A plan's broken limits may lie steps ahead. Those of the next step are the hedge's to report.
        if plan.status in ("local", "infeasible"):
            return timed
        return replace(timed, status=plan.status, gap=plan.gap, fallback=plan.fell_short())

    def _hedge(self, outcomes: Outcomes, stores: StoreCosts, timed: Action) -> Hedge | None:
        return NextStep(outcomes, timed, stores, self.budget.chance, self.safeguard, self.fairness).solve()

    def _replan(self, problem: Problem, stores: StoreCosts, timed: Action, outcomes: Floats) -> Decision | None:
        """For the safeguard: the units' orders anew, around the lasting orders that it has left."""
        widened = replace(problem, tree=equally_likely(np.vstack([problem.tree.values, outcomes])))
        if (hedge := self._hedge(Outcomes(widened), stores, timed)) is None:
            return None
        return Decision(hedge.action, fallback=bool(hedge.unmet), binding=hedge.binding, unmet=hedge.unmet)


def _status(hedge: Hedge, timed: Decision) -> str:
    if hedge.unmet:
        return "infeasible"
    return timed.status if hedge.is_settled else "stalled"
