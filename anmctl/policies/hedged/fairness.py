"""Trades cost for an even share. `fairness` runs from 0, the cheapest, to 1.

The cheapest relief falls on those who bear on a limit most. So each one's price is raised with its effect, until none is
a better bargain than another, and then rises with the share that it has lost.
"""

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.solvers.hinges import OwnHinges
from anmctl.policies.hedged.units import P

_BYSTANDER = 0.1  # of the strongest effect: those with less are not drawn in
_LOST_SHARES = np.arange(1, 16) / 16


def evening_weights(effect: Floats, fairness: float) -> Floats:
    """Factors on the prices of devices with these effects on the limits. None is above 1."""
    strongest = effect.max(initial=0)
    if not (fairness and strongest > 0):
        return np.ones(len(effect))
    return np.where(effect > _BYSTANDER * strongest, effect / strongest, 1.0) ** fairness


def rising_with_the_share(offered_mw: Floats, eur_per_mw: Floats, fairness: float) -> OwnHinges:
    """For generators that are the first pairs of a program. At a fairness of 1, the last MW costs twice the first."""
    level, generator = np.nonzero(np.outer(_LOST_SHARES, fairness * offered_mw) > 0)
    factors = np.zeros((len(level), 2))
    factors[:, P] = -1
    bound_mw = (1 - _LOST_SHARES[level]) * offered_mw[generator]
    return OwnHinges(generator, factors, -bound_mw, fairness * eur_per_mw[generator] / len(_LOST_SHARES))
