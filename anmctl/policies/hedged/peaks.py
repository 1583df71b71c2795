"""Picks, out of thousands of limits, the few that speak for the rest."""

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.grid.limits import VOLTAGE_SCALE_PU, Limits
from anmctl.simulation.case import Case


def peaks(limits: Limits, excess: Floats, above: float) -> Ints:
    """The limits whose `excess` (limits,) is above a level, the worst first.

    A voltage that a neighbour's outdoes is left out: along a feeder, the peak speaks for the rest.
    """
    is_peak = excess > above
    first, second = limits.neighbours.T
    is_peak[np.where(excess[first] < excess[second], first, second)] = False
    found = np.flatnonzero(is_peak)
    return found[np.argsort(-excess[found], kind="stable")]


def penalty_eur(case: Case, limits: Limits, picked: Ints, excess: Floats) -> Floats:
    """(picked,): the penalty of a unit of each one's excess, in a step.

    A peak of voltage answers for the broken ones around it too. Of those that the worst `excess` (limits,) breaks, half
    are taken to be broken at a usual depth.
    """
    answers_for = np.ones(len(picked))
    is_upper = limits.slope[: limits.first_current] > 0
    is_broken = excess[: limits.first_current] > 0
    for sign, of_side in ((1, is_upper), (-1, ~is_upper)):
        among_picked = (limits.slope[picked] == sign / VOLTAGE_SCALE_PU) & (picked < limits.first_current)
        broken_peaks = max(int(np.count_nonzero(excess[picked[among_picked]] > 0)), 1)
        answers_for[among_picked] = max(int(np.count_nonzero(is_broken & of_side)) / broken_peaks / 2, 1)
        answers_for[among_picked] *= limits.network.circuit.node_share
    return answers_for * case.penalty_eur_per_pu / abs(limits.slope[picked])
