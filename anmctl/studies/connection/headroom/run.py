"""Runs `headroom`, and writes its tables."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from anmctl.formats.output import csv_text, write_atomically
from anmctl.runner.tasks import Arrays, Progress, Shared, TaskFolder
from anmctl.studies.connection.headroom.method import find_headroom, hours_broken
from anmctl.studies.connection.headroom.study import HeadroomStudy

FORMAT = "anmctl-headroom-results/1"

_BUSES_A_TASK = 8


class Outcome(NamedTuple):
    buses: pd.DataFrame  # headroom.csv
    prior: pd.DataFrame  # existing_violations.csv


def run_headroom(study: HeadroomStudy, folder: Path, jobs: int | None, progress: Progress) -> Outcome:
    store = TaskFolder.open(folder, FORMAT, study.spec, study.files)
    every = range(len(study.buses))
    groups = {f"buses-{first}": every[first : first + _BUSES_A_TASK] for first in every[::_BUSES_A_TASK]}
    shared = Shared(study, partial(HeadroomStudy.read, study.document), study.files)
    store.run(work, shared, {"no-site": range(0)} | groups, jobs, progress)

    buses = pd.concat([pd.DataFrame(store.load(name)) for name in groups], ignore_index=True)
    buses.insert(0, "bus", study.buses)
    prior = pd.DataFrame(store.load("no-site")).groupby("limit", as_index=False).sum()
    prior = prior.sort_values("hours", ascending=False)
    for name, table in (("headroom", buses), ("existing_violations", prior)):
        write_atomically(folder / f"{name}.csv", csv_text(list(table), table.itertuples(index=False)))
    return Outcome(buses, prior)


def work(study: HeadroomStudy, buses: range) -> Arrays:
    return find_headroom(study, buses) if buses else hours_broken(study)
