"""For each spec on standard input, one a line as JSON, prints the CPU seconds of a run of it.

It runs with whichever anmctl is on the path. A run is timed in this process, so that two releases can take short turns.
"""

import json
import sys
import time
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import anmctl

IS_FIRST_RELEASE = Path(anmctl.__file__).with_name("experiments").is_dir()
runs = import_module("anmctl.experiments.run" if IS_FIRST_RELEASE else "anmctl.studies.campaign.run")
experiments = import_module("anmctl.experiments.experiment" if IS_FIRST_RELEASE else "anmctl.experiment.experiment")


@cache
def cell_of(line: str) -> Any:
    return experiments.load_experiment(json.loads(line)).cells[0]


def whole_run(line: str) -> None:
    """All that a worker does for a run, short of writing its files."""
    cell = cell_of(line)
    simulator, policy = runs.start_run(cell, 0)
    recording = runs.record(simulator.case, runs.rollout(simulator, policy), simulator.steps, False)
    runs.run_figures(simulator.case, recording, cell.conditions.discount)


def bare_steps(line: str) -> None:
    simulator, _ = runs.start_run(cell_of(line), 0)
    while not simulator.done:
        simulator.step(anmctl.Action.idle(simulator.case))


if __name__ == "__main__":
    for line in sys.stdin:
        work = whole_run if "policy" in json.loads(line) else bare_steps
        start = time.process_time()
        work(line)
        print(time.process_time() - start)
