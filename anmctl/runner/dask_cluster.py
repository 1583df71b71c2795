"""Spreads calls over the workers of a Dask cluster."""

import itertools
import logging
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from anmctl.errors import InputError, import_extra
from anmctl.runner.parallel import WorkerDied

T = TypeVar("T")
R = TypeVar("R")

_log = logging.getLogger(__name__)

_CONNECT_S = 10
_IN_FLIGHT = 2000  # enough to keep a large cluster busy and an adaptive one growing
_ONE_AT_A_TIME = threading.Lock()  # Pyomo, and users' policies, are not safe in threads


def each_finished_on_dask(
    function: Callable[[T], R], items: Iterable[T], address: str
) -> Generator[tuple[T, R | WorkerDied], None, None]:
    """As `each_finished`. Dask hands a lost worker's calls to the others, and gives up on one that kills several."""
    distributed = import_extra("distributed", "cluster")
    place = f"--scheduler {address}"
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        mend = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError(f"no Dask scheduler answers ({error})", mend, place) from None
    waiting = iter(items)
    with client:
        running: dict[Any, T] = {}
        finishing = distributed.as_completed(loop=client.loop)

        def hand_out(count: int) -> None:
            for item in itertools.islice(waiting, count):
                future = client.submit(_on_one_thread, function, item, pure=False)
                running[future] = item
                finishing.add(future)

        if not (threads := client.nthreads()):
            _log.warning("The Dask scheduler has no worker yet; waiting for one.")
        elif max(threads.values()) > 1:
            _log.warning(
                "A Dask worker does one run at a time. To use N CPUs, start it with --nworkers N --nthreads 1."
            )
        hand_out(_IN_FLIGHT)
        for future in finishing:
            result: R | WorkerDied
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = WorkerDied("the Dask workers that took this run died; they crashed or ran out of memory")
            except CancelledError:
                raise InputError("the scheduler was lost", "Run the same command again to resume.", place) from None
            except (ImportError, AttributeError, RuntimeError) as error:  # the call itself records such errors
                cause = f"the cluster cannot take the runs: {type(error).__name__}: {error}"
                raise InputError(cause, "Give its scheduler and workers this same install of anmctl.", place) from None
            item = running.pop(future)
            future.release()  # or Dask would compute it again when its worker is lost
            hand_out(1)
            yield item, result


def _on_one_thread(function: Callable[[T], R], item: T) -> R:
    with _ONE_AT_A_TIME, threadpool_limits(1):
        return function(item)
