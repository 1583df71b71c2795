"""What `bench --dry-run` prints: the cells, and the time that their missing runs would take."""

from pathlib import Path

from anmctl.experiment.experiment import Experiment
from anmctl.runner.machine import default_jobs
from anmctl.studies.campaign.campaign import WHOLE, Shard
from anmctl.studies.campaign.estimate import estimate
from anmctl.terminal.printing import print_table, say


def print_plan(experiment: Experiment, out: Path | None, jobs: int | None, shard: str | None) -> None:
    share = WHOLE if shard is None else Shard.parse(shard)
    say("Timing a few steps of each cell ...")
    costs = estimate(experiment, experiment.folder(out), share)
    rows = [
        (cost.cell.group, cost.cell.label, str(cost.runs), _duration(cost.run_s), _duration(cost.total_s))
        for cost in costs
    ]
    say()
    print_table(("conditions", "policy", "runs to do", "a run", "all"), rows, text_columns=2)
    jobs, total_s = jobs or default_jobs(), sum(cost.total_s for cost in costs)
    longest_s = max((cost.run_s for cost in costs if cost.runs), default=0.0)
    say(
        f"\nEstimated time for {sum(cost.runs for cost in costs):,} runs: {_duration(total_s)} of CPU, "
        f"or {_duration(max(total_s / jobs, longest_s))} with --jobs {jobs}. Nothing was written."
    )
    say("A few hard steps take much of a run's time, so this is rough until the folder holds a run of each cell.")


def _duration(seconds: float) -> str:
    if seconds >= 5400:
        return f"{seconds / 3600:,.1f} h"
    return f"{seconds / 60:.1f} min" if seconds >= 90 else f"{seconds:.{2 if seconds < 1 else 1}f} s"
