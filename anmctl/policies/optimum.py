"""The whole-run optimum with perfect information: what foresight would be worth. See docs/optimum.md."""

import time
from dataclasses import replace

import numpy as np

from anmctl.errors import InputError
from anmctl.planning.fast.levers import levers_of
from anmctl.planning.problem import Problem
from anmctl.planning.settings import PlanSettings
from anmctl.policies.policy import Decision
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster, Oracle
from anmctl.simulation.state import State

MAX_STEPS = 672
MAX_BUSES = 400
MAX_LEVERS = 150
MAX_LEVER_STEPS = 30_000

_LEAST_WEIGHT = 1e-4  # of a step. Below it the solvers would not see late steps, and their orders would be arbitrary


def require_small(case: Case, steps: int) -> None:
    """Refuse a run that is past the optimum's limits."""
    case.require_plain("policy optimum", "Use `policy: lookahead` with `network: ac` and `scenarios: perfect`.")
    case.require_no_demands("policy optimum", "Use `policy: hedged`.")
    if case.taps.drop_pu.any():
        cause = f"policy optimum cannot plan around the line-drop compensation of case {case.name!r}"
        raise InputError(cause, "Use `policy: lookahead` with `scenarios: perfect`.")
    levers = levers_of(case, False).count
    sizes = {
        "steps": (steps, MAX_STEPS),
        "buses": (case.network.buses, MAX_BUSES),
        "controls": (levers, MAX_LEVERS),
        "steps × controls": (steps * levers, MAX_LEVER_STEPS),
    }
    for name, (size, most) in sizes.items():
        if size > most:
            shorten = "Take more runs of fewer steps, or use" if name.startswith("steps") else "Use"
            raise InputError(
                f"policy optimum takes at most {most:,} {name}, and a run of case {case.name!r} has {size:,}",
                f"{shorten} `policy: lookahead` with `scenarios: perfect`.",
            )


class Optimum:
    """Plans all that is left of a run at its first step, and then gives those orders. `rollout` hands it the future."""

    def __init__(self, case: Case, *, discount: float = 0.99) -> None:
        self.case = case
        self.settings = PlanSettings(network="ac", discount=discount)
        self._decisions: dict[int, Decision] = {}  # by step: those not yet given

    def act(self, state: State, forecaster: Forecaster) -> Decision:
        if state.step not in self._decisions:
            if not isinstance(forecaster, Oracle):
                raise InputError("policy optimum needs the future", "Run it through `rollout`.")
            self._decisions = dict(enumerate(self._plan(state, forecaster), state.step))
        return self._decisions.pop(state.step)

    def _plan(self, state: State, oracle: Oracle) -> list[Decision]:
        """The first decision bears the whole run's cost, gap and solver time."""
        from anmctl.planning.whole_run.search import best_schedule  # its solvers are slow to load

        steps = oracle.horizon
        require_small(self.case, steps)
        start = time.perf_counter()
        course = ScenarioTree.fan(oracle.sample(steps, 1).sources, np.ones(1))
        weight = self.case.timeline.discount_a_step(self.settings.discount) ** course.stage
        lift = np.maximum(_LEAST_WEIGHT / np.maximum(weight, np.finfo(float).tiny), 1)
        problem = Problem(self.case, oracle.informed(state), replace(course, probability=lift), self.settings)
        schedule = best_schedule(problem)

        fell_short = schedule.gap is None
        status = "stalled" if fell_short else "local"
        decisions = [Decision(action, status=status, fallback=fell_short) for action in schedule.actions]
        solver_ms = 1e3 * (time.perf_counter() - start)
        decisions[0] = replace(decisions[0], objective_eur=schedule.cost_eur, gap=schedule.gap, solver_ms=solver_ms)
        return decisions
