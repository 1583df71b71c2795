"""Whether `hedged` keeps the share of unsafe steps within `risk`, where orders can relieve the violations.

    python -m benchmarks.risk_kept [--first 5000] [--feeders 30] [--runs 8] [--jobs 2]

Seeds below 1,000 are for development. The figures are counts, not times, so it may use every core. docs/optimum.md has
the method.
"""

import argparse
from collections import defaultdict
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from anmctl.arrays import Ints
from anmctl.formats.locating import load_case
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.optimum import Optimum
from anmctl.policies.simple import NoControl
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action, State
from benchmarks.harness import Targets
from benchmarks.near_optimum import LEAST_UNSAFE, STEPS
from tests.policies.feeders import random_feeder, traits_of
from tests.policies.scoring import score

RISKS = (0.0015, 0.01)
BUILT_IN = ("case5", "case33", "case77", "case33-battery", "case33-tap", "evening-peak")
BY_CURTAILING = "feeders that shutting the plants off keeps safe"
BY_THE_OPTIMUM = "other feeders that the optimum keeps safe"
FALSE_ALARMS = 0.05
"""The chance that a whole table of shares that are within their risk shows one that is not."""

MOST_CLUMPING = 4.0
"""Unsafe steps come in clumps, which widen the sampling error. Unbounded, they would excuse a run of any length."""


class Run(NamedTuple):
    case: str | None  # a built-in name, or None for the generated feeder of this seed
    seed: int

    def build(self) -> Case:
        return load_case(self.case) if self.case else random_feeder(self.seed)

    def __str__(self) -> str:
        return f"seed {self.seed}" if self.case else f"seed {self.seed} ({traits_of(self.seed)})"


class PlantsOff(NoControl):
    def act(self, state: State, forecaster: Forecaster) -> Action:
        action = Action.idle(self.case)
        action.p_max_mw[:] = 0
        return action


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--first", type=int, default=5000)
    parser.add_argument("--feeders", type=int, default=30, help="of each of the two kinds")
    parser.add_argument("--runs", type=int, default=8, help="of each built-in case")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()

    groups = relievable_built_ins(options) | relievable_feeders(options)
    level = FALSE_ALARMS / (len(RISKS) * (len(groups) + 1))
    targets = Targets()
    for risk in RISKS:
        print(f"== risk {risk:g}")
        counts = {
            name: np.array(Parallel(options.jobs)(delayed(unsafe_steps)(run, risk) for run in runs))
            for name, runs in groups.items()
        }
        for name, unsafe in counts.items():
            if unsafe.any():
                print(f"least safe of {name}: {groups[name][unsafe.argmax()]}, {unsafe.max()} steps")
        for name, unsafe in (counts | {"all": np.concatenate(list(counts.values()))}).items():
            steps = STEPS * len(unsafe)
            title = f"{name}: {unsafe.sum()} of {steps:,} steps unsafe, as a share"
            targets.at_most(title, unsafe.sum() / steps, most_unsafe(unsafe, risk, level) / steps)
    targets.finish()


def relievable_built_ins(options: argparse.Namespace) -> dict[str, list[Run]]:
    runs = [Run(name, options.first + run) for name in BUILT_IN for run in range(options.runs)]
    groups = defaultdict(list)
    for run, kind in zip(runs, Parallel(options.jobs)(delayed(relief)(run) for run in runs), strict=True):
        if kind:
            groups[str(run.case)].append(run)
    return groups


def relievable_feeders(options: argparse.Namespace) -> dict[str, list[Run]]:
    """The first so many of each kind, from the first seed on."""
    groups: dict[str, list[Run]] = {BY_CURTAILING: [], BY_THE_OPTIMUM: []}
    seeds = count(options.first)
    while missing := sum(options.feeders - len(runs) for runs in groups.values()):
        runs = [Run(None, seed) for seed in islice(seeds, missing)]
        for run, kind in zip(runs, Parallel(options.jobs)(delayed(relief)(run) for run in runs), strict=True):
            if kind and len(groups[kind]) < options.feeders:
                groups[kind].append(run)
    return {kind: runs for kind, runs in groups.items() if runs}


def relief(run: Run) -> str | None:
    """What keeps every step of a run safe, if anything does. A generated feeder must be congested, too."""
    case = run.build()
    if not run.case and score(case, NoControl, STEPS, run.seed).unsafe.mean() < LEAST_UNSAFE:
        return None
    if not score(case, PlantsOff, STEPS, run.seed).unsafe.any():
        return BY_CURTAILING
    return None if score(case, Optimum, STEPS, run.seed).unsafe.any() else BY_THE_OPTIMUM


def unsafe_steps(run: Run, risk: float) -> int:
    return int(score(run.build(), lambda case: Hedged(case, risk=risk), STEPS, run.seed).unsafe.sum())


def most_unsafe(unsafe: Ints, risk: float, level: float) -> float:
    """The count that these runs pass with the chance `level`, if the true share is `risk`.

    Clumps are taken as Poisson. Their size is the variance of the runs' counts over their mean.
    """
    clump = np.clip(unsafe.var() / unsafe.mean(), 1, MOST_CLUMPING) if unsafe.any() else 1.0
    return float(clump * stats.poisson.isf(level, risk * STEPS * len(unsafe) / clump))


if __name__ == "__main__":
    main()
