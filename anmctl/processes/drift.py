"""Whether a process still behaves as the data that its model was fitted on: sections 6.5 and 7.2.4."""

from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.record import Record

_ALARM_QUANTILE = 0.02
_LOWEST_LOG_DENSITY = -30.0  # so that one wild value weighs no more than a few surprising ones


@dataclass(frozen=True, eq=False)
class WatchedModel:
    """A model, and the score of a day that 98% of the days in its own data pass."""

    model: MixtureModel
    alarm_score: float

    @classmethod
    def of(cls, model: MixtureModel, values: Floats, first_slot: int) -> "WatchedModel":
        return cls(model, float(np.quantile(daily_scores(model, values, first_slot), _ALARM_QUANTILE)))

    def has_drifted(self, values: Floats, first_slot: int) -> bool:
        """Whether the last day of these values fits the model worse than that."""
        skipped = max(len(values) - self.model.season.day - self.model.memory, 0)
        score = daily_scores(self.model, values[skipped:], first_slot + skipped)[-1]
        return bool(score < self.alarm_score - 1e-9)


def daily_scores(model: MixtureModel, values: Floats, first_slot: int) -> Floats:
    """For each day of values in a row, the mean log density of each given those before it, (4.1)."""
    record = Record(values, first_slot, model.season)
    targets = record.targets(model.memory)
    scores = np.zeros(len(values))
    tuples = record.tuples(targets, model.lags, model.differenced)
    scores[targets] = model.log_density(tuples, slots=record.slots[targets])
    # Where the model is certain, as of the sun before dawn, any other value is as unlikely as can be.
    mean = model.season.span(first_slot, len(values))[0]
    scores[~record.varies & (abs(values - mean) > 1e-3 * abs(model.season.mean).max())] = _LOWEST_LOG_DENSITY
    day = np.full(model.season.day, 1 / model.season.day)
    return np.convolve(np.maximum(scores, _LOWEST_LOG_DENSITY)[model.memory :], day, "valid")


def distribution_gap(before: Floats, after: Floats) -> float:
    """The widest vertical gap between two samples' distribution functions (Kolmogorov's distance), from 0 to 1."""
    levels = np.r_[before, after]
    first, second = (np.searchsorted(np.sort(sample), levels, "right") / len(sample) for sample in (before, after))
    return float(abs(first - second).max())
