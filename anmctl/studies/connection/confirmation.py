"""Builds sites into the case, and holds the powers that a study gave them against the simulator."""

from collections.abc import Sequence
from functools import cache
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.switching import switched
from anmctl.planning.access.dispatch import Dispatch
from anmctl.planning.access.scheme import VIOLATED, added_violation
from anmctl.simulation.base_case import RunChoice, Switched
from anmctl.simulation.case import Case
from anmctl.simulation.replay import Replayed, replay
from anmctl.studies.connection.siting import Outage, Siting, Switching
from anmctl.studies.connection.study import limit_name


class Simulated(NamedTuple):
    """What the simulator gave for one run."""

    moved_mwh: Floats  # (sites,): the energy that each gave or drew
    added_violation_hours: float  # in which the sites violate a sound limit, or worsen a violated one too much
    vm_min_pu: float
    vm_max_pu: float
    loading_max_pct: float
    displaced_mwh: float  # what the inverters of the case's own plants cut more than with no site
    refutation: str  # the first step that the scheme does not permit, in words, if there is any


class Referee:
    """Judges the steps of a simulated run against those of the same run with no site."""

    def __init__(self, siting: Siting, dispatch: Dispatch, sizes_mw: Sequence[float]) -> None:
        self._own_plants = [entry.name for entry in siting.bare.entries.generators]
        self._dispatch = dispatch
        self._is_present = np.array(sizes_mw) > 0
        self._added_steps = 0
        self._extremes = np.array([np.inf, 0.0, 0.0])
        self._displaced_mw = 0.0
        self._refutation = ""

    def take(self, replayed: Replayed) -> None:
        outcome, run = replayed.outcome, self._dispatch.run
        if (solved := outcome.converged).any():
            lowest, highest, loading = self._extremes
            self._extremes = np.array(
                [
                    outcome.vm_min_pu[solved].min(initial=lowest),
                    outcome.vm_max_pu[solved].max(initial=highest),
                    outcome.loading_max_pct[solved].max(initial=loading),
                ]
            )
        self._displaced_mw += self._displaced(replayed)
        excess = replayed.excess
        unsafe = np.flatnonzero(excess.max(axis=1) > VIOLATED)
        for case, at in run.base.batches(replayed.steps[unsafe]):
            own, terms = excess[at - replayed.steps[0]], self._dispatch.terms(case)
            without = run.steps(case, at, run.without.start[at]).solve_all(run.off_mw).excess
            is_added = added_violation(without, own, terms.worsening) > VIOLATED
            self._added_steps += int(is_added.any(axis=1).sum())
            must_keep = True if terms.keeps_to is None else terms.keeps_to[self._is_present].all(axis=0)
            row, limit = np.nonzero(is_added & (own > terms.trim + VIOLATED) & must_keep)
            if len(row) and not self._refutation:
                name = limit_name(case, limit[0] if np.isfinite(own[row[0], 0]) else -1)
                self._refutation = f"in row {run.base.rows[at[row[0]]]}, the sites are to blame for a violation: {name}"

    def _displaced(self, replayed: Replayed) -> float:
        run = self._dispatch.run
        is_own = np.isin(replayed.case.inverters.names, self._own_plants)
        if not is_own.any():
            return 0.0
        displaced_mw = replayed.outcome.cut_mw[:, is_own].sum()
        for case, at in run.base.batches(replayed.steps):
            flow = run.steps(case, at, run.without.start[at]).solve_all(run.off_mw).flow
            displaced_mw += flow.injection_pu[:, case.inverters.outlet + 1].real.sum() * case.network.base_mva
        return float(displaced_mw)

    def verdict(self, moved_mwh: Floats) -> Simulated:
        hours = self._dispatch.run.base.case.timeline.step_hours
        lowest, highest, loading = self._extremes
        displaced_mwh = round(hours * self._displaced_mw, 9) + 0.0
        return Simulated(
            moved_mwh, hours * self._added_steps, lowest, highest, loading, displaced_mwh, self._refutation
        )


