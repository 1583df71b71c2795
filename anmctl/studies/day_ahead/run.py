"""Runs a day-ahead study, and writes its results folder."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from anmctl.errors import InputError
from anmctl.formats.output import write_atomically
from anmctl.planning.opf.conflict import Conflict
from anmctl.planning.opf.search import Search
from anmctl.runner.parallel import WorkerDied, parallel_map
from anmctl.runner.study_folder import claim_folder, write_manifest
from anmctl.studies.day_ahead.method.approaches import Comparison, Outcome, compare
from anmctl.studies.day_ahead.method.sweep import sweep_prices
from anmctl.studies.day_ahead.results import FORMAT, scenarios_csv, schedule_csv, summary_csv, sweep_csv
from anmctl.studies.day_ahead.spec import DayAheadStudy

_WORTH_WORKERS = 2000  # buses × periods × scenarios; below it, starting a process takes longer than the solves


class DayAheadFindings(NamedTuple):
    comparison: Comparison
    sweep: dict[float, Outcome]


def run_day_ahead(
    study: DayAheadStudy, folder: Path, jobs: int | None, progress: Callable[[int, int], None]
) -> DayAheadFindings | Conflict:
    """Nothing is written if the tree has no schedule. The comparison is written before the sweep starts."""
    claim_folder(folder)
    problem, steps = study.day.problem, 1 + bool(study.spec.price_sweep)

    def each(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        try:
            return parallel_map(
                function, items, jobs if problem.paths.size * problem.network.buses > _WORTH_WORKERS else 1
            )
        except WorkerDied as error:
            raise InputError(str(error), "Give fewer --jobs.") from None

    with threadpool_limits(1):
        progress(0, steps)
        search = Search(problem, study.spec.time_limit_s)
        comparison = compare(study.day, search, each)
        if isinstance(comparison, Conflict):
            return comparison
        write_manifest(folder, FORMAT, study.spec, study.files)
        for name, text in (("summary", summary_csv), ("scenarios", scenarios_csv), ("schedule", schedule_csv)):
            write_atomically(folder / f"{name}.csv", text(comparison))
        progress(1, steps)
        if sweep := sweep_prices(study.day, search, study.spec.price_sweep):
            write_atomically(folder / "sweep.csv", sweep_csv(sweep))
    return DayAheadFindings(comparison, sweep)
