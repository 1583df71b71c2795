"""The operators' two rules of access."""

from collections.abc import Callable

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.planning.access.ascent import MOST_DRIFT, PROBE, Ascent
from anmctl.planning.access.crossing import PRECISION

_MOST_PASSES = 40

RuleFunction = Callable[[Ascent], None]


def last_in_first_off(ascent: Ascent, first: int = 0) -> None:
    """From the `first` on, each site takes the room that those before it leave. They then take any that it has made.

    No share ever falls, and what happens up to a site's turn does not depend on those behind it. So a later site never
    costs an earlier one anything.
    """
    for site in range(first, ascent.sites):
        waiting = np.flatnonzero(ascent.share[:, site] < 1)
        ascent.raise_site(site, waiting)
        ascent.limit_in_its_turn[waiting, site] = ascent.limit[waiting, site]
        top_up(ascent, waiting[ascent.share[waiting, site] > 0], site + 1)
        ascent.leap(site + 1, waiting[(ascent.share[waiting, : site + 1] < 1).any(axis=1)])
        ascent.keep_relief(waiting)


def top_up(ascent: Ascent, among: Ints, sites: int) -> None:
    """Raise the first so many sites, in the order of the queue, until none can take more."""
    for _ in range(_MOST_PASSES):
        has_risen = np.zeros(len(among), bool)
        for site in np.flatnonzero((ascent.share[among, :sites] < 1).any(axis=0)).tolist():
            if (has_room := ascent.has_room(site, among)).any():
                ascent.raise_site(site, among[has_room])
                has_risen |= has_room
        if not len(among := among[has_risen]):
            return


def pro_rata(ascent: Ascent) -> None:
    """All rise to the same share of what they want. A limit that is reached stops only those who contribute to it."""
    among = np.arange(len(ascent.share))
    for _ in range(_MOST_PASSES + ascent.sites):
        has_room, has_risen = _rise_together(ascent, among, _equal_probes(ascent, among))
        if len(stuck := np.flatnonzero(has_room & ~has_risen)):  # round-off may have seemed to be room
            _, has_risen[stuck] = _rise_together(ascent, among[stuck], np.full((len(stuck), ascent.sites), PROBE))
        top_up(ascent, among[has_room & ~has_risen], ascent.sites)  # inverters may fit one by one, and not all at once
        if not len(among := among[has_risen]):
            return


def _equal_probes(ascent: Ascent, among: Ints) -> Floats:
    """Return shares (among, sites) of one size in MW. Otherwise a small site finds room that a large one misses."""
    wanted_mw = np.where(ascent.share[among] < 1, abs(ascent.wanted_mw[among]), 0)
    smallest_mw = wanted_mw.min(axis=1, where=wanted_mw > 0, initial=np.inf)
    probe_mw = np.maximum(PROBE * smallest_mw, 2 * PRECISION * wanted_mw.sum(axis=1))[:, None]
    return np.divide(probe_mw, wanted_mw, out=np.ones(wanted_mw.shape), where=wanted_mw > 0).clip(0, PROBE)


def _rise_together(ascent: Ascent, among: Ints, probe: Floats) -> tuple[Bools, Bools]:
    """Raise all the sites that have room. Say in which rows any has, and in which any has risen."""
    has_room = np.column_stack([ascent.has_room(site, among, probe[:, site]) for site in range(ascent.sites)])
    rows, before = has_room.any(axis=1), ascent.share[among]
    ascent.move(among[rows], np.where(has_room, 1.0, before)[rows])
    _raise_the_excused(ascent, among, has_room & (ascent.share[among] < before + PROBE))
    return np.asarray(rows), np.asarray((ascent.share[among] > before).any(axis=1))


def _raise_the_excused(ascent: Ascent, among: Ints, is_stuck: Bools) -> None:
    """Sites that need not keep to the limit that has stopped them all go on, and so do those that relieve it."""
    if (keeps_to := ascent.bounds.terms.keeps_to) is None:
        return
    is_stuck = is_stuck & (ascent.share[among] < 1) & (ascent.limit[among] >= 0)
    limit = ascent.limit[among, is_stuck.argmax(axis=1)].clip(0)
    rises = is_stuck & ~keeps_to[:, limit].T
    rows = rises.any(axis=1)
    among, limit, is_stuck, rises = among[rows], limit[rows], is_stuck[rows], rises[rows]
    for site in np.flatnonzero((is_stuck & ~rises).any(axis=0)):
        own = np.flatnonzero(is_stuck[:, site] & ~rises[:, site])
        share = ascent.share[among[own]]
        share[:, site] += PROBE
        more = ascent.excess_at(among[own], share) - ascent.excess[among[own]]
        rises[own, site] = more[range(len(own)), limit[own]] < -MOST_DRIFT
    ascent.move(among, np.where(rises, 1.0, ascent.share[among]), passing=limit)
