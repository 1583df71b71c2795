"""A `hedged` day with 1,000 controllable generators on over 5,000 buses: its memory, and its time against case77's.

The grid is SimBench's semi-urban medium-voltage grid, with as many of its low-voltage grids in full as make that many
generators. The rural one has only 956. The day is the most congested of two weeks in June.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

from anmctl import Case, Simulator, load_case
from anmctl.formats.importing import ImportOptions
from anmctl.formats.importing.pipeline import write_case
from anmctl.formats.importing.simbench_source import simbench_tables
from anmctl.policies.rollout import rollout
from benchmarks.harness import Targets, add_cases_flag, cases_folder, in_fresh_process, timed
from benchmarks.large_grids import spliced, worst_day
from benchmarks.public_grids import JUNE_ROW
from benchmarks.safeguard_cost import KINDS, policy_of

BUSES = 6400
DAY = 96
DAYS_SEARCHED = 14
CASE77_DAYS = 10


class Run(NamedTuple):
    seconds: float
    congested: int
    unsafe: int
    cost_eur: float


def semiurban_case(folder: Path) -> Path:
    folder = folder / "thousand-plants"
    if not folder.is_dir():
        coarse, fine = simbench_tables("1-MV-semiurb--2-sw"), simbench_tables("1-MVLV-semiurb-all-2-sw")
        tables = spliced(coarse, fine, BUSES, days=JUNE_ROW // DAY + DAYS_SEARCHED + 1)
        write_case("semiurb.json", tables, folder, ImportOptions(profiles="simbench", control=("all",), vm_max=1.05))
    return folder


def run_of(case: Case, kind: str, simulator: Simulator) -> Run:
    """Only sums are kept, as in a campaign."""
    steps = rollout(simulator, policy_of(case, kind, safeguard=True))
    figures = ((bool(step.decision.binding), bool(step.outcome.unsafe), -step.outcome.reward) for step in steps)
    seconds, rows = timed(list, figures)
    return Run(seconds, *map(sum, zip(*rows, strict=True)))


def large_day(folder: Path, kind: str, first_step: int, steps: int) -> tuple[Run, int, int]:
    """The run, and the case's buses and generators."""
    case = load_case(folder)
    row = worst_day(case, range(JUNE_ROW, JUNE_ROW + DAYS_SEARCHED * DAY, DAY))
    run_of(case, kind, Simulator(case, 1, first_row=row + DAY // 2))  # loads the compiled code
    run = run_of(case, kind, Simulator(case, steps, first_row=row + first_step))
    return run, case.network.buses, len(case.generators)


def case77_day_s(kind: str) -> float:
    case = load_case("case77")
    days = [run_of(case, kind, Simulator(case, DAY, run=run)) for run in range(CASE77_DAYS + 1)]
    return sum(day.seconds for day in days[1:]) / CASE77_DAYS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kind", choices=KINDS, default="hedged", help="or a look-ahead model")
    parser.add_argument("--first-step", type=int, default=0, help="of the day")
    parser.add_argument("--steps", type=int, default=DAY, help="fewer are scaled up to a day")
    add_cases_flag(parser)
    options = parser.parse_args()
    with cases_folder(options.cases) as folder:
        day = (semiurban_case(folder), options.kind, options.first_step, options.steps)
        peak_mb, (run, buses, generators) = in_fresh_process(large_day, *day)
    small_s = case77_day_s(options.kind)
    print(
        f"{options.steps} steps take {run.seconds:.1f} s and cost {run.cost_eur:,.0f} €; {run.congested} are "
        f"congested and {run.unsafe} unsafe. A mean day of case77 takes {small_s:.3f} s"
    )
    targets = Targets()
    targets.at_least("buses", buses, 5001)
    targets.at_least("controllable generators", generators, 1000)
    targets.at_most("peak memory, MB", peak_mb, 2000)
    targets.at_most("a day, over one of case77", run.seconds * DAY / options.steps / small_s, 100)
    targets.finish()


if __name__ == "__main__":
    main()
