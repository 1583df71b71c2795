"""A spec of `headroom`, read and checked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anmctl.arrays import Ints
from anmctl.experiment.named_case import read_named_case
from anmctl.formats.case.conductors import phases_of
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.report.wording import counted
from anmctl.simulation.background import Background
from anmctl.studies.connection.siting import Placed, Sited, bus_named, with_sites
from anmctl.studies.connection.spec import HeadroomSpec
from anmctl.studies.connection.study import Study, years_of

_MOST_KEPT_VALUES = 40_000_000  # of rows × sources


@dataclass(frozen=True, eq=False)
class HeadroomStudy(Study):
    spec: HeadroomSpec
    buses: list[str]
    sited: Sited  # with a site at each of them

    @classmethod
    def read(cls, document: Document) -> "HeadroomStudy":
        spec = document.validate(HeadroomSpec)
        file = read_named_case(document, spec.case)
        buses = _buses(document, spec, file)
        placed = [Placed(spec.site, f"the site at bus {index}", bus, ("site",)) for index, bus in enumerate(buses)]
        sited = Sited.of(with_sites(document, file, placed, shares_draws=True), placed)
        return cls(document, file, years_of(document, spec, sited.case), spec, buses, sited)

    def backgrounds(self) -> Iterator[tuple[Background, Ints]]:
        """Each block, with those of its own rows in which the site wants any power."""
        values = self.years.samples * self.years.rows * len(self.sited.case.drivers.source_channel)
        return iter(self._kept) if values <= _MOST_KEPT_VALUES and not self.sited.case.demands else self._drawn()

    @cached_property
    def _kept(self) -> list[tuple[Background, Ints]]:
        return list(self._drawn())

    def _drawn(self) -> Iterator[tuple[Background, Ints]]:
        for block in self.years.blocks:
            background = self.years.background(self.sited.case, block)
            rows = np.arange(len(background))[block.kept]
            yield background, rows[background.sources[rows, self.sited.source[0]] != 0]

    def describe(self) -> list[str]:
        where = f"{counted(len(self.buses), 'bus', 'buses')} of {self.file.entries.name}"
        head = f"{self.name}: a {self.spec.site.kind} at each of {where}, over {self.years.describe()}"
        return [head, *(f"note: {note}" for note in self.file.notes)]


def _buses(document: Document, spec: HeadroomSpec, file: CaseFile) -> list[str]:
    entries = file.entries
    ideal = {slack.bus for slack in entries.slack if not slack.has_impedance}
    if spec.buses:
        named = [bus_named(document, file, name, ("buses", index)) for index, name in enumerate(spec.buses)]
        for name in ideal.intersection(named):
            raise document.error(
                ("buses",), f"bus {name!r} is a slack bus, which no size would trouble", "Leave it out."
            )
        return list(dict.fromkeys(named))

    def fits(phases: Sequence[int]) -> bool:
        wanted = spec.site.phases or phases
        return set(wanted) <= set(phases) and len(wanted) > (spec.site.connection == "delta")

    buses = [bus.name for bus in entries.buses if bus.name not in ideal and fits(phases_of(bus))]
    if not buses:
        raise document.error(("site", "phases"), "no bus has these phases", "Give those of the case's buses.")
    return buses
