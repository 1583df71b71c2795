"""Sends work to Slurm as a job array, through submitit."""

import os
import re
import shlex
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from anmctl.errors import InputError, import_extra
from anmctl.formats.output import safe_filename, write_atomically
from anmctl.runner.preemption import ignore_termination, requeued_if_preempted

T = TypeVar("T")

_OWN_OPTIONS = {"time": "--minutes", "array": "--shards", "cpus-per-task": "--jobs"}
_RESERVED = ("output", "error", "signal", "nodes", "ntasks", "ntasks-per-node", "wrap", "wait", "parsable")
_WARNING_S = 30  # how long before its time is up a job is told, so that it can queue itself again
_LONGEST_PAUSE_S = 60.0
_NOTE = "array-id.txt"  # the array's id and, after a semicolon, the clusters that it was offered to
_UNKNOWN_JOB = b"Invalid job id"


@dataclass(frozen=True)
class Request:
    """The array's size, and what each of its jobs asks for."""

    shards: int
    cpus: int
    minutes: int
    sbatch: dict[str, str | bool]

    @classmethod
    def parse(cls, shards: int, cpus: int, minutes: int, options: Sequence[str]) -> "Request":
        """`options` are sbatch's long ones, as `partition=short` or `exclusive`."""
        sbatch: dict[str, str | bool] = {}
        for option in options:
            key, equals, value = option.removeprefix("--").partition("=")
            key, place = key.replace("_", "-"), f"--sbatch {option}"
            if not re.fullmatch(r"[a-z][a-z-]+", key) or not value.isprintable():
                raise InputError("is not an option of sbatch", "Write it as in --sbatch partition=short.", place)
            if key in _OWN_OPTIONS or key in _RESERVED:
                mend = f"Use {_OWN_OPTIONS[key]}." if key in _OWN_OPTIONS else "Leave it out."
                raise InputError(f"anmctl sets {key} itself", mend, place)
            key = "clusters" if key == "cluster" else key  # sbatch takes either
            if key == "clusters" and not value:
                raise InputError("names no cluster", "Write it as in --sbatch clusters=north.", place)
            sbatch[key] = value if equals else True
        if "no-requeue" not in sbatch:
            sbatch["requeue"] = True  # on a cluster with JobRequeue=0, neither Slurm nor the job could do it otherwise
        return cls(shards, cpus, minutes, sbatch)

    @property
    def clusters(self) -> str:
        """Where sbatch will offer the array, or nothing for the local cluster. Its variables overrule the script."""
        variables = os.environ.get("SLURM_CLUSTERS") or os.environ.get("SBATCH_CLUSTERS")
        return variables or str(self.sbatch.get("clusters", ""))


def require_slurm(folder: Path) -> None:
    import_extra("submitit", "cluster")
    if missing := [name for name in ("sbatch", "srun", "squeue") if shutil.which(name) is None]:
        mend = "Run this on the cluster's login node. With another batch system, use `simulate --shard I/N`."
        raise InputError(f"Slurm's {missing[0]} is not on the PATH", mend)
    path = str(folder.resolve())
    if not path.isprintable() or re.search(r"[%\\]", path):
        cause = "holds a %, a backslash or a control character, which Slurm would read as a pattern"
        raise InputError(cause, "Give another --out.", path)


@dataclass(frozen=True)
class Array:
    """A job array. Its scripts and logs are in its results folder, under slurm/."""

    folder: Path
    id: str
    clusters: str = ""  # as sbatch's --clusters

    @classmethod
    def queued(cls, folder: Path) -> "Array | None":
        """The array that was last submitted for this folder, if Slurm still holds it."""
        note = _logs(folder) / _NOTE
        text = note.read_text(encoding="utf-8") if note.exists() else ""
        job_id, _, clusters = text.strip().partition(";")
        array = cls(folder, job_id, clusters)
        return array if array.id.isdecimal() and array.is_alive() else None

    @classmethod
    def submit(
        cls, folder: Path, name: str, work: Callable[[T], None], items: Sequence[T], request: Request
    ) -> "Array":
        """A job for each item. `work` must resume where it was stopped, since a job may be queued again."""
        submitit = import_extra("submitit", "cluster")
        executor = submitit.SlurmExecutor(_logs(folder))
        executor.update_parameters(
            job_name=request.sbatch.get("job-name", safe_filename(name)),
            time=request.minutes,
            cpus_per_task=request.cpus,
            signal_delay_s=_WARNING_S,
            array_parallelism=request.shards,
            stderr_to_stdout=True,
            wckey=None,
            srun_args=[f"--cpus-per-task={request.cpus}"],  # some versions of srun do not inherit it
            setup=["export PYTHONIOENCODING=utf-8"],  # for the logs, whatever the node's locale
            additional_parameters=request.sbatch,
        )
        try:
            jobs = executor.map_array(_Job(work), items)
        except (submitit.core.utils.FailedJobError, submitit.core.utils.FailedSubmissionError) as error:
            said = str(error).strip().splitlines()[-1] if str(error).strip() else "no reason was given"
            raise InputError(f"Slurm refused the array: {said}", "Check --sbatch, --jobs and --minutes.") from None
        array = cls(folder, jobs[0].job_id.partition("_")[0], request.clusters)
        write_atomically(_logs(folder) / _NOTE, f"{array.id};{array.clusters}".rstrip(";") + "\n")
        return array

    @property
    def logs(self) -> Path:
        return self.folder / "slurm"

    @property
    def cancel_command(self) -> str:
        return shlex.join(["scancel", *self._whereabouts, self.id])

    @property
    def _whereabouts(self) -> list[str]:
        """The options with which squeue and scancel find the array."""
        if not self.clusters:
            return []
        options = [f"--clusters={self.clusters}"]
        if "," in self.clusters or self.clusters == "all":  # on the other clusters, the id is somebody else's
            options.append(f"--user={os.getuid()}")
        return options

    def is_alive(self) -> bool:
        """Asks squeue, since many clusters have no accounting for sacct. A controller that is busy counts as yes."""
        command = ["squeue", "--noheader", "--format=%i", f"--jobs={self.id}", *self._whereabouts]
        # A user's own filters, such as SQUEUE_STATES, would hide the array.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
        asked = subprocess.run(command, capture_output=True, env=environment)
        if any(line.strip()[:1].isdigit() for line in asked.stdout.splitlines()):  # `CLUSTER: name` is no job
            return True
        if asked.returncode == 0:
            return False
        # Each cluster that is asked answers on a line of its own.
        other_errors = [line for line in asked.stderr.splitlines() if b"error" in line and _UNKNOWN_JOB not in line]
        return _UNKNOWN_JOB not in asked.stderr or bool(other_errors)

    def watch(self) -> Iterator[None]:
        """Yield now and then, ever less often, until the array has ended."""
        pause_s = 1.0
        while self.is_alive():
            yield
            time.sleep(pause_s)
            pause_s = min(1.1 * pause_s, _LONGEST_PAUSE_S)
        for message in _logs(self.folder).glob(f"{self.id}_*.pkl"):  # submitit's, to and from the jobs
            message.unlink(missing_ok=True)


def _logs(folder: Path) -> Path:
    return folder.absolute() / "slurm"


@dataclass(frozen=True)
class _Job:
    work: Callable[[Any], None]

    def __call__(self, item: Any) -> None:
        with requeued_if_preempted():
            self.work(item)

    def checkpoint(self, item: Any) -> Any:
        """Makes submitit queue the job again when Slurm warns it that its time is up. It then resumes."""
        ignore_termination()
        return import_extra("submitit", "cluster").helpers.DelayedSubmission(self, item)
