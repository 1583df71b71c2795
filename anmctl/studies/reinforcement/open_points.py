"""Searches for the open points that cost least in losses and penalties, by exchanges that keep the grid radial."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.links import unfed_buses
from anmctl.studies.reinforcement.options import Option, built, switching_words
from anmctl.studies.reinforcement.periods import Period
from anmctl.studies.reinforcement.screening import Screening, screen
from anmctl.studies.reinforcement.study import Study

_LEAST_GAIN = 1e-9  # of the cost


def present_open_points(file: CaseFile) -> frozenset[str]:
    return frozenset(link.name for link in file.links if link.entry.switchable and link.entry.open)


def good_open_points(study: Study, periods: Sequence[Period]) -> list[frozenset[str]]:
    """Return the sets that a plan may want, in the order in which they serve. Each is a local optimum.

    With no control, they are those of the first year, of each year in which the set before fails, and of the last year.
    If that last year is congested, the set that leaves a manager the least to pay comes before it.
    """

    @cache
    def screened(open_points: frozenset[str], year: int) -> _Year:
        file = built(study.file, [Option("", "", 0, open=open_points)])
        years = [_Year.of(screen(study, file, each, year, periods)) for each in range(len(study.scenarios))]
        return _Year._make(np.average(years, axis=0, weights=[each.weight for each in study.scenarios]))

    def descended(present: frozenset[str], year: int, cost: str = "unmanaged_eur") -> frozenset[str]:
        def cost_eur(open_points: frozenset[str]) -> float:
            return float(getattr(screened(open_points, year), cost))

        while True:
            best = min(_exchanges(study.file, present), key=cost_eur, default=present)
            if cost_eur(best) >= cost_eur(present) - _LEAST_GAIN * abs(cost_eur(present)):
                return present
            present = best

    present, last = present_open_points(study.file), study.spec.years - 1
    found = [descended(present, 0)]
    for year in range(last):
        if screened(found[-1], year).unsafe_hours:
            found.append(descended(found[-1], year))
            if screened(found[-1], year).unsafe_hours:
                break
    final = descended(found[-1], last)
    if screened(final, last).unsafe_hours:
        found.append(descended(found[-1], last, "managed_eur"))
    return [each for each in dict.fromkeys([*found, final]) if each != present]


class _Year(NamedTuple):
    unmanaged_eur: float
    managed_eur: float  # a rough figure: the energy to be moved at the mean price, and the penalty that this leaves
    unsafe_hours: float

    @classmethod
    def of(cls, found: Screening) -> "_Year":
        tally, pressure, case = found.yearly_tally, found.yearly_pressure, found.base.case
        price = case.prices.at(found.base.rows)[:, case.loss_price].mean()
        cured = 1 - pressure.stubborn_excess_hours / pressure.excess_hours if pressure.excess_hours else 0
        managed_eur = tally.cost_eur - cured * tally.penalty_eur + price * pressure.need_mwh
        return cls(float(tally.cost_eur), float(managed_eur), float(tally.unsafe_hours))


def with_each(option: Option, file: CaseFile, sets: Sequence[frozenset[str]]) -> list[Option]:
    """Return a copy of an option for each set of open points."""
    return [replace(option, open=each, what=switching_words(file, each)) for each in sets]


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
