"""Holds `connect`, `headroom` and `reinforce` to their rules on generated feeders that the tests do not use.

The part `rules` runs the checks of `tests/studies/properties.py`. The part `costs` sets each strategy's running cost in
each year beside that of an unbroken run of the simulator. Nothing is timed, so the feeders share all the CPUs.
"""

import argparse
import tempfile
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.harness import Targets
from tests.studies.generated import traits_of, write_feeder
from tests.studies.properties import check_connect, check_headroom, check_reinforce

FIRST_SEED = 13000
HEDGED_EVERY = 10
HEDGED_DAYS = 14  # in the part `rules`. With the 28 of the other feeders, it would take well over an hour
KEYS_FOR_COSTS = {"days": 4}  # so few that the search runs on typical days, as it does on a real year


def check_rules(seed: int) -> dict[str, object]:
    policy = ("lifo", "pro-rata", "optimal")[seed % 3] if seed % HEDGED_EVERY else "hedged"
    found: dict[str, object] = {"seed": seed, **traits_of(seed)._asdict(), "failures": 0}
    with tempfile.TemporaryDirectory() as temporary:
        feeder = Path(temporary), seed, write_feeder(Path(temporary), seed, HEDGED_DAYS if policy == "hedged" else 28)
        for check, more in ((check_connect, ()), (check_headroom, ()), (check_reinforce, (policy,))):
            try:
                found[check.__name__] = check(*feeder, *more)
            except Exception:
                print(f"seed {seed}, {check.__name__}: {traceback.format_exc()}", flush=True)
                found["failures"] += 1
    return found


def costs_of(seed: int) -> pd.DataFrame:
    policy = ("curtail", "dim")[seed % 2] if seed % HEDGED_EVERY else "hedged"
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        costs = check_reinforce(folder, seed, write_feeder(folder, seed), policy, **KEYS_FOR_COSTS)
    return costs.assign(seed=seed, policy=policy)


def on_all_cpus(function, seeds: Sequence[int], jobs: int) -> Iterator:
    results = Parallel(jobs, return_as="generator_unordered", batch_size=1)(map(delayed(function), seeds))
    for done, result in enumerate(results, 1):
        if done % 10 == 0:
            print(f"{done} of {len(seeds)} feeders", flush=True)
        yield result


def rules(seeds: Sequence[int], jobs: int, targets: Targets) -> None:
    found = pd.DataFrame(on_all_cpus(check_rules, seeds, jobs))
    print("feeders with:", found.select_dtypes(bool).sum().to_dict())
    print(f"queues that are curtailed: {(found['check_connect'] > 0).sum()}")
    is_tight = np.concatenate(found["check_headroom"].dropna().tolist())
    print(f"firm sizes at which 2% more violates a limit: {is_tight.sum():.0f} of {len(is_tight)}")
    targets.at_most(f"failures on {len(seeds)} feeders", found["failures"].sum(), 0)


def costs(seeds: Sequence[int], jobs: int, targets: Targets) -> None:
    found = pd.concat(on_all_cpus(costs_of, seeds, jobs), ignore_index=True)
    found["error_pct"] = 100 * abs(found["reported_eur"] / found["simulated_eur"] - 1)
    print(found.groupby(["strategy", "managed"])["error_pct"].agg(["count", "median", "max"]).to_string())
    print(found.nlargest(3, "error_pct").to_string())
    targets.at_most(f"the worst error in a year's cost on {len(seeds)} feeders, %", found["error_pct"].max(), 5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--rules", type=int, default=200, metavar="FEEDERS")
    parser.add_argument("--costs", type=int, default=30, metavar="FEEDERS")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    targets = Targets()
    for part, count in ((rules, options.rules), (costs, options.costs)):
        if count:
            part(range(options.first_seed, options.first_seed + count), options.jobs, targets)
    targets.finish()


if __name__ == "__main__":
    main()
