"""What congestion costs along sampled courses, where each limit is linear and relieved in order of merit."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import kernel


class Congestion(NamedTuple):
    """Of a few limits, in units of their excess. Curtailment relieves each in tiers, the cheapest first."""

    excess: Floats  # (courses, steps, limits): with no curtailment, and all the relief that reactive power can give
    margin: Floats  # (steps, limits): for what one step's forecast may miss; above 0
    relief: Floats  # (courses, steps, limits, tiers): the most that each tier gives
    relief_eur: Floats  # (steps, limits, tiers): for a unit
    penalty_eur: Floats  # (limits,): for a unit that is left
    group: Ints  # (limits,), rising: the same curtailment relieves a whole group, so only its dearest limit counts

    def cost_eur(self, shift: Floats, share: Floats | None = None) -> Floats:
        """(courses, steps, trials), with each trial's `shift` (steps or 1, limits, trials) added to the excess.

        `share` (limits,) is the part of each limit's cost that is counted.
        """
        return _cost_eur(self, np.ascontiguousarray(shift), np.ones(len(self.group)) if share is None else share)

    def first(self, steps: int) -> "Congestion":
        """Of the first steps alone."""
        return self._replace(
            excess=np.ascontiguousarray(self.excess[:, :steps]),
            margin=self.margin[:steps],
            relief=np.ascontiguousarray(self.relief[:, :steps]),
            relief_eur=self.relief_eur[:steps],
        )

    def shifted(self, shift: Floats) -> "Congestion":
        return self._replace(excess=self.excess + shift)


@kernel
def _cost_eur(congestion: Congestion, shift: Floats, share: Floats) -> Floats:
    courses, steps, limits = congestion.excess.shape
    trials = shift.shape[2]
    cost = np.zeros((courses, steps, trials))
    dearest = np.zeros(trials)  # of the group so far
    curtailment = np.zeros(trials)
    most_shift = np.zeros(limits)
    for step in range(steps):
        moves = shift[step % len(shift)]
        for limit in range(limits):
            most_shift[limit] = -np.inf
            for trial in range(trials):
                most_shift[limit] = max(most_shift[limit], moves[limit, trial])
        for course in range(courses):
            group = -1
            for limit in range(limits):
                margin = congestion.margin[step, limit]
                needed = congestion.excess[course, step, limit] + margin
                if needed + most_shift[limit] <= 0 or share[limit] == 0:
                    continue
                is_same_group = congestion.group[limit] == group
                group = congestion.group[limit]
                for trial in range(trials):
                    curtailment[trial] = 0.0
                    dearest[trial] *= is_same_group
                for tier in range(congestion.relief.shape[3]):
                    most = congestion.relief[course, step, limit, tier]
                    price = share[limit] * congestion.relief_eur[step, limit, tier]
                    for trial in range(trials):
                        curtailment[trial] += price * min(max(needed + moves[limit, trial], 0.0), most)
                    needed -= most
                # Within the margin a violation is only possible, so its penalty sets in smoothly.
                price = share[limit] * congestion.penalty_eur[limit]
                for trial in range(trials):
                    left = max(needed + moves[limit, trial], 0.0)
                    doubtful = min(left, 2 * margin)
                    cost[course, step, trial] += price * (left - doubtful + doubtful * doubtful / (4 * margin))
                    cost[course, step, trial] += max(curtailment[trial] - dearest[trial], 0.0)
                    dearest[trial] = max(dearest[trial], curtailment[trial])
    return cost
