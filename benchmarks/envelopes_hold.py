"""Whether envelopes keep their risk on fresh outcomes, on a street with one phase and with three."""

import argparse
from typing import get_args

from anmctl.policies.envelopes.allocation import Allocation
from benchmarks.harness import Targets
from tests.policies.envelope_trials import shares_unsafe, street

RISK = 0.0015
STEPS = range(4, 96, 12)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=41)
    parser.add_argument("--outcomes", type=int, default=2500, help="of each step")
    options = parser.parse_args()
    targets = Targets()
    for has_phases in (False, True):
        case = street(has_phases)
        for allocation in get_args(Allocation):
            shares = shares_unsafe(case, allocation, RISK, options.seed, STEPS, options.outcomes)
            name = f"{'three phases' if has_phases else 'balanced'}, {allocation}: share unsafe"
            targets.at_most(f"{name} under random use", shares.at_random, RISK)
            targets.at_most(f"{name} in any worst corner", shares.in_any_corner, RISK)
            print(f"       with envelopes a tenth wider: {shares.a_tenth_wider:.3f}")
    targets.finish()


if __name__ == "__main__":
    main()
