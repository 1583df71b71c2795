"""Lets a site add to a limit that it need not keep to, and takes that from the room of the sites that must."""

from dataclasses import replace

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.planning.access.ascent import MOST_DRIFT, Ascent, Bounds
from anmctl.planning.access.rules import RuleFunction, pro_rata
from anmctl.planning.access.scheme import VIOLATED
from anmctl.planning.access.sensitivity import effect_on_excess

_MOST_ROUNDS = 20
_A_LITTLE = 0.02  # of what a site has risen by
_MINOR_EFFECT = 0.05  # of the largest effect that any of the sites has on a limit


def with_reserve(rule: RuleFunction, bounds: Bounds, wanted_mw: Floats, floor_mw: Floats, excess: Floats) -> Ascent:
    """Apply a rule. The reserve for excused sites grows ever faster, and the others get back what it had too much."""
    lowered = bounds
    for rounds in range(_MOST_ROUNDS):
        rule(ascent := Ascent(lowered, wanted_mw, floor_mw, excess))
        if bounds.terms.keeps_to is None:
            break
        is_over = (ascent.excess > bounds.ceiling + MOST_DRIFT) & (excess < lowered.ceiling)
        if not (is_over := _eased_by_yielding(ascent, floor_mw, is_over, bounds.terms.keeps_to)).any():
            break
        reserve = np.subtract(ascent.excess + VIOLATED, bounds.ceiling, out=np.zeros(excess.shape), where=is_over)
        reserve *= 2**rounds
        lowered = replace(lowered, ceiling=lowered.ceiling - reserve, level=lowered.level - reserve)
    if lowered is not bounds:
        granted_mw, excess = _with_relief_given_up(bounds, ascent, floor_mw)
        ceiling = bounds.terms.lowered(bounds.ceiling, excess, bounds.level)
        rule(ascent := Ascent(replace(bounds, ceiling=ceiling), wanted_mw, granted_mw, excess))
    return ascent


def _eased_by_yielding(ascent: Ascent, floor_mw: Floats, is_over: Bools, keeps_to: Bools) -> Bools:
    """Say which of these limits (rows, limits) a site that keeps to them adds to, and does not relieve."""
    granted_mw, is_eased = ascent.granted_mw, np.zeros(is_over.shape, bool)
    for site in range(ascent.sites):
        is_open = is_over & keeps_to[site] & ~is_eased
        if len(rows := np.flatnonzero(is_open.any(axis=1) & (granted_mw[:, site] != floor_mw[:, site]))):
            here_mw, less_mw = granted_mw[rows], granted_mw[rows]
            less_mw[:, site] += _A_LITTLE * (floor_mw[rows, site] - less_mw[:, site])
            here, less = (ascent.bounds.steps.solve(ascent.bounds.rows[rows], each) for each in (here_mw, less_mw))
            is_eased[rows] |= is_open[rows] & (less.excess < here.excess)
    return is_eased


def _with_relief_given_up(bounds: Bounds, ascent: Ascent, floor_mw: Floats) -> tuple[Floats, Floats]:
    """No reserve keeps a site from using another's relief. Where that leaves a limit passed, the site falls back."""
    granted_mw, excess = ascent.granted_mw, ascent.excess.copy()
    is_over = excess > bounds.ceiling + MOST_DRIFT
    falls = np.take_along_axis(is_over, ascent.limit.clip(0), axis=1) & (ascent.limit >= 0) & (ascent.share < 1)
    if len(rows := np.flatnonzero((falls & (granted_mw != floor_mw)).any(axis=1))):
        lower_mw = np.where(falls, floor_mw, granted_mw)[rows]
        own = bounds.excess(rows, lower_mw)
        is_safer = (own <= np.maximum(excess, bounds.ceiling)[rows]).all(axis=1)
        granted_mw[rows[is_safer]], excess[rows[is_safer]] = lower_mw[is_safer], own[is_safer]
    return granted_mw, excess


def sparing_minor_contributors(ascent: Ascent, floor_mw: Floats, excess: Floats, is_present: Bools) -> Ascent:
    """Share pro rata again, in the rows in which a site was stopped by a limit that others affect far more.

    What it adds to that limit is taken from them, as far as they can give it. Otherwise one feeder's overload would
    cost the sites of every other feeder the same share, and gain nothing. The sites rose from `floor_mw`.
    """
    bounds, spared = ascent.bounds, ascent.fork()
    effect = effect_on_excess(bounds.steps.case, bounds.steps.sites)
    is_major = effect >= _MINOR_EFFECT * effect[is_present].max(axis=0, initial=0)
    is_spared = (ascent.share < 1) & (ascent.limit >= 0) & ~is_major[range(ascent.sites), ascent.limit.clip(0)]
    if not len(rows := np.flatnonzero(is_spared.any(axis=1))):
        return spared
    keeps_to = is_major if bounds.terms.keeps_to is None else is_major & bounds.terms.keeps_to
    lenient = replace(bounds.only(rows), terms=replace(bounds.terms, keeps_to=keeps_to))
    other = with_reserve(pro_rata, lenient, ascent.wanted_mw[rows], floor_mw[rows], excess[rows])
    most = np.maximum(lenient.ceiling + MOST_DRIFT, ascent.excess[rows])
    holds = np.asarray((other.excess <= most).all(axis=1))
    if len(short := np.flatnonzero(~holds)):
        at = rows[short]
        partly = Ascent(bounds.only(at), ascent.wanted_mw[at], floor_mw[at], excess[at])
        partly.move(np.arange(len(at)), other.share[short])
        pro_rata(partly)
        other.take_from(partly, short, np.arange(len(at)))
        is_more = abs(partly.granted_mw).sum(axis=1) > abs(ascent.granted_mw[at]).sum(axis=1)
        holds[short] = is_more & (partly.excess <= most[short]).all(axis=1)
    spared.take_from(other, rows[holds], np.flatnonzero(holds))
    spared.ceiling = ascent.ceiling
    return spared
