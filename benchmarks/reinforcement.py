"""The shipped 15-year study: its time against a simulated year, and its `build` plan applied in pandapower.

The year is year 0, which is the least congested and so the quickest. pandapower solves the steps of the last year that
are nearest to each limit, and a random sample of the others.
"""

import argparse
import contextlib
import tempfile
from pathlib import Path

from anmctl import Simulator
from anmctl.formats.document import Document
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.rollout import rollout
from anmctl.studies.reinforcement.ledger import Key
from anmctl.studies.reinforcement.method import Found, find_plans
from anmctl.studies.reinforcement.plans import first_years
from anmctl.studies.reinforcement.report import answer_reinforcement
from anmctl.studies.reinforcement.study import Study
from benchmarks.harness import Targets, in_fresh_process, timed
from tests.studies.in_pandapower import Year, replay_unmanaged

CONFIG = "reinforce-simbench"
CODE = "1-MV-rural--0-sw"
BAND = (0.95, 1.05)  # of a case that is named `simbench:CODE`
STEPS = 150  # nearest to the limits, and as many at random


def study_in(folder: Path, settings: list[str]) -> Study:
    with contextlib.chdir(folder):
        study = Study.read(Document.read_spec(CONFIG, settings))
        return Study.read(Document.read_spec(CONFIG, [*settings, f"case={study.file.document.path.resolve()}"]))


def run_study(folder: Path, settings: list[str]) -> float:
    """Return its CPU seconds."""
    study_s, answer = timed(answer_reinforcement, study_in(folder, settings), folder / "study", 1, lambda *_: None)
    print(answer.summary, *answer.warnings, sep="\n")
    for name in ("strategies", "plan", "checks"):
        print(answer.tables[name].to_string())
    return study_s


def simulated_year_s(study: Study) -> float:
    case = study.case(study.file, 0, 0)
    steps = rollout(Simulator(case, case.rows - 1), Hedged(case.without_future()))
    return timed(sum, (step.outcome.reward for step in steps))[0]


def replay_build(found: Found, targets: Targets) -> None:
    """The plan must hold in its last year, and fail in some year without any one of its upgrades."""
    year, plan = Year(CODE, band=BAND), found.strategies[0].plan
    excess = replay_unmanaged(year, found, plan[-1], len(plan) - 1, STEPS)
    targets.at_most("`build` in pandapower, the worst excess in the last year", excess, 0)
    for option, first in first_years(plan).items():
        without = [Key(grid & ~(1 << option), 0, number) for number, grid in enumerate(plan)][first:]
        worst = max(without, key=lambda key: found.ledger.whole(key).pressure.excess_hours)
        excess = replay_unmanaged(year, found, worst.grid, worst.year, 5)
        targets.at_least(f"without {found.ledger.options[option].name}, that of year {worst.year}", excess, 1e-4)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change the study's spec")
    parser.add_argument("--out", type=Path, help="keep the study here")
    options = parser.parse_args()
    targets = Targets()
    with tempfile.TemporaryDirectory() as temporary:
        (folder := (options.out or Path(temporary)).resolve()).mkdir(exist_ok=True)
        study = study_in(folder, options.set)
        peak_mb, study_s = in_fresh_process(run_study, folder, options.set)
        found = find_plans(study, folder / "study", 1, lambda *_: None)
        targets.at_least("options", len(found.ledger.options), 10)
        targets.at_most("peak memory, MB", peak_mb, 2000)
        replay_build(found, targets)
        year_s = simulated_year_s(study)
        print(f"the study {study_s:.0f} s, a simulated year {year_s:.0f} s")
        targets.at_most("the study, in simulated years", study_s / year_s, 20)
    targets.finish()


if __name__ == "__main__":
    main()
