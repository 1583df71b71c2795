"""Finds, for many rows at once, how far along a line from 0 to 1 all limits still hold.

Each limit is followed by a secant through the last two trials, within a bracket. Where that fails, as when a regulator
moves, the bracket is halved.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import kernel

PRECISION = 1e-5
NO_SOLUTION = -1
"""In place of a limit, where the power flow has none."""

_SECANT_ROUNDS = 10
_NEAR = 0.1  # a secant through trials that are further apart proves nothing


class Crossing(NamedTuple):
    """Arrays over the rows."""

    safe: Floats  # the furthest trial that held
    excess: Floats  # (rows, limits): there
    limit: Ints  # that stopped it


class _Search(NamedTuple):
    unsafe: Floats  # the nearest trial that did not hold
    trial: Floats  # the next
    last: Floats
    last_excess: Floats


def find_crossing(excess_at: Callable[[Ints, Floats], Floats], start: Floats, allowed: Floats) -> Crossing:
    """`start` (rows, limits) is the excess at 0, which is within what is `allowed`. It is overwritten."""
    count = len(start)
    found = Crossing(np.zeros(count), start, np.full(count, NO_SOLUTION))
    search = _Search(np.ones(count), np.ones(count), np.zeros(count), start.copy())
    rows = np.arange(count)
    rounds = 0
    while len(rows):
        rounds += 1
        rows = rows[
            _take_in(rows, excess_at(rows, search.trial[rows]), allowed, found, search, rounds > _SECANT_ROUNDS)
        ]
    return found


@kernel
def _take_in(rows: Ints, excess: Floats, allowed: Floats, found: Crossing, search: _Search, halves: bool) -> Bools:
    """Enter a trial of these rows, and choose their next. Says which need one."""
    goes_on = np.empty(len(rows), np.bool_)
    for index, row in enumerate(rows):
        tried = search.trial[row]
        apart = tried - search.last[row]
        holds = _all_within(excess[index], allowed[row])
        if holds:
            found.safe[row] = tried
            found.excess[row] = excess[index]
            if tried == 1:
                goes_on[index] = False
                continue
        else:
            search.unsafe[row] = tried
        ahead, limit = _first_crossing(excess[index], search.last_excess[row], allowed[row], apart, holds)
        search.last[row] = tried
        search.last_excess[row] = excess[index]

        low = found.safe[row]
        high = search.unsafe[row]
        has_arrived = holds and abs(apart) < _NEAR and ahead <= PRECISION
        if has_arrived or not holds:
            found.limit[row] = limit
        goes_on[index] = not has_arrived and high - low > 1.01 * PRECISION
        if halves or not low - PRECISION < tried + ahead < high:
            search.trial[row] = (low + high) / 2
        else:
            search.trial[row] = max(tried + ahead - PRECISION / 4, low + PRECISION)
    return goes_on


@kernel
def _all_within(excess: Floats, allowed: Floats) -> bool:
    passed = 0
    for limit in range(len(excess)):
        passed += not excess[limit] <= allowed[limit]
    return passed == 0


@kernel
def _first_crossing(excess: Floats, before: Floats, allowed: Floats, apart: float, holds: bool) -> tuple[float, int]:
    """How far from this trial the first limit is reached, and which. If some are passed, it is one of those."""
    ahead = np.inf
    first = NO_SOLUTION
    for limit in range(len(excess)):
        room = allowed[limit] - excess[limit]
        if (holds or room < 0) and np.isfinite(room):
            rise = (excess[limit] - before[limit]) / apart
            if 0 < rise < np.inf and room < ahead * rise:
                ahead = room / rise
                first = limit
            elif first == NO_SOLUTION and not holds:
                first = limit
    return ahead, first
