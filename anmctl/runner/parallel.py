"""Spreads calls over worker processes, each with one solver and BLAS thread."""

from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from typing import Any, TypeVar

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from anmctl.runner.machine import default_jobs
from anmctl.workers import prepare_for_workers

T = TypeVar("T")
R = TypeVar("R")

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "RAYON_NUM_THREADS"), "1"
)


class WorkerDied(Exception):
    """A worker process ended in the middle of a call."""


def parallel_map(function: Callable[[T], R], items: Sequence[T], jobs: int | None = None) -> list[R]:
    """`[function(item) for item in items]`, on `jobs` processes. With one job or one item, it runs in this one."""
    jobs = min(jobs or default_jobs(), len(items))
    if jobs <= 1:
        with threadpool_limits(1):
            return [function(item) for item in items]
    results: dict[int, R] = {}
    with closing(each_finished(lambda pair: function(pair[1]), enumerate(items), jobs)) as finished:
        for (index, _), result in finished:
            if isinstance(result, WorkerDied):
                raise result
            results[index] = result
    return [results[index] for index in range(len(items))]


def each_finished(
    function: Callable[[T], R], items: Iterable[T], jobs: int
) -> Generator[tuple[T, R | WorkerDied], None, None]:
    """Yield each item with its result as it ends. An exception in a call is raised here, and closing stops the workers.

    Every worker is a pool of its own. In a shared pool, one death would fail the calls of all the others.
    """
    waiting = iter(items)
    workers: list[Any] = []
    running: dict[Future[R], tuple[T, Any]] = {}

    def hand_out(worker: Any) -> None:
        for item in waiting:
            if worker is None:
                worker = ProcessPoolExecutor(1, env=ONE_THREAD, **prepare_for_workers())
                workers.append(worker)
            try:
                future = worker.submit(function, item)
            except BrokenProcessPool as error:
                future = Future()
                future.set_exception(error)
            running[future] = item, worker
            return

    try:
        for _ in range(jobs):
            hand_out(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                item, worker = running.pop(future)
                result: R | WorkerDied
                try:
                    result = future.result()
                except BrokenProcessPool as error:
                    workers.remove(worker)
                    worker.shutdown(kill_workers=True)
                    worker, result = None, WorkerDied(_cause_of_death(error))
                hand_out(worker)
                yield item, result
    finally:
        for worker in workers:  # a killed worker cannot free its semaphores, of which Python then warns
            worker.shutdown(kill_workers=bool(running))


def _cause_of_death(error: Exception) -> str:
    code = str(error).partition("exit codes of the workers are {")[2].partition("}")[0]
    return f"the worker process died{f' with {code}' if code else ''}; it crashed, was killed or ran out of memory"
