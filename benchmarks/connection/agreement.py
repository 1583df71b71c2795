"""Replays a curtailed year of SimBench's rural grid in pandapower, and the firm and flexible sizes at some buses."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.connection.rural import BANDS, CODE, PROFILE, QUEUE, rural_case
from benchmarks.harness import Targets, add_cases_flag, cases_folder
from tests.studies.in_pandapower import ROUND_OFF, Year, replay_headroom, replay_queue

TIGHTEST_STEPS = 12


def queue(year: Year, case: Path, name: str, access: str, steps: int, targets: Targets) -> None:
    with tempfile.TemporaryDirectory() as folder:
        worst, is_tight = replay_queue(year, case, QUEUE, Path(folder), steps // 2, access)
    targets.at_most(f"{name}: the most that the sites add past the rules", worst, ROUND_OFF)
    targets.at_most(f"{name}: of {len(is_tight)} curtailments, those with room for 2% more", is_tight.count(False), 0)


def sizes(case: Path, count: int, targets: Targets) -> None:
    year = Year(CODE, band=BANDS["wide"])
    limited = year.net.bus.index[year.net.bus.vn_kv < 100]
    buses = np.random.default_rng(0).choice(limited[2:], count, replace=False).tolist()
    with tempfile.TemporaryDirectory() as folder:
        worst, is_tight, lost_pct = replay_headroom(year, case, PROFILE, buses, Path(folder), TIGHTEST_STEPS)
    targets.at_most(f"sizes at {count} buses: the most that they add past the rules", worst, ROUND_OFF)
    targets.at_most("firm sizes with room for 1% more", is_tight.count(False), 0)
    targets.at_most("the flexible sizes' worst miss of 3%, in points", abs(np.array(lost_pct) - 3).max(), 0.3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_cases_flag(parser)
    parser.add_argument("--steps", type=int, default=500)
    parser.add_argument("--buses", type=int, default=20)
    parser.add_argument("--access", nargs="+", default=("lifo", "pro-rata", "optimal"))
    parser.add_argument("--bands", nargs="+", choices=BANDS, default=BANDS)
    options = parser.parse_args()
    targets = Targets()
    with cases_folder(options.cases) as folder:
        for band in options.bands:
            year, case = Year(CODE, band=BANDS[band]), rural_case(folder, band)
            for access in options.access:
                queue(year, case, f"{band} band, {access}, {options.steps} steps", access, options.steps, targets)
        if options.buses:
            sizes(rural_case(folder, "wide"), options.buses, targets)
    targets.finish()


if __name__ == "__main__":
    main()
