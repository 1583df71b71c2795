"""The excess of a few limits in every sample of the next step, and in its tail.

Each limit is linear about the worst of the few samples whose power flow was run, which is where it must be exact.
"""

from functools import cached_property

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.policies.hedged.outcomes import Flows, Outcomes
from anmctl.policies.hedged.sources import fixed_by_source
from anmctl.policies.hedged.tails import Distribution
from anmctl.policies.hedged.units import P


class Stress:
    """Of the `watched` limits, under the set-points x that `flows` were run with. Arrays are over those limits."""

    def __init__(self, outcomes: Outcomes, flows: Flows, x: Floats, watched: Ints) -> None:
        self.outcomes = outcomes
        self.units = outcomes.units
        self.flows = flows
        self.x = x
        self.watched = watched
        self._limit_mw = x[self.units.generators, P]

        as_run = flows.point.excess[flows.first_sample :, watched]
        self._node = flows.first_sample + as_run.argmax(axis=0)
        self._magnitude = flows.model.magnitudes_at(flows.point, self._node, watched)
        self._direction = flows.point.phasors[self._node, watched].conj() / self._magnitude
        weight = flows.model.limits.slope[watched] * self._direction
        by_lever, by_injection = flows.model.projection_gradients(flows.point, self._node, watched, weight)
        self._slopes = self.units.slopes(by_lever)
        self._by_generation = self._slopes[:, self.units.generators, P].T

        # The part that no generator's limit changes, in the samples and then in their tails.
        self._delivered_mw = np.minimum(outcomes.potential_mw, self._limit_mw)
        self._of_generation = self._delivered_mw @ self._by_generation
        self._of_the_rest = outcomes.with_tails @ (fixed_by_source(outcomes.case) @ by_injection.conj().T).real
        self._of_the_rest += self._correction(as_run - (self._of_the_rest + self._of_generation)[flows.samples])

        self._count = len(outcomes.samples)
        self._excess = self._of_the_rest + self._of_generation
        self.worst_sample = self._excess[: self._count].argmax(axis=0)
        self.worst = self._excess[: self._count].max(axis=0)
        self.worst_tail = self._excess.max(axis=0)

    def _correction(self, missed: Floats) -> Floats:
        """From what the linear model misses in the samples that were run. If those are all, each keeps its own."""
        if len(missed) == len(self.outcomes.samples):
            return np.vstack([missed, missed])
        return missed[self._node - self.flows.first_sample, np.arange(len(self.watched))]

    @cached_property
    def rows(self) -> Floats:
        """(limits, units, 2): how the excess follows x.

        Generation that adds to it is taken to be at its limit. Generation that eases it counts only where it is.
        """
        return self._rows_in(self.worst_sample, self._by_generation.T > 0)

    def passed_with(self, chances: Floats) -> tuple[Floats, Floats]:
        """(chances, limits): the excess that is passed with each; and the same if generators delivered their limits.

        No tail of the first passes the second. Where they differ, a lower limit relieves less than `rows` has it.
        """
        excess = self._excess[: self._count]
        unused_mw = self._limit_mw - self._delivered_mw[: self._count]
        both = np.hstack([excess, excess + unused_mw @ np.maximum(self._by_generation, 0)])
        levels = Distribution(both).passed_with(chances)
        at_limits = levels[:, len(self.watched) :]
        return np.minimum(levels[:, : len(self.watched)], at_limits), at_limits

    def harm(self) -> tuple[Floats, Floats]:
        """The most excess in any sample or tail that would be safe with no orders, or −∞; and rows for it.

        To let it pass 0 is what the safeguard calls harm.
        """
        set_points = self.x - self.outcomes.idle_x
        set_points[self.units.generators, P] = 0
        of_set_points = (self._slopes * set_points).sum(axis=(1, 2))
        idle = self._of_the_rest + self.outcomes.potential_mw @ self._by_generation - of_set_points
        excess = np.where(idle > 0, -np.inf, self._excess)
        return excess.max(axis=0), self._rows_in(excess.argmax(axis=0), False)

    def bends(self, prices: Floats) -> tuple[Floats, Floats]:
        """Rows and their stiffness, for limits with these prices: a current also grows with moves across its phasor."""
        model = self.flows.model
        priced = np.flatnonzero((prices > 0) & (self.watched >= model.limits.first_current))
        if not len(priced):
            return self._slopes[:0], prices[:0]
        limit = self.watched[priced]
        across = model.projection_gradient(self.flows.point, self._node[priced], limit, 1j * self._direction[priced])
        return self.units.slopes(across), prices[priced] * model.limits.slope[limit] / self._magnitude[priced]

    def _rows_in(self, outcome: Ints, counts_anyway: np.ndarray | bool) -> Floats:
        """A generator's limit counts where it bites, in each limit's own outcome."""
        rows = self._slopes.copy()
        rows[:, self.units.generators, P] *= (self.outcomes.potential_mw[outcome] >= self._limit_mw) | counts_anyway
        return rows
