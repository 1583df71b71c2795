"""The few outcomes of the next step on which `NextStep` holds the grid within its limits."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints

MEAN_CASE = 0
"""The design case that prices the losses. Its limits are not held: the samples' are."""

_ADDED_A_CHECK = 3


class DesignCases(NamedTuple):
    outcome: Ints  # a sample, or the number of samples for their mean
    at_limit: Bools  # every generator delivers its limit, whatever that outcome offers

    @classmethod
    def first(cls, samples: int) -> "DesignCases":
        """The mean outcome; then mean demand with every generator at its limit, which protects against any wind."""
        return cls(np.full(2, samples), np.array([False, True]))

    @classmethod
    def every_sample(cls, samples: int) -> "DesignCases":
        return cls(np.arange(samples), np.zeros(samples, bool))

    def with_samples(self, added: Ints) -> "DesignCases":
        """Each twice. Held at the limits, it shows what lowering them would do; as drawn, it covers a lack of wind."""
        outcome = np.concatenate([self.outcome, added, added])
        at_limit = np.concatenate([self.at_limit, np.repeat([True, False], len(added))])
        return DesignCases(outcome, at_limit)

    def samples_to_add(self, excess: Floats, tolerated: int) -> Ints:
        """The worst sample of each of the most broken limits, from their `excess` (samples, limits).

        The `tolerated` worst samples are given up, and those that are design cases already are passed over.
        """
        excess = excess.copy()
        worst_first = np.argsort(-excess.max(axis=1), kind="stable")
        excess[worst_first[:tolerated]] = 0

        worst_excess = excess.max(axis=0)
        broken = np.flatnonzero(worst_excess > 0)
        most_broken_first = broken[np.argsort(-worst_excess[broken], kind="stable")]
        culprits = dict.fromkeys(excess.argmax(axis=0)[most_broken_first].tolist())
        new = [sample for sample in culprits if sample not in self.outcome]
        return np.array(new[:_ADDED_A_CHECK], np.int64)
