"""Reads and writes scenario trees: the format `anmctl-tree/1`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from anmctl.errors import InputError, suggest
from anmctl.formats.document import Document
from anmctl.formats.instants import Instant
from anmctl.formats.json_file import read_json, write_json
from anmctl.processes.season import QUARTERS
from anmctl.processes.tree import ScenarioTree
from anmctl.schema import Name, Schema
from anmctl.simulation.case import Case
from anmctl.timeline import MINUTES_A_DAY, QUARTER_MINUTES, Timeline

FORMAT = "anmctl-tree/1"


class _Node(Schema):
    parent: int | None = Field(ge=0)  # the place of an earlier node, or null for an outcome of the first step
    probability: float = Field(gt=0, le=1 + 1e-9)  # of reaching the node
    values: list[float]


class _Tree(Schema):
    format: str
    first_quarter: int = Field(0, ge=0, lt=QUARTERS)
    first_minute: int | None = Field(None, ge=0, lt=MINUTES_A_DAY)  # where that is within a quarter-hour
    start: Instant | None = None
    step_minutes: int = Field(15, ge=1, le=1440)
    features: list[Name] = Field(min_length=1)
    nodes: list[_Node] = Field(min_length=1)
    built: dict[str, Any] = Field(default_factory=dict)  # how the tree was made; only people read it


@dataclass(frozen=True, eq=False)
class TreeFile:
    path: Path
    tree: ScenarioTree
    features: tuple[str, ...]  # a name for each column of `tree.values`
    first_minute: int  # of the day, at which stage 0 starts
    step_minutes: int
    start: str | None  # the same as an instant, if it has a date

    def with_features(self, names: Sequence[str]) -> ScenarioTree:
        """The tree with these columns, such as the `source_names` of a case."""
        for name in names:
            if name not in self.features:
                raise InputError(f"has no values for {name!r}", suggest(name, self.features), self.path, "features")
        return replace(self.tree, values=self.tree.values.take([self.features.index(name) for name in names], axis=1))


def source_names(case: Case) -> list[str]:
    """A source is named as its process or, where a process gives several, as `process:device`."""
    processes = [process.name for process in case.drivers.processes for _ in range(process.copies)]
    names = [processes[channel] for channel in case.drivers.source_channel]
    follower: dict[int, str] = {}
    for devices in (case.generators, case.fixed_generators, case.loads):
        for source, device in zip(devices.source.tolist(), devices.names, strict=True):
            follower.setdefault(source, device)
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name}:{follower.get(i, i)}" for i, name in enumerate(names)]


def read_tree(path: Path) -> TreeFile:
    document = read_json(path, FORMAT)
    spec = document.validate(_Tree)
    if repeated := [name for name, count in Counter(spec.features).items() if count > 1]:
        raise document.error(("features",), f"{repeated[0]!r} is given twice", "Remove one.")
    parent = np.full(len(spec.nodes), -1)
    stage = np.zeros(len(spec.nodes), np.int64)
    for index, node in enumerate(spec.nodes):
        if len(node.values) != len(spec.features):
            cause = f"has {len(node.values)} values for {len(spec.features)} features"
            raise document.error(("nodes", index, "values"), cause, "Give one a feature.")
        if node.parent is not None:
            if node.parent >= index:
                cause = f"node {node.parent} does not come before this one"
                raise document.error(("nodes", index, "parent"), cause, "List parents first; the first node is 0.")
            parent[index], stage[index] = node.parent, stage[node.parent] + 1
    probability = np.array([node.probability for node in spec.nodes])
    _check_probabilities(document, parent, stage, probability)

    order = np.argsort(stage, kind="stable")
    new_place = np.append(np.argsort(order), -1)
    values = np.array([node.values for node in spec.nodes])
    tree = ScenarioTree(new_place[parent[order]], stage[order], probability[order], values[order])
    first_minute = spec.first_quarter * QUARTER_MINUTES if spec.first_minute is None else spec.first_minute
    return TreeFile(path, tree, tuple(spec.features), first_minute, spec.step_minutes, spec.start)


def _check_probabilities(document: Document, parent: np.ndarray, stage: np.ndarray, probability: np.ndarray) -> None:
    first, *passed_on = np.bincount(parent + 1, probability, len(parent) + 1)
    if abs(first - 1) > 1e-4:
        raise document.error(("nodes",), f"the first step's probabilities sum to {first:.6g}", "Make them sum to 1.")
    for index in np.flatnonzero(stage < stage.max()).tolist():
        if not passed_on[index]:
            raise document.error(("nodes", index), "this scenario ends before others do", "Give all the same length.")
        if abs(passed_on[index] - probability[index]) > 1e-4:
            cause = f"has probability {probability[index]:.6g}, but its children have {passed_on[index]:.6g}"
            raise document.error(
                ("nodes", index), cause, "Give each node the probability of reaching it from the root."
            )


def write_tree(
    path: Path, tree: ScenarioTree, features: Sequence[str], timeline: Timeline, row: int, built: Mapping[str, Any]
) -> None:
    """Stage 0 is this row of the timeline."""
    columns = tree.parent.tolist(), tree.probability.tolist(), tree.values.tolist()
    nodes = [
        {"parent": None if parent < 0 else parent, "probability": probability, "values": values}
        for parent, probability, values in zip(*columns, strict=True)
    ]
    minute = timeline.slot_of_row(row) * timeline.step_minutes
    head = {"format": FORMAT, "first_quarter": minute // QUARTER_MINUTES, "step_minutes": timeline.step_minutes}
    if minute % QUARTER_MINUTES:
        head["first_minute"] = minute
    if timeline.start:
        head["start"] = timeline.time_of_row(row).isoformat()
    write_json(path, head | {"built": dict(built), "features": list(features), "nodes": nodes})
