"""Sizes and prices the strengthening of cables and transformers, from a catalogue.

A branch is strengthened by laying a new one beside it, or by replacing it. Its *strength* is the power that it and
those beside it can carry together, as a multiple of what it carries alone.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from anmctl.formats.case.links import Link
from anmctl.formats.case.schema import BranchEntry
from anmctl.report.wording import joined, number
from anmctl.studies.reinforcement.catalogue import at_level
from anmctl.studies.reinforcement.options import Change, Option
from anmctl.studies.reinforcement.radial import Radial
from anmctl.studies.reinforcement.study import Study

_USUAL_OHM_PER_KM = 0.3  # in magnitude, for a line with no length
_MOST_BESIDE = 8
_LOW_KV = 1.0
_FAR_LARGER = 3.5  # times the rating of the old transformer


class _Unit(NamedTuple):
    """A cable or a transformer of the catalogue, as it would be in one branch's place."""

    name: str
    cost_eur: float
    life_years: int | None
    rating: float = 1.0  # as a multiple of the old branch's
    admittance: complex = 1.0  # the same
    keys: Mapping[str, float] = {}

    def keys_of(self, count: int) -> dict[str, Any]:
        """Return the keys of one branch that stands for so many of these in parallel."""
        return {key: value / count if key in ("r_pu", "x_pu") else value * count for key, value in self.keys.items()}


_OLD = _Unit("", 0.0, None)


class Work(NamedTuple):
    """What is done to one branch."""

    link: Link
    unit: _Unit
    number: int = 1  # of such units
    is_beside: bool = True

    @property
    def cost_eur(self) -> float:
        return self.number * self.unit.cost_eur


