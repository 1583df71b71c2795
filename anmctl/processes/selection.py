"""What the methods of model selection share, and cross-validation: section 6.4.1."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.processes.arma import ArmaModel
from anmctl.processes.fitting import Shape
from anmctl.processes.record import Record
from anmctl.workers import prepare_for_workers

Progress = Callable[[int, int], None]
"""Told how many evaluations are done, and of how many."""

Spread = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], list[Any]]


@dataclass(frozen=True, eq=False)
class Selection:
    measure: str  # what the scores are; higher is better
    candidates: tuple[Shape, ...]
    scores: Floats
    errors: Floats  # standard errors; NaN after one evaluation
    evaluations: tuple[int, ...]
    chosen: Shape

    @classmethod
    def paired(cls, measure: str, candidates: Sequence[Shape], trials: Sequence[Sequence[float]]) -> "Selection":
        """Choose the smallest candidate within one standard error of the best.

        Every candidate's k-th trial is on the same data. Comparing them trial by trial cancels the luck of the split.
        """

        def lead(first: int, second: int) -> Floats:
            return np.array([one - two for one, two in zip(trials[first], trials[second], strict=False)])

        indices = sorted(range(len(candidates)), key=lambda index: candidates[index].parameters)
        best = indices[0]
        for index in indices:
            best = index if lead(index, best).mean() > 0 else best
        close = (i for i in indices if lead(best, i).mean() <= np.nan_to_num(_standard_error(lead(best, i))))
        scores, errors = np.array([(np.mean(trial), _standard_error(np.array(trial))) for trial in trials]).T
        return cls(measure, tuple(candidates), scores, errors, tuple(map(len, trials)), candidates[next(close)])


def _standard_error(values: Floats) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.nan


@contextmanager
def workers(jobs: int, total: int, progress: Progress | None = None) -> Iterator[Spread]:
    """Gives a `map` over `jobs` processes. Each has one thread, so that results do not depend on their number."""
    done = 0

    def spread(function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]) -> list[Any]:
        nonlocal done
        results = []
        for result in parallel(delayed(function)(*arguments) for arguments in calls):
            results.append(result)
            done += 1
            if progress:
                progress(done, total)
        return results

    jobs = min(jobs, total)
    pool_keys = prepare_for_workers() if jobs > 1 else {}
    with (
        threadpool_limits(1),
        parallel_config("loky", inner_max_num_threads=1, **pool_keys),
        Parallel(jobs, return_as="generator", max_nbytes=None) as parallel,
    ):
        yield spread


def cross_validate(
    record: Record,
    candidates: Sequence[Shape],
    folds: int = 10,
    seed: int = 0,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Selection:
    """Leave each week out in turn, and score the log density of its values given those before them.

    If there are more weeks than `folds`, they are dealt into that many groups, and a group is left out at a time.
    """
    memory = max(shape.memory for shape in candidates)  # so that all are scored on the same values
    fold_of = record.blocks % folds
    used = np.unique(fold_of[record.targets(memory)]).tolist()
    if len(used) < 2:
        cause = f"fewer than two days hold {memory + 1} values in a row, so none can be left out"
        raise InputError(cause, "Give more data, or lower the order.")
    calls = [(record, shape, folds, fold, memory, seed) for shape in candidates for fold in used]
    with workers(jobs, len(calls), progress) as spread:
        trials = np.reshape(spread(_left_out_likelihood, calls), (len(candidates), len(used)))
    return Selection.paired("log-likelihood", candidates, trials.tolist())


def _left_out_likelihood(record: Record, shape: Shape, folds: int, fold: int, memory: int, seed: int) -> float:
    left_out = record.blocks % folds == fold
    model = shape.fit(record.without(left_out), np.random.default_rng([seed, fold]))
    mixture = model.as_mixture if isinstance(model, ArmaModel) else model
    targets = record.targets(memory)
    targets = targets[left_out[targets]]
    tuples = record.tuples(targets, mixture.lags, mixture.differenced)
    return float(mixture.log_density(tuples, record.sides[targets], record.slots[targets]).mean())
