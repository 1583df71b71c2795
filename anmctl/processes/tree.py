"""Scenario trees (section 5.4.2), and the Ward fan of section 5.6."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import linkage

from anmctl.arrays import Floats, Ints
from anmctl.compiled import kernel


@dataclass(frozen=True, eq=False)
class ScenarioTree:
    """Outcomes of the coming steps. Nodes are sorted by stage, and every leaf is at the last stage.

    A node of stage 0 is an outcome of the next step, and its parent is −1: the present.
    Siblings follow the same action, since it is taken before their outcome is known: (5.49).
    """

    parent: Ints  # (nodes,)
    stage: Ints  # (nodes,)
    probability: Floats  # (nodes,) of reaching the node; each stage's sum to 1
    values: Floats  # (nodes, features)

    @classmethod
    def fan(cls, scenarios: Floats, probability: Floats) -> "ScenarioTree":
        """Scenarios (count, horizon, features) that share nothing but the present."""
        count, horizon, _ = scenarios.shape
        nodes = np.arange(count * horizon)
        values = scenarios.transpose(1, 0, 2).reshape(len(nodes), -1)
        return cls(np.maximum(nodes - count, -1), nodes // count, np.tile(probability, horizon), values)

    @property
    def horizon(self) -> int:
        return int(self.stage[-1]) + 1

    def first_stage(self) -> "ScenarioTree":
        first = self.stage == 0
        return ScenarioTree(self.parent[first], self.stage[first], self.probability[first], self.values[first])

    def with_stubs(self, outcomes: Floats, probability: float) -> "ScenarioTree":
        """With more outcomes (count, features) of the next step, which lead nowhere. They share the first action."""
        count = len(outcomes)
        return ScenarioTree(
            np.r_[np.full(count, -1), np.where(self.parent < 0, -1, self.parent + count)],
            np.r_[np.zeros(count, np.int64), self.stage],
            np.r_[np.full(count, probability), self.probability],
            np.vstack([outcomes, self.values]),
        )

    @cached_property
    def paths(self) -> Ints:
        """The nodes of each scenario, with shape (leaves, horizon)."""
        columns = [np.flatnonzero(self.stage == self.stage[-1])]
        for _ in range(self.horizon - 1):
            columns.append(self.parent[columns[-1]])
        return np.column_stack(columns[::-1])


def ward_clusters(points: Floats, count: int) -> Ints:
    """The cluster of each row, numbered from 0, by Ward's method. Identical rows are never split."""
    size = len(points)
    if count == 1 or size == 1:
        return np.zeros(size, np.int64)
    # One matrix product is several times faster than pdist on these long rows.
    shifted = points - points[0]
    merges = linkage(_distances(shifted @ shifted.T), "ward")
    done = max(size - count, int((merges[:, 2] == 0).sum()))
    root = list(range(size + done))
    for index, (left, right) in reversed(list(enumerate(merges[:done, :2].astype(int).tolist()))):
        root[left] = root[right] = root[size + index]
    return np.unique(root[:size], return_inverse=True)[1]


@kernel
def _distances(gram: Floats) -> Floats:
    """Between each pair of rows, as `pdist` lists them, from their inner products. Round-off is no distance."""
    size = len(gram)
    round_off = 1e-12 * np.diag(gram).max()
    distances = np.empty(size * (size - 1) // 2)
    pair = 0
    for first in range(size):
        for second in range(first + 1, size):
            squared = gram[first, first] + gram[second, second] - 2 * gram[first, second]
            distances[pair] = 0.0 if squared < round_off else np.sqrt(squared)
            pair += 1
    return distances


def ward_fan(samples: Floats, scenarios: int, weights: Floats) -> ScenarioTree:
    """The centroids of samples (count, horizon, features). Distances scale each feature by its weight."""
    labels = ward_clusters((samples * weights).reshape(len(samples), -1), scenarios)
    members = (labels == np.arange(labels.max() + 1)[:, None]).astype(float)
    sizes = members.sum(axis=1)
    centroids = (members / sizes[:, None]) @ samples.reshape(len(samples), -1)
    return ScenarioTree.fan(centroids.reshape(len(sizes), *samples.shape[1:]), sizes / len(samples))
