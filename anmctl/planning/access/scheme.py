"""An operator's scheme: a rule, the levels at which it acts, and the sites that answer for each limit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import kernel
from anmctl.grid.limits import VOLTAGE_SCALE_PU, Limits
from anmctl.planning.access.ascent import BROKEN, Ascent
from anmctl.planning.access.crossing import NO_SOLUTION
from anmctl.planning.access.duties import Effects, duties
from anmctl.planning.access.optimal import least_curtailment
from anmctl.planning.access.rules import last_in_first_off, pro_rata
from anmctl.planning.access.steps import Sites, Steps
from anmctl.simulation.case import Case

Rule = Literal["lifo", "pro-rata", "optimal"]
RULES: dict[str, Callable[[Ascent], None]] = {
    "lifo": last_in_first_off,
    "pro-rata": pro_rata,
    "optimal": least_curtailment,
}

_MARGIN = 2e-6  # of an excess: sites are held this far inside a level, which the round-off of many moves cannot use up
_MOST_RESERVING_ROUNDS = 6


class Level(NamedTuple):
    loading_pct: float = 100.0
    inside_pu: float = 0.0  # of the voltage band

    def as_excess(self, limits: Limits) -> Floats:
        is_voltage = np.arange(len(limits)) < limits.first_current
        return np.where(is_voltage, -self.inside_pu / VOLTAGE_SCALE_PU, self.loading_pct / 100 - 1)


THE_LIMIT = Level()


class Grant(NamedTuple):
    """Of a batch of steps."""

    site_mw: Floats  # (steps, sites)
    limit: Ints  # (steps, sites): that stopped a site which got less than it wanted
    excess: Floats  # (steps, limits)


@dataclass(frozen=True, eq=False)
class Scheme:
    """A limit is *held* from when the sites' full powers would pass its trim level, until they would keep to its
    release level. While it is, the rule keeps it at the release level.
    """

    rule: Rule
    trim: Floats  # (limits,), as an excess
    release: Floats
    effects: Effects
    least_share: float  # of its largest effect, from which a site answers for a limit

    @classmethod
    def of(
        cls,
        case: Case,
        sites: Sites,
        rule: Rule,
        trim: Level = THE_LIMIT,
        release: Level | None = None,
        least_share: float = 0.0,
    ) -> "Scheme":
        limits = case.limits
        return cls(
            rule, trim.as_excess(limits), (release or trim).as_excess(limits), Effects.of(case, sites), least_share
        )

    def grant(self, steps: Steps, wanted_mw: Floats, is_held: Bools | None = None) -> Grant:
        """`is_held` (limits,) is the state before the first step. It is changed to that after the last."""
        excess = steps.excess(np.arange(len(steps)), wanted_mw)
        grant = Grant(wanted_mw.copy(), np.full(wanted_mw.shape, NO_SOLUTION), excess)
        held = _hold(excess, self.trim, self.release, np.zeros(len(self.trim), bool) if is_held is None else is_held)
        rows = np.flatnonzero(held.any(axis=1) & wanted_mw.any(axis=1))
        if len(rows):
            self._share_out(steps, rows, np.where(held[rows], self.release, self.trim) - _MARGIN, grant)
        return grant

    def _share_out(self, steps: Steps, rows: Ints, level: Floats, grant: Grant) -> None:
        """What a site adds to a limit that it does not answer for is taken from the room of those who do."""
        wanted_mw = grant.site_mw[rows]
        without = steps.excess(rows, 0 * wanted_mw)
        grant.site_mw[rows] = 0
        grant.excess[rows] = without
        answers = duties(steps, rows, wanted_mw, without, self.effects, self.least_share) if self.least_share else None
        reserved = np.zeros(level.shape)
        among = np.flatnonzero(np.isfinite(without[:, 0]))
        for _ in range(_MOST_RESERVING_ROUNDS):
            if not len(among):
                return
            own = None if answers is None else answers[among]
            ascent = Ascent(steps, rows[among], wanted_mw[among], without[among], level[among] - reserved[among], own)
            RULES[self.rule](ascent)
            grant.site_mw[ascent.rows] = ascent.granted_mw
            grant.limit[ascent.rows] = ascent.limit
            grant.excess[ascent.rows] = ascent.excess
            if answers is None or ascent.sites == 1:
                return
            can_yield = ascent.heeded(np.arange(len(among)), ascent.granted_mw != 0) & (without[among] < ascent.level)
            over = np.maximum(ascent.excess - level[among] - _MARGIN, 0) * can_yield
            reserved[among] += over + BROKEN * (over > 0)
            among = among[over.any(axis=1)]


@kernel
def _hold(excess: Floats, trim: Floats, release: Floats, is_held: Bools) -> Bools:
    held = np.empty(excess.shape, np.bool_)
    for step in range(len(excess)):
        for limit in range(len(trim)):
            is_held[limit] = excess[step, limit] > (release[limit] if is_held[limit] else trim[limit])
            held[step, limit] = is_held[limit]
    return held
