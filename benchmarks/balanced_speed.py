"""What phases cost a balanced case: its runs against the first release's, and those of the last commit without phases.

The three take short turns. A figure is the median of the turns' ratios, against the quicker of the two older ones.
"""

import argparse
import json
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from subprocess import Popen
from typing import Any

import numpy as np

from anmctl.arrays import Floats
from benchmarks.harness import Targets, add_cases_flag, cases_folder
from benchmarks.release import RELEASE, ROOT, release_tree, start_in

Spec = dict[str, Any]

BEFORE_PHASES = "00a31e2"
CASES = ("case33", "case77")
LOOKAHEAD = {"policy": "lookahead", "scenarios": 3, "safeguard": False, "steps": 96}
WORK: dict[str, Spec] = {
    "simulator": {},
    "none": {"policy": "none"},
    "curtail": {"policy": "curtail"},
    "linear": LOOKAHEAD | {"network": "linear"},
    "ac": LOOKAHEAD | {"network": "ac"},
    "hedged": {"policy": "hedged", "steps": 96},
}
LEAST_TURNS = 25
LEAST_SECONDS = 8


def seconds(side: Popen[str], spec: Spec) -> float:
    assert side.stdin and side.stdout
    print(json.dumps(spec), file=side.stdin, flush=True)
    return float(side.stdout.readline())


def turns(sides: Sequence[Popen[str]], spec: Spec) -> Floats:
    """(turns, sides), after one that compiles."""
    as_released = {key: value for key, value in spec.items() if key != "safeguard"}  # it has none
    specs = (spec, as_released, spec)
    list(map(seconds, sides, specs))
    end = time.monotonic() + LEAST_SECONDS
    times: list[list[float]] = []
    while len(times) < LEAST_TURNS or time.monotonic() < end:
        times.append(list(map(seconds, sides, specs)))
    return np.array(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", nargs="+", choices=WORK, default=WORK)
    add_cases_flag(parser)
    options = parser.parse_args()
    targets = Targets()
    with cases_folder(options.cases) as folder, ExitStack() as running:
        trees = (ROOT, release_tree(folder), release_tree(folder, BEFORE_PHASES))
        sides = [running.enter_context(start_in(tree, Path(__file__).with_name("timed_runs.py"))) for tree in trees]
        for name in options.work:
            for case in CASES:
                times = turns(sides, WORK[name] | {"case": case})
                _, released, before = np.median(times[:, :1] / times, axis=0)
                ours_ms = 1e3 * np.median(times[:, 0])
                print(f"{ours_ms:.0f} ms: {released:.2f} of {RELEASE}'s, {before:.2f} of {BEFORE_PHASES}'s")
                targets.at_most(f"{name} on {case}, times as long", max(released, before), 1.1)
    targets.finish()


if __name__ == "__main__":
    main()
