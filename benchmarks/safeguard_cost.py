"""What the safeguard adds to a mean decision: each policy with it and without, on the same states of whole runs.

The runs follow the safeguarded policy, on the built-in cases at medium flexibility. Times are CPU times.
"""

import argparse
from collections.abc import Iterator
from typing import NamedTuple, get_args

import numpy as np

from anmctl.formats.locating import load_case
from anmctl.planning.settings import NetworkModel, PlanSettings
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.lookahead import Lookahead
from anmctl.simulation.case import Case
from anmctl.simulation.simulator import Simulator
from benchmarks.harness import Targets, timed

CASES = ("case33", "case77")
KINDS = (*get_args(NetworkModel), "hedged")
MOST_RATIO = 1.3


class Timing(NamedTuple):
    plain_s: float
    guarded_s: float
    safeguarded: bool


def policy_of(case: Case, kind: str, safeguard: bool) -> Hedged | Lookahead:
    if kind == "hedged":
        return Hedged(case, safeguard=safeguard)
    (network,) = (model for model in get_args(NetworkModel) if model == kind)
    return Lookahead(case, settings=PlanSettings(network=network), safeguard=safeguard)


def time_run(case: Case, kind: str, run: int, steps: int) -> Iterator[Timing]:
    policies = {safeguard: policy_of(case, kind, safeguard) for safeguard in (False, True)}
    simulator = Simulator(case, steps, run=run)
    while not simulator.done:
        # The second call finds warm caches, so each goes first in turn.
        order = (False, True) if simulator.state.step % 2 else (True, False)
        calls = {guarded: timed(policies[guarded].act, simulator.state, simulator.forecaster()) for guarded in order}
        plain_s, _ = calls[False]
        guarded_s, decision = calls[True]
        simulator.step(decision.action)
        yield Timing(plain_s, guarded_s, decision.safeguarded)


def ratio_of(name: str, kind: str, runs: int, steps: int) -> float:
    """Prints both mean times, and returns their ratio."""
    case = load_case(name)
    list(time_run(case, kind, 0, steps))  # loads the compiled code
    timings = [timing for run in range(runs) for timing in time_run(case, kind, run, steps)]
    mean = Timing(*np.mean(timings, axis=0))
    print(
        f"{name} {kind}: mean {1e3 * mean.guarded_s:.2f} ms with the safeguard and {1e3 * mean.plain_s:.2f} without; "
        f"it changed {mean.safeguarded:.1%} of {len(timings)} decisions"
    )
    return mean.guarded_s / mean.plain_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--steps", type=int, default=288, help="of each run")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS, help="look-ahead models, or hedged")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    options = parser.parse_args()
    targets = Targets()
    for name in options.cases:
        for kind in options.kinds:
            ratio = ratio_of(name, kind, options.runs, options.steps)
            targets.at_most(f"{name} {kind}, with the safeguard over without", ratio, MOST_RATIO)
    targets.finish()


if __name__ == "__main__":
    main()
