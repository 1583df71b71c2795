"""Runs `connect`, and writes its tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from anmctl.arrays import Ints
from anmctl.errors import RefutedError
from anmctl.formats.output import csv_text, rows_csv, write_atomically
from anmctl.report.answer import write_tables
from anmctl.runner.tasks import Arrays, Progress, Shared, TaskFolder
from anmctl.studies.connection.queue.method import Task, play, relied_on_later_mw
from anmctl.studies.connection.queue.results import BY_CAUSE, Played, Row, summed_up
from anmctl.studies.connection.queue.study import QueueStudy, Variant
from anmctl.studies.connection.spec import Access
from anmctl.studies.connection.study import OPERATORS_THRESHOLD, Existing, find_existing_violations

FORMAT = "anmctl-connection-results/2"

_MOST_RELIEVED = 10  # sites, each of which takes a further run with no later one
_CAUSE_COLUMNS = ("site", "scale_mw", "access", "variant", "limit", *BY_CAUSE)
_STEP_COLUMNS = ("sample", "row", "time", "site")


@dataclass(frozen=True, eq=False)
class Outcome:
    sites: pd.DataFrame  # connection.csv
    checks: pd.DataFrame
    existing: pd.DataFrame  # existing_violations.csv
    existing_in_outages_hours: float
    first: Played  # the queue as it stands, under the first rule
    borrowed_from: str  # the rule whose schedule `optimal` has built on for that queue, if any


class _Play(NamedTuple):
    number: int  # of the variant, from 1
    access: Access
    at_threshold: bool = False
    last: int | None = None  # the site behind which all others have dropped out

    def part(self, sample: int) -> str:
        changes = "-threshold" * self.at_threshold + f"-to-{self.last}" * (self.last is not None)
        return f"{self.number}-{self.access}{changes}-{sample}"

    def variant(self, study: QueueStudy) -> Variant:
        return study.variants[self.number - 1] if self.last is None else study.without_later(self.last)


_IN_ORDER = _Play(1, "lifo")


def run_queue(study: QueueStudy, folder: Path, jobs: int | None, progress: Progress) -> Outcome:
    store = TaskFolder.open(folder, FORMAT, study.spec, study.files)
    shared = Shared(study, partial(QueueStudy.read, study.document), study.files)
    samples = range(study.years.samples)

    def work_on(plays: Sequence[_Play]) -> None:
        tasks: dict[str, Task | int] = {}
        for sample in samples:
            tasks[f"no-site-{sample}"] = sample
            for each in plays:
                tasks[each.part(sample)] = Task(each.variant(study), each.access, sample, each.at_threshold)
        store.run(work, shared, tasks, jobs, progress)

    def runs(each: _Play) -> Iterator[Arrays]:
        return (store.load(each.part(sample)) for sample in samples)

    def played(each: _Play) -> Played:
        return Played(study, each.number, each.variant(study), each.access, runs(each))

    plays = [_Play(number + 1, access) for number in range(len(study.variants)) for access in study.spec.access]
    work_on(plays)
    relied_mw = sum(run["relied_on_later_mw"] for run in runs(_IN_ORDER)) if _IN_ORDER in plays else np.zeros(0)
    most_first = np.argsort(-np.array(relied_mw), kind="stable")[: np.count_nonzero(relied_mw)]
    shorter = [_IN_ORDER._replace(last=int(site)) for site in most_first[:_MOST_RELIEVED]]
    distant = {each: each._replace(at_threshold=True) for each in plays if _loses_much_far_away(played(each))}
    work_on([*distant.values(), *shorter])

    sites: list[Row] = []
    causes: list[Row] = []
    checks: list[Row] = []
    refutations = []
    for each in plays:
        own, excused = played(each), played(distant[each]) if each in distant else None
        alone = {site: played(up_to) for site in own.present if (up_to := each._replace(last=site)) in shorter}
        sites += [own.site_row(site, excused, alone.get(site)) for site in own.present]
        causes += [row for site in own.present for row in own.cause_rows(site)]
        checked = [(own, site, study.spec.sensitivity_pct) for site in own.present]
        checked += [(excused, site, 100 * OPERATORS_THRESHOLD) for site in own.present if excused]
        checked += [(up_to, site, study.spec.sensitivity_pct) for site, up_to in alone.items()]
        checks += [run.check_row(site, sensitivity_pct) for run, site, sensitivity_pct in checked]
        refutations += [run.refutation for run, _, _ in checked if run.refutation]
    write_atomically(folder / "checks.csv", rows_csv(checks))
    if refutations:
        raise RefutedError(f"the simulator refutes {refutations[0]}. See {folder / 'checks.csv'}")

    for each in plays:
        name = f"{each.number}-{each.access}.csv"
        write_atomically(folder / "curtailments" / name, _curtailments(study, runs(each)))
        if any(site.kind == "battery" for site in study.spec.queue):
            write_atomically(folder / "batteries" / name, _battery_powers(study, runs(each)))
    existing = Existing.of(study.years, (store.load(f"no-site-{sample}") for sample in samples))
    write_atomically(folder / "limits.csv", rows_csv(causes, _CAUSE_COLUMNS))
    write_tables(folder, {"existing_violations": existing.table})
    write_atomically(folder / "connection.csv", rows_csv(sites))
    borrowed_from = played(_Play(1, "optimal")).borrowed_from if "optimal" in study.spec.access else ""
    tables = pd.DataFrame(sites), pd.DataFrame(checks), existing.table
    return Outcome(*tables, existing.in_outages_hours, played(plays[0]), borrowed_from)


def work(study: QueueStudy, task: Task | int) -> Arrays:
    """A number stands for that sample with no site."""
    if isinstance(task, int):
        return find_existing_violations(study.run(task))
    ledger, simulated = play(study, task)
    figures = summed_up(study, task, ledger, simulated)
    if task == Task(study.variants[0], "lifo", task.sample):
        figures["relied_on_later_mw"] = relied_on_later_mw(study, ledger, task.sample)
    return figures


def _loses_much_far_away(played: Played) -> bool:
    if played.access == "hedged" or played.study.spec.sensitivity_pct >= 100 * OPERATORS_THRESHOLD:
        return False
    return bool(played.loses_much_far_away.any())


def _curtailments(study: QueueStudy, runs: Iterator[Arrays]) -> Iterator[str]:
    """Yield a file with a row for each site and step in which it is curtailed, a sample at a time."""
    yield csv_text([*_STEP_COLUMNS, "potential_mw", "delivered_mw", "limit", "granted_mw", "switched_off"], [])
    for sample, run in enumerate(runs):
        step, site, cause, _, is_off = run["cut"]
        wanted_mw, delivered_mw, _, granted_mw = run["cut_mw"] + 0.0
        figures = (each.tolist() for each in (wanted_mw, delivered_mw, run["names"][cause], granted_mw, is_off > 0))
        yield csv_text([], zip(*_step_columns(study, sample, step, site), *figures, strict=True))


def _battery_powers(study: QueueStudy, runs: Iterator[Arrays]) -> Iterator[str]:
    yield csv_text([*_STEP_COLUMNS, "delivered_mw"], [])
    for sample, run in enumerate(runs):
        yield csv_text([], zip(*_step_columns(study, sample, *run["battery"]), run["battery_mw"].tolist(), strict=True))


def _step_columns(study: QueueStudy, sample: int, step: Ints, site: Ints) -> list[list[object]]:
    rows = study.years.rows.start + step
    distinct, which = np.unique(rows, return_inverse=True)
    times = np.array([study.years.timeline.time_of_row(row).isoformat() for row in distinct], object)
    names = np.array([each.name for each in study.spec.queue], object)
    return [[sample] * len(rows), rows.tolist(), times[which].tolist(), names[site].tolist()]
