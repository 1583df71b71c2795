"""Bounds every instance of a study, and writes its results folder."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from anmctl.errors import InputError
from anmctl.formats.output import write_atomically
from anmctl.runner.machine import default_jobs
from anmctl.runner.parallel import WorkerDied, each_finished
from anmctl.runner.study_folder import claim_folder, write_manifest
from anmctl.studies.bounds.method.study import Bounds, bound_instance
from anmctl.studies.bounds.results import FORMAT, bounds_csv, schedule_csv, schedule_file
from anmctl.studies.bounds.spec import BoundsSpec, BoundsStudy, Instance


def run_bounds(
    study: BoundsStudy, folder: Path, jobs: int | None, progress: Callable[[int, int], None]
) -> list[Bounds]:
    """bounds.csv is rewritten as each instance ends, so a study that is stopped keeps what it has finished."""
    claim_folder(folder)
    finished: dict[int, Bounds] = {}
    progress(0, len(study.instances))
    for index, bounds in _each_instance(study, jobs or default_jobs()):
        if not finished:
            write_manifest(folder, FORMAT, study.spec, study.files)
        finished[index] = bounds
        if bounds.schedule:
            problem = study.instances[index].problem
            write_atomically(folder / schedule_file(index), schedule_csv(problem, bounds.schedule))
        write_atomically(folder / "bounds.csv", bounds_csv(study.instances, finished))
        progress(len(finished), len(study.instances))
    return [finished[index] for index in sorted(finished)]


def _each_instance(study: BoundsStudy, jobs: int) -> Iterator[tuple[int, Bounds]]:
    solve, numbered = partial(_solve, study.spec), list(enumerate(study.instances))
    if (jobs := min(jobs, len(numbered))) == 1:
        with threadpool_limits(1):
            yield from enumerate(map(solve, numbered))
        return
    # The largest first, so that no worker is left alone with one at the end.
    numbered.sort(key=lambda pair: -pair[1].problem.demand_mva.size)
    with closing(each_finished(solve, numbered, jobs)) as finished:
        for (index, instance), bounds in finished:
            if isinstance(bounds, WorkerDied):
                raise InputError(f"{instance}: {bounds}", "Give fewer --jobs, periods or methods.")
            yield index, bounds


def _solve(spec: BoundsSpec, numbered: tuple[int, Instance]) -> Bounds:
    return bound_instance(numbered[1].problem, spec.methods, spec.time_limit_s, spec.target_gap)
