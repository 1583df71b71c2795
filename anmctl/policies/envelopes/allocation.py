"""Shares out the room under linear limits, pressure · x ≤ room, where no entry of either is negative."""

from typing import Literal

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.solvers.sparse_lp import SparseLp

Allocation = Literal["equal", "proportional", "max-total"]

_FULL = 1e-12
_TIE_BREAK = 1e-6


def allocate(rule: Allocation, pressure: Floats, room: Floats, rated_mw: Floats, most_mw: Floats) -> Floats:
    """(ways,), each from 0 to its `most_mw`. `pressure` is (limits, ways)."""
    if (pressure @ most_mw <= room).all():
        return most_mw
    if rule == "max-total" and (largest := _largest_total(pressure, room, most_mw)) is not None:
        return largest
    return fill_evenly(pressure, room, rated_mw if rule == "proportional" else np.ones(len(most_mw)), most_mw)


def fill_evenly(pressure: Floats, room: Floats, pace: Floats, most_mw: Floats) -> Floats:
    """All rise at their own pace. Each stops at its most, or when a limit that it presses is full."""
    x = np.zeros(len(most_mw))
    is_rising = (most_mw > 0) & (pace > 0)
    while is_rising.any():
        speed = pace * is_rising
        filling = pressure @ speed
        to_limits = np.divide(room - pressure @ x, filling, out=np.full(len(room), np.inf), where=filling > 0)
        to_most = np.divide(most_mw - x, speed, out=np.full(len(x), np.inf), where=is_rising)
        time = max(min(to_limits.min(initial=np.inf), to_most.min()), 0)
        x = np.minimum(x + time * speed, most_mw)
        is_rising &= (to_most > time + _FULL) & ~pressure[to_limits <= time + _FULL].any(axis=0)
    return x


def _largest_total(pressure: Floats, room: Floats, most_mw: Floats) -> Floats | None:
    """Of equal totals, the one that favours those listed first, so that it does not change from round to round."""
    lp = SparseLp()
    worth = most_mw / most_mw.max() * (1 - _TIE_BREAK * np.arange(len(most_mw)))
    share = lp.variables(-worth, 0, 1)
    lp.add(lp.rows(-np.inf, room)[:, None], share, pressure * most_mw)
    solution = lp.solve()
    return None if solution is None else solution.x * most_mw
