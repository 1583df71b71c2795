"""What the generators may offer at the next step, and what a limit on each is expected to cost."""

from functools import cached_property

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.planning.solvers.hinges import OwnHinges
from anmctl.policies.hedged.tails import BAND_CHANCES, BAND_MIDDLES, Distribution
from anmctl.policies.hedged.units import P
from anmctl.simulation.case import Case

_OUT_OF_REACH = 2  # times the top, for a source with no power curve


class Offer:
    """From samples (count, sources). Arrays are over the generators."""

    def __init__(self, case: Case, samples: Floats) -> None:
        generators = case.generators
        self._scale_mw = generators.scale_mw
        self._has_curve = ~np.isnan(case.drivers.source_curve[generators.source, 0])
        followed, which = np.unique(generators.source, return_inverse=True)
        distribution = Distribution(samples[:, followed])
        bands = np.minimum(distribution.passed_with(BAND_MIDDLES)[:, which], np.where(self._has_curve, 1.0, np.inf))
        self._bands_mw = np.maximum(bands * self._scale_mw, 0)
        self.top_mw = np.maximum(self._bands_mw[0], distribution.highest[which] * self._scale_mw)
        """A limit up here hardly ever bites."""

    def delivered_mw(self, limit_mw: Floats) -> Floats:
        """Its mean."""
        return BAND_CHANCES @ np.minimum(self._bands_mw, limit_mw)

    def curtailed_mw(self, limit_mw: Floats) -> Floats:
        return BAND_CHANCES @ np.maximum(self._bands_mw - limit_mw, 0)

    def chance_of_biting(self, limit_mw: Floats) -> Floats:
        return BAND_CHANCES @ (self._bands_mw >= limit_mw)

    def hinges(self, eur_per_mw: Floats) -> OwnHinges:
        """The expected cost of curtailment, for generators that are the first pairs of a program."""
        levels_mw = self._bands_mw.copy()
        levels_mw[0] = self.top_mw
        band, generator = np.nonzero(levels_mw)
        factors = np.zeros((len(band), 2))
        factors[:, P] = -1
        return OwnHinges(generator, factors, -levels_mw[band, generator], BAND_CHANCES[band] * eur_per_mw[generator])

    @cached_property
    def may_surprise(self) -> Bools:
        """Where more than the top could come. Wind can rise from a calm, but what is known ahead cannot."""
        return self._has_curve | (self.top_mw > self._bands_mw[-1])

    def rise_mw(self, limit_mw: Floats) -> Floats:
        """What could come beyond the limits that are at their top."""
        return np.where(limit_mw == self.top_mw, np.maximum(self._utmost_mw - limit_mw, 0), 0.0)

    @cached_property
    def _utmost_mw(self) -> Floats:
        """The most that could come. A power curve tops out at the rating."""
        beyond_mw = np.maximum(self._scale_mw, np.where(self._has_curve, 0, _OUT_OF_REACH * self.top_mw))
        return np.where(self.may_surprise, beyond_mw, self.top_mw)
