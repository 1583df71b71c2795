"""`hedged` against the best policy without foresight, on the one case where that is known.

    python -m benchmarks.without_foresight [--runs 60]

The figures are costs, not times. docs/optimum.md has the method.
"""

import argparse

import numpy as np

from anmctl.arrays import Floats
from anmctl.formats.locating import load_case
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.optimum import Optimum
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.simulator import Simulator
from benchmarks.harness import Targets
from tests.policies.best_without_foresight import CASE, STEPS, BestPolicy, play_days, regret_eur
from tests.policies.scoring import DISCOUNT, score, score_steps

CHECKING_RUNS = 4000
REFERENCE_RUNS = 100
EXCESS_TARGET = 0.02


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--runs", type=int, default=60, help="of hedged")
    runs = parser.parse_args().runs
    targets = Targets()
    case = load_case(CASE)

    best = BestPolicy(DISCOUNT)
    coarse = BestPolicy(DISCOUNT, demand_levels=61, energy_levels=251)
    played_eur = play_days(best, case, max(CHECKING_RUNS, runs))
    print(f"best without foresight: {best.expected_eur:.3f} €; on a grid half as fine {coarse.expected_eur:.3f} €")
    print(f"its orders in the simulator: {mean_of(played_eur)}")
    errors = abs(played_eur.mean() - best.expected_eur) / standard_error(played_eur)
    targets.at_most("standard errors between the simulator and the dynamic program", errors, 3)

    idle = [score(case, NoControl, STEPS, run=run) for run in range(REFERENCE_RUNS)]
    loss_eur = np.mean([each.cost_eur - each.penalty_eur for each in idle])
    perfect_eur = np.array([score(case, Optimum, STEPS, run=run).cost_eur for run in range(REFERENCE_RUNS)])
    print(f"no control: {mean_of(np.array([each.cost_eur for each in idle]))}, of which losses {loss_eur:.3f} €")
    print(f"perfect information: {mean_of(perfect_eur)}")
    if not runs:
        targets.finish()

    days = [list(rollout(Simulator(case, STEPS, run=run), Hedged(case))) for run in range(runs)]
    hedged_eur = np.array([score_steps(day).cost_eur for day in days])
    regrets_eur = np.array([regret_eur(best, day) for day in days])
    print(f"hedged: {mean_of(hedged_eur)}; less the best policy run by run, {mean_of(hedged_eur - played_eur[:runs])}")
    print(f"the same difference, from the expected cost of each order: {mean_of(regrets_eur)}")
    # The losses that the demand causes in any case would make the excess look smaller.
    excess = regrets_eur.mean() / (best.expected_eur - loss_eur)
    targets.at_most("hedged's expected cost above the best without foresight, as a share", excess, EXCESS_TARGET)
    targets.finish()


def mean_of(eur: Floats) -> str:
    return f"{eur.mean():.3f} ± {standard_error(eur):.3f} € over {len(eur):,} runs"


def standard_error(values: Floats) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))


if __name__ == "__main__":
    main()
