"""A case's branches of every kind, open ones too, as links between named buses."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from anmctl.formats.case.names import branch_names
from anmctl.formats.case.schema import CaseEntries
from anmctl.formats.document import Document
from anmctl.formats.yaml_tree import Location

SECTIONS = ("branches", "lines", "transformers", "admittances")

_SOURCE = None  # stands for all the slack buses together


class Link(NamedTuple):
    name: str
    entry: Any
    at: Location

    @property
    def buses(self) -> tuple[str, ...]:
        if ends := getattr(self.entry, "windings", None) or getattr(self.entry, "ends", None):
            return tuple(dict.fromkeys(end.bus for end in ends))
        return self.entry.from_bus, self.entry.to_bus


def links_of(document: Document, entries: CaseEntries) -> list[Link]:
    located = [(entry, (key, index)) for key in SECTIONS for index, entry in enumerate(getattr(entries, key))]
    return [Link(name, *each) for name, each in zip(branch_names(document, located), located, strict=True)]


def with_links(entries: CaseEntries, links: Collection[Link]) -> CaseEntries:
    """With just these, each under its name."""
    named = [(link.at[0], changed(link, name=link.name).entry) for link in links]
    return entries.model_copy(update={key: [entry for own, entry in named if own == key] for key in SECTIONS})


def changed(link: Link, **keys: Any) -> Link:
    if all(getattr(link.entry, key) == value for key, value in keys.items()):
        return link
    return link._replace(entry=link.entry.model_copy(update=keys))


def unfed_buses(entries: CaseEntries, closed: Iterable[Link]) -> set[str]:
    """Those with no path to a slack bus."""
    islands = DisjointSet([_SOURCE, *(bus.name for bus in entries.buses)])
    for slack in entries.slack:
        islands.merge(_SOURCE, slack.bus)
    for link in closed:
        first, *others = link.buses
        for other in others:
            islands.merge(first, other)
    return {bus.name for bus in entries.buses} - islands.subset(_SOURCE)
