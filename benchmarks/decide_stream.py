"""How long a running `decide` takes to answer through a pipe, with its state saved, against the policy's own time.

The measurements are a simulated day's, and the policy's own time is that of the same day's simulation. Times are wall
times. The last answer is also held against a separate call.
"""

import json
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np

from anmctl import Simulator
from anmctl.experiment.assembly import policy_of
from anmctl.policies.rollout import rollout
from anmctl.studies.decide.measurements_file import channels_of
from anmctl.studies.decide.method import Decider
from benchmarks.harness import Targets

STEPS = 96
RUNS = (("case5", "curtail"), ("case33", "lookahead"), ("case33", "hedged"), ("case77", "hedged"))


def simulated(case: str, policy: str) -> tuple[list[dict], float]:
    """The rows of measurements, and the mean milliseconds of a decision."""
    decider = Decider.of(case, [f"policy={policy}"])
    for _ in range(2):  # the first loads the compiled code
        steps = list(rollout(Simulator(decider.case, STEPS), policy_of(decider.cell, decider.case)))
    names = [channel.name for channel in channels_of(decider.file, decider.case)]
    times = (datetime(2030, 3, 1) + row * decider.case.timeline.step for row in range(STEPS))
    rows = [
        {"time": at.isoformat(), **dict(zip(names, step.before.history[-1].tolist(), strict=True))}
        for at, step in zip(times, steps, strict=True)
    ]
    return rows, float(np.mean([step.decision_ms for step in steps]))


def compare(case: str, policy: str, folder: Path, targets: Targets) -> None:
    rows, own_ms = simulated(case, policy)
    command = [sys.executable, "-m", "anmctl", "decide", case, "--set", f"policy={policy}"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    answers, times_ms = [], []
    with subprocess.Popen([*command, "--stream", "--state", folder / "state.json"], text=True, **pipes) as running:
        while not running.stderr.readline().startswith("Ready"):
            pass
        for row in rows:
            start = time.perf_counter()
            print(json.dumps(row), file=running.stdin, flush=True)
            answers.append(running.stdout.readline())
            times_ms.append(1e3 * (time.perf_counter() - start))

    (folder / "before.json").write_text(answers[-2])
    lines = [",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]
    (folder / "rows.csv").write_text("\n".join(lines) + "\n")
    start = time.perf_counter()
    files = ["--measurements", folder / "rows.csv", "--state", folder / "before.json"]
    separate = subprocess.run([*command, *files], capture_output=True, text=True, check=True).stdout
    name = f"{policy} on {case}"
    separate_s = time.perf_counter() - start
    print(f"{name}: its own {own_ms:.1f} ms, running {np.mean(times_ms):.1f}, a separate call {separate_s:.1f} s")
    targets.at_most(f"{name}: a mean answer, ms", np.mean(times_ms), 2 * own_ms + 10)
    targets.at_least(f"{name}: the same as a separate call", json.loads(separate) == json.loads(answers[-1]), 1)


if __name__ == "__main__":
    results = Targets()
    for run in RUNS:
        with tempfile.TemporaryDirectory() as temporary:
            compare(*run, Path(temporary), results)
    results.finish()
