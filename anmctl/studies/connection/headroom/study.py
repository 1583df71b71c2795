"""A spec of `headroom`, read and checked."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from anmctl.experiment.years import constant_weather
from anmctl.formats.case.conductors import phases_of
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.planning.access.steps import SitedRun
from anmctl.report.wording import counted
from anmctl.studies.connection.siting import Placed, Siting, bus_named, connected
from anmctl.studies.connection.spec import HeadroomSpec
from anmctl.studies.connection.study import Study, read_case, years_of

_MOST_KEPT_VALUES = 40_000_000  # of steps × sources


@dataclass(frozen=True, eq=False)
class HeadroomStudy(Study):
    """Its siting has a site at each of the buses."""

    spec: HeadroomSpec
    buses: list[str]
    snapshot_of: str | None  # the name of a constant sun or wind, with which no share of a year's energy can be told
    _runs: dict[int, SitedRun] = field(default_factory=dict)

    @classmethod
    def read(cls, document: Document) -> "HeadroomStudy":
        spec = document.validate(HeadroomSpec)
        file = read_case(document, spec)
        buses = _buses(document, spec, file)
        placed = [Placed(spec.site, f"the site at bus {index}", bus, ("site",)) for index, bus in enumerate(buses)]
        siting = Siting(document, file, connected(document, file, placed), shares_draws=True)
        siting.require_sizes_to_hold()
        years = years_of(document, spec, siting)
        counts = f"{counted(len(buses), 'bus', 'buses')} × {counted(years.samples, 'sample')}"
        years.require_feasible(document, siting.case, len(buses), counts, "Give fewer `buses` or `years`.")
        snapshot_of = constant_weather(siting.case, years)
        if not siting.case.drivers.source_peaks[siting.source[0]]:
            raise document.error(("site", "process"), "the site never has any power", "Give another process.")
        return cls(document, siting, years, spec, buses, snapshot_of)

    def run(self, sample: int) -> SitedRun:
        """As many are kept as fit, and the last one asked for."""
        if sample not in self._runs:
            values = len(self.years.rows) * len(self.siting.case.drivers.source_channel)
            if self._runs and (len(self._runs) + 1) * values > _MOST_KEPT_VALUES:
                self._runs.popitem()
            self._runs[sample] = self.siting.run(self.years.run(sample))
        return self._runs[sample]

    def run_at(self, bus: int, sample: int) -> SitedRun:
        """Return that run with only the site at one of the buses."""
        run = self.run(sample)
        return replace(run, sites_on=lambda case: self.siting.sites_on(case).only(bus), known_without=run.without)

    def is_source(self, bus: str) -> bool:
        return any(slack.bus == bus for slack in self.file.entries.slack)

    def describe(self) -> list[str]:
        where = f"{counted(len(self.buses), 'bus', 'buses')} of {self.file.entries.name}"
        where = f"each of {where}" if len(self.buses) > 1 else where
        head = f"{self.name}: a {self.spec.site.kind} at {where}, over {self.years.describe()}"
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

    sources = {slack.bus for slack in entries.slack}
    buses = [bus.name for bus in entries.buses if bus.name not in sources and fits(phases_of(bus))]
    if not buses:
        raise document.error(("site", "phases"), "no bus has these phases", "Give those of the case's buses.")
    return buses
