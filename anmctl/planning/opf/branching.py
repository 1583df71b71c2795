"""Best-first branching on the reservations."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.opf.problem import Schedule

WHOLE = 1e-5
"""A reservation this near to 0 or 1 is taken as decided."""


class Relaxed(NamedTuple):
    cost_eur: float
    schedule: Schedule

    @property
    def is_whole(self) -> bool:
        return bool((abs(self.schedule.reserved - self.schedule.reserved.round()) <= WHOLE).all())


Relaxation = Callable[[Floats, Floats], Relaxed | None]
"""Solves with each reservation between a lowest and a highest value. None means infeasible."""


def best_first(relax: Relaxation, loads: int) -> Iterator[Relaxed]:
    """Yield the cheapest open branch, whose cost bounds all the others, then split it; the caller says when to stop.

    It ends after a branch whose reservations are whole, or when every branch is infeasible.
    """
    waiting: list[tuple[float, int, Schedule, Floats, Floats]] = []
    order = itertools.count()

    def open_branch(lowest: Floats, highest: Floats, floor: float) -> None:
        if relaxed := relax(lowest, highest):
            heapq.heappush(waiting, (max(relaxed.cost_eur, floor), next(order), relaxed.schedule, lowest, highest))

    open_branch(np.zeros(loads), np.ones(loads), -np.inf)
    while waiting:
        cost, _, schedule, lowest, highest = heapq.heappop(waiting)
        yield (cheapest := Relaxed(cost, schedule))
        if cheapest.is_whole:
            return
        chosen = np.arange(loads) == abs(schedule.reserved - 0.5).argmin()
        open_branch(np.where(chosen, 1.0, lowest), highest, cost)
        open_branch(lowest, np.where(chosen, 0.0, highest), cost)
