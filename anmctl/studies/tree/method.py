"""`build-tree`: the scenario tree that the look-ahead policy would plan on, at one step of one run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import Field

from anmctl.arrays import Floats
from anmctl.experiment.span import first_row_of
from anmctl.experiment.spec import MAX_STEPS, ExperimentSpec
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.formats.locating import locate_case
from anmctl.formats.tree_file import source_names, write_tree
from anmctl.processes.reduction import TreeKind, distance_to_samples, reduce_samples
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.case import Case
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from anmctl.simulation.weather import first_row_of_run

_LIMIT_VALUES = 100_000_000


class TreeSpec(ExperimentSpec):
    run: int = Field(
        0,
        ge=0,
        description="For `build-tree` alone: the state from which to look ahead. `step` counts from the spec's `start`",
    )
    step: int = Field(
        0,
        ge=0,
        le=MAX_STEPS,
        description="For `build-tree` alone: the state from which to look ahead. `step` counts from the spec's `start`",
    )


@dataclass(frozen=True, eq=False)
class BuiltTree:
    name: str
    case: Case
    keys: dict[str, Any]  # those of the spec that shaped the tree
    row: int  # of stage 0, on the case's timeline
    present: Floats  # (sources,)
    samples: Floats  # (count, horizon, sources)
    tree: ScenarioTree
    notes: tuple[str, ...]

    def distance_mw(self, tree: ScenarioTree) -> float:
        return round(distance_to_samples(tree, self.samples, self.case.source_weights), 9)

    def each_kind(self) -> dict[TreeKind, ScenarioTree]:
        """This tree, and those of the other kinds with as many scenarios."""
        weights, scenarios = self.case.source_weights, len(self.tree.paths)
        return {
            kind: self.tree if kind == self.keys["tree"] else reduce_samples(self.samples, weights, kind, scenarios)
            for kind in get_args(TreeKind)
        }

    def save(self, path: Path) -> None:
        built = self.keys | {"case": self.case.name, "distance_mw": self.distance_mw(self.tree)}
        write_tree(path, self.tree, source_names(self.case), self.case.timeline, self.row, built)


def build_tree(spec_name: str | Path, settings: Sequence[str] = ()) -> BuiltTree:
    """From an experiment spec. Of a sweep, it takes the most scenarios, and the first of any other list."""
    document = Document.read_spec(spec_name, settings)
    spec = document.validate(TreeSpec)
    notes: list[str] = []
    keys = _one_cell(document, spec, notes)
    file = CaseFile.read(locate_case(keys["case"], document.folder("case")))
    case = file.build("none", keys["scale"])
    if keys["samples"] * keys["horizon"] * case.drivers.width > _LIMIT_VALUES:
        cause = f"the samples would hold over {_LIMIT_VALUES:,} values"
        raise document.error(("samples",), cause, "Take fewer, or a shorter horizon.")

    by_default = first_row_of_run(case.drivers, spec.steps[0], spec.run)
    first_row = first_row_of(document, spec, file) if spec.start else by_default
    simulator = Simulator(case, max(spec.step, 1), seed=keys["seed"], run=spec.run, first_row=first_row)
    for _ in range(spec.step):
        simulator.step(Action.idle(case))
    samples = simulator.forecaster().sample(keys["horizon"], keys["samples"]).sources
    tree = reduce_samples(samples, case.source_weights, keys["tree"], keys["scenarios"], keys["branching"])
    if len(tree.paths) < keys["scenarios"]:
        reason = "the samples are too few, or too alike" if case.drivers.modelled else "no process has a model"
        notes.append(f"the tree has {len(tree.paths)} of the {keys['scenarios']} scenarios asked for: {reason}")
    state = simulator.state
    if case.drivers.has_nominal_year:
        notes.append(f"the tree looks ahead from {case.timeline.time_of_year(state.row)}; `start` chooses the day")
    present = case.drivers.sources(state.history[-1])
    return BuiltTree(
        spec.name or document.path.stem, case, keys, state.row + 1, present, samples, tree, (*file.notes, *notes)
    )


def _one_cell(document: Document, spec: TreeSpec, notes: list[str]) -> dict[str, Any]:
    entry = next((entry for entry in spec.policy if entry.name == "lookahead"), None)
    own = {key: getattr(entry, key) for key in entry.model_fields_set} if entry else {}

    swept: dict[str, Any] = {}

    def one(key: str, values: list[Any], chosen: Any) -> Any:
        if len(values) > 1:
            swept[key] = chosen
        return chosen

    keys: dict[str, Any] = {"run": spec.run, "step": spec.step}
    for key in ("case", "seed", "tree", "branching", "scenarios", "horizon", "samples"):
        values = own[key] if key in own and not document.is_overridden((key,)) else getattr(spec, key)
        counts = [value for value in values if value != "perfect"]
        if key == "scenarios" and not counts:
            raise document.error((key,), "perfect information has no tree", "Give a number of scenarios.")
        keys[key] = one(key, values, max(counts) if key == "scenarios" else values[0])
    keys["scale"] = {name: one(f"scale.{name}", factors, factors[0]) for name, factors in spec.scale.items()}

    if keys["branching"] and "tree" not in {*own, *spec.model_fields_set}:
        keys["tree"] = "multistage"
    if keys["tree"] != "multistage":
        notes += ["branching shapes a multistage tree only, and is not used"] * bool(keys["branching"])
        keys["branching"] = []
    elif len(keys["branching"]) > keys["horizon"]:
        cause = f"has {len(keys['branching'])} stages, and the horizon is {keys['horizon']}"
        raise document.error(("branching",), cause, "Shorten it, or raise the horizon.")
    elif keys["branching"]:
        keys["scenarios"] = math.prod(keys["branching"])
        swept.pop("scenarios", None)
    if keys["scenarios"] > keys["samples"]:
        cause = f"{keys['samples']} samples cannot give {keys['scenarios']} scenarios"
        raise document.error(("samples",), cause, "Take more samples, or fewer scenarios.")
    notes += [f"{key} is swept, and {value} was taken; --set {key}=... takes another" for key, value in swept.items()]
    return keys
