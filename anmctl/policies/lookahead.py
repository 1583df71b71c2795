"""The look-ahead policy of section 5.4, by the procedure of section 5.6."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from anmctl.errors import InputError
from anmctl.planning.engines import require_solver, solve
from anmctl.planning.plan import Plan
from anmctl.planning.problem import Problem
from anmctl.planning.settings import PlanSettings
from anmctl.policies.curtail import Curtail
from anmctl.policies.policy import Decision
from anmctl.processes.reduction import reduce_samples
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import State
from anmctl.simulation.weather import MAX_HORIZON


class Lookahead:
    """Samples the future, reduces it to a tree, solves the program on that tree, and gives its first decision."""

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
        require_solver(self.settings)

    def problem(self, state: State, forecaster: Forecaster) -> Problem:
        if self.scenarios == "perfect":
            tree = ScenarioTree.fan(forecaster.sample(self.horizon, 1).sources, np.ones(1))
        else:
            sources = forecaster.sample(self.horizon, self.samples).sources
            tree = reduce_samples(sources, self.case.source_weights, self.tree, self.scenarios, self.branching)
        return Problem(self.case, state, tree, self.settings)

    def act(self, state: State, forecaster: Forecaster) -> Decision:
        problem = self.problem(state, forecaster)
        start = time.perf_counter()
        plan = solve(problem)
        used = plan if plan.schedule is not None else self._stand_in(problem)
        return Decision(
            used.action() if used else Curtail(self.case).act(state, forecaster),
            status=plan.status,
            objective_eur=plan.objective_eur,
            gap=plan.gap,
            cone_gap=plan.cone_gap,
            solver_ms=1e3 * (time.perf_counter() - start),
            fallback=plan.schedule is None or plan.status in ("infeasible", "time_limit"),
            binding=used.binding() if used else (),
            unmet=used.unmet() if used else (),
            tree=problem.tree,
        )

    def _stand_in(self, problem: Problem) -> Plan | None:
        """For a solver that found nothing: the fast engine on the same model, or else on the linear one."""
        fast = replace(self.settings, engine="fast")
        for settings in dict.fromkeys([fast, replace(fast, network="linear", losses=False)]):
            if settings != self.settings and (plan := solve(replace(problem, settings=settings))).schedule is not None:
                return plan
        return None
