"""What the loss of one branch cuts off, what one tie restores, and which limits then bind."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.switching import cut_off, cuts_off_all, switched
from anmctl.studies.reinforcement.periods import Period
from anmctl.studies.reinforcement.screening import COLLAPSE, screen
from anmctl.studies.reinforcement.study import Study

MOST_LISTED_BRANCHES = 500

_NO_SUPPLY = 1e3  # counts as this much excess


class Outage(NamedTuple):
    """A row of outages.csv."""

    branch: str
    buses_cut_off: int
    lost_mw: float  # at its peak, before any switching
    close: str | None  # the tie that restores most, with the least violation
    still_lost_mw: float
    limit: str | None  # passed furthest afterwards, with no control
    excess_pct: float  # of the rating, or for a voltage in hundredths of a p.u.
    excess_hours: float
    stubborn_excess_hours: float


def outage_of(study: Study, file: CaseFile, branch: str, scenario: int, year: int, periods: Sequence[Period]) -> Outage:
    unfed = cut_off(file, [branch])
    ties = [link.name for link in file.links if link.entry.open and link.entry.switchable]
    left = {tie: cut_off(file, [branch], [tie]) for tie in ties if unfed}
    fewest = min(map(len, left.values()), default=len(unfed))
    choices: list[str | None] = [tie for tie in left if len(left[tie]) == fewest < len(unfed)] or [None]
    lost_mw = _peak_load_mw(study, file, unfed, scenario, year, periods)

    def after(tie: str | None) -> Outage:
        closed = [tie] if tie else []
        still_mw = lost_mw if tie is None else _peak_load_mw(study, file, left[tie], scenario, year, periods)
        supply = Outage(branch, len(unfed), lost_mw, tie, still_mw, None, 0.0, 0.0, 0.0)
        if cuts_off_all(file, [branch], closed):
            return supply
        case = study.case(switched(file, [branch], closed), scenario, year)
        found = screen(study, case, periods)
        if not found.tally.unsafe_hours.any():
            return supply
        limit = int(found.peak.argmax())
        return supply._replace(
            limit=case.limits.name(limit) if found.peak[limit] < COLLAPSE else "voltage collapse",
            excess_pct=found.peak[limit] * (100 if limit >= case.limits.first_current else 10),
            excess_hours=found.pressure.excess_hours.sum(),
            stubborn_excess_hours=found.pressure.stubborn_excess_hours.sum(),
        )

    return min(map(after, choices), key=lambda outage: outage.excess_hours)


def _peak_load_mw(
    study: Study, file: CaseFile, buses: set[str], scenario: int, year: int, periods: Sequence[Period]
) -> float:
    names = {entry.name for entry in file.entries.loads if entry.bus in buses}
    if not names:
        return 0.0
    case = study.case(file, scenario, year)
    is_lost = np.isin(case.loads.names, list(names))
    sources = study.background(case, periods).sources
    return max(float((sources[:, case.loads.source[is_lost]] @ case.loads.scale_mw[is_lost]).max()), 0.0)


def required_outages(study: Study) -> list[str]:
    """With `all`, those that cut nothing off in the case as it is, or nothing that a tie cannot restore."""
    file = study.file
    if study.spec.survive != "all":
        return study.spec.survive
    ties = [[link.name] for link in file.links if link.entry.open and link.entry.switchable]
    closed = (link.name for link in file.links if not link.entry.open and len(link.buses) > 1)
    return [name for name in closed if any(not cut_off(file, [name], tie) for tie in ([], *ties))]


def outage_stress(
    study: Study, file: CaseFile, branches: Sequence[str], scenario: int, periods: Sequence[Period]
) -> Floats:
    """(2, years): how badly the grid fails these outages, with no control and with curtailment.

    Growth is steady, so an outage that is survived in two years is taken to be survived between them.
    """
    years = study.spec.years
    stress = np.zeros((2, years))
    is_open = {link.name: link.entry.open for link in file.links}
    for branch in (branch for branch in branches if not is_open[branch]):
        own = np.full((2, years), np.nan)
        spans = [(0, years - 1)]
        while spans:
            first, last = spans.pop()
            for year in (year for year in (first, last) if np.isnan(own[0, year])):
                outage = outage_of(study, file, branch, scenario, year, periods)
                own[:, year] = np.array([outage.excess_hours, outage.stubborn_excess_hours])
                own[:, year] += _NO_SUPPLY * (outage.still_lost_mw > 0)
            if ((own[:, first] > 0) == (own[:, last] > 0)).all():
                own[:, first : last + 1] = np.linspace(own[:, first], own[:, last], last + 1 - first, axis=1)
            elif last - first > 1:
                spans += [(first, (first + last) // 2), ((first + last) // 2, last)]
        stress += own
    return stress
