"""Raises the sites' powers in a batch of steps, each until it meets a limit. No move passes what the scheme permits."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.compiled import kernel
from anmctl.planning.access.crossing import NO_SOLUTION, Crossing, find_crossing
from anmctl.planning.access.scheme import Terms, most_permitted
from anmctl.planning.access.steps import Steps
from anmctl.simulation.sounding import Sounding

MOST_DRIFT = 1.5e-6
"""What the round-off of all moves together may add to an excess."""

FREE = np.iinfo(np.int64).min
"""In place of the position at which a control must end."""

PROBE = 1e-3
"""The least share of what a site wants that is worth a further move."""

_ROUND_OFF = 1e-7  # of an excess: what the power flow's tolerance leaves in one move
_ANYTHING = 1e300  # but a power flow with no solution
_CLEAR_OF_A_JUMP = PROBE / 2
_AT_THE_LIMIT = 1e-4  # of an excess
_MOVING = ("share", "excess", "limit", "stopped_at", "ceiling")


@dataclass(frozen=True, eq=False)
class Bounds:
    """What some rows of a batch must keep to. Arrays are (rows, limits), unless they say otherwise."""

    steps: Steps
    rows: Ints
    terms: Terms
    level: Floats  # at which the scheme acts
    ceiling: Floats  # the level, or more where a limit is past it with no site
    base_phasors: Complexes  # with no site
    must_end_at: Ints | None = None  # (rows, controls), with `FREE` in the rows in which they may move
    least_mw: Floats | None = None  # (rows, sites): what each site's inverter must go on delivering
    may_fall: Bools | None = None  # (rows, sites): those that may end with less than they start from

    def only(self, among: Ints) -> "Bounds":
        """Return the bounds of some of the rows."""
        by_row: dict[str, Any] = {
            name: value[among] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **by_row)

    def excess(self, among: Ints, site_mw: Floats, settles: bool = True) -> Floats:
        """Solve some of the rows. The excess is raised wherever it would hide that these powers are not permitted.

        An overload that is there with no site excuses none in the other direction.
        """
        grid = self.steps.solve(self.rows[among], site_mw, settles)
        first_current = self.steps.case.limits.first_current
        _unmask_reversals(grid.excess, grid.phasors, among, self.base_phasors, self.level, self.ceiling, first_current)
        if self.must_end_at is not None:
            grid.excess[moves_a_pinned_control(grid, self.must_end_at[among])] = np.inf
        if self.least_mw is not None:
            delivered_mw = site_mw - self.steps.sites.inverters_cut_mw(grid)
            grid.excess[(delivered_mw < self.least_mw[among]).any(axis=1)] = np.inf
        return grid.excess


def moves_a_pinned_control(grid: Sounding, must_end_at: Ints) -> Bools:
    return ((grid.controls != must_end_at) & (must_end_at != FREE)).any(axis=1)


class Ascent:
    """The sites' shares of what they want, on their way up. `among` always counts within the rows of the bounds."""

    def __init__(self, bounds: Bounds, wanted_mw: Floats, floor_mw: Floats, excess: Floats) -> None:
        """The sites start at `floor_mw` (rows, sites), where the limits have this `excess` (rows, limits)."""
        self.bounds = bounds
        self.wanted_mw = wanted_mw
        self.excess = excess.copy()
        self.ceiling = bounds.ceiling.copy()
        """It may fall where a site relieves a limit, so that the next cannot violate that limit again."""
        self._off_mw = bounds.steps.sites.off_mw
        has_begun = (floor_mw != self._off_mw) & (wanted_mw != 0)
        self.share = np.divide(floor_mw, wanted_mw, out=(floor_mw == wanted_mw).astype(float), where=has_begun)
        """(rows, sites). A site with no share is switched off, and its inverter with it."""
        self.limit = np.full(wanted_mw.shape, NO_SOLUTION)
        """(rows, sites): the last that stopped each."""
        self.limit_in_its_turn = self.limit.copy()
        """(rows, sites): under last in, first off, the one that stopped each before any later site had power."""
        self.stopped_at = np.full(wanted_mw.shape, np.inf)
        """(rows, sites): the excess below which that limit must fall, to give the site more room."""

    @property
    def sites(self) -> int:
        return self.share.shape[1]

    @property
    def granted_mw(self) -> Floats:
        return self.power_mw(np.arange(len(self.share)), self.share)

    def power_mw(self, among: Ints, share: Floats) -> Floats:
        return np.where(share > 0, share * self.wanted_mw[among], self._off_mw)

    def fork(self) -> "Ascent":
        """Return a copy that moves on its own."""
        fork = copy(self)
        for name in _MOVING:
            setattr(fork, name, getattr(self, name).copy())
        return fork

    def take_from(self, other: "Ascent", among: Ints, its_rows: Ints) -> None:
        for name in _MOVING:
            getattr(self, name)[among] = getattr(other, name)[its_rows]

    def allowed(self, among: Ints, moving: Bools) -> Floats:
        """Return the most excess (among, limits) that a move of these sites (among, sites) may bring."""
        return _allowed(among, self.excess, self.ceiling, self.bounds.terms.heeded(moving))

    def excess_at(self, among: Ints, share: Floats) -> Floats:
        return self.bounds.excess(among, self.power_mw(among, share))

    def has_room(self, site: int, among: Ints, probe: Floats | float = PROBE) -> Bools:
        """Say in which of these rows the site alone could take this share (among,) more."""
        is_relieved = self.excess[among, self.limit[among, site]] < self.stopped_at[among, site] - MOST_DRIFT
        has_room = (self.share[among, site] < 1) & is_relieved
        if len(among := among[has_room]):
            share = self.share[among]
            share[:, site] = np.minimum(share[:, site] + np.broadcast_to(probe, len(has_room))[has_room], 1)
            over = self.excess_at(among, share) - self.allowed(among, share > self.share[among])
            worst = over.max(axis=1)
            self.limit[among[worst > 0], site] = np.where(np.isinf(worst), NO_SOLUTION, over.argmax(axis=1))[worst > 0]
            self._stop(site, among[worst > 0])
            has_room[has_room] = worst <= 0
        return has_room

    def raise_site(self, site: int, among: Ints) -> None:
        target = self.share[among]
        target[:, site] = 1
        self.move(among, target)
        self._stop(site, among)

    def leap(self, sites: int, among: Ints) -> None:
        """Give the first so many sites all that they want, in those of the rows in which that keeps every level.

        Sites that relieve each other may fit together where none of them fits alone.
        """
        if not len(among):
            return
        share = self.share[among]
        share[:, :sites] = 1
        excess = self.excess_at(among, share)
        fits = (excess <= self.bounds.level[among]).all(axis=1)
        self._arrive(among[fits], share[fits], excess[fits], self.bounds.level[among[fits]])

    def move(self, among: Ints, target: Floats, passing: Ints | None = None) -> None:
        """Go straight towards these shares, as far as the limits allow. Each row may be `passing` one of them."""
        if not len(among):
            return
        start = self.share[among]
        way = target - start
        allowed = self.allowed(among, way != 0)
        if passing is not None:
            allowed[range(len(among)), passing] = _ANYTHING
        bounds = self._with_excused_overloads(among, allowed)

        def excess_on_the_way(rows: Ints, part: Floats) -> Floats:
            return bounds.excess(among[rows], self.power_mw(among[rows], start[rows] + part[:, None] * way[rows]))

        found = find_crossing(excess_on_the_way, self.excess[among], allowed)
        if len(rows := self._at_a_jump(found, allowed)):
            part = np.maximum(found.safe[rows] - _CLEAR_OF_A_JUMP, 0)
            excess = excess_on_the_way(rows, part)
            holds = (excess <= allowed[rows]).all(axis=1)
            found.safe[rows[holds]], found.excess[rows[holds]] = part[holds], excess[holds]
        has_arrived = found.safe[:, None] == 1
        self._arrive(among, np.where(has_arrived, target, start + found.safe[:, None] * way), found.excess, allowed)
        self.limit[among] = np.where((way > 0) & ~has_arrived, found.limit[:, None], self.limit[among])

    def keep_relief(self, among: Ints) -> None:
        """Lower the ceilings of these rows, as far as the scheme bars further sites from taking the present relief."""
        if (retaken := self.bounds.terms.retaken) is not None:
            _lower_ceiling(among, self.ceiling, self.excess[among], self.bounds.level, retaken)

    def _with_excused_overloads(self, among: Ints, allowed: Floats) -> Bounds:
        """Return bounds under which an excused site's overload, like an old one, excuses none the other way."""
        bounds = self.bounds
        if bounds.terms.keeps_to is None:
            return bounds
        is_excused = (allowed != _ANYTHING) & (self.excess[among] > bounds.level[among] + MOST_DRIFT)
        if not len(rows := np.flatnonzero(is_excused.any(axis=1))):
            return bounds
        at, phasors, ceiling = among[rows], bounds.base_phasors.copy(), bounds.ceiling.copy()
        present = bounds.steps.solve(bounds.rows[at], self.power_mw(at, self.share[at])).phasors
        phasors[at] = np.where(is_excused[rows], present, phasors[at])
        ceiling[at] = np.where(is_excused[rows], allowed[rows], ceiling[at])
        return replace(bounds, base_phasors=phasors, ceiling=ceiling)

    def _at_a_jump(self, found: Crossing, allowed: Floats) -> Ints:
        """Return the rows that stopped just short of a control's move or a collapse, which round-off could set off."""
        rows = np.flatnonzero((found.safe > 0) & (found.safe < 1))
        limit = found.limit[rows]
        is_short = allowed[rows, limit] - found.excess[rows, limit] > _AT_THE_LIMIT
        return rows[(limit == NO_SOLUTION) | (is_short & self.bounds.steps.case.controlled.can_move)]

    def _arrive(self, among: Ints, share: Floats, excess: Floats, allowed: Floats) -> None:
        self.stopped_at[among] = np.where(self._may_have_room(among, share), np.inf, self.stopped_at[among])
        self.share[among] = share
        self.excess[among] = excess
        terms = self.bounds.terms
        if terms.keeps_relief:
            self.keep_relief(among)
        if terms.keeps_to is not None:  # it rises by what a site adds to a limit that it need not keep to
            ceiling = np.minimum(self.ceiling[among], np.maximum(self.bounds.ceiling[among], excess))
            self.ceiling[among] = np.where(allowed == _ANYTHING, np.maximum(ceiling, excess), ceiling)

    def _may_have_room(self, among: Ints, share: Floats) -> Bools:
        """Say which sites a move to these shares may free, even if their limit is then as tight as it was.

        It may turn that limit's flow round, or the sign of a site's faint effect on it.
        """
        is_faint, limit = self.bounds.terms.is_faint, self.limit[among].clip(0)
        is_far = abs(share - self.share[among]) > PROBE
        may_turn = is_faint[range(self.sites), limit] & is_far.any(axis=1, keepdims=True)
        for site in np.flatnonzero(is_far.any(axis=0)):
            may_turn |= is_far[:, [site]] & ~is_faint[site, limit]
        return np.asarray(may_turn | (share != self.share[among]))

    def _stop(self, site: int, among: Ints) -> None:
        limit = self.limit[among, site]
        excess = np.minimum(self.excess[among, limit], self.ceiling[among, limit])
        self.stopped_at[among, site] = np.where(limit == NO_SOLUTION, np.inf, excess)


