"""Names the cause of a site's loss, where the limit that happened to stop it last would mislead."""

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.planning.access.ascent import Ascent, Bounds

_MINOR_PART = 0.1  # of a step's loss: a limit that accounts for less is not its cause


def blame_first_limits(ascent: Ascent, of_earlier_turns: Ints) -> None:
    """A limit that only keeps a site from using a later one's relief is not the cause.

    The one that stopped it in its own turn is, if that still costs it half its loss, or it hardly affects the other.
    """
    first = np.where(of_earlier_turns >= 0, of_earlier_turns, ascent.limit_in_its_turn)
    is_doubtful = (first >= 0) & (first != ascent.limit) & (ascent.share < 1)
    is_cause = is_doubtful & _is_stopped_faintly(ascent)
    for site in np.flatnonzero(is_doubtful.any(axis=0)).tolist():
        among = np.flatnonzero(is_doubtful[:, site])
        is_cause[among, site] |= _over_with_more(ascent, site, among, 0.5)[range(len(among)), first[among, site]] > 0
    ascent.limit = np.where(is_cause, first, ascent.limit)


def _over_with_more(ascent: Ascent, site: int, among: Ints, part: float) -> Floats:
    """Return how far the limits (among, limits) would be passed, if a site got this part of what it lacks."""
    share = ascent.share[among]
    share[:, site] += part * (1 - share[:, site])
    return ascent.excess_at(among, share) - ascent.allowed(among, share > ascent.share[among])


def _is_stopped_faintly(ascent: Ascent) -> Bools:
    """Say which sites (rows, sites) were stopped by a limit that they hardly affect."""
    is_faint = ascent.bounds.terms.is_faint[range(ascent.sites), ascent.limit.clip(0)]
    return (ascent.share < 1) & (ascent.limit >= 0) & is_faint


def blame_near_limits(ascent: Ascent) -> None:
    """Where a limit that a site hardly affects stopped it just short of one that it does affect, name that one."""
    is_faint, is_doubtful = ascent.bounds.terms.is_faint, _is_stopped_faintly(ascent)
    for site in np.flatnonzero(is_doubtful.any(axis=0)).tolist():
        among = np.flatnonzero(is_doubtful[:, site])
        over = _over_with_more(ascent, site, among, _MINOR_PART)
        over[:, is_faint[site]] = 0
        is_near = np.isfinite(over).all(axis=1) & (over > 0).any(axis=1)
        ascent.limit[among[is_near], site] = over[is_near].argmax(axis=1)


def turned_round(bounds: Bounds, site_mw: Floats, limit: Ints, is_asked: Bools) -> Bools:
    """Say where these limits (rows, sites) are ratings whose flow the sites have turned round."""
    is_reversed = is_asked & (limit >= bounds.steps.case.limits.first_current)
    if len(among := np.flatnonzero(is_reversed.any(axis=1))):
        along = bounds.steps.solve(bounds.rows[among], site_mw[among]).phasors * bounds.base_phasors[among].conj()
        is_reversed[among] &= np.take_along_axis(along.real, limit[among].clip(0), axis=1) < 0
    return is_reversed
