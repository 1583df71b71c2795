"""Sets the generators' limits that no sample reaches. They cost nearly nothing, and guard against a surprise."""

import numpy as np

from anmctl.arrays import Floats
from anmctl.policies.hedged.offer import Offer
from anmctl.policies.hedged.outcomes import AT_LIMITS, GALE_SHARE, IN_A_GALE, Flows

_SHARES = np.linspace(0, 1, 21)


def against_a_gale(offer: Offer, limit_mw: Floats, flows: Flows, tried_mw: Floats) -> Floats:
    """The limits, with those at their top raised as far as the grid could bear them at mean demand, or lifted.

    `flows` were run under the limits `tried_mw`, so they vouch only for those that were at their top too.
    """
    is_free = limit_mw == offer.top_mw
    rise_mw = offer.rise_mw(tried_mw) * is_free
    share = _bearable_share(flows) if rise_mw.any() else 1.0
    is_lifted = is_free & (~offer.may_surprise | ((share == 1) & (tried_mw == offer.top_mw)))
    return np.where(is_lifted, np.inf, limit_mw + share * rise_mw)


def _bearable_share(flows: Flows) -> float:
    """Of the whole rise, along which the limits' phasors are taken to move in straight lines."""
    if not flows.has_probes:
        return 0.0
    limits, point = flows.model.limits, flows.point
    before = point.phasors[AT_LIMITS]
    change = (point.phasors[IN_A_GALE] - before) / GALE_SHARE
    allowed = np.maximum(point.excess[AT_LIMITS], 0)
    threatened = np.flatnonzero(limits.excess(abs(before + change)) > allowed)
    magnitudes = abs(before[threatened] + _SHARES[1:, None] * change[threatened])
    excess = (magnitudes - limits.bound[threatened]) * limits.slope[threatened]
    return float(_SHARES[np.count_nonzero((excess <= allowed[threatened]).all(axis=1))])
