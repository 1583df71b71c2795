"""Searches for the open points that cost least in losses and penalties, by exchanges that keep the grid radial."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.links import unfed_buses
from anmctl.studies.reinforcement.options import Option, built, switching_words
from anmctl.studies.reinforcement.periods import Period
from anmctl.studies.reinforcement.screening import Screening, screen
from anmctl.studies.reinforcement.study import Study

_LEAST_GAIN = 1e-9  # of the cost
_UNSAFE_EUR = 1e8
_FEW_EXCHANGES = 6


def present_open_points(file: CaseFile) -> frozenset[str]:
    return frozenset(link.name for link in file.links if link.entry.switchable and link.entry.open)


def good_open_points(study: Study, periods: Sequence[Period], works: Sequence[Option]) -> list[frozenset[str]]:
    """Return the sets that a plan may want, in the order in which they serve.

    With no control, they are those of the first year, of each year in which the set before fails, and of the last year.
    If no set saves that last year, there are more: the one that leaves a manager the least to pay, the best one once
    the `works` are built, each set next to the present one if those are few, and the present one to go back to. A plan
    only goes on to later sets, so one may come twice.
    """
    search, present, last = _Search(study, list(periods)), present_open_points(study.file), study.spec.years - 1
    found = [search.best([present], 0)]
    for year in range(last + 1):
        if search.fails(found[-1], year):
            found.append(search.best([found[-1], present], year))
            if search.fails(found[-1], year):
                break
    final = search.best([found[-1], present], last)
    later = [final] if final != found[-1] else []
    if search.fails(final, last):
        with_works = _Search(study, search.periods, [each for each in works if each.changes]).best([present], last)
        others = near if len(near := list(_exchanges(study.file, present))) <= _FEW_EXCHANGES else []
        later = [search.best([found[-1]], last, "managed_eur"), *later]
        later += [each for each in dict.fromkeys([with_works, *others]) if each not in (present, *found, *later)]
        later.append(present)
    return [each for each, _ in groupby([present, *found, *later])][1:]


class _Search:
    """It compares sets on typical days, and on the days on which a whole year has shown a set to fail."""

    def __init__(self, study: Study, periods: list[Period], works: Sequence[Option] = ()) -> None:
        self.study, self.periods, self.works = study, periods, works
        self._known: dict[tuple[frozenset[str], int], _Year] = {}

    def best(self, starts: Sequence[frozenset[str]], year: int, cost: str = "unmanaged_eur") -> frozenset[str]:
        """From each start, take the best exchange until none gains."""

        def cost_eur(open_points: frozenset[str]) -> float:
            if (open_points, year) not in self._known:
                years = list(map(_Year.of, self._screened(open_points, year, self.periods)))
                weights = [each.weight for each in self.study.scenarios]
                self._known[open_points, year] = _Year._make(np.average(years, axis=0, weights=weights))
            return float(getattr(self._known[open_points, year], cost))

        def descended(present: frozenset[str]) -> frozenset[str]:
            while True:
                best = min(_exchanges(self.study.file, present), key=cost_eur, default=present)
                if cost_eur(best) >= cost_eur(present) - _LEAST_GAIN * abs(cost_eur(present)):
                    return present
                present = best

        return min(map(descended, dict.fromkeys(starts)), key=cost_eur)

    def fails(self, open_points: frozenset[str], year: int) -> bool:
        """Say whether a whole year violates a limit with no control."""
        whole = self.study.year.whole
        unsafe = [each for each in self._screened(open_points, year, [whole]) if each.tally.unsafe_hours.any()]
        for found in unsafe if whole not in self.periods else ():
            for day, controls in found.peak_days(1).items():
                if all(period.steps != self.study.year.day(day) for period in self.periods):
                    self.periods.append(Period(self.study.year.day(day), 1.0, controls))
                    self._known.clear()
        return bool(unsafe)

    def _screened(self, open_points: frozenset[str], year: int, periods: Sequence[Period]) -> list[Screening]:
        file = built(self.study.file, [*self.works, Option("", "", 0, open=open_points)])
        return [screen(self.study, file, each, year, periods) for each in range(len(self.study.scenarios))]


class _Year(NamedTuple):
    unmanaged_eur: float  # an unsafe year ranks behind every safe one
    managed_eur: float  # a rough figure: the energy to be moved at the mean price, and the penalty that this leaves

    @classmethod
    def of(cls, found: Screening) -> "_Year":
        tally, pressure, case = found.yearly_tally, found.yearly_pressure, found.base.case
        price = case.prices.at(found.base.rows)[:, case.loss_price].mean()
        cured = 1 - pressure.stubborn_excess_hours / pressure.excess_hours if pressure.excess_hours else 0
        managed_eur = tally.cost_eur - cured * tally.penalty_eur + price * pressure.need_mwh
        return cls(float(tally.cost_eur + _UNSAFE_EUR * (tally.unsafe_hours > 0)), float(managed_eur))


def with_each(option: Option, file: CaseFile, sets: Sequence[frozenset[str]]) -> list[Option]:
    """Return a copy of an option for each set of open points."""
    back = {present_open_points(file): "go back to today's open points"} if len(sets) > 1 else {}
    return [replace(option, open=each, what=back.get(each) or switching_words(file, each)) for each in sets]


def _exchanges(file: CaseFile, open_points: frozenset[str]) -> Iterator[frozenset[str]]:
    """Open a branch that alone feeds some buses, and close a tie that feeds them from elsewhere."""
    ties = [link for link in file.links if link.name in open_points]
    closed = [
        link for link in file.links if link.name not in open_points and (link.entry.switchable or not link.entry.open)
    ]
    tapped = {entry.branch for entry in getattr(file.entries, "tap_changers", ())}
    for link in (link for link in closed if link.entry.switchable and link.name not in tapped):
        unfed = unfed_buses(file.entries, (other for other in closed if other is not link))
        for tie in (tie for tie in ties if len(unfed.intersection(tie.buses)) == 1):
            yield open_points - {tie.name} | {link.name}
