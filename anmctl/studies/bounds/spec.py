"""The spec of `anmctl bounds`, and the instances that it stands for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, get_args

import numpy as np
from pydantic import Field

from anmctl.arrays import Ints
from anmctl.errors import InputError, suggest
from anmctl.formats.document import Document
from anmctl.formats.locating import locate_case
from anmctl.formats.shipped import shipped_folder, shipped_names
from anmctl.formats.spec_keys import FileName, Real, Sweep, Whole
from anmctl.planning.opf.problem import Problem
from anmctl.schema import Name, Schema
from anmctl.studies.bounds.method.instance import Cost, Horizon, System, Terms, build_instance
from anmctl.studies.bounds.method.study import Method
from anmctl.studies.bounds.systems import MATPOWER_SUFFIXES, SystemFile, read_system

MAX_INSTANCES = 1000
MAX_BUS_PERIODS = 20_000

_Price = Annotated[float, Field(ge=0, le=1e6)]
_Profile = Annotated[list[Annotated[float, Field(ge=0, le=1e3)]], Field(min_length=1, max_length=1440)]


class BoundsSpec(Schema):
    name: Name | None = Field(default=None, description="Results go to `results/<name>`. By default the file's")
    case: Sweep[FileName] = Field(
        description="A MATPOWER file, a built-in system, or a case with each device at its peak"
    )
    cost: Sweep[Cost] = Field(
        ["generation"],
        description="`generation`, from `gencost`; or `curtailment`, of every generator but those at the reference "
        "bus, with the losses",
    )
    periods: Sweep[Annotated[Whole, Field(ge=1, le=96)]] = Field([1], description="Up to 96")
    hours: Annotated[Real, Field(ge=0.01, le=8784)] | None = Field(
        default=None, description="The length of the horizon. By default one a period"
    )
    ratings: Literal["current", "power", "none"] | None = Field(
        default=None,
        description="Whether a branch's rating limits `current` (a case), apparent `power` (MATPOWER), or `none`. By "
        "default the file's",
    )
    flexible_loads: Annotated[Whole, Field(ge=0)] | list[Name] = Field(
        default=0, description="How many of the largest loads, or their names. A MATPOWER file's are named by their bus"
    )
    flexible_share: Annotated[float, Field(ge=0, le=1)] = Field(
        default=0.2, description="How far each may move from its baseline, either way"
    )
    fee_eur_per_mw: _Price = Field(default=5.0, description="Of a load's peak, to reserve it")
    curtailment_eur_per_mwh: _Price = Field(default=100.0, description="The prices of `cost: curtailment`")
    loss_eur_per_mwh: _Price = Field(default=50.0, description="The prices of `cost: curtailment`")
    export_share: Annotated[float, Field(ge=0, le=1e3)] = Field(
        default=0.25, description="With that cost, the reference bus may export at least this share of the peak demand"
    )
    demand: _Profile = Field(
        [1.0],
        description="Factors on the loads, the curtailable generators and the generation costs. Each spans the "
        "horizon in equal steps, and a period takes its mean",
    )
    generation_price: _Profile = Field(
        [1.0],
        description="Factors on the loads, the curtailable generators and the generation costs. Each spans the "
        "horizon in equal steps, and a period takes its mean",
    )
    availability: _Profile = Field(
        [1.0],
        description="Factors on the loads, the curtailable generators and the generation costs. Each spans the "
        "horizon in equal steps, and a period takes its mean",
    )
    processes: dict[str, _Profile] = Field(
        default_factory=dict, description="Such profiles for the processes of a case, by name"
    )
    methods: Sweep[Method] = Field(list(get_args(Method)), description="The lower bounds to compute")
    target_gap: Annotated[float, Field(ge=0, lt=1)] = Field(default=0.005, description="At which `sdp-cuts` stops")
    time_limit_s: Annotated[float, Field(gt=0)] = Field(
        default=120.0, description="For each method on each instance. One that is stopped returns its best bound so far"
    )


class Instance(NamedTuple):
    case: str
    cost: Cost
    periods: int
    problem: Problem

    def __str__(self) -> str:
        return f"{self.case}, {self.cost}, {self.periods} period{'s' * (self.periods > 1)}"


@dataclass(frozen=True, eq=False)
class BoundsStudy:
    name: str
    spec: BoundsSpec
    instances: list[Instance]
    files: tuple[Path, ...]
    notes: list[str]

    def describe(self) -> list[str]:
        count = len(self.instances)
        head = f"{self.name}: {count} instance{'s' * (count > 1)}, bounded by {', '.join(self.spec.methods)}"
        return [head, *(f"note: {note}" for note in self.notes)]


def bounds_document(spec: str, settings: Sequence[str] = ()) -> Document:
    """A spec; or a system alone, which stands for the spec that names only it."""
    if Path(spec).suffix.lower() not in MATPOWER_SUFFIXES and (spec not in _built_in() or Path(spec).is_file()):
        return Document.read_spec(spec, settings)
    document = Document(Path(spec), {"case": spec}, overridden={("case",)})
    for setting in settings:
        document.override(setting)
    return document


def read_bounds_study(document: Document) -> BoundsStudy:
    spec = document.validate(BoundsSpec)
    if (count := len(spec.case) * len(spec.cost) * len(spec.periods)) > MAX_INSTANCES:
        raise document.error(("case",), f"the lists make {count:,} instances", f"Keep to {MAX_INSTANCES:,}.")
    files = [read_system(_locate(document, index, name)) for index, name in enumerate(spec.case)]
    known = {name for file in files for name in (*file.system.unit_process, *file.system.fixed_process) if name}
    notes = [f"no case has a process {name!r}, so its profile is unused" for name in sorted({*spec.processes} - known)]
    horizon = Horizon(spec.hours, spec.demand, spec.availability, spec.generation_price, spec.processes)
    terms = Terms(
        spec.flexible_share, spec.fee_eur_per_mw, spec.curtailment_eur_per_mwh, spec.loss_eur_per_mwh, spec.export_share
    )
    names = [file.system.name for file in files]
    instances = []
    for given, file in zip(spec.case, files, strict=True):
        system, name = file.system, file.system.name if names.count(file.system.name) == 1 else given
        if (size := system.network.buses * max(spec.periods)) > MAX_BUS_PERIODS:
            cause = f"{name}'s buses times the periods come to {size:,}"
            raise document.error(("periods",), cause, f"Keep to {MAX_BUS_PERIODS:,}.")
        if spec.ratings:
            system = replace(system, rates_power=spec.ratings == "power")
        if spec.ratings == "none":
            system = replace(system, network=replace(system.network, rating_mva=system.network.rating_mva + np.inf))
        costs, flexible = _possible_costs(file, spec.cost), _flexible_loads(document, spec, system)
        notes += [f"{name}: {note}" for note in file.notes]
        notes += (
            [f"{name} is left out of `cost: generation` ({file.no_costs.cause})"]
            if file.no_costs and costs != spec.cost
            else []
        )
        instances += [
            Instance(name, cost, periods, build_instance(system, cost, periods, flexible, horizon, terms))
            for cost, periods in product(costs, spec.periods)
        ]
    instances.sort(key=lambda instance: (spec.periods.index(instance.periods), spec.cost.index(instance.cost)))
    paths = dict.fromkeys(path for path in (document.path, *(p for f in files for p in f.files)) if path.is_file())
    return BoundsStudy(spec.name or document.path.stem, spec, instances, tuple(paths), notes)


def _built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted((shipped_folder("cases") / "opf").glob("*.m"))}


def _locate(document: Document, index: int, name: str) -> Path:
    try:
        return locate_case(name, document.folder("case"))
    except InputError as error:
        if name.startswith("simbench:"):
            raise
        if name in _built_in():
            return _built_in()[name]
        mend = suggest(name, [*_built_in(), *shipped_names("cases")])
        at = ("case", index) if isinstance(document.data["case"], list) else ("case",)
        raise document.error(at, error.cause, mend) from None


def _possible_costs(file: SystemFile, costs: list[Cost]) -> list[Cost]:
    system = file.system
    if "curtailment" in costs and not np.isfinite(system.units.p_max_mw[0, ~system.is_connection]).all():
        cause = "a generator's PMAX is infinite, so its curtailment has no cost"
        raise InputError(cause, "Give it a finite PMAX.", file.files[0])
    if file.no_costs and costs == ["generation"]:
        raise file.no_costs
    return [cost for cost in costs if cost != "generation" or not file.no_costs]


def _flexible_loads(document: Document, spec: BoundsSpec, system: System) -> Ints:
    """The largest loads, or those named. A MATPOWER file's loads are named by their bus."""
    loads = np.flatnonzero(system.is_load & (system.fixed_mva.real > 0))
    if isinstance(spec.flexible_loads, int):
        return np.sort(loads[np.argsort(-system.fixed_mva.real[loads], kind="stable")[: spec.flexible_loads]])
    position = {system.fixed_names[load]: load for load in loads}
    for index, name in enumerate(spec.flexible_loads):
        if name not in position:
            cause = f"{system.name} has no load {name!r} that consumes power"
            raise document.error(("flexible_loads", index), cause, suggest(name, position))
        if name in spec.flexible_loads[:index]:
            raise document.error(("flexible_loads", index), f"{name!r} is listed twice", "Remove one.")
    return np.array([position[name] for name in spec.flexible_loads], np.int64)