@kernel
def _unmask_reversals(
    excess: Floats, phasors: Complexes, among: Ints, base: Complexes, level: Floats, ceiling: Floats, first_current: int
) -> None:
    for index, row in enumerate(among):
        for limit in range(first_current, excess.shape[1]):
            is_excused = level[row, limit] < min(excess[index, limit], ceiling[row, limit])
            if is_excused and (phasors[index, limit] * base[row, limit].conjugate()).real < 0:
                excess[index, limit] += ceiling[row, limit] - level[row, limit] + 2 * MOST_DRIFT


@kernel
def _allowed(among: Ints, excess: Floats, ceiling: Floats, is_heeded: Bools) -> Floats:
    allowed = np.empty(is_heeded.shape)
    for index, row in enumerate(among):
        for limit in range(excess.shape[1]):
            most = min(max(excess[row, limit], ceiling[row, limit]) + _ROUND_OFF, ceiling[row, limit] + MOST_DRIFT)
            allowed[index, limit] = max(most, excess[row, limit]) if is_heeded[index, limit] else _ANYTHING
    return allowed


@kernel
def _lower_ceiling(among: Ints, ceiling: Floats, excess: Floats, level: Floats, retaken: Floats) -> None:
    for index, row in enumerate(among):
        for limit in range(len(retaken)):
            most = most_permitted(excess[index, limit], level[row, limit], retaken[limit])
            ceiling[row, limit] = min(ceiling[row, limit], most)
