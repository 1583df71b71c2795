"""The energy that a limit is expected to curtail, from samples of the potential."""

from functools import cached_property

import numpy as np

from anmctl.arrays import Floats

_LEVELS = np.array([1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.22, 0.15, 0.1, 0.06, 0.03, 0.01])


class ExpectedCurtailment:
    """E[max(potential − limit, 0)] for each generator. It is convex in the limit, and its slope is −P(it bites)."""

    def __init__(self, potential_mw: Floats) -> None:
        self.potential_mw = potential_mw  # (samples, generators)

    def delivered_mw(self, limit_mw: Floats) -> Floats:
        return np.minimum(self.potential_mw, limit_mw).mean(axis=0)

    def chance_of_biting(self, limit_mw: Floats) -> Floats:
        return (self.potential_mw > limit_mw).mean(axis=0)

    @cached_property
    def tangents(self) -> tuple[Floats, Floats]:
        """(tangents, generators): the expectation is at least `height` − `chance` × limit, for each of these."""
        samples = len(self.potential_mw)
        biting = np.ceil(_LEVELS * samples).astype(np.int64)
        height = np.cumsum(np.sort(self.potential_mw, axis=0)[::-1], axis=0)[biting - 1] / samples
        return height, np.broadcast_to(biting[:, None] / samples, height.shape)
