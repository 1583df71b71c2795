"""What the loss of one branch cuts off, what one tie restores, and which limits then bind."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.followers import FixedDevices
from anmctl.devices.generators.device import Generators
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.schema import device_sections
from anmctl.formats.case.switching import cut_off, switched
from anmctl.grid.limits import Limits
from anmctl.grid.phased import UNBALANCE
from anmctl.studies.reinforcement.options import laid_beside
from anmctl.studies.reinforcement.periods import Controls, Period
from anmctl.studies.reinforcement.screening import COLLAPSE, COLLAPSED, screen
from anmctl.studies.reinforcement.study import Study

_NO_SUPPLY = 1e3  # counts as this much excess


class Lost(NamedTuple):
    """The peak powers of the devices that have no supply."""

    demand_mw: float = 0.0  # loads, chargers and heat pumps
    generation_mw: float = 0.0
    storage_mw: float = 0.0


class Extremes(NamedTuple):
    """Of the whole grid, with no control."""

    loading_max_pct: float = np.nan
    vm_min_pu: float = np.nan
    vm_max_pu: float = np.nan

    @classmethod
    def of(cls, limits: Limits, peak: Floats) -> "Extremes":
        """From each limit's largest excess. They are not known if the voltage collapses."""
        if not len(peak) or peak.max() >= COLLAPSE:
            return cls()
        first = limits.first_current
        vm_pu = (limits.bound + peak / limits.slope)[:first]
        rated = [limit for limit in range(first, len(limits)) if not limits.name(limit).startswith(UNBALANCE)]
        loading_pct = round(100 * (1 + peak[rated].max()), 6) if rated else np.nan
        return cls(loading_pct, *((vm_pu.min(), vm_pu.max()) if first else (np.nan, np.nan)))


class Outage(NamedTuple):
    branch: str
    buses_cut_off: int
    lost: Lost  # before any switching
    close: str | None  # the tie that restores most, with the least violation
    still_lost: Lost
    limit: str | None = None  # violated most afterwards, with no control
    excess_pct: float = 0.0  # of the rating, or for a voltage in hundredths of a p.u.
    excess_hours: float = 0.0
    stubborn_excess_hours: float = 0.0
    stubborn_limit: str | None = None  # violated most after all that curtailment can do
    extremes: Extremes = Extremes()
    peak_excess: float = -np.inf  # of the limit that is violated most, or else of the one that is nearest
    worst_days: dict[int, Controls] | None = None  # on a whole year: those of its worst violations

    def harm(self, may_curtail: bool) -> float:
        """Return 0 if the grid survives it, and otherwise the more, the further it is from that."""
        excess_hours = self.stubborn_excess_hours if may_curtail else self.excess_hours
        return excess_hours + _NO_SUPPLY * any(self.still_lost)

    @property
    def row(self) -> dict[str, object]:
        """Of outages.csv."""
        return {
            "branch": self.branch,
            "buses_cut_off": self.buses_cut_off,
            "lost_mw": self.lost.demand_mw,
            "close": self.close,
            "still_lost_mw": self.still_lost.demand_mw,
            "limit": self.limit,
            "excess_pct": np.nan if self.limit == COLLAPSED else self.excess_pct,
            "lost_generation_mw": self.lost.generation_mw,
            "still_lost_generation_mw": self.still_lost.generation_mw,
            "lost_storage_mw": self.lost.storage_mw,
            "still_lost_storage_mw": self.still_lost.storage_mw,
            **self.extremes._asdict(),
        }


