"""Searches for the open points that cost least in losses and penalties, by exchanges that keep the grid radial."""

from collections.abc import Iterator, Sequence
from functools import cache

from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.links import unfed_buses
from anmctl.studies.reinforcement.options import Option, built
from anmctl.studies.reinforcement.periods import Period
from anmctl.studies.reinforcement.screening import screen
from anmctl.studies.reinforcement.study import Study

_LEAST_GAIN = 1e-9  # of the cost


def present_open_points(file: CaseFile) -> frozenset[str]:
    return frozenset(link.name for link in file.links if link.entry.switchable and link.entry.open)


def best_open_points(study: Study, periods: Sequence[Period]) -> frozenset[str]:
    """In the last year, with no control. It takes the best exchange until none gains, so the optimum is local."""

    @cache
    def cost_eur(open_points: frozenset[str]) -> float:
        file, last = built(study.file, [Option("", "", 0, open=open_points)]), study.spec.years - 1
        return sum(
            scenario.weight * float(screen(study, file, index, last, periods).yearly_tally.cost_eur)
            for index, scenario in enumerate(study.scenarios)
        )

    present = present_open_points(study.file)
    while True:
        best = min(_exchanges(study.file, present), key=cost_eur, default=present)
        if cost_eur(best) >= cost_eur(present) * (1 - _LEAST_GAIN):
            return present
        present = best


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
