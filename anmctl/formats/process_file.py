"""Reads and writes process models: the format `anmctl-process/1`."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.linalg import toeplitz

from anmctl.arrays import Floats
from anmctl.formats.document import Document
from anmctl.formats.json_file import read_json, write_json
from anmctl.processes.arma import ArmaModel, largest_root
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.model import LONGEST_LAG, ProcessModel
from anmctl.processes.season import QUARTERS, Season
from anmctl.processes.seasonal import SeasonalModel
from anmctl.schema import Schema
from anmctl.timeline import MINUTES_A_DAY, MONTH_DAYS, StepMinutes

FORMAT = "anmctl-process/1"

_HOURS = 24

Lag = Annotated[int, Field(ge=1, le=LONGEST_LAG)]
NonNegative = Annotated[float, Field(ge=0)]


class _Model(Schema):
    format: str
    kind: Literal["gmm", "arma", "seasonal"]
    step_minutes: StepMinutes = 15
    unit: str = ""
    fit: dict[str, Any] = Field(default_factory=dict)  # how the model was made; only people read it


class _Process(_Model):
    bounds: tuple[float | None, float | None] = (None, None)
    mean: list[float]
    std: list[NonNegative]
    differenced: bool = False


class _Mixture(_Process):
    order: Lag
    lags: list[Lag] | None = None
    weights: list[NonNegative] = Field(min_length=1, max_length=1000)
    means: list[list[float]]
    covariances: list[list[list[float]]]
    slot_weights: list[list[Annotated[float, Field(gt=0)]]] | None = None


class _Arma(_Process):
    ar: list[float] = Field(max_length=QUARTERS)
    ma: list[float] = Field(max_length=QUARTERS)
    deviation: float = Field(gt=0)


class _Seasonal(_Model):
    summer_time: bool
    autocorrelation: list[float] = Field(min_length=1, max_length=LONGEST_LAG)
    quantiles: list[list[list[float]]]


def read_process(path: Path) -> ProcessModel | SeasonalModel:
    document = read_json(path, FORMAT)
    if document.data.get("kind") == "seasonal":
        return _seasonal(document)
    return _arma(document) if document.data.get("kind") == "arma" else _mixture(document)


def write_process(
    path: Path, model: MixtureModel | ArmaModel, unit: str = "", fit: Mapping[str, Any] | None = None
) -> None:
    """`fit` records how the model was made."""
    season = model.season
    data: dict[str, Any] = {
        "format": FORMAT,
        "kind": "arma" if isinstance(model, ArmaModel) else "gmm",
        "step_minutes": season.step_minutes,
        "unit": unit,
        "bounds": [bound if math.isfinite(bound) else None for bound in (season.lower, season.upper)],
        "mean": season.mean.tolist(),
        "std": season.std.tolist(),
    }
    if model.differenced:
        data["differenced"] = True
    if isinstance(model, ArmaModel):
        data |= {"ar": model.ar.tolist(), "ma": model.ma.tolist(), "deviation": model.deviation}
    else:
        data["order"] = len(model.lags)
        if model.lags[-1] != len(model.lags):
            data["lags"] = list(model.lags)
        data |= {name: getattr(model, name).tolist() for name in ("weights", "means", "covariances")}
        if model.slot_weights is not None:
            data["slot_weights"] = model.slot_weights.tolist()
    write_json(path, data | ({"fit": dict(fit)} if fit else {}))


def _season(document: Document, spec: _Process) -> Season:
    lower = -math.inf if spec.bounds[0] is None else spec.bounds[0]
    upper = math.inf if spec.bounds[1] is None else spec.bounds[1]
    if lower > upper:
        raise document.error(("bounds",), "the lower bound is above the upper", "Write [lower, upper].")
    day = MINUTES_A_DAY // spec.step_minutes
    for key in ("mean", "std"):
        if (count := len(getattr(spec, key))) != day:
            mend = f"Give {day}, one for each step of {spec.step_minutes} minutes from midnight."
            raise document.error((key,), f"has {count} values", mend)
    return Season(np.array(spec.mean), np.array(spec.std), lower, upper)


def _mixture(document: Document) -> MixtureModel:
    spec = document.validate(_Mixture)
    count, size = len(spec.weights), spec.order + 1
    if abs(sum(spec.weights) - 1) > 1e-3:
        raise document.error(("weights",), f"the weights sum to {sum(spec.weights):.6g}", "Make them sum to 1.")
    if spec.lags is not None and (len(spec.lags) != spec.order or spec.lags != sorted(set(spec.lags))):
        raise document.error(("lags",), f"is not a rising list of {spec.order} lags", "Give one for each of `order`.")
    for key, entries in (("means", spec.means), ("covariances", spec.covariances)):
        if len(entries) != count:
            raise document.error((key,), f"has {len(entries)} entries for {count} weights", "Give one a component.")
    for index, (mean, covariance) in enumerate(zip(spec.means, spec.covariances, strict=True)):
        if len(mean) != size:
            raise document.error(("means", index), f"has {len(mean)} values", f"Order {spec.order} needs {size}.")
        _check_covariance(document, index, covariance, size)
    weights = np.array(spec.weights)
    moments = np.array(spec.means), np.array(spec.covariances)
    lags = tuple(spec.lags or ())
    by_slot = _slot_weights(document, spec)
    return MixtureModel(_season(document, spec), weights / weights.sum(), *moments, lags, spec.differenced, by_slot)


def _slot_weights(document: Document, spec: _Mixture) -> Floats | None:
    if spec.slot_weights is None:
        return None
    slots, count = len(spec.mean), len(spec.weights)
    if [len(row) for row in spec.slot_weights] != [count] * slots:
        mend = "Give a row for each entry of `mean`, with a factor for each weight."
        raise document.error(("slot_weights",), f"is not {slots} rows of {count} factors", mend)
    return np.array(spec.slot_weights)


def _check_covariance(document: Document, index: int, rows: list[list[float]], size: int) -> None:
    at = ("covariances", index)
    if len(rows) != size or any(len(row) != size for row in rows):
        raise document.error(at, f"is not a {size} × {size} matrix", "Give it `order` + 1 rows and columns.")
    matrix = np.array(rows)
    if np.abs(matrix - matrix.T).max() > 1e-6 * np.abs(matrix).max():
        raise document.error(at, "the covariance is not symmetric", "Correct it, or fit the model again.")
    if not _is_positive_definite(matrix):
        cause = f"the covariance is not positive definite: it has the eigenvalue {np.linalg.eigvalsh(matrix)[0]:.3g}"
        raise document.error(at, cause, "Fit the model again with `anmctl fit-models`, or add to the diagonal.")


def _is_positive_definite(matrix: np.ndarray) -> bool:
    eigenvalues = np.linalg.eigvalsh(matrix)
    return bool(eigenvalues[0] > 1e-14 * abs(eigenvalues[-1]))


def _arma(document: Document) -> ArmaModel:
    spec = document.validate(_Arma)
    model = ArmaModel(_season(document, spec), np.array(spec.ar), np.array(spec.ma), spec.deviation, spec.differenced)
    if largest_root(model.ar) >= 1 - 1e-9:
        raise document.error(("ar",), "the process is not stationary", "Fit it again, differenced if it drifts.")
    if largest_root(-model.ma) >= 1 - 1e-9:
        raise document.error(("ma",), "the moving average is not invertible", "Fit the model again.")
    if not _is_positive_definite(model.as_mixture.covariances[0]):
        raise document.error(("ar",), "the process is too near a unit root to sample", "Fit it again, differenced.")
    return model


def _seasonal(document: Document) -> SeasonalModel:
    spec = document.validate(_Seasonal)
    if not _is_positive_definite(toeplitz([1.0, *spec.autocorrelation])):
        cause = "no stationary process has this autocorrelation"
        raise document.error(("autocorrelation",), cause, "Estimate it again, or give fewer lags.")
    quantiles = between_hours(_hourly_quantiles(document, spec.quantiles), spec.step_minutes)
    return SeasonalModel(quantiles, np.array(spec.autocorrelation), spec.summer_time)


def _hourly_quantiles(document: Document, months: list[list[list[float]]]) -> Floats:
    if [len(hours) for hours in months] != [_HOURS] * len(MONTH_DAYS):
        mend = "Give a list for each month from January, and in it a list for each hour from midnight."
        raise document.error(("quantiles",), f"is not {len(MONTH_DAYS)} months of {_HOURS} hours", mend)
    count = max(len(months[0][0]), 2)
    for month, hours in enumerate(months):
        for hour, values in enumerate(hours):
            if len(values) != count or values != sorted(values):
                mend = "Give every hour as many quantiles, at least 2, from the lowest to the highest."
                raise document.error(("quantiles", month, hour), f"is not a rising list of {count} values", mend)
    return np.array(months)


def between_hours(hourly: Floats, step_minutes: int) -> Floats:
    """Interpolate the quantiles (months, 24, scores) of the steps that begin on the hour to every step of the day."""
    hours, minutes = np.divmod(np.arange(0, MINUTES_A_DAY, step_minutes), 60)
    return hourly[:, hours] + (minutes / 60)[:, None] * (hourly[:, (hours + 1) % _HOURS] - hourly[:, hours])
