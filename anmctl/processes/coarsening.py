"""Turns a model into one of its means over longer steps, by fitting a mixture to its own samples."""

import math
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from anmctl.processes.fitting import MixtureShape
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.model import ProcessModel
from anmctl.processes.record import Record
from anmctl.processes.seasonal import SeasonalModel
from anmctl.timeline import MINUTES_A_DAY, over_slots

_WEEKS = 400  # for the daily profile, whose error is then 2% of the deviation
_FITTED_STEPS = 12_000
_MOST_COMPONENTS = 5


def step_minutes_of(model: ProcessModel | SeasonalModel) -> int:
    return model.step_minutes if isinstance(model, SeasonalModel) else model.season.step_minutes


def why_not_coarsened(model: ProcessModel | SeasonalModel, step_minutes: int) -> str | None:
    if step_minutes < step_minutes_of(model):
        return "it knows nothing of what happens within a step"
    if step_minutes % step_minutes_of(model):
        return "its steps do not add up to the case's"
    if getattr(model, "differenced", False):
        return "a differenced model has no steady spread to convert"
    return None


def coarsened(model: ProcessModel, step_minutes: int) -> MixtureModel:
    """The same for the same model. `why_not_coarsened` must have found no obstacle."""
    season, day = model.season, MINUTES_A_DAY // step_minutes
    if not season.std.any():
        mean = over_slots(np.clip(season.mean, season.lower, season.upper), day)
        return MixtureModel.certain(replace(season, mean=mean, std=np.zeros(day)), order=1)

    ratio = season.day // day
    rng = np.random.default_rng(0)
    weeks = model.sample(model.start(-1, _WEEKS, rng), -1, season.week, 1, rng)[0].T
    means = weeks.reshape(_WEEKS, -1, ratio).mean(axis=2)
    means[:, 0] = np.nan  # one week does not follow from another
    record = Record.of(means.ravel(), 0, (season.lower, season.upper), day)

    if isinstance(model, MixtureModel) and model.slot_weights is not None:
        record = record.as_sun()

    # A mean over a step hides where the step ended, and the step before tells some of that.
    lags = {1, 2, math.ceil(model.memory / ratio)}
    components = len(model.weights) if isinstance(model, MixtureModel) else 1
    shape = MixtureShape(len(lags), min(components, _MOST_COMPONENTS), tuple(sorted(lags)))
    with threadpool_limits(1):
        return shape.fit(replace(record, values=record.values[:_FITTED_STEPS]), rng)
