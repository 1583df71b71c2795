"""A spec of `reinforce`, read and checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from anmctl.arrays import Floats
from anmctl.errors import suggest
from anmctl.experiment.named_case import read_named_case
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.names import require_unique
from anmctl.formats.document import Document
from anmctl.formats.yaml_tree import Location
from anmctl.report.wording import counted
from anmctl.simulation.background import Background, draw_sources
from anmctl.simulation.case import Case
from anmctl.studies.reinforcement.catalogue import Catalogue, catalogue_path
from anmctl.studies.reinforcement.options import Option, read_option
from anmctl.studies.reinforcement.periods import Period, Year
from anmctl.studies.reinforcement.spec import ReinforceSpec

_MOST_KEPT_LAYOUTS = 4
_MOST_GROWTH = 1e4


class Scenario(NamedTuple):
    name: str
    weight: float
    growth_pct: Mapping[str, float]  # by process


@dataclass(frozen=True, eq=False)
class Study:
    document: Document
    spec: ReinforceSpec
    file: CaseFile
    scenarios: list[Scenario]
    given: list[Option] | None
    catalogue: Catalogue
    files: tuple[Path, ...]
    year: Year
    _sources: dict[Any, dict[range, Floats]] = field(default_factory=dict)

    @classmethod
    def read(cls, document: Document) -> "Study":
        spec = document.validate(ReinforceSpec)
        file = read_named_case(document, spec.case)
        case = file.build()
        if case.rows == 1:
            raise document.error(("case",), f"the series of case {case.name!r} have one row", "Give two or more.")
        entries = list(enumerate(spec.options or ()))
        require_unique(document, "option", ((entry.name, ("options", index)) for index, entry in entries))
        given = None if spec.options is None else [read_option(document, *each, file) for each in entries]
        if spec.options is not None and spec.catalogue:
            raise document.error(("catalogue",), "with `options` given, none are proposed", "Remove one of the two.")
        known = [link.name for link in file.links]
        for name in (name for name in spec.survive if spec.survive != "all" and name not in known):
            raise document.error(("survive",), f"case {case.name!r} has no branch {name!r}", suggest(name, known))
        path = catalogue_path(document, spec.catalogue)
        catalogue = Document.read(path).validate(Catalogue)
        scenarios = _scenarios(document, spec, file)
        return cls(document, spec, file, scenarios, given, catalogue, (*file.files, path), Year.of(case))

    @property
    def name(self) -> str:
        return self.spec.name or self.document.path.stem

    def case(self, file: CaseFile, scenario: int, year: int) -> Case:
        """Of a grid with some options built."""
        growth_pct = self.scenarios[scenario].growth_pct
        return file.build(self.spec.flex, {name: (1 + pct / 100) ** year for name, pct in growth_pct.items()})

    def background(self, case: Case, periods: Sequence[Period]) -> Background:
        """The weather is the same in every year, and is drawn once for all the grids that have the same devices."""
        drivers, seed = case.drivers, self.spec.seed
        layout = (drivers.source_channel.tobytes(), drivers.source_curve.tobytes(), drivers.width)
        kept = self._sources[layout] = self._sources.pop(layout, {})
        if len(self._sources) > _MOST_KEPT_LAYOUTS:
            del self._sources[next(iter(self._sources))]
        for period in (period for period in periods if period.rows not in kept):
            kept[period.rows] = draw_sources(case, period.played, seed, period.rows.start)
        parts = [Background.of(case, each.played, seed, each.rows.start, kept[each.rows]) for each in periods]
        return Background.scored_rows(parts)

    def describe(self) -> list[str]:
        spec = self.spec
        options = "options to be proposed" if self.given is None else counted(len(self.given), "option")
        scenarios = f", {len(self.scenarios)} scenarios" if len(self.scenarios) > 1 else ""
        head = f"{self.name}: {counted(spec.years, 'year')} of {self.file.entries.name}{scenarios}, {options}"
        return [f"{head}, managed by {spec.policy}", *(f"note: {note}" for note in self.file.notes)]


def _scenarios(document: Document, spec: ReinforceSpec, file: CaseFile) -> list[Scenario]:
    followed = list(dict.fromkeys(entry.process for entry in (*file.entries.loads, *file.entries.generators)))

    def by_process(growth_pct: Mapping[str, float], at: Location) -> dict[str, float]:
        """A name wins over a pattern, and a later pattern over an earlier one."""
        matched: dict[str, float] = {}
        for pattern, pct in sorted(growth_pct.items(), key=lambda item: item[0] in followed):
            names = [pattern] if pattern in followed else [name for name in followed if fnmatchcase(name, pattern)]
            if not names:
                cause = f"no load or generator follows a process {pattern!r}"
                raise document.error((*at, pattern), cause, suggest(pattern, followed))
            if (1 + pct / 100) ** (spec.years - 1) > _MOST_GROWTH:
                cause = f"that is more than {_MOST_GROWTH:,.0f}-fold in the last year"
                raise document.error((*at, pattern), cause, "Give the growth of one year, in percent.")
            matched |= dict.fromkeys(names, pct)
        return matched

    shared = by_process(spec.growth_pct, ("growth_pct",))
    entries = list(enumerate(spec.scenarios))
    require_unique(document, "scenario", ((entry.name, ("scenarios", index)) for index, entry in entries))
    total = sum(entry.weight for entry in spec.scenarios)
    return [
        Scenario(
            entry.name, entry.weight / total, shared | by_process(entry.growth_pct, ("scenarios", index, "growth_pct"))
        )
        for index, entry in entries
    ] or [Scenario("expected", 1.0, shared)]
