"""Says what the sites must keep to in each step of a run, under one scheme."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.planning.access.ascent import MOST_DRIFT, Bounds
from anmctl.planning.access.crossing import NO_SOLUTION
from anmctl.planning.access.scheme import Scheme, Terms
from anmctl.planning.access.steps import ControlPath, SitedRun, Steps
from anmctl.simulation.case import Case


class Schedule(NamedTuple):
    """What the sites are granted. Its arrays have shape (steps, sites)."""

    site_mw: Floats
    limit: Ints  # on the step's grid: the one that stopped a site which got less than it wanted
    was_violated: Bools  # that limit is violated with no site
    path: ControlPath

    def copy(self) -> "Schedule":
        arrays = (self.site_mw.copy(), self.limit.copy(), self.was_violated.copy())
        return Schedule(*arrays, ControlPath(self.path.start.copy(), self.path.end.copy()))


@dataclass(frozen=True, eq=False)
class Ceilings:
    run: SitedRun
    scheme: Scheme
    is_strict: bool = True  # whether a later site must cost an earlier one nothing, even by moving a control
    _terms: dict[Case, Terms] = field(default_factory=dict, init=False)
    _held: dict[int, Ints] = field(default_factory=dict, init=False)  # by step: the limits at their release level

    @property
    def spares_earlier_sites(self) -> bool:
        return self.is_strict and self.scheme.rule == "lifo" and not self.scheme.threshold

    def nothing(self) -> Schedule:
        """Return the schedule with no site."""
        site_mw = np.tile(self.run.off_mw, (len(self.run.base), 1))
        return Schedule(site_mw, np.full(site_mw.shape, NO_SOLUTION), np.zeros(site_mw.shape, bool), self.run.without)

    def terms(self, case: Case) -> Terms:
        if case not in self._terms:
            self._terms[case] = Terms.of(self.scheme, case, self.run.sites_on(case))
        return self._terms[case]

    def bounds(self, steps: Steps, rows: Ints, at: Ints, floor: Schedule | None = None) -> tuple[Bounds, Floats]:
        """Return what these rows of a batch, which are the run's steps `at`, must keep to, and their base excess.

        That is with no site. The scheme may also keep the relief that the sites of the `floor` have brought.
        """
        case, run = steps.case, self.run
        terms, level = self.terms(case), self.level(case, at)
        base = self._moved(steps, rows, at, run.without.start).solve_all(run.off_mw)
        ceiling = terms.ceiling(base.excess, level)
        if floor is not None and (floor.site_mw[at] != run.off_mw).any():
            excess = self._moved(steps, rows, at, floor.path.start).solve_all(floor.site_mw[at]).excess
            ceiling = terms.lowered(ceiling, excess, level)
            ceiling = np.where(excess > ceiling + MOST_DRIFT, excess, ceiling)  # by a site that need not keep to it
        return Bounds(steps, rows, terms, level, ceiling, base.phasors), base.excess

    def find_held_limits(self, wanted_mw: Floats) -> None:
        self._held.clear()
        if self.scheme.release == self.scheme.trim:
            return
        run = self.run
        start = run.path(wanted_mw).start
        is_held: dict[Case, Bools] = {}
        for case, at in run.base.batches(np.arange(len(run.base))):
            is_held = {case: is_held.get(case, np.zeros(len(case.limits), bool))}
            held = self.terms(case).held(run.steps(case, at, start[at]).solve_all(wanted_mw[at]).excess, is_held[case])
            self._held.update((at[row], np.flatnonzero(held[row])) for row in np.flatnonzero(held.any(axis=1)))

    def level(self, case: Case, at: Ints) -> Floats:
        """Return the excess (steps, limits) at which the scheme acts in these steps."""
        terms = self.terms(case)
        level = np.tile(terms.trim, (len(at), 1))
        for row, step in enumerate(at if self._held else ()):
            if (held := self._held.get(step)) is not None:
                level[row, held] = terms.release[held]
        return level

    def _moved(self, steps: Steps, rows: Ints, at: Ints, start: Ints) -> Steps:
        """Return these rows of a batch, with the controls starting as they do on another path."""
        if self.run.base.controls_move:
            return self.run.steps(steps.case, at, start[at])
        return replace(steps, injection_pu=steps.injection_pu[rows], controls=steps.controls[rows])
