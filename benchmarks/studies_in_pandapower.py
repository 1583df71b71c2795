"""Runs the three studies by default on SimBench's MV grids, and replays samples of their answers in pandapower."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from anmctl.formats.document import Document
from anmctl.formats.importing import ImportOptions, import_grid
from anmctl.studies.reinforcement.method import find_plans
from anmctl.studies.reinforcement.study import Study
from benchmarks.harness import Targets, add_cases_flag, cases_folder, timed
from tests.studies import in_pandapower as replay
from tests.studies.in_pandapower import ROUND_OFF, Year

GRIDS = {"semiurb": 6, "comm": 6, "urban": 10}  # with a yearly growth of demand, in %, that each cannot bear
MINUTES = 60
PLANTS_PCT = 5
PLAN_YEARS = 15


def buses_of(case: Path, count: int, seed: int) -> list[str]:
    buses = [bus["name"] for bus in Document.read(case / "case.yaml").data["buses"] if bus["vn_kv"] < 100]
    return np.random.default_rng(seed).choice(buses, count, replace=False).tolist()


def profiles_of(year: Year) -> tuple[str, str]:
    """Return the profile of the largest plant, and the commonest one of demand."""
    return year.net.sgen.profile[year.net.sgen.p_mw.idxmax()], f"{year.net.load.profile.mode()[0]}_pload"


def queue(grid: str, year: Year, case: Path, out: Path, targets: Targets) -> None:
    plant, demand = profiles_of(year)
    kinds = [(plant, 10), ("lv_semiurb4", 14), (demand, 9), (plant, 10), ("lv_semiurb4", 12)]
    sites = [
        {"name": f"site {bus}", "bus": bus, "process": process, "scale_mw": size_mw}
        | {"kind": "demand" if process == demand else "generator"}
        for bus, (process, size_mw) in zip(buses_of(case, len(kinds), 0), kinds, strict=True)
    ]
    worst, is_tight = replay.replay_queue(year, case, sites, out, 100)
    targets.at_most(f"{grid}, connect: the most added past the rules in 200 steps", worst, ROUND_OFF)
    targets.at_least(f"{grid}, connect: curtailments in those steps", len(is_tight), 50)
    targets.at_most(f"{grid}, connect: those with room for 2% more", is_tight.count(False), 0)


def headroom(grid: str, year: Year, case: Path, out: Path, targets: Targets) -> None:
    for seed, process in enumerate(profiles_of(year), 1):
        buses, name = buses_of(case, 4, seed), f"{grid}, headroom for {process} at 4 buses"
        worst, is_tight, lost_pct = replay.replay_headroom(year, case, process, buses, out / process, 10)
        targets.at_most(f"{name}: the most added past the rules", worst, ROUND_OFF)
        targets.at_most(f"{name}: firm sizes with room for 1% more", is_tight.count(False), 0)
        targets.at_most(f"{name}: the most that a flexible size loses, %", max(lost_pct), 3.001)
        targets.at_least(f"{name}: the least", min(lost_pct), 2.7)


def plans(grid: str, year: Year, case: Path, out: Path, targets: Targets) -> None:
    spec = {"case": str(case), "years": PLAN_YEARS, "growth_pct": {"*": PLANTS_PCT, "*_pload": GRIDS[grid]}}
    study_s, found = timed(find_plans, Study.read(Document(out / "spec.yaml", spec)), out, 1, lambda *_: None)
    print(f"{grid}, reinforce: {len(found.ledger.options)} options, {study_s:.0f} s")
    years = {each for strategy in found.strategies for each in replay.hardest_years(strategy)}
    free = [replay.replay_unmanaged(year, found, own, number, 20) for own, number, managed in years if not managed]
    targets.at_most(f"{grid}, reinforce: the worst excess in {len(free)} years with no control", max(free), ROUND_OFF)
    targets.at_least(
        f"{grid}, reinforce: that of the last year with nothing built",
        replay.replay_unmanaged(year, found, 0, PLAN_YEARS - 1, 5),
        ROUND_OFF,
    )
    steps = [
        step for own, number, managed in years if managed for step in replay.replay_managed(year, found, own, number)
    ]
    missed = sum(excess > ROUND_OFF and not is_unsafe for is_unsafe, excess in steps)
    print(f"{grid}, reinforce: the simulator finds {sum(step[0] for step in steps)} of the managed steps unsafe")
    targets.at_most(f"{grid}, reinforce: of {len(steps)} managed steps, unsafe in pandapower alone", missed, 0)


def main() -> None:
    studies = {"connect": queue, "headroom": headroom, "reinforce": plans}
    parser = argparse.ArgumentParser(description=__doc__)
    add_cases_flag(parser)
    parser.add_argument("--grids", nargs="+", choices=GRIDS, default=GRIDS)
    parser.add_argument("--studies", nargs="+", choices=studies, default=studies)
    parser.add_argument("--out", type=Path, help="keep the studies here, so that a second run resumes them")
    options = parser.parse_args()
    targets = Targets()
    with cases_folder(options.cases) as cases, tempfile.TemporaryDirectory() as temporary:
        for grid in options.grids:
            code = f"1-MV-{grid}--0-sw"
            if not (case := cases / grid).is_dir():
                import_grid(f"simbench:{code}", case, ImportOptions(step_minutes=MINUTES))
            year = Year(code, MINUTES)
            for name in options.studies:
                studies[name](grid, year, case, (options.out or Path(temporary)) / grid / name, targets)
    targets.finish()


if __name__ == "__main__":
    main()
