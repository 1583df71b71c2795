"""Chooses the few limits that are worth stating, out of every limit at every node."""

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import kernel
from anmctl.grid.limits import Limits

NEAR = -0.03  # excess above which a limit may come to bind
_SLIGHT = 2e-3
_NEAREST = 2


class Watch:
    """Picks the most stressed limits of each node, and more of them each time that some are still broken."""

    def __init__(self, limits: Limits, nodes: int) -> None:
        self.neighbours = limits.neighbours
        self.watched = np.zeros((nodes, len(limits)), bool)
        self.quota = 3

    def stressed(self, excess: Floats, above: float = NEAR) -> tuple[Ints, Ints]:
        """Nodes and limits."""
        picked = _most_stressed(excess, self.neighbours, above, self.quota)
        self.quota = min(self.quota + self.quota // 2, excess.shape[1])
        return _pairs(picked)

    def extend(self, excess: Floats) -> tuple[Ints, Ints]:
        """Add the most stressed to those watched, and return them all."""
        self.watched[self.stressed(excess)] = True
        return self.all()

    def all(self) -> tuple[Ints, Ints]:
        return _pairs(self.watched)

    def learn(self, excess: Floats) -> bool:
        """Extend the watch, and say so, if some node's worst limit is clearly worse than its watched ones."""
        known = np.where(self.watched, excess, 0).max(axis=1)
        surprised = bool((excess.max(axis=1) > np.maximum(known, 0) + _SLIGHT).any())
        if surprised:
            self.extend(excess)
        return surprised


class ShortWatch(Watch):
    """For programs in which each limit is dear: forgets those that are neither broken nor `kept`, bar the nearest."""

    def __init__(self, limits: Limits, nodes: int) -> None:
        super().__init__(limits, nodes)
        self.kept = self.watched.copy()

    def extend(self, excess: Floats) -> tuple[Ints, Ints]:
        self.watched = self.kept | _most_stressed(excess, self.neighbours, NEAR, _NEAREST)
        self.watched[self.stressed(excess, above=0.0)] = True
        return self.all()


def _pairs(chosen: Bools) -> tuple[Ints, Ints]:
    return np.divmod(np.flatnonzero(chosen), chosen.shape[1])


@kernel
def _most_stressed(excess: Floats, neighbours: Ints, above: float, quota: int) -> Bools:
    """A voltage that a neighbour's outdoes is left out: along a feeder, the peak speaks for the rest."""
    picked, candidates = np.zeros(excess.shape, np.bool_), np.empty(excess.shape[1], np.int64)
    for node in range(len(excess)):
        row, chosen, count = excess[node], picked[node], 0
        for pair in range(len(neighbours)):
            a, b = neighbours[pair, 0], neighbours[pair, 1]
            chosen[a if row[a] < row[b] else b] |= row[a] != row[b]
        for limit in range(len(row)):
            if row[limit] > above and not chosen[limit]:
                candidates[count] = limit
                count += 1
            chosen[limit] = False
        for _ in range(min(quota, count)):
            best = 0
            for i in range(1, count):
                if row[candidates[i]] > row[candidates[best]]:
                    best = i
            chosen[candidates[best]] = True
            count -= 1
            candidates[best] = candidates[count]
    return picked
