"""A campaign's speed on two workers against one, and its memory with ten times the runs.

The speed is by the wall clock, so it needs two idle cores. `--quick` cuts that part to a smoke test.
"""

import argparse
import contextlib
import io
import tempfile
import time
from pathlib import Path

from anmctl.cli.app import main as anmctl
from benchmarks.harness import Targets, in_fresh_process, reference_folder

SPEED_RUNS = 80  # of the four policies of `quickstart`
MEMORY_RUNS = 100


def simulate(jobs: int, *settings: str) -> float:
    """Wall-clock seconds of the whole command, from reading the spec to the closing table."""
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()):
        arguments = ["simulate", "quickstart", "--out", out, "--jobs", str(jobs)]
        try:
            anmctl([*arguments, *(f"--set={setting}" for setting in settings)])
        except SystemExit as stop:
            if stop.code:
                raise
        return time.perf_counter() - start


def one_run_of_each_policy(case: Path) -> None:
    """What a worker does, with the store's writes."""
    from anmctl.experiment.experiment import load_experiment
    from anmctl.studies.campaign.campaign import Campaign
    from anmctl.studies.campaign.run import perform

    keys = {"case": case, "policy": ["lookahead", "hedged"], "network": ["linear", "socp", "ac"], "runs": 1}
    with tempfile.TemporaryDirectory() as out:
        for task in Campaign(load_experiment(keys), Path(out)).pending():
            if error := perform(task):
                raise RuntimeError(error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    shrink = 80 if parser.parse_args().quick else 1
    cases, targets = reference_folder() / "benchmark", Targets()
    case = f"case={cases / 'case33.yaml'}"
    # So that no figure counts the first compilation.
    simulate(1, case, "runs=1", "steps=96", "policy=[lookahead, hedged]", "scenarios=3", "network=[linear, ac, socp]")

    # In mirrored order, since a shared machine's speed drifts from one minute to the next.
    seconds: dict[int, list[float]] = {1: [], 2: []}
    for jobs in (1, 2, 2, 1):
        seconds[jobs].append(in_fresh_process(simulate, jobs, case, f"runs={SPEED_RUNS // shrink}")[1])
        print(f"{4 * (SPEED_RUNS // shrink)} runs with --jobs {jobs}: {seconds[jobs][-1]:.1f} s", flush=True)
    targets.at_least("two workers against one", sum(seconds[1]) / sum(seconds[2]), 1.8)

    # The parent's work for a run is the same whatever the policy, so the quickest one serves.
    few, many = (
        in_fresh_process(simulate, 2, case, "policy=none", f"runs={factor * MEMORY_RUNS}")[0] for factor in (1, 10)
    )
    print(f"the parent's peak: {few:.1f} MB for {MEMORY_RUNS} runs, {many:.1f} MB for {10 * MEMORY_RUNS}")
    targets.at_most("growth of the parent's memory, %", 100 * (many / few - 1), 20)
    peak_mb, _ = in_fresh_process(one_run_of_each_policy, cases / "case77.yaml")
    targets.at_most("a worker's peak on case77, MB", peak_mb, 500)
    targets.finish()


if __name__ == "__main__":
    main()
