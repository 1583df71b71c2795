"""`hedged` against the first release's, in time and cost: a day of mv_oberrhein, and the SimBench year.

The release is taken from the git history. Each side runs the same spec on the same case files, in a process of its own,
after short runs that compile its code. A time is the CPU time of the whole experiment, with any learning of models.
A cost is undiscounted, with penalties.
"""

import argparse
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from benchmarks.harness import Targets, add_cases_flag, cases_folder
from benchmarks.release import RELEASE, ROOT, python_in, release_tree

Spec = dict[str, Any]

WARM_UP = {"case": ["case33", "case33-battery"], "policy": "hedged", "runs": 1, "steps": 96}


class Figures(NamedTuple):
    whole_s: float
    decisions_s: float  # on the wall clock
    cost_eur: float
    penalty_eur: float


def imported(release: Path, source: str, folder: Path, flags: str) -> str:
    """The release writes the case, so that both sides can read it."""
    if not folder.is_dir():
        python_in(release, "-m", "anmctl", "import", source, "--out", folder, *flags.split())
    return str(folder)


def oberrhein_day(release: Path, folder: Path) -> Spec:
    source = folder / "mv_oberrhein.json"
    if not source.is_file():
        import pandapower
        import pandapower.networks

        # In its other scenario, every plant is scaled to zero.
        pandapower.to_json(pandapower.networks.mv_oberrhein("generation"), str(source))
    case = imported(release, str(source), folder / "mv_oberrhein", "--profiles builtin --control all")
    return {"case": case, "policy": "hedged", "runs": 1, "steps": 96}


def simbench_year(release: Path, folder: Path) -> Spec:
    spec = yaml.safe_load((ROOT / "configs" / "chapter6.yaml").read_text(encoding="utf-8"))
    equipment = "--flexible-loads 100 --vm-min 0.95 --vm-max 1.05"
    case = imported(release, spec["case"], folder / "simbench-year", equipment)
    return {key: spec[key] for key in ("learn", "runs", "steps", "discount")} | {"case": case, "policy": "hedged"}


def measured(label: str, tree: Path, spec: Spec) -> Figures:
    warm_ups = [WARM_UP, spec | {"runs": 1, "steps": 2, "seed": 1}]
    printed = python_in(tree, Path(__file__).with_name("timed_experiment.py"), given=json.dumps([*warm_ups, spec]))
    figures = Figures(**json.loads(printed.splitlines()[-1]))
    print(
        f"{label}: {figures.whole_s:.2f} s, of which decisions {figures.decisions_s:.2f}; "
        f"cost {figures.cost_eur:,.2f} €, of which penalties {figures.penalty_eur:,.2f}",
        flush=True,
    )
    return figures


class Part(NamedTuple):
    spec_of: Callable[[Path, Path], Spec]
    least_speed_up: float
    most_cost_ratio: float


PARTS = {"oberrhein": Part(oberrhein_day, 30, 1.0), "year": Part(simbench_year, 5, 1.01)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--runs", type=int, help="fewer than the part's own")
    parser.add_argument("--steps", type=int, help="of each run, fewer than the part's own")
    parser.add_argument("--ours-only", action="store_true", help="leave out the release's side, and the targets")
    add_cases_flag(parser)
    options = parser.parse_args()
    smaller = {key: value for key in ("runs", "steps") if (value := getattr(options, key))}
    targets = Targets()
    with cases_folder(options.cases) as folder:
        release = release_tree(folder)
        for name in options.parts:
            part = PARTS[name]
            spec = part.spec_of(release, folder) | smaller
            ours = measured(name, ROOT, spec)
            if options.ours_only:
                continue
            theirs = measured(f"{name} at {RELEASE}", release, spec)
            targets.at_least(f"{name}, times faster", theirs.whole_s / ours.whole_s, part.least_speed_up)
            targets.at_most(f"{name}, cost over the release's", ours.cost_eur / theirs.cost_eur, part.most_cost_ratio)
    targets.finish()


if __name__ == "__main__":
    main()