def simulate(
    siting: Siting,
    dispatch: Dispatch,
    choice: RunChoice,
    sizes_mw: Sequence[float],
    site_mw: Floats,
    outages: Sequence[Outage] = (),
) -> Simulated:
    """Run the case without a break, with the sites built at these sizes and held to `site_mw` (steps, sites)."""
    names = [site.name for site in siting.placed]
    recorded_mw = {
        index: np.r_[np.zeros(choice.rows.start), site_mw[:, index]]
        for index, site in enumerate(siting.placed)
        if site.keys.kind == "demand" or (site.keys.kind == "generator" and site_mw[:, index].min() < -1e-12)
    }
    file = siting.built(sizes_mw, recorded_mw)
    case = file.build("none")
    off_mw = dispatch.run.off_mw
    is_tripped = (site_mw == off_mw) & (off_mw != 0) & (np.array(sizes_mw) > 0)
    grids = _grids(file, case, outages or [Outage(range(len(site_mw)), Switching())], names, is_tripped)

    referee, moved_mw = Referee(siting, dispatch, sizes_mw), np.zeros(len(names))
    for replayed in replay(case, choice, _set_points(siting, case, site_mw), grids):
        referee.take(replayed)
        moved_mw += abs(delivered_mw(replayed, names)).sum(axis=0)
    return referee.verdict(moved_mw * case.timeline.step_hours)


def delivered_mw(replayed: Replayed, names: Sequence[str]) -> Floats:
    """Return what the devices of these names injected, with shape (steps, names). One that is absent has 0."""
    case, outcome = replayed.case, replayed.outcome
    by_name = dict(zip(case.generators.names, outcome.delivered_mw.T, strict=True))
    by_name |= dict(zip(case.batteries.names, outcome.battery_mw.T, strict=True))
    cut_mw = dict(zip(case.inverters.names, outcome.cut_mw.T, strict=True))
    fixed = case.fixed_generators
    for index in (fixed.names.index(name) for name in names if name in fixed.names):
        offered_mw = fixed.scale_mw[index] * replayed.sources[:, fixed.source[index]]
        by_name[fixed.names[index]] = offered_mw - cut_mw.get(fixed.names[index], 0)
    return np.column_stack([by_name.get(name, np.zeros(len(replayed.steps))) for name in names])


def _set_points(siting: Siting, case: Case, site_mw: Floats) -> dict[str, Floats]:
    """Return the set-points that hold the sites to their powers, and that leave the case's own devices alone."""
    set_points: dict[str, Floats] = {}
    for kind, active, reactive in (
        (case.generators, "p_max_mw", "q_mvar"),
        (case.batteries, "battery_mw", "battery_mvar"),
    ):
        set_points |= {name: np.tile(case.idle_orders[name], (len(site_mw), 1)) for name in (active, reactive)}
        for site, own_mw in zip(siting.placed, site_mw.T, strict=True):
            if site.name in kind.names:
                column = kind.names.index(site.name)
                set_points[active][:, column], set_points[reactive][:, column] = own_mw, site.keys.tan_phi * own_mw
    return set_points


def _grids(
    file: CaseFile, intact: Case, outages: Sequence[Outage], names: Sequence[str], is_tripped: np.ndarray
) -> list[Switched]:
    """Cut the run wherever an outage starts or ends, and wherever a site's inverter is switched off or on."""

    @cache
    def grid(switching: Switching, tripped: tuple[str, ...]) -> Case:
        return switched(file, *switching, tripped).build("none") if any(switching) or tripped else intact

    changes = 1 + np.flatnonzero((is_tripped[1:] != is_tripped[:-1]).any(axis=1))
    return [
        Switched(range(first, stop), grid(switching, tuple(compress(names, is_tripped[first]))))
        for steps, switching in outages
        for first, stop in pairwise(
            [steps.start, *changes[(steps.start < changes) & (changes < steps.stop)], steps.stop]
        )
    ]
