"""Times a policy's decisions on congested and calm states, with our solver and with each library."""

import copy
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.policy import Policy
from anmctl.simulation.case import Case
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from benchmarks.harness import timed
from benchmarks.own_solvers.hinges import ClarabelHinges
from benchmarks.own_solvers.library import Library, standing_in
from benchmarks.own_solvers.milp import HighsMilp
from benchmarks.own_solvers.qp import ClarabelQp, HighsQp
from benchmarks.states import congested_moments

MOST_MISMATCH = 1e-4  # between objectives: relative, or in € under 1 €
HORIZON = 10
RUNS = 20  # with no control, in which congested steps are counted
LEAD = 4  # steps under a policy, before a state of its own
HOPELESS = 1.5  # a set-up is dropped once it has taken this many times as long as the best


class States(NamedTuple):
    """Simulators stopped at the congested states, and then at as many calm ones."""

    moments: list[Simulator]
    congested_share: float  # of all the steps of the runs


class Times(NamedTuple):
    """Mean CPU times of a decision."""

    congested_ms: float
    calm_ms: float
    mean_ms: float

    @classmethod
    def of(cls, seconds: Sequence[float], states: States) -> "Times":
        congested_ms, calm_ms = 1e3 * np.reshape(seconds, (2, -1)).mean(axis=1)
        share = states.congested_share
        return cls(congested_ms, calm_ms, share * congested_ms + (1 - share) * calm_ms)


class Rival(NamedTuple):
    name: str
    times: Times
    converting_ms: float  # of a mean decision, and left out of `times`
    mismatches: list[float]  # one for each program that it met

    @property
    def agrees(self) -> bool:
        return all(mismatch <= MOST_MISMATCH for mismatch in self.mismatches)


def set_ups(solver: str) -> list[Library]:
    if solver == "MILP":
        return [HighsMilp(presolve="off"), HighsMilp(presolve="on")]
    if solver == "hinges":
        return [ClarabelHinges(merged, refinement) for refinement in (False, True) for merged in (True, False)]
    return [ClarabelQp(refinement=False), ClarabelQp(refinement=True), HighsQp()]


def calm_steps(case: Case) -> Bools:
    """(runs, steps): whether the horizon from each step on is safe with no control."""
    idle = Action.idle(case)
    is_calm = []
    for run in range(RUNS):
        uncontrolled = Simulator(case, run=run)
        unsafe = [uncontrolled.step(idle).unsafe for _ in range(uncontrolled.steps)]
        is_calm.append([not any(unsafe[step : step + HORIZON]) for step in range(len(unsafe))])
    return np.array(is_calm)


def draw_own_states(case: Case, policy: Policy, count: int) -> States:
    """`count` states of each sort, after some steps under the policy, which starts from its last orders."""
    is_calm = calm_steps(case)
    rng = np.random.default_rng(0)
    idle = Action.idle(case)
    moments = []
    for run, chosen in np.vstack([rng.choice(np.argwhere(sort), count) for sort in (~is_calm, is_calm)]).tolist():
        simulator = Simulator(case, run=run)
        for step in range(chosen):
            is_acting = step >= chosen - LEAD
            simulator.step(policy.act(simulator.state, simulator.forecaster()).action if is_acting else idle)
        moments.append(simulator)
    return States(moments, 1 - float(is_calm.mean()))


def draw_states(case: Case, count: int) -> States:
    """`count` states of each sort, as the linear look-ahead meets them. The calm ones are drawn from its first run."""
    is_calm = calm_steps(case)
    chosen = np.random.default_rng(0).choice(np.flatnonzero(is_calm[0]), count, replace=False)
    moments = list(islice(congested_moments(case), count))
    policy = Lookahead(case, safeguard=False)
    simulator = Simulator(case)
    for step in range(chosen.max() + 1):
        if step in chosen:
            moments.append(copy.copy(simulator))
        simulator.step(policy.act(simulator.state, simulator.forecaster()).action)
    return States(moments, 1 - float(np.mean(is_calm)))


def time_decision(policy: Policy, moment: Simulator) -> float:
    seconds, _ = timed(policy.act, moment.state, moment.forecaster())
    return seconds


def time_ours(policy: Policy, states: States) -> Times:
    return Times.of([time_decision(policy, moment) for moment in states.moments], states)


def time_library(library: Library, policy: Policy, states: States, most_s: float) -> Rival | None:
    """None if it takes longer than `most_s` in all."""
    seconds: list[float] = []
    converting_s = []
    with standing_in(library):
        for moment in states.moments:
            library.forget()
            library.converting_s = 0.0
            seconds.append(time_decision(policy, moment) - library.converting_s)
            converting_s.append(library.converting_s)
            if sum(seconds) > most_s:
                return None
    mismatches = [library.mismatch(*call) for call in library.unchecked]
    return Rival(library.name, Times.of(seconds, states), Times.of(converting_s, states).mean_ms, mismatches)


def best_rival(solver: str, policy: Policy, states: States) -> Rival:
    """The quickest set-up, among those that agree with us if any does."""
    rivals = []
    most_s = np.inf
    for library in set_ups(solver):
        rival = time_library(library, policy, states, most_s)
        if rival is None:
            print(f"    {library.name}: dropped as slower")
            continue
        rivals.append(rival)
        apart = sum(not mismatch <= MOST_MISMATCH for mismatch in rival.mismatches)
        print(
            f"    {rival.name}: {rival.times.mean_ms:.2f} ms, and {rival.converting_ms:.2f} more to convert;"
            f" {apart} of {len(rival.mismatches)} objectives differ, by up to {max(rival.mismatches, default=0):.1g}"
        )
        if rival.agrees:
            total_s = (rival.times.congested_ms + rival.times.calm_ms) / 2e3 * len(states.moments)
            most_s = min(most_s, HOPELESS * total_s)
    return min(rivals, key=lambda rival: (not rival.agrees, rival.times.mean_ms))
