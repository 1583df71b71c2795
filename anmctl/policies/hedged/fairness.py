"""Trades cost for an even share. `fairness` runs from 0, the cheapest, to 1.

The cheapest relief falls on those who bear on a limit most. So each one's price is multiplied by its effect, and by the
share that it has lost, both to the power of the fairness. At 1, none is a better bargain, and all lose the same share.
"""

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.solvers.hinges import OwnHinges
from anmctl.policies.hedged.offer import Offer
from anmctl.policies.hedged.units import P

_BYSTANDER = 0.1  # of the strongest effect: those with less are not drawn in
_LOST_SHARES = np.geomspace(0.01, 0.9, 24)
_USUAL_SHARE = 0.05  # that costs the usual price


def evening_weights(effect: Floats, fairness: float) -> Floats:
    """Factors on the prices of devices with these effects on the limits. None is above 1."""
    strongest = effect.max(initial=0)
    if not (fairness and strongest > 0):
        return np.ones(len(effect))
    return np.where(effect > _BYSTANDER * strongest, effect / strongest, 1.0) ** fairness


def fair_curtailment(offer: Offer, eur_per_mw: Floats, effect: Floats, fairness: float) -> list[OwnHinges]:
    """In place of `Offer.hinges`. `effect` is each generator's on the limits that bind."""
    eur_per_mw = eur_per_mw * evening_weights(effect / eur_per_mw, fairness)
    factor = (_LOST_SHARES / _USUAL_SHARE) ** fairness
    offered_mw = offer.delivered_mw(offer.top_mw)
    level, generator = np.nonzero(np.outer(np.diff(factor), offered_mw) > 0)
    lowering = np.zeros((len(level), 2))
    lowering[:, P] = -1
    bound_mw = (1 - _LOST_SHARES[level + 1]) * offered_mw[generator]
    rising = OwnHinges(generator, lowering, -bound_mw, np.diff(factor)[level] * eur_per_mw[generator])
    return [offer.hinges(factor[0] * eur_per_mw), rising]
