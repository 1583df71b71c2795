"""Reads a spec's planned outages."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from anmctl.errors import InputError, suggest
from anmctl.experiment.years import Years
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.formats.instants import row_starting_at, shown
from anmctl.studies.connection.siting import Outage, Switching
from anmctl.studies.connection.spec import OutageEntry


def read_outages(document: Document, entries: Sequence[OutageEntry], file: CaseFile, years: Years) -> list[Outage]:
    """Return stretches of steps that cover a run, in each of which the grid stays as it is."""

    def row_of(index: int, key: str) -> int:
        try:
            return (
                row_starting_at(datetime.fromisoformat(getattr(entries[index], key)), years.timeline) - years.rows.start
            )
        except InputError as error:
            raise document.error(("outages", index, key), error.cause, error.mend) from None

    outages = []
    for index, entry in enumerate(entries):
        for key, names, is_open in (("branch", entry.branch, False), ("close", entry.close, True)):
            known = [link.name for link in file.links if link.entry.open == is_open]
            for name in (name for name in names if name not in known):
                cause = f"case {file.entries.name!r} has no {'open' if is_open else 'closed'} branch {name!r}"
                raise document.error(("outages", index, key), cause, suggest(name, known))
        rows = range(row_of(index, "start"), row_of(index, "end"))
        if not rows:
            raise document.error(("outages", index, "end"), "the outage ends before it starts", "Give a later `end`.")
        if rows.start < 0 or rows.stop > len(years.rows):
            span = " to ".join(shown(years.timeline.time_of_row(row)) for row in (years.rows.start, years.rows.stop))
            cause = (
                f"the outage is {'partly ' * (rows.stop > 0 and rows.start < len(years.rows))}outside the study, {span}"
            )
            raise document.error(("outages", index), cause, "Give dates within it, or split it in two.")
        if years.scale != 1:
            cause = f"`stands_for_year` would count this outage {years.scale:.3g} times a year"
            raise document.error(("outages", index), cause, "Remove one of the two, or give a year of data.")
        outages.append(Outage(rows, Switching(frozenset(entry.branch), frozenset(entry.close))))
    return _stretches(outages, range(len(years.rows)))


def _stretches(outages: Sequence[Outage], rows: range) -> list[Outage]:
    """Cut these steps wherever an outage starts or ends."""
    edges = {edge for outage in outages for edge in (outage.steps.start, outage.steps.stop) if edge in rows}
    cut = []
    for start, stop in pairwise(sorted({rows.start, *edges, rows.stop})):
        under_way = [outage.switching for outage in outages if start in outage.steps]
        opened = frozenset(name for each in under_way for name in each.opened)
        closed = frozenset(name for each in under_way for name in each.closed)
        cut.append(Outage(range(start, stop), Switching(opened, closed)))
    return cut
