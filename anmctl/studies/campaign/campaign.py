"""Runs whatever an experiment's results folder still lacks."""

import os
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from anmctl.errors import InputError
from anmctl.experiment.cells import Cell
from anmctl.experiment.experiment import Experiment, SpecSource, load_experiment
from anmctl.experiment.warm_up import compile_kernels
from anmctl.runner.machine import default_jobs
from anmctl.runner.parallel import WorkerDied, each_finished
from anmctl.studies.campaign.first_release import as_begun
from anmctl.studies.campaign.manifest import open_store, plan_runs
from anmctl.studies.campaign.release_marks import is_first_release
from anmctl.studies.campaign.repeat import difference, repeats_owed
from anmctl.studies.campaign.run import Task, perform
from anmctl.studies.campaign.summary import Row, Tables

if TYPE_CHECKING:
    from anmctl.studies.campaign.results import Results

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Shard:
    """One of `count` equal shares of the runs. Job arrays count from 0 or from 1, so share `count` is share 0."""

    index: int = 0
    count: int = 1

    @classmethod
    def parse(cls, text: str) -> "Shard":
        index, _, count = (part.strip() for part in text.partition("/"))
        if not (index.isdecimal() and count.isdecimal() and len(text) < 20 and max(int(index), 1) <= int(count)):
            raise InputError("is not a share I/N", "Give 1/4 to 4/4, or 0/4 to 3/4.", f"--shard {text}")
        return cls(int(index), int(count))

    def holds(self, cell: int, run: int, runs: int) -> bool:
        """Each cell's runs are dealt round, so that the slow cells are shared evenly."""
        return (cell * runs + run) % self.count == self.index % self.count


WHOLE = Shard()


class Campaign:
    """An experiment and its results folder. Opening it refuses a folder that holds anything else."""

    def __init__(self, experiment: Experiment, folder: Path) -> None:
        self.experiment = as_begun(experiment, folder)
        self.folder = folder
        self.store = open_store(self.experiment, folder)

    def tally(self, shard: Shard = WHOLE) -> Counter[str]:
        """The number of runs that are ok, failed and missing."""
        return Counter(self.store.status(task.cell.id, task.run) for task in self._tasks(shard))

    def pending(self, shard: Shard = WHOLE) -> Iterator[Task]:
        """The runs that are missing or that failed."""
        return (task for task in self._tasks(shard) if self.store.status(task.cell.id, task.run) != "ok")

    def run(
        self, jobs: int | None = None, shard: Shard = WHOLE, scheduler: str | None = None
    ) -> Generator[tuple[Task, str | None], None, None]:
        """Do the pending runs, and yield each as it ends, with its error if it failed."""
        cells = {task.cell.id: task.cell for task in self.pending(shard)}
        if not cells:
            return
        compile_kernels(list(cells.values()))
        if is_first_release(self.store.manifest()):
            self._require_repeatable(cells.values(), jobs, scheduler)
            plan_runs(self.store, self.experiment.runs)
        with closing(_spread(perform, self.pending(shard), jobs, scheduler)) as finished:
            for task, error in finished:
                if isinstance(error, WorkerDied):
                    task.fail(str(error))
                yield task, None if error is None else str(error)

    def gather(self) -> list[Row]:
        """Write runs.csv and summary.csv, and return the summary."""
        return Tables(self.store).write()

    def _require_repeatable(self, cells: Iterable[Cell], jobs: int | None, scheduler: str | None) -> None:
        """The solvers have been mended since the first release, and no cell may hold runs of two behaviours."""
        with closing(_spread(difference, repeats_owed(self.store, cells), jobs, scheduler)) as finished:
            for repeat, differs in finished:
                if differs is not None:
                    cause = (
                        f"was begun by the first release of anmctl, and this one does not repeat run {repeat.run} of "
                        f"{repeat.cell.label} on {repeat.cell.group}: {differs}"
                    )
                    mend = "Give a new --out, so that the two do not mix. The stored runs are untouched."
                    raise InputError(cause, mend, self.folder)

    def _tasks(self, shard: Shard) -> Iterator[Task]:
        """Run 0 of every cell comes first, so that an unfinished campaign can already be compared."""
        experiment = self.experiment
        for run in range(experiment.runs):
            for index, cell in enumerate(experiment.cells):
                if shard.holds(index, run, experiment.runs):
                    yield Task(self.store, cell, run, run < experiment.spec.detail_runs)


def _spread(
    function: Callable[[T], R], items: Iterable[T], jobs: int | None, scheduler: str | None
) -> Generator[tuple[T, R | WorkerDied], None, None]:
    """Over Dask's workers if there is a scheduler, and otherwise over processes of this machine."""
    if scheduler is None:
        return each_finished(function, items, jobs or default_jobs())
    from anmctl.runner.dask_cluster import each_finished_on_dask

    return each_finished_on_dask(function, items, scheduler)


def run_experiment(
    spec: SpecSource, out: str | os.PathLike[str] | None = None, *, jobs: int | None = None
) -> "Results":
    """Run a spec as `anmctl simulate` does, or the part of it that `out` lacks, and return the results.

    `spec` is a YAML file, a built-in config's name, or a mapping of a spec's keys. A run that fails raises nothing:
    its `status` and `error` are in `Results.runs`.
    """
    from anmctl.studies.campaign.results import read_results

    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}", "Give 1 or more, or None for every CPU allotted.")
    experiment = load_experiment(spec)
    campaign = Campaign(experiment, experiment.folder(out))
    for _ in campaign.run(jobs):
        pass
    campaign.gather()
    return read_results(campaign.folder)
