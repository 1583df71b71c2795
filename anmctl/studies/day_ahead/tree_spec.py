"""The scenario tree of a day-ahead spec, written out in it or named by it, as values of a case's sources."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from anmctl.errors import suggest
from anmctl.formats.document import Document
from anmctl.formats.tree_file import read_tree, source_names
from anmctl.formats.yaml_tree import Location
from anmctl.processes.tree import ScenarioTree
from anmctl.schema import Schema
from anmctl.simulation.case import Case

Value = Annotated[float, Field(ge=-1e6, le=1e6)]


class Branch(Schema):
    """One outcome of a period or, with lists for values, of several periods in a row."""

    probability: Annotated[float, Field(gt=0, le=1)] = 1.0  # given the branch before
    values: dict[str, Value | Annotated[list[Value], Field(min_length=1)]]
    then: list["Branch"] = Field(default_factory=list)


class Outcomes(NamedTuple):
    tree: ScenarioTree
    first_minute: int = 0
    period_minutes: int = 60
    files: tuple[Path, ...] = ()
    start: str | None = None


def outcomes_of(
    document: Document, given: str | list[Branch], profiles: Mapping[str, float | list[float]], case: Case
) -> Outcomes:
    """A source takes its profile, or else the tree's values, under its own name or else its process's."""
    sources = source_names(case)
    owners = [process for process in case.drivers.processes for _ in range(process.copies)]
    processes = [owners[channel] for channel in case.drivers.source_channel]
    known = list(dict.fromkeys([*(process.name for process in case.drivers.processes), *sources]))
    if isinstance(given, str):
        path = document.folder("tree") / Path(given).expanduser()
        if not path.is_file():
            raise document.error(("tree",), f"there is no file {str(path)!r}", "Write one with `anmctl build-tree`.")
        file = read_tree(path)
        outcomes = Outcomes(file.tree, file.first_minute, file.step_minutes, (path,), file.start)
        features = list(file.features)
        places: list[Location] = [("tree",)] * len(features)
    else:
        features = list(given[0].values)
        outcomes, places = Outcomes(_unfold(document, given, features)), [("tree", 0, "values", f) for f in features]
    for name, at in zip([*features, *profiles], [*places, *(("profiles", name) for name in profiles)], strict=True):
        if name not in known:
            raise document.error(at, f"{case.name} has no process {name!r}", suggest(name, known))

    tree, certain = outcomes.tree, {}
    for name, profile in profiles.items():
        if isinstance(profile, list) and len(profile) != tree.horizon:
            cause = f"has {len(profile)} values for the tree's {tree.horizon} periods"
            raise document.error(("profiles", name), cause, "Give one a period, or a single number.")
        certain[name] = np.broadcast_to(profile, tree.horizon)[tree.stage]
    uncertain = dict(zip(features, tree.values.T, strict=True))
    values = np.tile(case.drivers.sources(case.drivers.first_values()), (len(tree.parent), 1))
    for source, (name, process) in enumerate(zip(sources, processes, strict=True)):
        columns = [table[key] for table in (certain, uncertain) for key in (name, process.name) if key in table]
        if columns:
            values[:, source] = columns[0]
        elif process.model or process.series is not None:
            mend = "Give them in the tree, or under `profiles`."
            raise document.error(("tree",), f"there are no values for {name!r}", mend)
    return outcomes._replace(tree=replace(tree, values=values))


def _unfold(document: Document, roots: list[Branch], features: list[str]) -> ScenarioTree:
    nodes: list[tuple[int, int, float, list[float]]] = []  # parent, period, probability and values
    ends: dict[int, Location] = {}

    def add(branches: list[Branch], at: Location, parent: int, period: int, reached: float) -> None:
        if abs((total := sum(branch.probability for branch in branches)) - 1) > 1e-3:
            mend = "Give each branch its probability once the branch before has come true."
            raise document.error(at, f"the probabilities of these branches sum to {total:.6g}, not 1", mend)
        for index, branch in enumerate(branches):
            here, last, probability = (*at, index), parent, reached * branch.probability / total
            for name in sorted(set(features) ^ set(branch.values)):
                cause = f"{name!r} is given either here or in the first branch, but not in both"
                raise document.error((*here, "values"), cause, "Give every branch the same processes.")
            lengths = {len(value) for value in branch.values.values() if isinstance(value, list)} or {1}
            if len(lengths) > 1:
                raise document.error((*here, "values"), "the lists differ in length", "Give each one value a period.")
            (length,) = lengths
            table = np.reshape([np.broadcast_to(branch.values[name], length) for name in features], (-1, length))
            for step, row in enumerate(table.T.tolist()):
                nodes.append((last, period + step, probability, row))
                last = len(nodes) - 1
            if branch.then:
                add(branch.then, (*here, "then"), last, period + length, probability)
            else:
                ends.setdefault(period + length, here)

    add(roots, ("tree",), -1, 0, 1.0)
    if len(ends) > 1:
        cause = f"this scenario ends after period {min(ends)}, and another after period {max(ends)}"
        raise document.error(ends[min(ends)], cause, "Give all the same length.")
    parent, stage, probability, values = map(np.array, zip(*nodes, strict=True))
    order = np.argsort(stage, kind="stable")
    return ScenarioTree(
        np.append(np.argsort(order), -1)[parent[order]], stage[order], probability[order], values[order]
    )
