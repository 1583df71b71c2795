"""What a Slurm job does when it is told to end: it stops, and queues itself again if it was pre-empted.

Unless a cluster is set up otherwise, pre-emption sends SIGTERM, which submitit ignores. The job would go on until it is
killed, and would record the runs of the workers that the signal ended as failed.
"""

import re
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from anmctl.errors import import_extra

_PREEMPTED = re.compile(rb"PreemptTime=\d|JobState=PREEMPTED")  # a job that was cancelled shows neither
_PATIENCE_S = 20  # Slurm kills a job 30 s after SIGTERM, by default


@contextmanager
def requeued_if_preempted() -> Iterator[None]:
    previous = signal.signal(signal.SIGTERM, _stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def ignore_termination() -> None:
    """For a job that is already queueing itself again, which makes Slurm send SIGTERM."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)


def _stop(number: int, _frame: object) -> None:
    ignore_termination()
    job = import_extra("submitit", "cluster").JobEnvironment().job_id
    with suppress(OSError, subprocess.TimeoutExpired):  # Slurm may still requeue the job by itself
        shown = subprocess.run(["scontrol", "show", "job", job], capture_output=True, timeout=_PATIENCE_S)
        if _PREEMPTED.search(shown.stdout):
            subprocess.run(["scontrol", "requeue", job], timeout=_PATIENCE_S)
    raise SystemExit(128 + number)
