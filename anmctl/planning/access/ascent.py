"""Sites on their way up from nothing. No move breaks a limit, or worsens one that is broken."""

from copy import copy

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import kernel
from anmctl.planning.access.crossing import NO_SOLUTION, find_crossing
from anmctl.planning.access.duties import any_answers
from anmctl.planning.access.steps import Steps

ROUND_OFF = 1e-7
"""Of an excess: what the power flow's tolerance leaves."""

BROKEN = 1e-5
"""An excess above this is a violation, and no round-off."""

_MOST_DRIFT = 15 * ROUND_OFF  # of all moves together
_ANYTHING = 1e300  # but a power flow with no solution
_PROBE = 1e-3  # of what a site wants
_MOVING = ("share", "excess", "limit", "stopped_at", "ceiling")
_STAGES = (1 / 64, 1 / 16, 1 / 4, 1 / 2)


class Ascent:
    """Of some rows of a batch. `among` always counts within those rows."""

    def __init__(
        self, steps: Steps, rows: Ints, wanted_mw: Floats, excess: Floats, level: Floats, answers: Bools | None
    ) -> None:
        """`excess` (rows, limits) is that with no site, and `level` that to keep to. `answers` are from `duties`."""
        self.steps = steps
        self.rows = rows
        self.wanted_mw = wanted_mw
        self.excess = excess.copy()
        self.level = level
        self.answers = answers
        self.ceiling = np.maximum(excess, level) + _MOST_DRIFT
        self.stopped_at = np.full(wanted_mw.shape, np.inf)
        """(rows, sites): the excess below which the limit that stopped a site must fall, to give it room."""
        self.share = (wanted_mw == 0).astype(float)
        """(rows, sites): of what each wants."""
        self.limit = np.full(wanted_mw.shape, NO_SOLUTION)
        """(rows, sites): the last that stopped each."""

    @property
    def sites(self) -> int:
        return self.share.shape[1]

    @property
    def granted_mw(self) -> Floats:
        return self.share * self.wanted_mw

    def fork(self) -> "Ascent":
        """A copy that moves on its own."""
        fork = copy(self)
        for name in _MOVING:
            setattr(fork, name, getattr(self, name).copy())
        return fork

    def take_from(self, fork: "Ascent", among: Ints) -> None:
        for name in _MOVING:
            getattr(self, name)[among] = getattr(fork, name)[among]

    def allowed(self, among: Ints, moving: Bools) -> Floats:
        """(among, limits). Of the limits that none of the `moving` sites (among, sites) answers for, anything."""
        return _allowed(among, self.excess, self.level, self.ceiling, self.heeded(among, moving))

    def heeded(self, among: Ints, chosen: Bools) -> Bools:
        """(among, limits): those that any of the `chosen` sites answers for."""
        if self.answers is None:
            return np.ones((len(among), self.excess.shape[1]), bool)
        return any_answers(self.answers, among, chosen)

    def excess_at(self, among: Ints, share: Floats) -> Floats:
        return self.steps.excess(self.rows[among], share * self.wanted_mw[among])

    def has_room(self, site: int, among: Ints) -> Bools:
        """(among,): whether the site alone could take a little more."""
        is_relieved = self.excess[among, self.limit[among, site]] < self.stopped_at[among, site] - _MOST_DRIFT
        has_room = (self.share[among, site] < 1) & is_relieved
        if len(among := among[has_room]):
            share = self.share[among]
            share[:, site] = np.minimum(share[:, site] + _PROBE, 1)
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

    def _stop(self, site: int, among: Ints) -> None:
        limit = self.limit[among, site]
        excess = np.minimum(self.excess[among, limit], self.level[among, limit])
        self.stopped_at[among, site] = np.where(limit == NO_SOLUTION, np.inf, excess)

    def move(self, among: Ints, target: Floats) -> None:
        """Straight towards these shares, as far as the limits allow.

        A move that turns an overload round goes by stages, or the old overload would excuse one the other way.
        """
        if not len(among):
            return
        first_current = self.steps.case.limits.first_current
        is_staged = (self.excess[among, first_current:] > 0).any(axis=1)
        start = self.share[among]
        goes_on = np.ones(len(among), bool)
        for stage in _STAGES:
            if (chosen := is_staged & goes_on).any():
                goes_on[chosen] = self._move(among[chosen], (start + stage * (target - start))[chosen])
        self._move(among[goes_on], target[goes_on])

    def _move(self, among: Ints, target: Floats) -> Bools:
        """Says where it arrived."""
        start = self.share[among]
        way = target - start
        allowed = self.allowed(among, way != 0)
        found = find_crossing(
            lambda rows, part: self.excess_at(among[rows], start[rows] + part[:, None] * way[rows]),
            self.excess[among],
            allowed,
        )
        has_arrived = found.safe == 1
        self.share[among] = np.where(has_arrived[:, None], target, start + found.safe[:, None] * way)
        self.excess[among] = found.excess
        self.stopped_at[among] = np.where(way != 0, np.inf, self.stopped_at[among])
        _excuse(among, self.ceiling, found.excess, allowed)
        self.limit[among] = np.where((way > 0) & ~has_arrived[:, None], found.limit[:, None], self.limit[among])
        return has_arrived


@kernel
def _allowed(among: Ints, excess: Floats, level: Floats, ceiling: Floats, is_heeded: Bools) -> Floats:
    allowed = np.empty(is_heeded.shape)
    for index, row in enumerate(among):
        for limit in range(excess.shape[1]):
            most = min(max(excess[row, limit], level[row, limit]) + ROUND_OFF, ceiling[row, limit])
            allowed[index, limit] = most if is_heeded[index, limit] else _ANYTHING
    return allowed


@kernel
def _excuse(among: Ints, ceiling: Floats, excess: Floats, allowed: Floats) -> None:
    """What a site adds to a limit without answering for it is no drift."""
    for index, row in enumerate(among):
        for limit in range(excess.shape[1]):
            if allowed[index, limit] == _ANYTHING:
                ceiling[row, limit] = max(ceiling[row, limit], excess[index, limit] + _MOST_DRIFT)
