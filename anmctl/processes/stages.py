"""Who decides what in a scenario tree."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from anmctl.arrays import Ints
from anmctl.processes.tree import ScenarioTree


@dataclass(frozen=True, eq=False)
class Stages:
    """Siblings follow one decision, taken at their parent (5.49). Decision 0 is now."""

    decision: Ints  # (nodes,)
    stage: Ints  # (decisions,)
    lineage: Ints  # (decisions, horizon): the decision of each stage on the way to this one, then −1

    @classmethod
    def of(cls, tree: ScenarioTree) -> "Stages":
        """Trees of one shape share one object, so that what is built on it can be cached."""
        return _stages(tuple(tree.parent.tolist()))

    @cached_property
    def shared(self) -> Ints:
        """The nodes that have siblings."""
        return np.flatnonzero(np.bincount(self.decision)[self.decision] > 1)

    @cached_property
    def previous(self) -> Ints:
        """(decisions,): the one before each. The entry of decision 0 means nothing."""
        return self.lineage[np.arange(len(self.stage)), self.stage - 1]


@lru_cache(maxsize=64)
def _stages(parent: tuple[int, ...]) -> Stages:
    taken_at, decision = np.unique(parent, return_inverse=True)
    paths = [[0]]
    for index, node in enumerate(taken_at[1:], start=1):
        paths.append([*paths[decision[node]], index])
    horizon = len(paths[-1])
    lineage = np.array([path + [-1] * (horizon - len(path)) for path in paths])
    return Stages(decision, np.array([len(path) - 1 for path in paths]), lineage)
