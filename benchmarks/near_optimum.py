"""The share of perfect information's saving that `hedged` takes, on generated feeders where control matters.

    python -m benchmarks.near_optimum [--first 5000] [--feeders 100] [--runs 1] [--jobs 2] [--cache FILE] [--each]
                                      [--no-split] [--lookahead]

Seeds below 1,000 are for development. The figures are costs, not times, so it may use every core. docs/optimum.md has
the method.
"""

import argparse
import json
import math
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.optimum import Optimum
from anmctl.policies.policy import Decision, Policy
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action, State
from benchmarks.harness import Targets
from tests.policies.feeders import random_feeder, traits_of
from tests.policies.scoring import PERFECT_LOOKAHEAD, Score, score, score_steps

STEPS = 192
LEAST_UNSAFE = 0.01  # control matters where no control is unsafe in this share of steps,
LEAST_SAVING = 0.1  # and the optimum saves this share of its cost
MEDIAN_TARGET = 0.95
NINE_IN_TEN_TARGET = 0.8
MOST_SHARE = 1.005  # the optimum is a local one: no policy may save more than this share of what it does


class Limits(NamedTuple):
    """A feeder's mean costs a run, with no control and with perfect information."""

    seed: int
    none_eur: float
    optimum_eur: float
    gap: float  # the optimum's widest

    @property
    def saving_eur(self) -> float:
        return self.none_eur - self.optimum_eur

    def share_at(self, cost_eur: float) -> float:
        return (self.none_eur - cost_eur) / self.saving_eur


class Result(NamedTuple):
    limits: Limits
    share: float
    penalty_share: float  # of the saving, that `hedged` pays in penalties
    foretold_share: float | None  # what it takes with perfect forecasts; only where it is short


