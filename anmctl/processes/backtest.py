"""Forecasts made from each step of a record, to hold against what came next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.processes.model import ProcessModel
from anmctl.processes.record import Record
from anmctl.processes.season import Season

HORIZONS = (1, 2, 4, 8, 16)
"""The steps ahead of Figures 4.6 to 4.9: 15 minutes to 4 hours."""

LEVELS = (0.5, 0.8, 0.9, 0.98)
_DRAWS = 99  # an outcome then has 100 ranks among them, so each level is a whole number of ranks


@dataclass(frozen=True, eq=False)
class Persistence:
    """The forecast that nothing changes. Implements `ProcessModel`."""

    season: Season
    memory: int = 1

    def __str__(self) -> str:
        return "persistence"

    def typical(self, slot: int) -> float:
        return self.season.typical(slot)

    def start(self, slot: int, copies: int, rng: np.random.Generator) -> Floats:
        return self.season.restore(rng.standard_normal((1, copies)), slot)

    def sample(self, history: Floats, slot: int, horizon: int, samples: int, rng: np.random.Generator) -> Floats:
        return np.broadcast_to(history[-1], (samples, horizon, history.shape[1]))


@dataclass(frozen=True, eq=False)
class Backtest:
    """The steps of a record that forecasts start from."""

    record: Record
    origins: Ints
    horizons: tuple[int, ...]

    @classmethod
    def of(cls, record: Record, tested: Bools, memory: int, horizons: tuple[int, ...] = HORIZONS) -> "Backtest":
        """Every step that ends `memory` values and is followed by tested ones up to the last horizon, with no gap."""
        reach = max(horizons)
        ends = (record.known_run >= memory + reach) & (record.without(~tested).known_run >= reach)
        return cls(record, np.flatnonzero(ends) - reach, horizons)

    def thinned(self, most: int) -> "Backtest":
        chosen = np.random.default_rng(0).permutation(self.origins)[:most]
        return Backtest(self.record, np.sort(chosen), self.horizons)

    @property
    def targets(self) -> Ints:
        """(horizons, origins): the steps that are forecast."""
        return self.origins + np.array(self.horizons)[:, None]

    def forecasts(self, model: ProcessModel, samples: int, rng: np.random.Generator) -> Iterator[tuple[Ints, Floats]]:
        """Places in `origins` that share a time of day, and their draws (samples, steps ahead, places)."""
        record = self.record
        slots = (record.first_slot + self.origins) % record.season.day
        for slot in np.unique(slots).tolist():
            places = np.flatnonzero(slots == slot)
            past = np.maximum(self.origins[places] + np.arange(1 - model.memory, 1)[:, None], 0)
            history = record.season.restore(record.bridged_z[past], slot - model.memory + 1)
            yield places, model.sample(history, slot, max(self.horizons), samples, rng)


@dataclass(frozen=True, eq=False)
class Accuracy:
    """How forecasts fared at each horizon. Solar nights are left out, since any model is right there."""

    crps: Floats  # (horizons,) continuous ranked probability score, in the process's unit; lower is better
    coverage: Floats  # (horizons, LEVELS): the share of outcomes inside each central interval


def accuracy(model: ProcessModel, test: Backtest, rng: np.random.Generator) -> Accuracy:
    outcomes = test.record.values[test.targets]
    crps, rank = np.empty(outcomes.shape), np.empty(outcomes.shape)
    # Half the mean distance between two different draws, as a weighted sum of the sorted draws.
    spread = (2 * np.arange(_DRAWS) - _DRAWS + 1) / (_DRAWS * (_DRAWS - 1))
    for places, draws in test.forecasts(model, _DRAWS, rng):
        error = np.sort(draws[:, np.array(test.horizons) - 1] - outcomes[:, places], axis=0)
        crps[:, places] = np.abs(error).mean(axis=0) - np.tensordot(spread, error, 1)
        # Ties, as at rated power, share out the ranks that they span.
        rank[:, places] = rng.integers((error < 0).sum(axis=0), (error <= 0).sum(axis=0), endpoint=True)
    inside = np.abs(rank - _DRAWS / 2)[:, None] < np.array(LEVELS)[:, None] * (_DRAWS + 1) / 2
    counted = test.record.varies[test.targets]
    share = counted / np.maximum(counted.sum(axis=1, keepdims=True), 1)
    return Accuracy((crps * share).sum(axis=1), (inside * share[:, None]).sum(axis=2))
