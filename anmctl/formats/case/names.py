"""Finds what a case file names, with errors that point to the place."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from anmctl.arrays import Ints
from anmctl.errors import suggest
from anmctl.formats.document import Document
from anmctl.formats.yaml_tree import Location


class Names:
    """The positions of named things, with errors that point to the place that names an unknown one."""

    def __init__(self, document: Document, kind: str, names: Iterable[str]) -> None:
        self.document, self.kind = document, kind
        self.position = {name: index for index, name in enumerate(names)}

    def find(self, name: str, *at: str | int) -> int:
        if name not in self.position:
            raise self.document.error(at, f"unknown {self.kind} {name!r}", suggest(name, self.position))
        return self.position[name]

    def column(self, entries: Sequence[Any], section: str, key: str) -> Ints:
        return np.array([self.find(getattr(entry, key), section, i, key) for i, entry in enumerate(entries)], np.int64)


def require_unique(document: Document, kind: str, named: Iterable[tuple[str, Location]]) -> None:
    seen = set()
    for name, at in named:
        if name in seen:
            raise document.error(at, f"the {kind} {name!r} is listed twice", "Rename or remove one.")
        seen.add(name)


def branch_names(document: Document, located: Sequence[tuple[Any, Location]]) -> tuple[str, ...]:
    """Of these entries. An unnamed one is `from-to`, and its parallels are `from-to#2` and so on."""
    given = [(branch.name, at) for branch, at in located if branch.name]
    require_unique(document, "branch", given)
    uses = Counter(name for name, _ in given)

    def generated(stem: str) -> str:
        uses[stem] += 1
        return stem if uses[stem] == 1 else f"{stem}#{uses[stem]}"

    return tuple(branch.name or generated(f"{branch.from_bus}-{branch.to_bus}") for branch, _ in located)
