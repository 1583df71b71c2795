"""Series drawn from a model in the image of a record, and the statistics by which the two are compared."""

import numpy as np

from anmctl.arrays import Floats
from anmctl.processes.model import ProcessModel
from anmctl.processes.record import Record


def imitate(model: ProcessModel, record: Record, rng: np.random.Generator) -> Record:
    """A series as long as the record, with the same gaps, drawn a week at a time."""
    before = record.first_slot - 1
    history = model.start(before, -(-len(record.values) // record.season.week), rng)
    values = model.sample(history, before, record.season.week, 1, rng)[0].T.ravel()[: len(record.values)]
    return Record(np.where(np.isnan(record.values), np.nan, values), record.first_slot, record.season)


def long_run(model: ProcessModel, rng: np.random.Generator) -> tuple[float, float]:
    """The mean and deviation of many sampled weeks. A model that forecasts well may still drift."""
    values = model.sample(model.start(-1, 300, rng), -1, model.season.week, 1, rng)
    return float(values.mean()), float(values.std())


def weekly_z(record: Record) -> Floats:
    """(weeks, steps): z, with NaN in gaps and solar nights. Statistics keep within a week, as `imitate` does."""
    z = np.where(record.varies, record.z, np.nan)
    return np.pad(z, (0, -len(z) % record.season.week), constant_values=np.nan).reshape(-1, record.season.week)


def autocorrelation(rows: Floats, lags: list[int]) -> Floats:
    """Within rows, over the pairs in which both values are known."""
    known = np.isfinite(rows).astype(float)
    centred = np.nan_to_num(rows - np.nanmean(rows))
    squares = centred**2

    def lagged(late: Floats, early: Floats, lag: int) -> float:
        return float(np.einsum("ij,ij", late[:, lag:], early[:, : rows.shape[1] - lag]))

    scales = np.sqrt([lagged(squares, known, lag) * lagged(known, squares, lag) for lag in lags])
    return np.array([lagged(centred, centred, lag) for lag in lags]) / np.maximum(scales, 1e-12)