@dataclass(frozen=True)
class Foretold:
    """A policy whose every sample is the future as it will be."""

    policy: Policy
    simulator: Simulator

    def act(self, state: State, forecaster: Forecaster) -> Action | Decision:
        oracle = self.simulator.oracle()
        return self.policy.act(oracle.informed(state), oracle)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--first", type=int, default=5000)
    parser.add_argument("--feeders", type=int, default=100)
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--cache", type=Path, help="keeps the costs of no control and of the optimum")
    parser.add_argument("--each", action="store_true", help="print every feeder, not only those that are short")
    parser.add_argument("--split", action=argparse.BooleanOptionalAction, default=True, help="explain each shortfall")
    parser.add_argument("--lookahead", action="store_true", help="also try to beat the optimum by perfect look-ahead")
    options = parser.parse_args()

    feeders = feeders_that_matter(options)
    results = Parallel(options.jobs)(delayed(judge)(limits, options.runs, options.split) for limits in feeders)
    results.sort(key=lambda result: result.share)
    print(f"== {len(feeders)} feeders where control matters, of seeds {options.first} to {feeders[-1].seed}")
    for result in results:
        if options.each or result.share < MEDIAN_TARGET:
            print(describe(result))
    print_summary(results)

    shares = [result.share for result in results]
    targets = Targets()
    targets.at_least("share of the saving on the median feeder", float(np.median(shares)), MEDIAN_TARGET)
    targets.at_least("share of the saving on nine feeders in ten", shares[len(shares) // 10], NINE_IN_TEN_TARGET)
    foretold = [result.foretold_share for result in results if result.foretold_share is not None]
    targets.at_most("largest share that hedged takes", max(shares + foretold), MOST_SHARE)
    if options.lookahead:
        ahead = Parallel(options.jobs)(delayed(lookahead_share)(limits, options.runs) for limits in feeders)
        print(f"the perfect look-ahead takes a median {np.median(ahead):.1%}, and {min(ahead):.1%} at least")
        targets.at_most("largest share that the perfect look-ahead takes", max(ahead), MOST_SHARE)
    targets.finish()


def feeders_that_matter(options: argparse.Namespace) -> list[Limits]:
    """The first so many from the first seed on. `hedged` has no part in the choice."""
    cache = json.loads(options.cache.read_text("utf-8")) if options.cache and options.cache.exists() else {}
    seeds = count(options.first)
    found: list[Limits] = []
    while missing := options.feeders - len(found):
        keys = {seed: f"seed {seed}, {options.runs} runs of {STEPS} steps" for seed in islice(seeds, missing)}
        tasks = (delayed(limits_of)(seed, options.runs, cache.get(key)) for seed, key in keys.items())
        congested = list(filter(None, Parallel(options.jobs)(tasks)))
        found += [limits for limits in congested if limits.saving_eur >= LEAST_SAVING * limits.none_eur]
        cache |= {keys[limits.seed]: limits._asdict() for limits in congested}
        if options.cache:
            options.cache.write_text(json.dumps(cache, indent=1), "utf-8")
    return found


def limits_of(seed: int, runs: int, cached: dict[str, float] | None) -> Limits | None:
    """None for a feeder that is seldom unsafe. No control is played anew, to tell whether the cache still fits."""
    case = random_feeder(seed)
    idle = [score(case, NoControl, STEPS, seed, run) for run in range(runs)]
    if np.mean([each.unsafe for each in idle]) < LEAST_UNSAFE:
        return None
    none_eur = mean_cost(idle)
    if cached and math.isclose(cached["none_eur"], none_eur, rel_tol=1e-7):
        return Limits(seed, none_eur, cached["optimum_eur"], cached["gap"])
    best = [score(case, Optimum, STEPS, seed, run) for run in range(runs)]
    return Limits(seed, none_eur, mean_cost(best), max(1.0 if each.gap is None else each.gap for each in best))


def judge(limits: Limits, runs: int, split: bool) -> Result:
    case = random_feeder(limits.seed)
    hedged = [score(case, Hedged, STEPS, limits.seed, run) for run in range(runs)]
    share = limits.share_at(mean_cost(hedged))
    penalty_share = float(np.mean([each.penalty_eur for each in hedged])) / limits.saving_eur
    if share >= MEDIAN_TARGET or not split:
        return Result(limits, share, penalty_share, None)
    foretold = [score_foretold(case, limits.seed, run) for run in range(runs)]
    return Result(limits, share, penalty_share, limits.share_at(mean_cost(foretold)))


def lookahead_share(limits: Limits, runs: int) -> float:
    case = random_feeder(limits.seed)
    return limits.share_at(mean_cost([score(case, PERFECT_LOOKAHEAD, STEPS, limits.seed, run) for run in range(runs)]))


def score_foretold(case: Case, seed: int, run: int) -> Score:
    simulator = Simulator(case, STEPS, seed=seed, run=run)
    return score_steps(list(rollout(simulator, Foretold(Hedged(case.without_future()), simulator))))


def mean_cost(scores: list[Score]) -> float:
    return float(np.mean([each.cost_eur for each in scores]))


def describe(result: Result) -> str:
    limits = result.limits
    text = (
        f"seed {limits.seed} ({traits_of(limits.seed)}): {result.share:.1%} of the saving from {limits.none_eur:.2f} € "
        f"to {limits.optimum_eur:.2f} € (gap {limits.gap:.1%}); penalties {result.penalty_share:.1%}"
    )
    return text if result.foretold_share is None else f"{text}; with perfect forecasts {result.foretold_share:.1%}"


def print_summary(results: list[Result]) -> None:
    gaps = [result.limits.gap for result in results]
    print(f"the optimum's gap: median {np.median(gaps):.2%}, nine in ten {np.quantile(gaps, 0.9):.2%}")
    short = [(result.share, result.foretold_share) for result in results if result.foretold_share is not None]
    if short:
        share, foretold = np.transpose(short)
        print(
            f"the {len(short)} feeders under {MEDIAN_TARGET:.0%} lack a mean {np.mean(1 - share):.1%} of the saving. "
            f"An estimate, from hedged with perfect forecasts: {np.mean(foretold - share):.1%} goes to not knowing "
            f"the future, and {np.mean(1 - foretold):.1%} to its planning"
        )


if __name__ == "__main__":
    main()
