"""Loads the models and series that a case file names."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from anmctl.arrays import Floats
from anmctl.formats.case.schema import CaseEntries
from anmctl.formats.document import Document
from anmctl.formats.process_file import read_process
from anmctl.formats.series import Series, SeriesOptions, read_series
from anmctl.formats.shipped import shipped_folder
from anmctl.simulation.drivers import Process
from anmctl.timeline import QUARTER_HOURS, Timeline

_BUILT_IN = "builtin:"


@dataclass(frozen=True)
class LoadedProcesses:
    processes: tuple[Process, ...]  # each with one copy
    timeline: Timeline  # starts with the recorded series
    files: tuple[Path, ...]
    notes: tuple[str, ...]


def load_processes(document: Document, entries: CaseEntries) -> LoadedProcesses:
    timeline = QUARTER_HOURS
    files: dict[Path, None] = {}

    def path_of(name: str, key: str, text: str) -> Path:
        path = document.path.parent / text
        if key == "model" and text.startswith(_BUILT_IN):
            path = shipped_folder("cases") / "models" / f"{text.removeprefix(_BUILT_IN)}.json"
        if not path.is_file():
            mend = "Give a path relative to the case file, or for a model builtin:wind, builtin:sun or builtin:demand."
            raise document.error(("processes", name, key), f"there is no file {text!r}", mend)
        files[path] = None
        return path

    # A file is read once, with all the columns that are wanted of it.
    users: dict[tuple[Path, SeriesOptions | None], dict[str, str]] = defaultdict(dict)
    for name, entry in entries.processes.items():
        if entry.series is not None and entry.column is not None:
            users[path_of(name, "series", entry.series), entry.read][name] = entry.column
    recorded: dict[str, Floats] = {}
    notes: list[str] = []
    first: Series | None = None
    for (path, options), columns in users.items():
        series = read_series(path, list(dict.fromkeys(columns.values())), options, step_minutes=timeline.step_minutes)
        first = first or series
        if series.start != first.start:
            cause = f"{path.name} starts at {series.start}, and the series before it at {first.start}"
            raise document.error(("processes", next(iter(columns))), cause, "Cut the files to the same start.")
        recorded |= {name: series.require_complete(column) for name, column in columns.items()}
        notes += [f"{path.name}: {note}" for note in series.notes]

    read_once = cache(read_process)
    processes = tuple(
        Process(
            name,
            model=read_once(path_of(name, "model", entry.model)) if entry.model else None,
            series=recorded.get(name),
            value=entry.value or 0.0,
            known=entry.known,
        )
        for name, entry in entries.processes.items()
    )
    timeline = replace(timeline, start=first.start if first else None)
    return LoadedProcesses(processes, timeline, tuple(files), tuple(notes))
