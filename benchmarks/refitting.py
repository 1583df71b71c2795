"""The look-ahead with and without refitting, on series whose wind turns strong and gusty midway through the run."""

import tempfile
from pathlib import Path

import numpy as np

from anmctl.experiment.assembly import start_run
from anmctl.experiment.experiment import load_experiment
from anmctl.policies.rollout import rollout
from anmctl.studies.campaign.summary import interval
from benchmarks.harness import Targets
from tests.studies.campaign.windy_case import regime_change, write_case

SERIES = 8


def totals_eur(seed: int) -> list[tuple[float, float]]:
    """The penalty, and the other costs, of two weeks: without refitting, and with it."""
    with tempfile.TemporaryDirectory() as folder:
        case = write_case(Path(folder), regime_change(57, change_day=49, seed=seed))
        spec = {"case": case, "learn": {"days": 42}, "runs": 1, "steps": 1344, "refit": [False, True]}
        runs = [[step.outcome for step in rollout(*start_run(cell, 0))] for cell in load_experiment(spec).cells]
    return [(sum(o.penalty_eur for o in run), -sum(o.reward + o.penalty_eur for o in run)) for run in runs]


def main() -> None:
    fixed, refitted = np.array([totals_eur(seed) for seed in range(SERIES)]).transpose(1, 2, 0)
    for name, (penalty, cost) in {"fixed models": fixed, "refitted": refitted}.items():
        print(f"{name}: penalty {penalty.mean():,.0f} €, other costs {cost.mean():,.0f} €")
    saving, half_width = interval(fixed[0] - refitted[0])
    print(f"penalty saved: {saving:,.0f} ± {half_width:,.0f} €")
    targets = Targets()
    targets.at_least("penalty saved, low end of its 95% interval, €", saving - half_width, 0)
    targets.finish()


if __name__ == "__main__":
    main()
