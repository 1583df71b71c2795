"""Plans each ordered tap changer along the sampled courses, and says which next moves deserve a closer look."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.policies.hedged.linear_limits import LinearLimits
from anmctl.policies.hedged.prospect import Prospect
from anmctl.policies.hedged.recursion import Courses, cost_by_position

_LEAST_MOVE_EUR = 1e-4  # so that a free tap changer rests when it can


class TapChoice(NamedTuple):
    """The moves that one tap changer can make next."""

    tap: int
    moves: Ints
    move_eur: float
    later_eur: Floats  # (moves,): the expected cost of the steps after the next
    best: int  # the move that the prospect favours

    def later_eur_of(self, move: int) -> float:
        return float(self.later_eur[move - self.moves[0]])

    def rivals(self, at_stake_eur: float) -> list[int]:
        """The moves to try beside the best: none at all, and those next to it if more is at stake than they cost."""
        is_near = (abs(self.moves - self.best) == 1) & (at_stake_eur > self.move_eur)
        return self.moves[(is_near | (self.moves == 0)) & (self.moves != self.best)].tolist()


def plan_taps(prospect: Prospect, limits: LinearLimits) -> tuple[list[TapChoice], LinearLimits]:
    """One after the other. Also gives the limits as they are left, with each following its plan along each course."""
    case = prospect.case
    taps, present = case.taps, prospect.state.devices.tap_position
    courses = Courses.of(prospect.chance, case.timeline.step_hours, prospect.discount)
    choices = []
    for tap in np.flatnonzero(taps.takes_orders).tolist():
        lever = prospect.units.levers.tap[tap]
        offsets = np.arange(taps.lowest[tap], taps.highest[tap] + 1) - present[tap]
        slopes = limits.slopes[:, lever]
        step_eur = limits.congestion.cost_eur(np.outer(slopes, offsets)[None]) + np.outer(
            prospect.loss_slopes[:, lever], offsets
        )
        move_eur = max(float(taps.cost_eur[tap]), _LEAST_MOVE_EUR)
        later_eur, path = cost_by_position(courses, step_eur, move_eur, int(taps.max_moves[tap]), -int(offsets[0]))
        limits = limits.shifted(offsets[path][..., None] * slopes)

        within_reach = abs(offsets) <= taps.max_moves[tap]
        total_eur = prospect.chance @ step_eur[:, 0] + move_eur * abs(offsets) + later_eur
        moves = offsets[within_reach]
        best = int(moves[total_eur[within_reach].argmin()])
        choices.append(TapChoice(tap, moves, move_eur, later_eur[within_reach], best))
    return choices, limits
