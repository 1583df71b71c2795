"""The day ahead as a few blocks of steps: short ones at first, with edges where cars leave and the room changes."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints

_EDGES = (0, 1, 2, 4, 8, 16, 32, 56)  # in steps
_MOST_DEPARTURES = 6
_MOST_JUMPS = 4
_LEAST_JUMP = 0.1


class Blocks(NamedTuple):
    edges: Ints  # (blocks + 1,), in steps from the next one
    step_hours: float

    @classmethod
    def of(cls, step_hours: float, hours_left: Floats, room: Floats) -> "Blocks":
        """`hours_left` are those of the cars that need energy. Of many departures, a few stand for the rest.

        `room` (steps,) is the share of all the demands that the tightest limit has room for.
        """
        steps = len(room)
        jump = abs(np.diff(room, prepend=room[0]))
        jumps = np.argsort(-jump, kind="stable")[: min(np.count_nonzero(jump > _LEAST_JUMP), _MOST_JUMPS)]
        departures = np.unique(np.ceil(hours_left / step_hours - 1e-9))
        if len(departures) > _MOST_DEPARTURES:
            departures = np.quantile(departures, np.linspace(0, 1, _MOST_DEPARTURES), method="nearest")
        return cls(np.unique(np.minimum([*_EDGES, *departures, *jumps, steps], steps)).astype(np.int64), step_hours)

    @property
    def start_h(self) -> Floats:
        """(blocks, 1)."""
        return self.step_hours * self.edges[:-1, None].astype(float)

    @property
    def hours(self) -> Floats:
        """(blocks, 1)."""
        return self.step_hours * np.diff(self.edges)[:, None]

    @property
    def span_h(self) -> float:
        return self.step_hours * float(self.edges[-1])

    def means(self, by_step: Floats) -> Floats:
        """(blocks, columns), from (steps, columns)."""
        return np.add.reduceat(by_step, self.edges[:-1]) / np.diff(self.edges)[:, None]

    def by_step(self, by_block: Floats) -> Floats:
        return by_block.repeat(np.diff(self.edges), axis=0)
