"""Runs a policy on a simulator."""

import time
from collections.abc import Iterator
from typing import NamedTuple

from anmctl.policies.lookahead import Lookahead
from anmctl.policies.optimum import Optimum
from anmctl.policies.policy import Decision, Policy
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action, Outcome, State


class Step(NamedTuple):
    before: State
    decision: Decision
    decision_ms: float  # all that the policy did
    outcome: Outcome
    after: State


def rollout(simulator: Simulator, policy: Policy) -> Iterator[Step]:
    """Yield each step until the run ends. Only the optimum and a perfect look-ahead are handed the future."""
    while not simulator.done:
        before = simulator.state
        forecaster = _forecaster_for(policy, simulator)
        start = time.perf_counter()
        answer = policy.act(before, forecaster)
        decision_ms = 1e3 * (time.perf_counter() - start)
        if not isinstance(answer, Action | Decision):
            raise TypeError(f"{type(policy).__name__}.act returned {type(answer).__name__}, not an Action")
        decision = answer if isinstance(answer, Decision) else Decision(answer)
        outcome = simulator.step(decision.action)
        yield Step(before, decision, decision_ms, outcome, simulator.state)


def _forecaster_for(policy: Policy, simulator: Simulator) -> Forecaster:
    if isinstance(policy, Optimum):
        return simulator.oracle(simulator.steps - simulator.state.step)
    if isinstance(policy, Lookahead) and policy.scenarios == "perfect":
        return simulator.oracle()
    return simulator.forecaster()
