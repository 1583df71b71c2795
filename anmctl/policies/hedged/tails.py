"""Reads chances off samples, further out than the samples reach."""

import numpy as np

from anmctl.arrays import Floats

_TAIL_SHARE = 0.06  # of the samples, to which the exponential tail is fitted

# Each band of chances stands for its outcomes by the one at its middle.
_BAND_EDGES = np.array([0, 1 / 2000, 1 / 400, 1 / 80, 0.04, 0.1, 0.2, 0.35, 0.55, 0.8, 1])
BAND_CHANCES = np.diff(_BAND_EDGES)
BAND_MIDDLES = np.r_[_BAND_EDGES[1] / np.e, (_BAND_EDGES[1:-1] + _BAND_EDGES[2:]) / 2]


class Distribution:
    """Of each column of equally likely samples (count, columns). Its highest values fall off exponentially."""

    def __init__(self, samples: Floats) -> None:
        self._rising = np.sort(samples, axis=0)
        self._in_tail = int(_TAIL_SHARE * len(samples))

    @property
    def highest(self) -> Floats:
        return self._rising[-1]

    def passed_with(self, chances: Floats) -> Floats:
        """(chances, columns): the values that are passed with these chances."""
        rank = chances * len(self._rising)
        beyond = np.log(np.maximum(self._in_tail / rank, 1))
        falling = self._rising[::-1]
        threshold = falling[self._in_tail]
        scale = (falling[: self._in_tail] - threshold).sum(axis=0) / max(self._in_tail, 1)
        return falling[np.maximum(rank.astype(np.int64), self._in_tail)] + beyond[:, None] * scale