class Wires:
    """It remembers what it has laid in each branch's place. In a case with phases, it lays copies of the old branch."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.radial = Radial.of(study.file)
        self.links = {link.name: link for link in study.file.links}
        self._laid: dict[str, list[_Unit]] = defaultdict(lambda: [_OLD])
        self._lacking: dict[str, None] = {}

    def original(self, name: str) -> str | None:
        """Return the branch of the case that this one is, or lies beside."""
        return name if name in self.links else next((own for own in self._laid if name.startswith(f"{own} (")), None)

    def kind(self, link: Link) -> str:
        """A branch with a ratio between buses of one voltage is a line regulator. A cable would short-circuit it."""
        if self.radial.is_transformer(link):
            return "transformer"
        is_tapped = any(entry.branch == link.name for entry in getattr(self.study.file.entries, "tap_changers", ()))
        has_ratio = isinstance(link.entry, BranchEntry) and (link.entry.tap, link.entry.shift_deg) != (1, 0)
        return "regulator" if is_tapped or has_ratio else "cable"

    def for_loading(self, name: str, loading: float) -> list[Work]:
        """Return the cheapest work that relieves a branch at this loading, and then any other way worth weighing.

        Of several new branches beside the old one it gives only the first, so that each can have its own year.
        """
        link, laid = self.links[name], self._laid[name]
        needed = _strength(laid) * loading
        beside, instead = [], []
        for unit in self._units(link):
            count = next((n for n in range(1, _MOST_BESIDE + 1) if _strength([*laid, *[unit] * n]) >= needed), None)
            beside += [Work(link, unit, count)] if count else []
            instead += [Work(link, unit, math.ceil(needed / unit.rating), False)] if unit.keys else []
        ways = [min(works, key=lambda work: (work.cost_eur, -work.unit.rating)) for works in (beside, instead) if works]
        if not ways:
            return self.beside(name)
        first, *others = sorted(ways, key=lambda work: work.cost_eur)
        if first.is_beside:
            laid.append(first.unit)
        else:
            laid[0] = first.unit._replace(
                rating=first.number * first.unit.rating, admittance=first.number * first.unit.admittance
            )
        worth_it = [work for work in others if work.number == 1 and (work.is_beside or len(laid) == 2)]
        return [first._replace(number=1) if first.is_beside else first, *worth_it]

    def beside(self, name: str) -> list[Work]:
        """Return one more branch beside this one: that which gives the most admittance for its price."""
        units = self._units(self.links[name])
        if not units:
            return []
        self._laid[name].append(unit := min(units, key=lambda unit: unit.cost_eur / abs(unit.admittance)))
        return [Work(self.links[name], unit)]

    def spare(self, name: str, loading: float) -> list[Work]:
        """Return the cheapest branch beside this one that can carry this loading alone, when the old one is out."""
        link = self.links[name]
        works = [Work(link, unit, max(math.ceil(loading / unit.rating), 1)) for unit in self._units(link)]
        if not works:
            return []
        work = min(works, key=lambda work: work.cost_eur)
        self._laid[name] += [work.unit] * work.number
        return [work]

    def option(self, works: Sequence[Work]) -> Option:
        """Join works of one kind, on successive sections, into an option."""
        names, first = [work.link.name for work in works], works[0]
        kind = self.kind(first.link)
        km = f" ({number(sum(self.length_km(work.link) for work in works))} km)" if kind == "cable" else ""
        units = " or ".join(
            dict.fromkeys(f"{f'{work.number} × ' * (work.number > 1)}{work.unit.name}" for work in works)
        )
        where = f"{joined(names, len(names))}{km}"
        what = f"keep {where}, and add {units} in parallel" if first.is_beside else f"replace {where} by {units}"
        span = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
        name = f"{kind} {'beside' if first.is_beside else 'in place of'} {span}"
        changes = [
            Change(
                work.link.name, work.unit.keys_of(work.number), work.is_beside * (1 if work.unit.keys else work.number)
            )
            for work in works
        ]
        made_up = self.study.catalogue.made_up_words("cables" if kind == "cable" else "transformers")
        made_up += self.study.catalogue.made_up_words("tap_changers") * self._needs_tap_changer(first.link)
        made_up += ["the cost of a line regulator"] * (kind == "regulator")
        if any(work.unit.keys and "b_pu" not in work.unit.keys for work in works):
            made_up.append("the capacitance of a new cable (taken from the old branch)")
        if guessed := [work.link.name for work in works if kind == "cable" and not _stated_km(work.link)]:
            made_up.append(f"the length of {joined(guessed)}")
        if kind == "transformer" and min(unit.rating for unit in self._units(first.link)) > _FAR_LARGER:
            what += f", which is {first.unit.rating:.0f} times its size: the catalogue has none near that"
        cost_eur = sum(work.cost_eur for work in works)
        return Option(name, what, cost_eur, first.unit.life_years, changes=changes, made_up=made_up)

    def length_km(self, link: Link) -> float:
        """With none stated, it is that of a usual cable of its impedance, or with phases 1 km."""
        if _stated_km(link) or not isinstance(link.entry, BranchEntry):
            return _stated_km(link) or 1.0
        return abs(complex(link.entry.r_pu, link.entry.x_pu)) * self._base_ohm(link) / _USUAL_OHM_PER_KM

    def notes(self) -> list[str]:
        return [f"The catalogue has nothing for the voltage of {joined(list(self._lacking))}."] * bool(self._lacking)

    def _units(self, link: Link) -> list[_Unit]:
        kinds = {"transformer": self._transformers, "regulator": self._regulators, "cable": self._cables}
        units = kinds[self.kind(link)](link)
        if not units:
            self._lacking[link.name] = None
        return units

    def _regulators(self, link: Link) -> list[_Unit]:
        """A second one is priced as a tap changer on a transformer of its rating."""
        catalogue, kv, mva = self.study.catalogue, self.radial.highest_kv(link), self.radial.rating_mva.get(link.name)
        transformers, taps = at_level(catalogue.transformers, kv), at_level(catalogue.tap_changers, kv)
        if not (transformers and taps and mva and math.isfinite(mva)):
            return []
        cost_eur = mva * min(kind.cost_eur / kind.mva for kind in transformers) + taps[0].cost_eur
        return [_Unit("another with the same ratio", round(cost_eur, -2), taps[0].life_years)]

    def _cables(self, link: Link) -> list[_Unit]:
        entry, km, kv = link.entry, self.length_km(link), self.radial.highest_kv(link)
        units = []
        for cable in at_level(self.study.catalogue.cables, kv):
            unit = _Unit("another of the same", km * cable.eur_per_km, cable.life_years)
            if isinstance(entry, BranchEntry):
                mva = math.sqrt(3) * kv * cable.rating_a / 1e3
                impedance_pu = complex(cable.r_ohm_per_km, cable.x_ohm_per_km) * km / self._base_ohm(link)
                admittance = complex(entry.r_pu, entry.x_pu) / impedance_pu
                keys = {"r_pu": impedance_pu.real, "x_pu": impedance_pu.imag, "rating_mva": mva}
                if cable.c_nf_per_km is not None:
                    siemens = 2 * math.pi * self.study.catalogue.frequency_hz * 1e-9 * cable.c_nf_per_km * km
                    keys["b_pu"] = siemens * self._base_ohm(link)
                rating = mva / entry.rating_mva if entry.rating_mva else abs(admittance)
                unit = unit._replace(name=cable.name, rating=rating, admittance=admittance, keys=keys)
            units.append(unit)
        return units

    def _transformers(self, link: Link) -> list[_Unit]:
        """Each has the old one's impedance and iron losses, per unit of its own rating."""
        entry, units = link.entry, []
        for kind in at_level(self.study.catalogue.transformers, self.radial.highest_kv(link)):
            unit = _Unit("another of the same", kind.cost_eur, kind.life_years)
            if isinstance(entry, BranchEntry) and entry.rating_mva:
                times = kind.mva / entry.rating_mva
                keys = {"r_pu": entry.r_pu / times, "x_pu": entry.x_pu / times, "rating_mva": kind.mva}
                keys |= {"g_pu": entry.g_pu * times, "b_pu": entry.b_pu * times}
                unit = unit._replace(name=f"a {kind.mva:g} MVA transformer", rating=times, admittance=times, keys=keys)
            units.append(self._with_tap_changer(unit, link))
        return units

    def _with_tap_changer(self, unit: _Unit, link: Link) -> _Unit:
        """A new transformer gets the old one's regulator. Only those that feed low voltage are priced without one."""
        taps = at_level(self.study.catalogue.tap_changers, self.radial.highest_kv(link))
        if not (taps and self._needs_tap_changer(link)):
            return unit
        return unit._replace(name=f"{unit.name} with a tap changer", cost_eur=unit.cost_eur + taps[0].cost_eur)

    def _needs_tap_changer(self, link: Link) -> bool:
        entries = getattr(self.study.file.entries, "tap_changers", ())
        feeds_low_voltage = min(self.radial.bus[bus].vn_kv for bus in link.buses) <= _LOW_KV
        return feeds_low_voltage and any(entry.branch == link.name and entry.regulator for entry in entries)

    def _base_ohm(self, link: Link) -> float:
        return self.radial.highest_kv(link) ** 2 / self.study.file.entries.base_mva


def _strength(units: Sequence[_Unit]) -> float:
    """Branches in parallel share the current by their admittances, so the first to reach its rating sets it."""
    together = abs(sum(unit.admittance for unit in units))
    return min(unit.rating * together / abs(unit.admittance) for unit in units)


def _stated_km(link: Link) -> float:
    return float(getattr(link.entry, "length_km", None) or 0)