def outage_of(study: Study, file: CaseFile, branch: str, scenario: int, year: int, periods: Sequence[Period]) -> Outage:
    """Of the ties that restore most, it takes the one that leaves the least violation."""
    unfed = cut_off(file, [branch])
    lost = _lost(study, file, unfed, scenario, year, periods)

    def after(tie: str | None) -> Outage:
        left = cut_off(file, [branch], [tie]) if tie else unfed
        still_lost = lost if left == unfed else _lost(study, file, left, scenario, year, periods)
        found = screen(study, after_outage(file, branch, tie), scenario, year, periods)
        extremes, peak_excess = Extremes.of(found.base.case.limits, found.peak), found.peak.max(initial=-np.inf)
        outage = Outage(branch, len(unfed), lost, tie, still_lost, extremes=extremes, peak_excess=peak_excess)
        if not found.tally.unsafe_hours.any():
            return outage
        limits, limit, pressure = found.base.case.limits, int(found.peak.argmax()), found.yearly_pressure
        worst_steps = [int(each.argmax()) for each in found.pressure[:2] if each.any()]
        return outage._replace(
            limit=found.worst_limit,
            excess_pct=found.peak[limit] * (100 if limit >= limits.first_current else 10),
            excess_hours=float(pressure.excess_hours),
            stubborn_excess_hours=float(pressure.stubborn_excess_hours),
            stubborn_limit=found.stubborn_limit,
            worst_days=found.days_of(worst_steps) if periods[0] == study.year.whole else None,
        )

    return min(map(after, restoring_ties(file, branch)), key=lambda each: (each.harm(True), each.harm(False)))


@lru_cache(maxsize=256)
def after_outage(file: CaseFile, branch: str, tie: str | None) -> CaseFile:
    return switched(file, [branch], [tie, *laid_beside(file, tie)] if tie else [])


def restoring_ties(file: CaseFile, branch: str) -> list[str | None]:
    """Return the ties that each bring back the most buses, or only None if none brings back any."""
    unfed = len(cut_off(file, [branch]))
    left = {
        link.name: len(cut_off(file, [branch], [link.name])) for link in file.links if unfed and _is_tie(link.entry)
    }
    return [tie for tie in left if left[tie] == min(left.values()) < unfed] or [None]


def required_outages(study: Study) -> list[str]:
    """With `all`, those that cut nothing off in the case as it is, or nothing that a tie cannot restore.

    The ties count too, in the years in which a plan has closed them.
    """
    file = study.file
    if study.spec.survive != "all":
        return study.spec.survive
    ties = [[link.name] for link in file.links if _is_tie(link.entry)]
    restored = [name for name in closed_branches(file) if any(not cut_off(file, [name], tie) for tie in ([], *ties))]
    return restored + [name for (name,) in ties]


def closed_branches(file: CaseFile) -> list[str]:
    return [link.name for link in file.links if not link.entry.open and len(link.buses) > 1]


def _is_tie(entry: object) -> bool:
    return bool(getattr(entry, "open", False) and getattr(entry, "switchable", False))


def _lost(study: Study, file: CaseFile, buses: set[str], scenario: int, year: int, periods: Sequence[Period]) -> Lost:
    """A load that exports counts as generation. A battery that a plan builds is no customer, and does not count."""
    entries = (entry for key in device_sections() for entry in getattr(study.file.entries, key))
    names = [entry.name for entry in entries if getattr(entry, "bus", None) in buses]
    if not names:
        return Lost()
    case = study.case(file, scenario, year)
    base = study.base_case(case, periods)

    def power_mw(kind: FixedDevices | Generators) -> Floats:
        return base.sources[:, kind.source] @ (kind.scale_mw * np.isin(kind.names, names))

    is_lost = np.isin([name for kind in case.demands for name in kind.names], names)
    demand_mw = power_mw(case.loads) + base.drawn.mw @ is_lost
    generation_mw = power_mw(case.fixed_generators) + power_mw(case.generators) + np.maximum(-demand_mw, 0)
    batteries = case.batteries
    storage_mw = np.maximum(batteries.charge_mw, batteries.discharge_mw) @ np.isin(batteries.names, names)
    return Lost._make(float(np.max(each, initial=0)) for each in (demand_mw, generation_mw, storage_mw))
