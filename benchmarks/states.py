"""Draws states of a case, as the linear look-ahead meets them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from anmctl.formats.locating import load_case
from anmctl.planning.engines import solve
from anmctl.planning.problem import Problem
from anmctl.policies.lookahead import Lookahead
from anmctl.simulation.case import Case
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from benchmarks.harness import reference_folder

_LEAD = 12  # steps under the policy before a state is taken, so that services may be running
_NOTICE = 4  # a state is fewer steps than this before an unsafe one


def reference_case(name: str) -> Case:
    return load_case(reference_folder() / "benchmark" / f"{name}.yaml", flex="medium")


def congested_moments(case: Case, seed: int = 0) -> Iterator[Simulator]:
    """Simulators stopped shortly before a step that is unsafe with no control: one a run.

    At each, the three-scenario plan costs something and keeps its limits.
    """
    policy = Lookahead(case, safeguard=False)
    rng = np.random.default_rng(seed)
    idle = Action.idle(case)
    for run in count():
        uncontrolled = Simulator(case, seed=seed, run=run)
        unsafe = np.flatnonzero([uncontrolled.step(idle).unsafe for _ in range(uncontrolled.steps)])
        if not len(unsafe):
            continue
        chosen = max(rng.choice(unsafe) - rng.integers(_NOTICE), 0)
        simulator = Simulator(case, seed=seed, run=run)
        for step in range(chosen):
            acting = step >= chosen - _LEAD
            simulator.step(policy.act(simulator.state, simulator.forecaster()).action if acting else idle)
        plan = solve(policy.problem(simulator.state, simulator.forecaster()))
        if plan.objective_eur and plan.status != "infeasible":
            yield simulator


def congested_problems(case: Case, seed: int = 0) -> Iterator[Problem]:
    """The three-scenario problems of `congested_moments`."""
    policy = Lookahead(case, safeguard=False)
    for simulator in congested_moments(case, seed):
        yield policy.problem(simulator.state, simulator.forecaster())


def with_settings(problem: Problem, **changes: Any) -> Problem:
    """The same problem, with its whole time limit before it."""
    return Problem(problem.case, problem.state, problem.tree, replace(problem.settings, **changes))
