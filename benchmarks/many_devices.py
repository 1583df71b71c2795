"""How a mean decision grows with ten times the generators, batteries, services or chargers, on one congested feeder.

Each policy runs a day with its safeguard, at both sizes: the first day on which no control leaves 20 steps unsafe.
Times are CPU times, with sampling.
"""

import argparse
from typing import NamedTuple

import numpy as np

from anmctl import Action, Case, Simulator
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from benchmarks.crowded_feeder import crowded_feeder
from benchmarks.harness import Targets, timed
from benchmarks.safeguard_cost import KINDS, policy_of

MOST_GROWTH = 15
LEAST_UNSAFE_STEPS = 20


class Series(NamedTuple):
    device: str  # the argument of `crowded_feeder` that grows
    fewest: int
    own_sun: bool = False

    def case(self, count: int) -> Case:
        return crowded_feeder(**{self.device: count}, own_sun=self.own_sun)


SERIES = {
    "generators": Series("generators", 40),
    "own-sun": Series("generators", 40, own_sun=True),
    "batteries": Series("batteries", 10),
    "services": Series("services", 10),
    "chargers": Series("chargers", 50),
}


def congested_run(case: Case, seed: int) -> int:
    def is_congested(run: int) -> bool:
        steps = rollout(Simulator(case, case.timeline.steps_a_day, seed=seed, run=run), NoControl(case))
        return sum(step.outcome.unsafe for step in steps) >= LEAST_UNSAFE_STEPS

    return next(filter(is_congested, range(100)))


def mean_decision_s(label: str, case: Case, kind: str, every: int, seed: int, run: int) -> float:
    """Over a day, in which the policy decides at every so many steps, and nothing is ordered between."""
    policy = policy_of(case, kind, safeguard=True)
    simulator = Simulator(case, case.timeline.steps_a_day, seed=seed, run=run)
    seconds, decisions, outcomes = [], [], []
    while not simulator.done:
        if simulator.state.step % every:
            simulator.step(Action.idle(case))
            continue
        spent_s, decision = timed(policy.act, simulator.state, simulator.forecaster())
        seconds.append(spent_s)
        decisions.append(decision)
        outcomes.append(simulator.step(decision.action))
    if label:
        print(
            f"{label}: mean {1e3 * np.mean(seconds):.1f} ms, worst {1e3 * max(seconds):.0f}; of {len(seconds)} steps, "
            f"{sum(bool(decision.binding) for decision in decisions)} congested, "
            f"{sum(decision.fallback for decision in decisions)} fallbacks and "
            f"{sum(outcome.unsafe for outcome in outcomes)} unsafe; "
            f"cost {-sum(outcome.reward for outcome in outcomes):.1f} €",
            flush=True,
        )
    return float(np.mean(seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=("hedged", "linear", "ac"))
    parser.add_argument("--series", nargs="+", choices=SERIES, default=SERIES)
    parser.add_argument("--factor", type=int, default=10, help="between the two sizes; the target is set for 10")
    parser.add_argument("--every", type=int, default=1, help="decide only at every so many steps")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    targets = Targets()
    for name in options.series:
        series = SERIES[name]
        counts = (series.fewest, options.factor * series.fewest)
        cases = {count: series.case(count) for count in counts}
        run = congested_run(cases[series.fewest], options.seed)
        for kind in options.kinds:
            for case in cases.values():  # loads the compiled code
                mean_decision_s("", case, kind, case.timeline.steps_a_day // 2, options.seed, run)
            few_s, many_s = (
                mean_decision_s(f"{kind}, {name} {count}", case, kind, options.every, options.seed, run)
                for count, case in cases.items()
            )
            growth = f"{kind}, growth from {counts[0]} to {counts[1]} {name}"
            targets.at_most(growth, many_s / few_s, MOST_GROWTH * options.factor / 10)
    targets.finish()


if __name__ == "__main__":
    main()
