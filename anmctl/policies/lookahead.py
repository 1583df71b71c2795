"""The look-ahead policy of section 5.4, by the procedure of section 5.6."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.planning.engines import require_solver, require_suitable, solve
from anmctl.planning.plan import Plan
from anmctl.planning.problem import Problem
from anmctl.planning.settings import PlanSettings
from anmctl.policies.curtail import Curtail
from anmctl.policies.policy import Decision
from anmctl.policies.safeguard.guard import Safeguard
from anmctl.processes.reduction import reduce_samples
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action, State
from anmctl.simulation.weather import MAX_HORIZON

_REGULATOR_ROUNDS = 3


class Lookahead:
    """Samples the future, reduces it to a tree, solves the program on that tree, and gives its first decision.

    Without its `safeguard`, it is the dissertation's policy as printed.
    """

    def __init__(
        self,
        case: Case,
        *,
        scenarios: int | Literal["perfect"] = 3,
        horizon: int = 10,
        samples: int = 100,
        tree: Literal["fan", "multistage", "forward"] = "fan",
        branching: Sequence[int] = (),
        settings: PlanSettings | None = None,
        safeguard: bool = True,
    ) -> None:
        if not 1 <= horizon <= MAX_HORIZON:
            raise InputError(f"the horizon is {horizon}", f"Give 1 to {MAX_HORIZON} steps.")
        if scenarios != "perfect" and not 1 <= scenarios <= samples:
            raise InputError(
                f"{scenarios} scenarios cannot be made of {samples} samples", "Give 1 ≤ scenarios ≤ samples."
            )
        self.case, self.scenarios, self.horizon, self.samples = case, scenarios, horizon, samples
        self.tree, self.branching, self.settings = tree, tuple(branching), settings or PlanSettings()
        self.safeguard = safeguard
        require_solver(self.settings)
        require_suitable(case, self.settings)

    def problem(self, state: State, forecaster: Forecaster) -> Problem:
        return self._problem_of(forecaster.informed(state), self._sample(forecaster))

    def act(self, state: State, forecaster: Forecaster) -> Decision:
        began = time.monotonic()
        courses = self._sample(forecaster)
        problem = replace(self._problem_of(forecaster.informed(state), courses), began=began)

        start = time.perf_counter()
        plan = solve(problem)
        used = plan if plan.schedule is not None else self._stand_in(problem.in_overtime())
        decision = Decision(
            used.action() if used else Curtail(self.case).act(state, forecaster),
            status=plan.status,
            objective_eur=plan.objective_eur,
            gap=plan.gap,
            cone_gap=plan.cone_gap,
            solver_ms=1e3 * (time.perf_counter() - start),
            fallback=plan.fell_short(),
            binding=used.binding() if used else (),
            unmet=used.unmet() if used else (),
            tree=problem.tree,
        )
        if not self.safeguard:
            return decision
        safeguard = Safeguard(problem, courses[:, 0], forecaster, partial(self._replan, problem))
        decision = safeguard.review(decision, (used or plan).next_excess())
        # A repair may be what met the limit.
        return replace(decision, status="time_limit", fallback=True) if problem.is_overdue() else decision

    def review(self, decision: Decision, state: State, forecaster: Forecaster) -> Decision:
        """Another policy's decision, as the safeguard leaves it."""
        courses = self._sample(forecaster)
        problem = replace(self._problem_of(forecaster.informed(state), courses), began=time.monotonic())
        return Safeguard(problem, courses[:, 0], forecaster, partial(self._replan, problem)).review(decision)

    def _sample(self, forecaster: Forecaster) -> Floats:
        """(courses, horizon, sources)."""
        return forecaster.sample(self.horizon, 1 if self.scenarios == "perfect" else self.samples).sources

    def _problem_of(self, state: State, courses: Floats) -> Problem:
        if self.scenarios == "perfect":
            tree = ScenarioTree.fan(courses, np.ones(1))
        else:
            tree = reduce_samples(courses, self.case.source_weights, self.tree, self.scenarios, self.branching)
        return Problem(self.case, state, tree, self.settings)

    def _stand_in(self, problem: Problem) -> Plan | None:
        """For a solver that found nothing: the fast engine on the same model, or else on the linear one."""
        fast = replace(self.settings, engine="fast")
        for settings in dict.fromkeys([fast, replace(fast, network="linear", losses=False)]):
            if settings != self.settings and (plan := solve(replace(problem, settings=settings))).schedule is not None:
                return plan
        return None

    def _replan(self, problem: Problem, action: Action, outcomes: Floats) -> Decision | None:
        """For the safeguard. With the services settled, the later steps often do not matter."""
        problem = problem.in_overtime().with_started(action.activate)
        if problem.is_overdue():
            return None
        tree = problem.tree if self.case.needs_tree else problem.tree.first_stage()
        problem = replace(
            problem,
            tree=tree.with_stubs(outcomes, 1 / self.samples),
            settings=replace(self.settings, engine="fast", network="ac", loss_weight=None),
            may_start_services=False,
        )
        has_regulators = self.case.network.circuit.phasing and self.case.taps.automatic.any()
        plan = _with_regulators_answering(problem, action) if has_regulators else solve(problem)
        if plan.schedule is None:
            return None
        action = plan.action()._replace(activate=action.activate)
        return Decision(action, fallback=bool(plan.unmet()), binding=plan.binding(), unmet=plan.unmet())


def _with_regulators_answering(problem: Problem, action: Action) -> Plan:
    """Plans with the regulators where these orders take them, and again while the new orders take them elsewhere."""
    problem = replace(problem, expected=action)
    plan = solve(problem)
    for _ in range(_REGULATOR_ROUNDS - 1):
        if plan.schedule is None or problem.is_overdue():
            break
        problem = replace(problem, expected=plan.action())
        if np.array_equal(problem.automatic_taps, plan.problem.automatic_taps):
            break
        if (again := solve(problem)).schedule is not None:
            plan = again
    return plan
