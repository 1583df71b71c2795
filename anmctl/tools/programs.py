"""The importers and the planner's studies, for a program. Each does what its command does, and prints nothing."""

import os
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from anmctl.errors import InputError, suggest
from anmctl.formats.document import Document
from anmctl.formats.output import require_unused, safe_filename

if TYPE_CHECKING:
    from anmctl.report.answer import Answer

Place = str | os.PathLike[str]
Spec = Place | Mapping[str, Any]


def import_grid(source: Any, out: Place, **options: Any) -> Path:
    """From a file, `simbench:CODE`, or a pandapower net in memory. Gives the case file, whose head has the assumptions.

    `options` are the flags of `anmctl import`, with underscores. A flag that may be repeated takes a list.
    """
    from anmctl.formats.importing.options import ImportOptions
    from anmctl.formats.importing.pipeline import read_source, write_case
    from anmctl.formats.importing.tables import Tables
    from anmctl.formats.series import SeriesOptions

    known = {field.name: field for field in fields(ImportOptions)}
    for name, value in options.items():
        if name not in known:
            raise InputError(f"unknown option {name!r}", suggest(name, known), "import_grid")
        if value is not None and str(known[name].type).startswith("tuple"):
            options[name] = (value,) if isinstance(value, str | int | float) else tuple(value)
    if options.get("powers"):
        options["powers"] = Path(options["powers"])
    if options.get("profiles"):
        options["profiles"] = os.fspath(options["profiles"])
    options["read"] = Document(Path("read"), dict(options.get("read") or {})).validate(SeriesOptions)
    checked = ImportOptions(**options)
    require_unused(Path(out))
    if isinstance(source, Mapping):
        name = safe_filename(str(source.get("name") or "net"))
        return write_case(f"{name}.net", Tables.of(name, dict(source)), Path(out), checked).path
    return write_case(os.fspath(source), read_source(os.fspath(source)), Path(out), checked).path


def connect(spec: Spec, out: Place | None = None, *, jobs: int | None = None) -> "Answer":
    """As `anmctl connect`. `spec` is a file, a built-in config's name, or a mapping of a spec's keys."""
    from anmctl.studies.connection.answers import answer_queue
    from anmctl.studies.connection.queue.study import QueueStudy

    return _answered(QueueStudy.read(_document(spec, "connect")), answer_queue, out, jobs)


def headroom(spec: Spec, out: Place | None = None, *, jobs: int | None = None) -> "Answer":
    """As `anmctl headroom`."""
    from anmctl.studies.connection.answers import answer_headroom
    from anmctl.studies.connection.headroom.study import HeadroomStudy

    return _answered(HeadroomStudy.read(_document(spec, "headroom")), answer_headroom, out, jobs)


def reinforce(spec: Spec, out: Place | None = None, *, jobs: int | None = None) -> "Answer":
    """As `anmctl reinforce`."""
    from anmctl.studies.reinforcement.report import answer_reinforcement
    from anmctl.studies.reinforcement.study import Study

    return _answered(Study.read(_document(spec, "reinforce")), answer_reinforcement, out, jobs)


def _document(spec: Spec, name: str) -> Document:
    if not isinstance(spec, Mapping):
        return Document.read_spec(Path(spec))
    return Document(
        Path(name), {key: os.fspath(value) if isinstance(value, Path) else value for key, value in spec.items()}
    )


def _answered(study: Any, answer_of: Callable[..., "Answer"], out: Place | None, jobs: int | None) -> "Answer":
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}", "Give 1 or more, or None for every CPU allotted.")
    folder = Path("results", safe_filename(study.name)) if out is None else Path(out)
    return answer_of(study, folder, jobs, lambda done, total: None)
