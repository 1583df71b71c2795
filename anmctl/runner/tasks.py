"""A study's work as named tasks, whose arrays are kept in its folder. A study that was stopped does only the rest."""

import io
import logging
import time
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import BaseModel
from threadpoolctl import threadpool_limits

from anmctl.errors import InputError
from anmctl.formats.json_file import read_json
from anmctl.formats.output import write_atomically
from anmctl.formats.shipped import shipped_folder
from anmctl.runner.input_file import InputFile
from anmctl.runner.machine import default_jobs
from anmctl.runner.memory import keep_freed_memory
from anmctl.runner.parallel import WorkerDied, each_finished
from anmctl.runner.store import damaged
from anmctl.runner.study_folder import claim_folder, write_manifest

S = TypeVar("S")
T = TypeVar("T")

Arrays = dict[str, np.ndarray]
Progress = Callable[[int, int], None]

_FREE_KEYS = {"name", "description"}
_VERSION_1 = "version-1"
_WORTH_WORKERS_S = 10.0  # of work that is left. A worker takes seconds to start
_read_here: dict[str, Any] = {}


class Shared(Generic[S]):
    """A study that each worker reads once for itself, in place of being sent it with every task."""

    def __init__(self, study: S, read: Callable[[], S], files: Iterable[Path]) -> None:
        self._token = uuid.uuid4().hex
        self._read = read
        self._files = tuple(map(InputFile.of, files))
        _read_here.clear()
        _read_here[self._token] = study

    def get(self) -> S:
        if self._token not in _read_here:
            for file in self._files:
                file.require_unchanged()
            _read_here[self._token] = self._read()
        study: S = _read_here[self._token]
        return study


@dataclass(frozen=True)
class TaskFolder:
    folder: Path

    @classmethod
    def open(cls, folder: Path, file_format: str, spec: BaseModel, files: Sequence[Path]) -> "TaskFolder":
        """Return a new folder, or one that this study has begun with the same keys and inputs.

        A folder of the format's version 1 holds answers that were never confirmed, and parts of no use to a resume.
        It moves whole into a subfolder, and the study is worked anew beside it.
        """
        if not (manifest := folder / "manifest.json").is_file():
            if not (folder / _VERSION_1).is_dir():
                claim_folder(folder)
            write_manifest(folder, file_format, spec, files)
            return cls(folder)
        stored = read_json(manifest, file_format, f"{file_format.rpartition('/')[0]}/1").data
        is_current = stored["format"] == file_format
        fix = "Give another --out, or remove the folder."
        keys, stored_keys = spec.model_dump(mode="json", exclude_unset=not is_current), stored.get("spec", {})
        for key in (key for key in keys if key not in _FREE_KEYS):
            if keys[key] != stored_keys.get(key) if is_current else not _agrees(keys[key], stored_keys.get(key)):
                raise InputError(f"holds a study with another `{key}`", fix, folder)
        # Inputs are listed in the order in which the case names them, so a hash stays tied to the part that its file
        # plays, however the path is spelt.
        for path, sha256 in zip_longest(dict.fromkeys(files), stored.get("inputs", {}).values()):
            if not is_current and path and path.is_relative_to(shipped_folder("cases")):
                continue  # the upgrade may have changed it, and the user has not
            if path is None or InputFile.of(path).sha256 != sha256:
                raise InputError(f"holds a study from before {path or 'its inputs'} changed", fix, folder)
        if not is_current:
            _set_aside(folder)
            write_manifest(folder, file_format, spec, files)
        return cls(folder)

    def run(
        self,
        work: Callable[[S, T], Arrays],
        study: Shared[S],
        tasks: Mapping[str, T],
        jobs: int | None,
        progress: Progress,
    ) -> None:
        """In this process while that is quicker than starting workers."""
        waiting = [(name, task) for name, task in tasks.items() if not self.has(name)]
        do = partial(self._do, work, study)
        jobs = jobs or default_jobs()
        with threadpool_limits(1):
            waiting = _while_quick(do, waiting, jobs, lambda left: progress(len(tasks) - left, len(tasks)))
        with closing(each_finished(do, waiting, min(jobs, len(waiting)))) as finished:
            for done, (_, result) in enumerate(finished, 1 + len(tasks) - len(waiting)):
                if isinstance(result, WorkerDied):
                    raise InputError(str(result), "Give fewer --jobs. The same command keeps what is done.")
                progress(done, len(tasks))

    def has(self, name: str) -> bool:
        return self._file(name).is_file()

    def load(self, name: str) -> Arrays:
        try:
            with np.load(self._file(name), allow_pickle=False) as archive:
                return dict(archive)
        except (ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            raise damaged(self._file(name)) from None

    def _file(self, name: str) -> Path:
        return self.folder / "parts" / f"{name}.npz"

    def _do(self, work: Callable[[S, T], Arrays], study: Shared[S], named: tuple[str, T]) -> None:
        name, task = named
        keep_freed_memory()
        archive = io.BytesIO()
        arrays: dict[str, Any] = work(study.get(), task)
        np.savez_compressed(archive, **arrays)
        write_atomically(self._file(name), archive.getvalue())


def _agrees(given: Any, stored: Any) -> bool:
    """Say whether a spec's value is the stored one, as far as both have the same keys."""
    if isinstance(given, dict) and isinstance(stored, dict):
        return all(_agrees(given[key], stored[key]) for key in given.keys() & stored.keys())
    if isinstance(given, list) and isinstance(stored, list):
        return len(given) == len(stored) and all(map(_agrees, given, stored))
    return stored is None or bool(given == stored)


def _set_aside(folder: Path) -> None:
    """The manifest goes last, so that a move which is cut short is finished the next time."""
    aside = folder / _VERSION_1
    aside.mkdir(exist_ok=True)
    for path in sorted(folder.iterdir(), key=lambda path: path.name == "manifest.json"):
        if path != aside:
            path.rename(aside / path.name)
    logging.getLogger(__name__).warning("The results of an earlier version of anmctl are kept in %s", aside)


def _while_quick(do: Callable[[T], None], tasks: list[T], jobs: int, report: Callable[[int], None]) -> list[T]:
    """Gives those that are left. The first task's time says little of the others', since it loads compiled code."""
    for done, task in enumerate(tasks, 1):
        start = time.monotonic()
        do(task)
        left = len(tasks) - done
        report(left)
        ahead_s = (time.monotonic() - start) * (left if done > 1 else 1)
        if min(jobs, left) > 1 and ahead_s > _WORTH_WORKERS_S:
            return tasks[done:]
    return []
