"""The shipped 15-year study: its time against a simulated year, and its `build` plan applied in pandapower.

The year is year 0, which is the least congested and so the quickest. pandapower solves the steps of the last year that
are nearest to each limit, and a random sample of the others.
"""

import argparse
import contextlib
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
from pandapower.control import DiscreteTapControl

from anmctl import Simulator
from anmctl.formats.document import Document
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.rollout import rollout
from anmctl.studies.reinforcement import report
from anmctl.studies.reinforcement.options import Option, built
from anmctl.studies.reinforcement.screening import Screening, screen
from anmctl.studies.reinforcement.search import first_years
from anmctl.studies.reinforcement.study import Study
from benchmarks.connection.rural import Year
from benchmarks.harness import Targets, in_fresh_process, timed

CONFIG = "reinforce-simbench"
WORST_STEPS = 150
RANDOM_STEPS = 150


def study_in(folder: Path, settings: list[str]) -> Study:
    with contextlib.chdir(folder):
        study = Study.read(Document.read_spec(CONFIG, settings))
        return Study.read(Document.read_spec(CONFIG, [*settings, f"case={study.file.document.path.resolve()}"]))


def run_study(folder: Path, settings: list[str]) -> tuple[float, int, dict[Option, int]]:
    """CPU seconds, the number of options, and those of `build` with their years."""
    study = study_in(folder, settings)
    finding_s, found = timed(report.find_plans, study, folder / "study", 1, lambda done, total: None)
    writing_s, answer = timed(report.write_answer, found, folder / "study")
    print(answer.summary, *answer.warnings, sep="\n")
    for name in ("strategies", "plan"):
        print(answer.tables[name].to_string())
    chosen = {found.ledger.options[each]: year for each, year in first_years(found.strategies[0].plan).items()}
    return finding_s + writing_s, len(found.ledger.options), chosen


def simulated_year_s(study: Study) -> float:
    case = study.case(study.file, 0, 0)
    steps = rollout(Simulator(case, case.rows - 1), Hedged(case.without_future()))
    return timed(sum, (step.outcome.reward for step in steps))[0]


def apply(net: Any, option: Option) -> None:
    """Of the kinds that the study proposes."""
    for change in option.changes:
        assert not change.copies and change.branch in set(net.line.name)
        line = net.line.index[net.line.name == change.branch][0]
        kv, km = net.bus.vn_kv[net.line.from_bus[line]], net.line.length_km[line]
        ohms = [change.keys[key] * kv**2 / km for key in ("r_pu", "x_pu")]
        net.line.loc[line, ["r_ohm_per_km", "x_ohm_per_km", "max_i_ka"]] = (
            *ohms,
            change.keys["rating_mva"] / (3**0.5 * kv),
        )
    for tap in option.tap_changers:
        trafo = net.trafo.index[net.trafo.name == tap.branch][0]
        net.trafo.loc[trafo, ["tap_step_percent", "tap_min", "tap_max"]] = tap.step_pct, tap.lowest, tap.highest
        DiscreteTapControl(net, trafo, tap.regulator.vm_lower_pu, tap.regulator.vm_upper_pu)
    if option.open is not None:
        of_lines = net.switch.et == "l"
        is_open = net.line.name[net.switch.element[of_lines]].isin(option.open).to_numpy()
        net.switch.loc[of_lines, "closed"] = ~is_open | net.switch.closed[of_lines] & _was_open(net)[of_lines]


def _was_open(net: Any) -> Any:
    """By switch: whether its line is open at some end. Such a line keeps its switches as they are."""
    return net.switch.groupby(["et", "element"]).closed.transform(lambda closed: not closed.all()).astype(bool)


def screened(study: Study, plan: dict[Option, int], year: int) -> Screening:
    options = [option for option, first in plan.items() if first <= year]
    return screen(study, study.case(built(study.file, options), 0, year), study.year.whole())


def worst_excess(study: Study, plan: dict[Option, int], last: int, samples: int) -> float:
    """In pandapower, in that year."""
    found = screened(study, plan, last)
    nearest = found.peak_step[np.argsort(-found.peak)[:samples]]
    sampled = np.random.default_rng(0).choice(len(found.worst), samples * RANDOM_STEPS // WORST_STEPS)
    rows = 1 + np.unique(np.r_[nearest, np.argsort(-found.worst)[:samples], sampled])

    year = Year("own", study.spec.case.split("/")[-2])
    year.band = (0.95, 1.05)
    for option in (option for option, first in plan.items() if first <= last):
        apply(year.net, option)
    growth_pct = study.scenarios[0].growth_pct
    factors = {
        table: (1 + (year.net[table].profile + suffix).map(growth_pct).fillna(0) / 100) ** last
        for table, suffix in (("load", "_pload"), ("sgen", ""))
    }

    def excess(row: int) -> float:
        year.go_to(row, factors)
        pp.runpp(year.net, run_control=True)
        return float(year.excess().max())

    return max(map(excess, rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change the study's spec")
    parser.add_argument("--out", type=Path, help="keep the study here")
    options = parser.parse_args()
    targets = Targets()
    with tempfile.TemporaryDirectory() as temporary:
        (folder := (options.out or Path(temporary)).resolve()).mkdir(exist_ok=True)
        study = study_in(folder, options.set)
        peak_mb, (study_s, count, chosen) = in_fresh_process(run_study, folder, options.set)
        targets.at_least("options", count, 10)
        targets.at_most("peak memory, MB", peak_mb, 2000)
        last = study.spec.years - 1
        excess = worst_excess(study, chosen, last, WORST_STEPS)
        targets.at_most("`build` in pandapower, the worst excess in the last year", excess, 0)
        for option, first in chosen.items():
            others = {each: year for each, year in chosen.items() if each is not option}
            year = max(range(first, last + 1), key=lambda year, plan=others: screened(study, plan, year).worst.max())
            targets.at_least(f"without {option.name}, that of year {year}", worst_excess(study, others, year, 5), 1e-4)
        year_s = simulated_year_s(study)
        print(f"the study {study_s:.0f} s, a simulated year {year_s:.0f} s")
        targets.at_most("the study, in simulated years", study_s / year_s, 20)
    targets.finish()


if __name__ == "__main__":
    main()
