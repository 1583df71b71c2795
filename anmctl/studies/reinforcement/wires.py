"""Sizes and prices stronger cables and transformers, from a catalogue."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from anmctl.formats.case.links import Link
from anmctl.formats.case.schema import BranchEntry
from anmctl.report.wording import joined, number
from anmctl.studies.reinforcement.catalogue import Cable, at_level
from anmctl.studies.reinforcement.options import Change, Option
from anmctl.studies.reinforcement.radial import Radial
from anmctl.studies.reinforcement.study import Study

_USUAL_OHM_PER_KM = 0.3  # in magnitude, for a line with no length


class _Work(NamedTuple):
    change: Change
    strength: float  # its rating, as a multiple of the old one's
    cost_eur: float
    life_years: int | None
    what: str


class Wires:
    """It remembers how strong it has made each branch. In a case with phases, it lays copies of the old one."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.radial = Radial.of(study.file)
        self._strength: dict[str, float] = {}
        self._guessed: dict[str, None] = {}
        self._lacking: dict[str, None] = {}

    def original(self, name: str) -> str:
        """Of a branch that may be a copy."""
        return (
            name
            if name in self.radial.link
            else next((own for own in self._strength if name.startswith(f"{own} (")), name)
        )

    def length_km(self, link: Link) -> float:
        entry = link.entry
        if getattr(entry, "length_km", None):
            return float(entry.length_km)
        self._guessed[link.name] = None
        if not isinstance(entry, BranchEntry):
            return 1.0
        return abs(complex(entry.r_pu, entry.x_pu)) * self._base_ohm(link) / _USUAL_OHM_PER_KM

    def stronger(self, needs: Mapping[str, float]) -> Option | None:
        """`needs` are multiples of the strength that each has by now."""
        works = []
        for name, factor in needs.items():
            if work := self._work(self.radial.link[name], self._strength.get(name, 1.0), factor):
                self._strength[name] = work.strength
                works.append(work)
        return self._option(works)

    def doubled(self, links: Sequence[Link]) -> Option | None:
        return self._option([work for link in links if (work := self._copies(link, 1.0, 2.0))])

    def notes(self) -> list[str]:
        notes = []
        if self._guessed:
            how = f"at {_USUAL_OHM_PER_KM} Ω a km, or with phases as 1 km"
            notes.append(
                f"The cost of new cables is a guess: {joined(list(self._guessed))} have no `length_km`, taken {how}."
            )
        if self._lacking:
            notes.append(f"The catalogue has nothing for the voltage of {joined(list(self._lacking))}.")
        return notes

    def _option(self, works: Sequence[_Work]) -> Option | None:
        if not works:
            return None
        names = [work.change.branch for work in works]
        link = self.radial.link[names[0]]
        is_transformer = self.radial.is_transformer(link)
        km = "" if is_transformer else f" ({number(sum(self.length_km(self.radial.link[name]) for name in names))} km)"
        what = f"{joined(names, 4)}{km}: {' or '.join(dict.fromkeys(work.what for work in works))}"
        last_bus = self.radial.far_end(self.radial.link[names[-1]])
        name = f"transformer at bus {last_bus}" if is_transformer else f"cable to bus {last_bus}"
        cost_eur = sum(work.cost_eur for work in works)
        return Option(name, what, cost_eur, works[0].life_years, changes=[work.change for work in works])

    def _work(self, link: Link, present: float, factor: float) -> _Work | None:
        if not isinstance(link.entry, BranchEntry):
            return self._copies(link, present, present * factor)
        if self.radial.is_transformer(link):
            return self._transformer(link, present * factor)
        return self._cable(link, present * factor)

    def _cable(self, link: Link, strength: float) -> _Work | None:
        """The cheapest that has so many times the old one's rating, or with none, its admittance."""
        entry, km, base_ohm = link.entry, self.length_km(link), self._base_ohm(link)
        kv = self.radial.highest_kv(link)

        def laid(cable: Cable) -> _Work:
            one_mva = math.sqrt(3) * kv * cable.rating_a / 1e3
            one_pu = complex(cable.r_ohm_per_km, cable.x_ohm_per_km) * km / base_ohm
            one = one_mva / entry.rating_mva if entry.rating_mva else abs(complex(entry.r_pu, entry.x_pu) / one_pu)
            count = math.ceil(strength / one)
            keys = {"r_pu": one_pu.real / count, "x_pu": one_pu.imag / count, "rating_mva": count * one_mva}
            what = f"{f'{count} × ' * (count > 1)}{cable.name}"
            return _Work(Change(link.name, keys), count * one, count * km * cable.eur_per_km, cable.life_years, what)

        return self._cheapest(link, [laid(cable) for cable in at_level(self.study.catalogue.cables, kv)])

    def _transformer(self, link: Link, strength: float) -> _Work | None:
        """With the old one's impedance and iron losses, per unit of its rating."""
        entry, works = link.entry, []
        for kind in (
            at_level(self.study.catalogue.transformers, self.radial.highest_kv(link)) if entry.rating_mva else ()
        ):
            count = math.ceil(strength * entry.rating_mva / kind.mva)
            times = count * kind.mva / entry.rating_mva
            keys = {"r_pu": entry.r_pu / times, "x_pu": entry.x_pu / times, "rating_mva": count * kind.mva}
            keys |= {"g_pu": entry.g_pu * times, "b_pu": entry.b_pu * times}
            what = f"{f'{count} × ' * (count > 1)}{kind.mva:g} MVA"
            works.append(_Work(Change(link.name, keys), times, count * kind.cost_eur, kind.life_years, what))
        return self._cheapest(link, works)

    def _copies(self, link: Link, present: float, strength: float) -> _Work | None:
        """Each is priced as the cheapest of its level."""
        catalogue, kv = self.study.catalogue, self.radial.highest_kv(link)
        if self.radial.is_transformer(link):
            prices = [(kind.cost_eur, kind.life_years) for kind in at_level(catalogue.transformers, kv)]
        else:
            prices = [
                (kind.eur_per_km * self.length_km(link), kind.life_years) for kind in at_level(catalogue.cables, kv)
            ]
        copies = math.ceil(strength - present)
        what = f"{copies} more of the same, in parallel"
        return self._cheapest(
            link,
            [_Work(Change(link.name, {}, copies), present + copies, copies * eur, life, what) for eur, life in prices],
        )

    def _cheapest(self, link: Link, works: Sequence[_Work]) -> _Work | None:
        if not works:
            self._lacking[link.name] = None
        return min(works, key=lambda work: (work.cost_eur, work.strength), default=None)

    def _base_ohm(self, link: Link) -> float:
        return self.radial.highest_kv(link) ** 2 / self.study.file.entries.base_mva
