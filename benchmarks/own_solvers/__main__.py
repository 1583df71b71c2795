"""Our MILP, QP and hinge solvers against HiGHS and Clarabel, on whole decisions with no safeguard, in CPU time.

    python -m benchmarks.own_solvers [--kinds hedged] [--cases crowded]

Each policy decides the same states with our solvers, and with a library in place of one of them. A state is congested
if a step within the horizon is unsafe with no control. A mean decision weighs congested and calm states by how often
they occur.

The libraries get every advantage that we know of. Their objects are kept and warm-started, the quickest set-up counts,
and the time spent turning our arrays into theirs is left out. Every program that a library met must have the same
objective under our solver. A solver of ours earns its place if it makes some policy's mean decision twice as fast.
"""

import argparse
from collections import defaultdict

import numpy as np

from anmctl.formats.locating import load_case
from anmctl.policies.policy import Policy
from benchmarks.crowded_feeder import crowded_feeder
from benchmarks.decisions import policy_of
from benchmarks.harness import Targets
from benchmarks.own_solvers.timing import (
    MOST_MISMATCH,
    Rival,
    States,
    Times,
    best_rival,
    draw_own_states,
    draw_states,
    time_ours,
)

CROWDED = "crowded"  # for hedged alone, and not pooled with the built-in cases
CROWDED_PLANTS = 400
CASES = ("case33", "case77", "case33-battery", CROWDED)
SOLVERS_OF = {"linear": ("MILP",), "ac": ("MILP", "QP"), "hedged": ("hinges",)}
LEAST_SPEED_UP = 2


def compare(solver: str, policy: Policy, states: States) -> tuple[Times, Rival]:
    """Ours is timed before and after the libraries, so that a change in the machine's load meets both."""
    before = time_ours(policy, states)
    rival = best_rival(solver, policy, states)
    ours = Times(*np.mean([before, time_ours(policy, states)], axis=0))
    for sort, our_ms, their_ms in zip(("congested", "calm", "mean"), ours, rival.times, strict=True):
        print(f"  {sort}: {our_ms:.2f} ms against {their_ms:.2f} with {rival.name}, {their_ms / our_ms:.1f} times")
    return ours, rival


def judge(solver: str, by_kind: dict[str, list[tuple[Times, Rival]]], targets: Targets) -> None:
    """Pools the cases, of which each policy has a list."""
    speed_ups = []
    mismatches = []
    for kind, by_case in by_kind.items():
        ours = np.sum([ours for ours, _ in by_case], axis=0)
        theirs = np.sum([rival.times for _, rival in by_case], axis=0)
        congested, calm, mean = theirs / ours
        print(f"{solver} in {kind}, all cases: {congested:.1f} times when congested, {calm:.1f} calm, {mean:.1f} mean")
        speed_ups.append(mean)
        mismatches += [mismatch for _, rival in by_case for mismatch in rival.mismatches]
    targets.at_least(f"{solver}, speed-up of the mean decision that gains most", max(speed_ups), LEAST_SPEED_UP)
    targets.at_most(f"{solver}, worst mismatch of {len(mismatches)} objectives", np.max(mismatches), MOST_MISMATCH)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=10, help="congested states of each case, and as many calm ones")
    parser.add_argument("--kinds", nargs="+", choices=SOLVERS_OF, default=list(SOLVERS_OF), help="the policies")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    options = parser.parse_args()

    pairs: dict[str, dict[str, list[tuple[Times, Rival]]]] = defaultdict(lambda: defaultdict(list))
    for name in options.cases:
        case = crowded_feeder(CROWDED_PLANTS) if name == CROWDED else load_case(name)
        kinds = [kind for kind in options.kinds if name != CROWDED or kind == "hedged"]
        shared_states = draw_states(case, options.states) if set(kinds) - {"hedged"} else None
        for kind in kinds:
            policy = policy_of(case, kind)
            states = draw_own_states(case, policy, options.states) if kind == "hedged" else shared_states
            time_ours(policy, states)  # loads the compiled code
            pool = f"{kind} with {CROWDED_PLANTS} plants" if name == CROWDED else kind
            for solver in SOLVERS_OF[kind]:
                print(f"{name} {kind}, {solver}: {states.congested_share:.1%} of steps are congested", flush=True)
                pairs[solver][pool].append(compare(solver, policy, states))

    targets = Targets()
    for solver, by_kind in pairs.items():
        judge(solver, by_kind, targets)
    targets.finish()


if __name__ == "__main__":
    main()
