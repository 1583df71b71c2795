"""Tests candidates on weeks that their fit has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.processes.backtest import Accuracy, Backtest, Persistence, accuracy
from anmctl.processes.fitting import Shape
from anmctl.processes.model import ProcessModel
from anmctl.processes.record import Record
from anmctl.processes.security import SecureSet, security_score
from anmctl.processes.selection import Progress, workers

_PERIOD = 5  # every fifth week is held out, so the test sees all seasons


@dataclass(frozen=True, eq=False)
class Verdict:
    """A candidate's results at each horizon."""

    accuracy: Accuracy
    security: Floats | None  # if there is a case


@dataclass(frozen=True, eq=False)
class Holdout:
    training: Record
    test: Backtest

    @classmethod
    def of(cls, record: Record, memory: int, horizons: tuple[int, ...], most_origins: int = 8000) -> "Holdout":
        """Even the daily profile is taken from the training weeks alone."""
        blocks = record.blocks
        tested = blocks % _PERIOD == min(_PERIOD // 2, blocks[-1])
        bounds = record.season.lower, record.season.upper
        training = Record.of(record.without(tested).values, record.first_slot, bounds, record.season.day)
        training = training.as_sun() if record.daylit else training
        test = Backtest.of(Record(record.values, record.first_slot, training.season), tested, memory, horizons)
        if not len(test.origins):
            cause = f"the held-out part has no {memory + max(horizons)} values in a row"
            raise InputError(cause, "Give more data, or bridge short gaps with read.fill_gaps_minutes.")
        return cls(training, test.thinned(most_origins))

    def judge(self, shape: Shape | None, secure: SecureSet | None, samples: int, seed: int) -> Verdict:
        """With no shape, judge persistence."""
        rng = np.random.default_rng(seed)
        model: ProcessModel = shape.fit(self.training, rng) if shape else Persistence(self.training.season)
        security = security_score(model, self.test, secure, samples, rng) if secure else None
        return Verdict(accuracy(model, self.test, rng), security)

    def judge_all(
        self,
        shapes: Sequence[Shape | None],
        secure: SecureSet | None,
        samples: int,
        seed: int,
        jobs: int = 1,
        progress: Progress | None = None,
    ) -> dict[Shape | None, Verdict]:
        with workers(jobs, len(shapes), progress) as spread:
            verdicts = spread(self.judge, [(shape, secure, samples, seed) for shape in shapes])
        return dict(zip(shapes, verdicts, strict=True))
