"""From a spec to an experiment in which every cell is known to start."""

import json
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from anmctl.errors import InputError, suggest
from anmctl.experiment.assembly import case_file_of, case_of, keep_case_file, settings_of, start_run
from anmctl.experiment.cells import Cell
from anmctl.experiment.protocol import require_runnable
from anmctl.experiment.span import Span, span_note
from anmctl.experiment.spec import ExperimentSpec, PolicyKeys
from anmctl.experiment.sweep import expand
from anmctl.experiment.unmodelled import unmodelled_series
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.formats.locating import locate_case
from anmctl.formats.output import safe_filename
from anmctl.formats.shipped import shipped_folder
from anmctl.planning.engines import require_suitable
from anmctl.policies.optimum import require_small
from anmctl.runner.input_file import InputFile

SpecSource = str | os.PathLike[str] | Mapping[str, Any]
"""A YAML file, the name of a built-in config, or a spec's keys."""


@dataclass(frozen=True)
class Experiment:
    name: str
    spec: ExperimentSpec
    cells: tuple[Cell, ...]
    inputs: dict[str, str]  # each file's SHA-256, by a name that stays when the files are moved together
    notes: tuple[str, ...]
    unmodelled: dict[str, list[str]]  # by case, the recorded series that are forecast with no model
    asks_for_safeguard: bool  # the user wrote `safeguard: true`, which is more than leaving the default

    @property
    def runs(self) -> int:
        return self.spec.runs

    def folder(self, out: str | os.PathLike[str] | None) -> Path:
        return Path("results", safe_filename(self.name)) if out is None else Path(out)


def load_experiment(spec: SpecSource, settings: Sequence[str] = ()) -> Experiment:
    """`settings` are as `--set` takes them. Raises `InputError` for anything that would stop a run from starting."""
    if not isinstance(spec, Mapping):
        return experiment_of(Document.read_spec(Path(spec), settings))
    document = Document(Path("experiment"), json.loads(json.dumps(dict(spec), default=_plain)))
    for setting in settings:
        document.override(setting)
    return experiment_of(document)


def experiment_of(document: Document) -> Experiment:
    if "buses" in document.data:
        raise document.error((), "is a case, not an experiment", "Run it with: quickstart --set case=FILE")
    spec = document.validate(ExperimentSpec)
    cases, inputs, notes = read_cases(document, spec)
    cells = expand(document, spec, cases)
    for cell in cells:
        require_runnable(document, cell, spec.runs, case_of(cell.conditions))
        _require_fitting_policy(document, cell)
        _require_startable(document, cell)
        for key, file in cell.policy.files.items():
            inputs[f"{key} {cell.policy.keys.get(key, cell.policy.name)}"] = file.sha256
    spans = {(c.case_files, Span(c.first_row, c.steps, c.is_spread)): None for c in (cell.conditions for cell in cells)}
    for files, span in spans:
        notes += span_note(spec, case_file_of(files), span)
    used = {key.partition(".")[0] for cell in cells for key in cell.policy.keys}
    if unused := [key for key in PolicyKeys.model_fields if key in spec.model_fields_set - used]:
        notes.append(f"no policy of this experiment uses {', '.join(unused)}")
    return Experiment(
        name=spec.name or document.path.stem,
        spec=spec,
        cells=tuple(cells),
        inputs=inputs,
        notes=tuple(notes),
        unmodelled=unmodelled_series(cells),
        asks_for_safeguard="safeguard" in used and _asks_for_safeguard(document, spec),
    )


def _asks_for_safeguard(document: Document, spec: ExperimentSpec) -> bool:
    """The entries of a built-in config are not the user's words: they changed when the safeguard came."""
    built_in = document.folder("policy") == shipped_folder("configs")
    holders: list[PolicyKeys] = [spec] if built_in else [spec, *spec.policy]
    return any("safeguard" in keys.model_fields_set and True in keys.safeguard for keys in holders)


def read_cases(
    document: Document, spec: ExperimentSpec
) -> tuple[dict[str, tuple[InputFile, ...]], dict[str, str], list[str]]:
    """Each case's files by its name, their hashes, and the notes from reading them."""
    named, inputs = [], {}
    notes: list[str] = []
    for given in spec.case:
        try:
            path = locate_case(given, document.folder("case"))
        except InputError as error:
            raise document.error(("case",), error.cause, error.mend) from None
        case = CaseFile.read(path)
        for process in spec.scale:
            if process not in case.entries.processes:
                cause = f"case {case.entries.name!r} has no process {process!r}"
                raise document.error(("scale", process), cause, suggest(process, case.entries.processes))
        if spec.uptake != [None] and not case.has_uptake:
            mend = "Import it with --uptake, or give some devices a `from_uptake`."
            raise document.error(("uptake",), f"no device of case {case.entries.name!r} depends on the uptake", mend)
        files = keep_case_file(case)
        named.append((case.entries.name, given, files))
        notes += case.notes
        inputs[f"case {given}"] = files[0].sha256
        for index, file in enumerate(files[1:], 1):
            name = f"{file.path.name} of case {given}"
            inputs[f"{name} ({index})" if name in inputs else name] = file.sha256
    count = Counter(name for name, _, _ in named)
    by_path = max(count.values()) > 1  # variants of a case often keep its name
    return {given if by_path else name: files for name, given, files in named}, inputs, notes


def _require_fitting_policy(document: Document, cell: Cell) -> None:
    try:
        if cell.policy.name == "optimum":
            require_small(case_of(cell.conditions), cell.conditions.steps)
        elif cell.policy.name == "curves":
            if not case_file_of(cell.conditions.case_files).build(uptake=1.0).inverters.has_curves:
                cause = f"policy curves is for inverters with curves, and {cell.group} has none"
                raise InputError(cause, "Give a generator an `inverter` with `volt_var`, `volt_watt` or `cos_phi`.")
        elif cell.policy.name == "lookahead":
            require_suitable(case_of(cell.conditions), settings_of(cell))
    except InputError as error:
        raise document.error(("policy",), error.cause, error.mend) from None


def _require_startable(document: Document, cell: Cell) -> None:
    conditions = cell.conditions
    loaded = case_file_of(conditions.case_files).loaded
    lengths = {f"process {each.name!r}": len(each.series) for each in loaded.processes if each.series is not None}
    if loaded.prices.rows:
        lengths["the prices"] = loaded.prices.rows
    for name in sorted(lengths, key=lengths.__getitem__)[:1]:
        if (rows := lengths[name] - conditions.first_row) <= conditions.steps:
            cause = (
                f"the series of {name} in {conditions.case_files[0].path.name} is too short: "
                f"it has {rows} rows for the run, and {conditions.steps} steps need {conditions.steps + 1}"
            )
            raise document.error(("steps",), cause, f"Set steps to {rows - 1} or fewer, or give a longer series.")
    try:
        start_run(cell, 0)
    except InputError as error:
        if error.file:
            raise
        raise InputError(error.cause, error.mend, document.path, f"{cell.label} on {cell.group}") from None


def _plain(value: Any) -> Any:
    """What Python users put in a spec and JSON lacks: paths, dates, ranges, and numpy's arrays and numbers."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise InputError(f"a spec cannot hold {value!r}", "Give text, numbers, lists and mappings, as YAML would.")
