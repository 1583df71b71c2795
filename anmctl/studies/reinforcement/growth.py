"""Reads how a case's devices grow in each scenario."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import NamedTuple

from anmctl.errors import suggest
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.names import require_unique
from anmctl.formats.document import Document
from anmctl.formats.yaml_tree import Location
from anmctl.studies.reinforcement.spec import ReinforceSpec

_KINDS = ("chargers", "heat_pumps", "batteries")  # that follow no process in proportion, and grow in number
_MOST_GROWTH = 1e4


class Grower(NamedTuple):
    """The loads and generators that follow one process, or one device of another kind."""

    name: str
    is_process: bool
    groups: tuple[str, ...] = ()  # the other names that it answers to: its kind, and a heat pump's outdoor process


class Scenario(NamedTuple):
    name: str
    weight: float
    growth_pct: Mapping[Grower, float]
    stated_pct: Mapping[str, float]  # by those of the spec's keys that decide some grower's rate

    def factors(self, year: int, of_processes: bool) -> dict[str, float]:
        grown = self.growth_pct.items()
        return {each.name: (1 + pct / 100) ** year for each, pct in grown if each.is_process == of_processes}


def growers_of(file: CaseFile) -> list[Grower]:
    entries = file.entries
    processes = dict.fromkeys(entry.process for entry in (*entries.loads, *entries.generators))
    others = (
        Grower(entry.name, False, (kind, getattr(entry, "outdoor", kind)))
        for kind in _KINDS
        for entry in getattr(entries, kind, ())
    )
    return [*(Grower(name, True) for name in processes), *others]


def read_scenarios(document: Document, spec: ReinforceSpec, file: CaseFile) -> list[Scenario]:
    growers = growers_of(file)
    names = dict.fromkeys(each.name for each in growers)
    known = names | dict.fromkeys(group for each in growers for group in each.groups)

    def matched(growth_pct: Mapping[str, float], at: Location) -> dict[Grower, tuple[str, float]]:
        """A name wins over a kind, a kind over a pattern, and a later pattern over an earlier one."""
        found: dict[Grower, tuple[str, float]] = {}
        for key, pct in sorted(growth_pct.items(), key=lambda item: (item[0] in names, item[0] in known)):
            if key in known:
                chosen = [each for each in growers if key in (each.name, *each.groups)]
            else:
                chosen = [each for each in growers if fnmatchcase(each.name, key)]
            if not chosen:
                cause = f"no load or generator has {key!r} as its `process`, and no other device has that name or kind"
                raise document.error((*at, key), cause, suggest(key, known))
            if (1 + pct / 100) ** (spec.years - 1) > _MOST_GROWTH:
                cause = f"that is more than {_MOST_GROWTH:,.0f}-fold in the last year"
                raise document.error((*at, key), cause, "Give the growth of one year, in percent.")
            found |= dict.fromkeys(chosen, (key, pct))
        return found

    shared = matched(spec.growth_pct, ("growth_pct",))
    entries = list(enumerate(spec.scenarios))
    require_unique(document, "scenario", ((entry.name, ("scenarios", index)) for index, entry in entries))
    total = sum(entry.weight for entry in spec.scenarios)

    def scenario(name: str, weight: float, rates: Mapping[Grower, tuple[str, float]]) -> Scenario:
        stated = sorted(dict.fromkeys(rates.values()), key=lambda rate: (rate[0] == "*", rate[0] not in known))
        return Scenario(name, weight, {each: pct for each, (_, pct) in rates.items()}, dict(stated))

    return [
        scenario(
            entry.name, entry.weight / total, shared | matched(entry.growth_pct, ("scenarios", index, "growth_pct"))
        )
        for index, entry in entries
    ] or [scenario("expected", 1.0, shared)]
