"""The least total curtailment, by successive linear programs from the better of the operators' rules.

All the rows of a batch are one program for HiGHS, with only the limits that have been seen to bind. The grid is not
convex, so the optimum is local.
"""

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.planning.access.ascent import Ascent
from anmctl.planning.access.rules import last_in_first_off, pro_rata, top_up
from anmctl.planning.solvers.sparse_lp import SparseLp

_ROUNDS = 12
_NEW_LIMITS = 2  # a row and round
_INSIDE = 1e-6  # of an excess: where a program aims, so that its answer holds on the AC model
_SETTLED = 1e-4  # of a row's total
_GAIN = 1 + 1e-5  # a smaller one is round-off, and no reason to depart from the order of the queue
_FAR_PAST = 0.1  # of a rating: a program that passes it by so much may have turned the flow round
_PRICE_OF_PASSING = 1e6  # where all that a row's sites want is worth 1
_TIE_BREAK = 1e-6  # in favour of those earlier in the queue


def least_curtailment(ascent: Ascent) -> None:
    least = ascent.share * (1 if ascent.bounds.may_fall is None else ~ascent.bounds.may_fall)
    contested = np.flatnonzero(np.count_nonzero((least < 1) & (ascent.wanted_mw != 0), axis=1) > 1)
    shared = ascent.fork()
    solved = ascent.fork()
    last_in_first_off(ascent)
    if not len(contested):
        return
    pro_rata(shared)
    improve_with(ascent, shared)

    target = _successive_programs(ascent, contested, least[contested])
    solved.move(contested, target)  # from the start, so that it is safe whatever the programs gave
    top_up(solved, contested, solved.sites)
    improve_with(ascent, solved)


def improve_with(ascent: Ascent, other: Ascent) -> None:
    """Take the other's shares where it grants more."""
    rows = np.flatnonzero(abs(other.granted_mw).sum(axis=1) > _GAIN * abs(ascent.granted_mw).sum(axis=1))
    ascent.take_from(other, rows, rows)


def _successive_programs(ascent: Ascent, among: Ints, least: Floats) -> Floats:
    """Return the shares (among, sites) at which the programs end. None is under its `least`."""
    steps, keeps_to = ascent.bounds.steps, ascent.bounds.terms.keeps_to
    wanted_mw = ascent.wanted_mw[among]
    worth = abs(wanted_mw) / abs(wanted_mw).sum(axis=1, keepdims=True)
    allowed = ascent.allowed(among, wanted_mw != 0)
    share = ascent.share[among]
    is_watched = np.zeros(allowed.shape, bool)
    may_turn, first_current = is_watched.copy(), steps.case.limits.first_current
    row, site = np.nonzero((share < 1) & (ascent.limit[among] >= 0))
    is_watched[row, ascent.limit[among][row, site]] = True

    active = np.arange(len(among))
    gain = np.ones(len(among))
    for _ in range(_ROUNDS):
        grid = steps.solve(ascent.bounds.rows[among[active]], ascent.power_mw(among[active], share[active]))
        over = grid.excess - allowed[active]
        goes_on = grid.flow.converged & ((over.max(axis=1) > 0) | (gain[active] > _SETTLED))
        if not goes_on.any():
            break
        is_watched[active] |= _worst(over)
        may_turn[active, first_current:] |= over[:, first_current:] > _FAR_PAST
        row, limit = np.nonzero(is_watched[active] & goes_on[:, None])
        of_sites = grid.slopes(row, limit)[:, steps.sites.outlet]
        slopes = (of_sites.real + of_sites.imag * steps.sites.tan_phi) * wanted_mw[active[row]]
        if keeps_to is not None:
            slopes *= keeps_to[:, limit].T
        room = (slopes * share[active[row]]).sum(axis=1) - over[row, limit] - _INSIDE
        width = np.where(may_turn[active[row], limit], 2 * (1 + allowed[active[row], limit] - _INSIDE), np.inf)
        active = active[goes_on]
        best = _solve(worth[active], least[active], np.cumsum(goes_on)[row] - 1, slopes, room, width)
        if best is None:
            break
        gain[active] = abs(((best - share[active]) * worth[active]).sum(axis=1))
        share[active] = best
    return np.where((wanted_mw == 0) | (wanted_mw == steps.sites.off_mw), 1.0, share)


def _worst(over: Floats) -> Bools:
    """Mark the few limits that each row violates most."""
    return (over > 0) & (over >= np.partition(over, -_NEW_LIMITS, axis=1)[:, [-_NEW_LIMITS]])


def _solve(worth: Floats, least: Floats, row: Ints, slopes: Floats, room: Floats, width: Floats) -> Floats | None:
    """Return shares (rows, sites), at which each of the `slopes` (limits, sites) keeps within its room.

    A flow that may turn round meets its rating again, a `width` below. A bound that the `least` shares do not keep may
    be passed at a price, so that no row makes the program infeasible.
    """
    turns = np.isfinite(width)
    row, slopes, room = np.r_[row, row[turns]], np.r_[slopes, -slopes[turns]], np.r_[room, (width - room)[turns]]
    lp = SparseLp()
    share = lp.variables(-worth * (1 - _TIE_BREAK * np.arange(worth.shape[1])), least, 1)
    limits = lp.rows(-np.inf, room)
    lp.add(limits[:, None], share[row], slopes)
    soft = limits[(slopes * least[row]).sum(axis=1) > room]
    lp.add(soft, lp.variables(np.full(len(soft), _PRICE_OF_PASSING), 0, np.inf), -1)
    solution = lp.solve()
    return None if solution is None else solution.x[share]
