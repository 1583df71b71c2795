"""An operator's scheme: how far the sites may take each limit, and which sites must keep to it.

Limits are measured by their *excess* (see `grid/limits.py`): 0 is at the limit, and 1 is 0.1 p.u. or a rating past it.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.compiled import inner_loop, kernel
from anmctl.grid.limits import VOLTAGE_SCALE_PU, Limits
from anmctl.planning.access.sensitivity import effect_on_excess, sensitivity_factors
from anmctl.planning.access.steps import Sites
from anmctl.simulation.case import Case

Rule = Literal["lifo", "pro-rata", "optimal"]

VIOLATED = 1e-5
"""An excess above this is a violation, and no round-off."""

MARGIN = 2e-6
"""Sites are held this far inside a level, so that the round-off of many moves cannot take them past it."""

_ANY_EXCESS = 1e6
_FAINT = 0.01  # of a site's largest effect on any limit


class Amount(NamedTuple):
    """A distance from the limits, in the units of both their kinds."""

    rating_pct: float = 0.0
    voltage_pu: float = 0.0

    def as_excess(self, limits: Limits) -> Floats:
        is_voltage = np.arange(len(limits)) < limits.first_current
        return np.where(is_voltage, self.voltage_pu / VOLTAGE_SCALE_PU, self.rating_pct / 100)


WORSENING = Amount(rating_pct=1.0, voltage_pu=0.001)


class Scheme(NamedTuple):
    """A limit is *held* from when the sites' full powers would violate its trim level, until they would keep to its
    release level. While it is held, the rule keeps it at the release level.
    """

    rule: Rule = "lifo"
    trim: Amount = Amount()  # past the limits, so it is negative inside them
    release: Amount = Amount()
    worsening: Amount = WORSENING  # what all sites together may add to a limit that is violated without them
    threshold: float = 0.0  # the sensitivity factor under which a site need not keep to a branch's rating
    ignored: frozenset[str] = frozenset()  # the names of limits that nobody keeps to
    keeps_relief: bool = False  # whether sites must leave each limit as relieved as they find it, as a manager would


@dataclass(frozen=True, eq=False)
class Terms:
    """A scheme on one grid. The levels are excesses, with shape (limits,)."""

    trim: Floats
    release: Floats
    worsening: Floats
    retaken: Floats | None  # the most of one site's relief that others may take, short of a cure; None for any at all
    keeps_relief: bool  # at once. Otherwise it counts from the end of a site's turn, and only against later sites
    keeps_to: Bools | None  # (sites, limits), or None if every site keeps to every limit
    is_faint: Bools  # (sites, limits): the site's effect is so small that other sites' power can turn its sign

    @classmethod
    def of(cls, scheme: Scheme, case: Case, sites: Sites) -> "Terms":
        limits = case.limits
        trim, release = (level.as_excess(limits) for level in (scheme.trim, scheme.release))
        if scheme.ignored:
            is_ignored = [limits.name(limit) in scheme.ignored for limit in range(len(limits))]
            trim[is_ignored] = release[is_ignored] = _ANY_EXCESS
        keeps_to = sensitivity_factors(case, sites) >= scheme.threshold if scheme.threshold else None
        effect = effect_on_excess(case, sites)
        is_faint = effect < _FAINT * effect.max(axis=1, keepdims=True)
        worsening = scheme.worsening.as_excess(limits)
        in_order = np.full(len(limits), _ANY_EXCESS) if scheme.rule == "lifo" else None
        retaken = worsening if scheme.keeps_relief else in_order
        return cls(trim, release, worsening, retaken, scheme.keeps_relief, keeps_to, is_faint)

    def heeded(self, chosen: Bools) -> Bools:
        """Return the limits (rows, limits) that any of the `chosen` sites (rows, sites) keeps to."""
        if self.keeps_to is None:
            return np.ones((len(chosen), len(self.trim)), bool)
        return chosen.astype(np.float32) @ self.keeps_to.astype(np.float32) > 0

    def ceiling(self, excess: Floats, level: Floats) -> Floats:
        """Return the most that sites may make of this excess. All three have shape (rows, limits)."""
        return _ceiling(excess, np.ascontiguousarray(level), self.worsening)

    def lowered(self, ceiling: Floats, excess: Floats, level: Floats) -> Floats:
        """Return the ceiling for further sites, where those so far have brought the limits to this excess."""
        if self.retaken is None:
            return ceiling
        return np.minimum(ceiling, _ceiling(excess, np.ascontiguousarray(level), self.retaken))

    def held(self, excess: Floats, is_held: Bools) -> Bools:
        """Return the limits that are held in successive steps, from their excess at the sites' full powers.

        `is_held` (limits,) is the state before the first step, and is changed to that after the last.
        """
        return _hold(excess, self.trim, self.release, is_held)


def added_violation(without: Floats, excess: Floats, worsening: Floats) -> Floats:
    """Return how far the sites take each limit past what the rules permit, from its excess without them and with them.

    It is above `VIOLATED` where they violate a sound limit, or add more than `worsening` to a violated one.
    """
    is_solved = np.isfinite(without)
    before = np.where(is_solved, np.maximum(without, 0), 0)
    return np.where(is_solved, excess - before - worsening * (before > VIOLATED), 0)


@inner_loop
def most_permitted(excess: float, level: float, worsening: float) -> float:
    """A limit that is past its level may get a little worse, but one that is sound must stay so."""
    most = excess + worsening - MARGIN if excess > level else excess
    if excess <= VIOLATED:
        most = min(most, -MARGIN)
    return max(most, excess, level - MARGIN)


@kernel
def _ceiling(excess: Floats, level: Floats, worsening: Floats) -> Floats:
    ceiling = np.empty(excess.shape)
    for row in range(len(excess)):
        for limit in range(len(worsening)):
            ceiling[row, limit] = most_permitted(excess[row, limit], level[row, limit], worsening[limit])
    return ceiling


@kernel
def _hold(excess: Floats, trim: Floats, release: Floats, is_held: Bools) -> Bools:
    held = np.empty(excess.shape, np.bool_)
    for step in range(len(excess)):
        for limit in range(len(trim)):
            is_held[limit] = excess[step, limit] > (release[limit] if is_held[limit] else trim[limit])
            held[step, limit] = is_held[limit]
    return held
