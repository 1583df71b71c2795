"""Runs the list of specs on standard input, and prints the times and the cost of the last as JSON.

It uses the public API alone, of whichever anmctl is on the path, so that any release can run it.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import anmctl


def cpu_s() -> float:
    """Of this process and its finished children."""
    return sum(os.times()[:4])


def main() -> None:
    *warm_ups, spec = json.load(sys.stdin)
    with tempfile.TemporaryDirectory() as folder:
        for number, warm_up in enumerate(warm_ups):
            anmctl.run_experiment(warm_up, Path(folder, f"warm-up{number}"), jobs=1)
        start_s = cpu_s()
        results = anmctl.run_experiment(spec, Path(folder, "timed"), jobs=1)
        whole_s = cpu_s() - start_s
        if results.runs["error"].notna().any():
            raise SystemExit(f"a run failed: {results.runs['error'].dropna().iloc[0]}")
        runs = [results.steps(cell, run) for cell, run in results.runs[["cell", "run"]].itertuples(index=False)]
    figures = {
        "whole_s": whole_s,
        "decisions_s": sum(steps["decision_ms"].sum() for steps in runs) / 1e3,
        "cost_eur": -sum(steps["reward"].sum() for steps in runs),
        "penalty_eur": sum(steps["penalty_eur"].sum() for steps in runs),
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
