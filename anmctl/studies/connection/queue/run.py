"""Runs `connect`, and writes its folder."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from anmctl.formats.output import csv_text, rows_csv, write_atomically
from anmctl.runner.tasks import Arrays, Progress, Shared, TaskFolder
from anmctl.studies.connection.queue.method import Task, play
from anmctl.studies.connection.queue.results import Played, Row
from anmctl.studies.connection.queue.study import QueueStudy

FORMAT = "anmctl-connection-results/1"

_CAUSE_COLUMNS = ("site", "scale_mw", "access", "variant", "limit", "curtailed_mwh", "curtailed_hours")


@dataclass(frozen=True, eq=False)
class Outcome:
    sites: pd.DataFrame  # connection.csv
    first: Played  # the queue as it stands, under the first rule
    prior: pd.DataFrame  # existing_violations.csv


def run_queue(study: QueueStudy, folder: Path, jobs: int | None, progress: Progress) -> Outcome:
    store = TaskFolder.open(folder, FORMAT, study.spec, study.files)
    blocks = study.years.blocks
    plays = [(number, access) for number in range(1, len(study.variants) + 1) for access in study.spec.access]
    tasks = {
        f"{number}-{access}-{block.run}": Task(study.variants[number - 1], access, block)
        for number, access in plays
        for block in blocks
    }
    store.run(work, Shared(study, partial(QueueStudy.read, study.document), study.files), tasks, jobs, progress)

    sites: list[Row] = []
    causes: list[Row] = []
    first = None
    for number, access in plays:
        played = Played.of(study, number, access, [store.load(f"{number}-{access}-{block.run}") for block in blocks])
        first = first or played
        sites += played.site_rows()
        causes += [row for site in played.present for row in played.cause_rows(site)]
        steps = played.curtailments()
        text = csv_text(list(steps), steps.itertuples(index=False))
        write_atomically(folder / "curtailments" / f"{number}-{access}.csv", text)
    assert first
    write_atomically(folder / "connection.csv", rows_csv(sites))
    write_atomically(folder / "limits.csv", rows_csv(causes, _CAUSE_COLUMNS))
    write_atomically(folder / "existing_violations.csv", rows_csv(first.prior_rows(), ("limit", "hours")))
    return Outcome(pd.DataFrame(sites), first, pd.DataFrame(first.prior_rows()))


def work(study: QueueStudy, task: Task) -> Arrays:
    ledger = play(study, task)
    if task.access == "hedged":
        from anmctl.studies.connection.queue.hedging import hedge  # the rules need not wait for the planners to load

        hedge(study, task, ledger)
    return ledger.stored(task.block.kept)
