"""Every optimising policy against no control, on generated feeders and on public grids.

    python -m benchmarks.no_harm [--first 1000] [--feeders 200] [--runs 1] [--no-public] [--no-safeguard]

Seeds below 1,000 are those that the safeguard was developed on. The figures are counts and costs, not times, so it may
use every core.
"""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from anmctl.formats.locating import load_case
from anmctl.simulation.case import Case
from benchmarks.harness import Targets
from benchmarks.public_grids import JUNE_ROW, PUBLIC_GRIDS, import_grid
from tests.policies.contract import POLICIES, Comparison, compare_with_no_control
from tests.policies.feeders import random_feeder, traits_of

STEPS = 96
FALSE_ALARMS = 0.05
"""The chance that a whole table of harmless policies shows any harm."""


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--first", type=int, default=1000)
    parser.add_argument("--feeders", type=int, default=200)
    parser.add_argument("--runs", type=int, default=1, help="of a day each")
    parser.add_argument("--public", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--safeguard", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--policies", nargs="+", choices=list(POLICIES), default=list(POLICIES))
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    targets = Targets()

    seeds = range(options.first, options.first + options.feeders)
    feeders = {f"seed {seed} ({traits_of(seed)})": partial(random_feeder, seed) for seed in seeds}
    judge("generated feeders", compare_all(feeders, options), targets)
    if options.public:
        with tempfile.TemporaryDirectory() as folder:
            grids = {name: partial(public_case, name, Path(folder)) for name in PUBLIC_GRIDS}
            comparisons = compare_all(grids, options)
        print_each(comparisons)
        judge("public grids", comparisons, targets)
    targets.finish()


def public_case(name: str, folder: Path) -> Case:
    return load_case(import_grid(name, folder))


def compare_all(cases: dict[str, Callable[[], Case]], options: argparse.Namespace) -> dict[str, dict[str, Comparison]]:
    """By grid, then by policy."""

    def compare(build: Callable[[], Case]) -> dict[str, Comparison]:
        case = build()
        keys = {"safeguard": options.safeguard, "first_row": JUNE_ROW}
        return {name: compare_with_no_control(case, name, options.runs, STEPS, **keys) for name in options.policies}

    results = Parallel(options.jobs)(delayed(compare)(build) for build in cases.values())
    return dict(zip(cases, results, strict=True))


def print_each(comparisons: dict[str, dict[str, Comparison]]) -> None:
    for grid, by_policy in comparisons.items():
        for policy, comparison in by_policy.items():
            print(f"{grid}, {policy}: {comparison}")


def judge(title: str, comparisons: dict[str, dict[str, Comparison]], targets: Targets) -> None:
    if not comparisons:
        return
    print(f"== {len(comparisons)} {title}")
    level = FALSE_ALARMS / len(comparisons)
    for policy in next(iter(comparisons.values())):
        by_grid = {grid: by_policy[policy] for grid, by_policy in comparisons.items()}
        print_totals(policy, by_grid)
        less_safe = sum(each.chance_if_as_safe < level for each in by_grid.values())
        targets.at_most(f"{policy}: {title} less safe than with no control, beyond sampling error", less_safe, 0)
        if policy == "hedged":
            dearer = sum(each.chance_if_as_cheap < level for each in by_grid.values())
            targets.at_most(f"{policy}: {title} dearer than with no control, beyond sampling error", dearer, 0)


def print_totals(policy: str, by_grid: dict[str, Comparison]) -> None:
    every = list(by_grid.values())
    print(
        f"{policy}: unsafe in {100 * np.mean([each.unsafe.mean() for each in every]):.2f}% of steps, against "
        f"{100 * np.mean([each.unsafe_without.mean() for each in every]):.2f}%; "
        f"caused {sum(each.caused for each in every)} and cured {sum(each.cured for each in every)}; "
        f"safeguarded {100 * np.mean([each.safeguarded.mean() for each in every]):.1f}%; "
        f"less safe on {sum(each.caused > each.cured for each in every)} grids, "
        f"over 1% dearer on {sum(each.extra_cost_share > 0.01 for each in every)}"
    )
    for grid in sorted(by_grid, key=lambda grid: by_grid[grid].cured - by_grid[grid].caused)[:3]:
        print(f"    least safe: {grid}: {by_grid[grid]}")
    for grid in sorted(by_grid, key=lambda grid: -by_grid[grid].extra_cost_share)[:3]:
        print(f"    dearest: {grid}: {by_grid[grid]}")


if __name__ == "__main__":
    main()
