"""The shapes that a model can take, and the fit of one to measurements."""

from dataclasses import dataclass, field

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.errors import InputError
from anmctl.processes.arma import ArmaModel, estimate_arma
from anmctl.processes.censoring import fit_censored
from anmctl.processes.daylight import fit_daylit
from anmctl.processes.em import fit_gaussians
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.record import Record
from anmctl.processes.scikit_em import fit_with_scikit_learn

FittedModel = MixtureModel | ArmaModel

# With no component to spare for each mass, a censored fit would stay at a bound for far too long.
_LEAST_FOR_A_MASS = 3


@dataclass(frozen=True)
class MixtureShape:
    """ω = (L, N) of section 4.3. The L past values are the last ones, unless `lags` picks others."""

    order: int
    components: int
    lags: tuple[int, ...] = ()
    differenced: bool = False
    scikit_learn: bool = field(default=False, compare=False)  # fit with it, which knows nothing of censoring

    def __post_init__(self) -> None:
        object.__setattr__(self, "lags", self.lags or tuple(range(1, self.order + 1)))

    def __str__(self) -> str:
        past = f"L={self.order}" if self.lags[-1] == self.order else f"lags {','.join(map(str, self.lags))}"
        return f"mixture {past} N={self.components}" + " differenced" * self.differenced

    @property
    def memory(self) -> int:
        return self.lags[-1] + self.differenced

    @property
    def parameters(self) -> int:
        return self.components * (self.order + 2) * (self.order + 3) // 2 - 1

    def fit(self, record: Record, rng: np.random.Generator) -> MixtureModel:
        targets = _enough_targets(record, self)
        if record.daylit and self.components >= _LEAST_FOR_A_MASS:
            return fit_daylit(record, targets, self.lags, self.differenced, self.components, rng)
        tuples, sides = record.tuples(targets, self.lags, self.differenced), record.sides[targets]
        if self.scikit_learn:
            gaussians = fit_with_scikit_learn(tuples, self.components, rng)
        elif sides.any() and self.components >= _LEAST_FOR_A_MASS:
            gaussians = fit_censored(tuples, sides, self.components, rng)
        else:
            gaussians = fit_gaussians(tuples, self.components, rng)
        return MixtureModel(record.season, *gaussians, self.lags, self.differenced)


@dataclass(frozen=True)
class ArmaShape:
    order: int  # of the autoregression
    ma_order: int
    differenced: bool = False

    def __str__(self) -> str:
        return f"ARMA({self.order},{self.ma_order})" + " differenced" * self.differenced

    @property
    def memory(self) -> int:
        """The values that must be known. Older ones count a little too, through the moving average."""
        return max(self.order, self.ma_order, 1) + self.differenced

    @property
    def parameters(self) -> int:
        return self.order + self.ma_order + 1

    def fit(self, record: Record, rng: np.random.Generator) -> ArmaModel:
        counted = np.zeros(len(record.z), bool)
        counted[_enough_targets(record, self)] = True
        series = np.diff(record.z, prepend=np.nan) if self.differenced else record.z
        return ArmaModel(record.season, *estimate_arma(series, counted, self.order, self.ma_order), self.differenced)


Shape = MixtureShape | ArmaShape


def fit_mixture(
    values: Floats,
    first_slot: int,
    order: int,
    components: int,
    bounds: tuple[float, float] | None = None,
    seed: int = 0,
) -> MixtureModel:
    """Fit quarter-hourly `values`, NaN in gaps, whose first is at this slot of the day."""
    return MixtureShape(order, components).fit(Record.of(values, first_slot, bounds), np.random.default_rng(seed))


def can_fit(shape: Shape, record: Record) -> bool:
    return len(record.targets(shape.memory)) > shape.parameters


def _enough_targets(record: Record, shape: Shape) -> Ints:
    targets = record.targets(shape.memory)
    if not can_fit(shape, record):
        raise InputError(
            f"{shape} has {shape.parameters} parameters, but there are only {len(targets)} runs of "
            f"{shape.memory + 1} values with no gap to fit it on",
            "Give more data, lower the order or the components, or bridge short gaps with read.fill_gaps_minutes.",
        )
    return targets
