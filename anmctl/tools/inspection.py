"""Tells what kind of file a user has, checks it as the command that takes it would, and describes it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ValidationError

from anmctl.errors import InputError, suggest
from anmctl.experiment.experiment import experiment_of
from anmctl.experiment.spec import ExperimentSpec
from anmctl.formats import tree_file
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.schema import case_schema
from anmctl.formats.document import Document
from anmctl.formats.instants import shown
from anmctl.formats.locating import locate_case
from anmctl.formats.matpower import read_matpower
from anmctl.formats.process_file import read_process
from anmctl.formats.series import SeriesOptions
from anmctl.formats.shipped import locate, shipped_names
from anmctl.formats.text import read_text
from anmctl.grid.phased import AnyNetwork, PhasedNetwork
from anmctl.processes.arma import ArmaModel
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.seasonal import SeasonalModel
from anmctl.schema import Schema
from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Process
from anmctl.studies.bounds.spec import BoundsSpec, read_bounds_study
from anmctl.studies.bounds.systems import MATPOWER_SUFFIXES
from anmctl.studies.connection.headroom.study import HeadroomStudy
from anmctl.studies.connection.queue.study import QueueStudy
from anmctl.studies.connection.spec import ConnectSpec, HeadroomSpec
from anmctl.studies.day_ahead.spec import DayAheadSpec, read_day_ahead_study
from anmctl.studies.decide.method import DecideSpec, only_cell
from anmctl.studies.fit.method import FitStudy
from anmctl.studies.fit.spec import FitSpec
from anmctl.studies.microgrid.spec.keys import MicrogridSpec
from anmctl.studies.microgrid.spec.study import read_study
from anmctl.studies.reinforcement.catalogue import Catalogue
from anmctl.studies.reinforcement.spec import ReinforceSpec
from anmctl.studies.reinforcement.study import Study as ReinforcementStudy
from anmctl.studies.tree.method import TreeSpec
from anmctl.tools.series_check.report import check_series
from anmctl.tools.series_check.request import SeriesRequest
from anmctl.tools.snapshot import Snapshot

_MOST_LISTED = 20


class _SeriesKeys(Schema):
    read: SeriesOptions | None = None


def inspect(name: str, settings: Sequence[str], request: SeriesRequest) -> list[str]:
    """Lines that describe a file or a built-in. Raises `InputError` for what would stop a command from using it."""
    path = _find(name)
    suffix = path.suffix.lower()
    if request.flags and suffix in (".json", ".yaml", ".yml", *MATPOWER_SUFFIXES):
        raise InputError("is not a series", f"Leave out {' and '.join(request.flags)}.", path)
    if suffix in (".json", *MATPOWER_SUFFIXES):
        if settings:
            raise InputError("has no keys that --set can change", "Leave --set out.", path)
        return _json(path) if suffix == ".json" else _matpower(path)
    document = Document.read(path) if suffix in (".yaml", ".yml") else Document(path, {})
    for setting in settings:
        document.override(setting)
    if suffix not in (".yaml", ".yml"):
        return check_series(path, document.validate(_SeriesKeys).read, request)
    return _KINDS[max(_KINDS, key=lambda schema: _likeness(document, schema))](document)


def _likeness(document: Document, schema: type[BaseModel]) -> tuple[int, int]:
    """The keys that the schema knows, so that a misspelt one does no harm; then how few values it refuses."""
    known = len(document.data.keys() & schema.model_fields.keys())
    try:
        schema.model_validate(document.data)
    except ValidationError as failure:
        return known, -len({problem["loc"][:1] for problem in failure.errors()})
    return known, 0


def _find(name: str) -> Path:
    path = Path(name).expanduser()
    if path.is_file():
        return path
    if name in shipped_names("configs"):
        return locate(name, "configs")
    if name in shipped_names("cases") or name.startswith("simbench:") or (path / "case.yaml").is_file():
        return locate_case(name)
    if path.is_dir():
        raise InputError("is a folder", "Give a file in it. For a results folder, use `anmctl plot`.", path)
    built_in = [*shipped_names("cases"), *shipped_names("configs")]
    mend = "Check the path." if path.suffix else suggest(name, built_in)
    raise InputError(f"{name!r} is neither a file nor a built-in case or config", mend)


def _listed(lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - _MOST_LISTED} more"] if len(lines) > _MOST_LISTED else []
    return [f"  {line}" for line in lines[:_MOST_LISTED] + more]


def _noted(notes: Sequence[str]) -> list[str]:
    return [f"note: {note}" for note in notes]


def _case(document: Document) -> list[str]:
    file = CaseFile.of(document)
    case = file.build("high")
    network, (low, medium) = case.network, (len(file.build(level).services) for level in ("low", "medium"))
    levels = ", ".join(f"{kv:g}" for kv in np.unique(network.vn_kv)[::-1])
    lines = [
        f"A case: {case.name}",
        f"Grid: {_size(network, levels)}, on a base of {network.base_mva:g} MVA",
        f"Loads: {len(case.loads)}; flexible: {low} at low, {medium} at medium and {len(case.services)} at high",
        f"Generators: {len(case.generators)} controllable, {len(case.fixed_generators)} not",
        _other_devices(case),
        "Processes:",
        *_listed([f"{process.name}: {_process(process)}" for process in case.drivers.processes]),
    ]
    timeline = case.timeline
    lines.append(
        f"Steps: {timeline.step_minutes} minutes{f', on the clock of {timeline.zone}' if timeline.zone else ''}"
    )
    for column, recorded in zip(case.prices.recorded, case.prices.series.T, strict=True):
        lines.append(f"Price {case.prices.names[column]}: recorded, {recorded.min():g} to {recorded.max():g} €/MWh")
    if case.rows is not None:
        lines.append(f"The series start at {shown(timeline.time_of_row(0))}, and allow {case.rows - 1} steps")
    return [*lines, "The first state, with no control:", *_listed(Snapshot.of(case).describe()), *_noted(file.notes)]


def _size(network: AnyNetwork, levels: str) -> str:
    if isinstance(network, PhasedNetwork):
        buses = f"{len(network.site_names)} buses with {network.conductors} conductors"
        return f"{buses} at {levels} kV, {network.branches} branches"
    loops = network.branches - len(network.free)
    shape = f"meshed (loops: {loops})" if loops else "radial"
    return f"{network.buses} buses at {levels} kV, {network.branches} branches, {shape}"


def _other_devices(case: Case) -> str:
    others = (devices for devices in case.devices if devices not in (case.generators, case.services))
    return "; ".join(f"{devices.KEY.replace('_', ' ')}: {len(devices)}" for devices in others).capitalize()


def _process(process: Process) -> str:
    if process.series is not None:
        forecast = (
            "known ahead" if process.known else "forecast by a model" if process.model else "forecast from its own past"
        )
        return f"recorded, from {process.series.min():.4g} to {process.series.max():.4g}, {forecast}"
    if process.model is None:
        return f"constant at {process.value:g}"
    return _model(process.model) + (f", drawn for each of {process.copies} devices" if process.copies > 1 else "")


def _model(model: object) -> str:
    if isinstance(model, SeasonalModel):
        return f"a model with seasons, of mean {model.daily_profile.mean():.3g} and peak {model.peak:.3g}"
    if isinstance(model, MixtureModel):
        return f"a {len(model.weights)}-component Gaussian mixture of order {len(model.lags)}"
    assert isinstance(model, ArmaModel)
    return f"ARMA({len(model.ar)}, {len(model.ma)})"


def _json(path: Path) -> list[str]:
    if re.search(r'"format"\s*:\s*"anmctl-tree', read_text(path, 50)):
        file = tree_file.read_tree(path)
        size = f"{len(file.tree.paths)} scenarios over {file.tree.horizon} steps, in {len(file.tree.parent)} nodes"
        return [f"A scenario tree: {size}", "Features:", *_listed(list(file.features))]
    model = read_process(path)
    if isinstance(model, SeasonalModel):
        return [
            f"A process model: {_model(model)}, in steps of {model.step_minutes} minutes",
            f"Its means from January to December: {', '.join(f'{mean:.3g}' for mean in model.means.mean(axis=1))}",
        ]
    means = [model.typical(slot) for slot in range(model.season.day)]
    return [
        f"A process model: {_model(model)}, in steps of {model.season.step_minutes} minutes",
        f"Its mean runs from {min(means):.4g} to {max(means):.4g} over a day",
    ]


def _experiment(document: Document) -> list[str]:
    experiment = experiment_of(document)
    return [
        f"An experiment, for `simulate` or `bench`: {experiment.name}",
        f"Cells: {len(experiment.cells)}; runs of each: {experiment.runs}",
        "Conditions:",
        *_listed(list(dict.fromkeys(cell.group for cell in experiment.cells))),
        "Policies:",
        *_listed(list(dict.fromkeys(cell.label for cell in experiment.cells))),
        *_noted(experiment.notes),
    ]


def _tree_spec(document: Document) -> list[str]:
    spec = document.validate(TreeSpec)
    keys = {key: value for key, value in document.data.items() if key in ExperimentSpec.model_fields}
    head = f"A spec for `build-tree`, at step {spec.step} of run {spec.run}"
    return [head, *_experiment(replace(document, data=keys))[2:]]


def _decide(document: Document) -> list[str]:
    cell = only_cell(document)[0]
    return [f"A spec for `decide`: {cell.label} on {cell.group}"]


def _day_ahead(document: Document) -> list[str]:
    return ["A spec for `day-ahead`", *read_day_ahead_study(document).describe()]


def _bounds(document: Document) -> list[str]:
    return ["A spec for `bounds`", *read_bounds_study(document).describe()]


def _matpower(path: Path) -> list[str]:
    case = read_matpower(path)
    sizes = f"{len(case.bus)} buses, {len(case.branch)} branches and {len(case.gen)} generators"
    return [f"A MATPOWER file: {sizes}", "`import` makes a case of it, and `bounds` takes it as it is"]


def _microgrid(document: Document) -> list[str]:
    return ["A spec for `size-microgrid`", *read_study(document).describe()]


def _catalogue(document: Document) -> list[str]:
    catalogue = document.validate(Catalogue)
    sizes = f"Cables: {len(catalogue.cables)}; transformers: {len(catalogue.transformers)}"
    return ["A catalogue for `reinforce`", f"{sizes}; tap changers: {len(catalogue.tap_changers)}"]


def _fit(document: Document) -> list[str]:
    study = FitStudy.read(document.path, {str(at[0]): document.data[str(at[0])] for at in document.overridden})
    size = f"Column {study.column!r}, {len(study.series):,} steps; candidate models: {len(study.shapes)}"
    return ["A spec for `fit-models`", size, *_noted(study.notes)]


_KINDS: dict[type[BaseModel], Callable[[Document], list[str]]] = {
    ExperimentSpec: _experiment,
    TreeSpec: _tree_spec,
    DecideSpec: _decide,
    DayAheadSpec: _day_ahead,
    BoundsSpec: _bounds,
    case_schema(): _case,
    MicrogridSpec: _microgrid,
    FitSpec: _fit,
    Catalogue: _catalogue,
    ReinforceSpec: lambda document: ["A spec for `reinforce`", *ReinforcementStudy.read(document).describe()],
    ConnectSpec: lambda document: ["A spec for `connect`", *QueueStudy.read(document).describe()],
    HeadroomSpec: lambda document: ["A spec for `headroom`", *HeadroomStudy.read(document).describe()],
}
