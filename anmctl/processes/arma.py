"""ARMA models, the yardstick of section 4.5, and their fit by conditional maximum likelihood."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_discrete_lyapunov, toeplitz

from anmctl.arrays import Bools, Floats
from anmctl.compiled import kernel
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.season import QUARTERS, Season

_FORGOTTEN = 1e-3  # the share of an old shock that may be left out of a history
_LARGEST_ROOT = 0.9999


@dataclass(frozen=True, eq=False)
class ArmaModel:
    """z[t] = Σ ar[i] z[t−1−i] + e[t] + Σ ma[j] e[t−1−j], with normal shocks e. Implements `ProcessModel`.

    If `differenced`, the equation holds for the changes of z from step to step.
    """

    season: Season
    ar: Floats
    ma: Floats
    deviation: float  # of the shocks
    differenced: bool = False

    @cached_property
    def as_mixture(self) -> MixtureModel:
        """The one Gaussian that the process gives to successive values.

        A history holds values, not shocks. Conditioning on enough of them, a day at most, recovers the shocks.
        """
        decay = largest_root(-self.ma)
        tail = math.ceil(math.log(_FORGOTTEN) / math.log(decay)) if decay > 0 else 0
        order = min(max(len(self.ar) + tail, len(self.ma), 1), QUARTERS)
        covariance = toeplitz(self.autocovariance(order))
        return MixtureModel(self.season, np.ones(1), np.zeros((1, order + 1)), covariance[None], (), self.differenced)

    def autocovariance(self, last_lag: int) -> Floats:
        """At lags 0 to `last_lag`, from the stationary covariance of the state-space form."""
        size = max(len(self.ar), len(self.ma) + 1)
        transition = np.eye(size, k=1)
        transition[: len(self.ar), 0] = self.ar
        shock = self.deviation * np.pad(np.append(1.0, self.ma), (0, size - len(self.ma) - 1))
        columns = [solve_discrete_lyapunov(transition, np.outer(shock, shock))[:, 0]]
        for _ in range(last_lag):
            columns.append(transition @ columns[-1])
        return np.array(columns)[:, 0]

    @property
    def memory(self) -> int:
        return self.as_mixture.memory

    def typical(self, slot: int) -> float:
        return self.season.typical(slot)

    def start(self, slot: int, copies: int, rng: np.random.Generator) -> Floats:
        return self.as_mixture.start(slot, copies, rng)

    def sample(self, history: Floats, slot: int, horizon: int, samples: int, rng: np.random.Generator) -> Floats:
        return self.as_mixture.sample(history, slot, horizon, samples, rng)


def largest_root(coefficients: Floats) -> float:
    """The rate at which x[t] = Σ coefficients[i] x[t−1−i] forgets its past. Below 1, it is stable."""
    return float(np.abs(np.roots(np.append(1.0, -coefficients))).max(initial=0.0))


def estimate_arma(series: Floats, counted: Bools, ar_order: int, ma_order: int) -> tuple[Floats, Floats, float]:
    """The stationary, invertible `ar`, `ma` and `deviation` with the least sum of squared shocks.

    NaNs are gaps, after which the recursion starts afresh. Only the shocks at `counted` steps enter the sum.
    Levenberg-Marquardt steps start from white noise, which the first of them takes to the best pure AR model.
    """
    parameters = np.zeros(ar_order + ma_order)
    squares, count = _shock_products(series, counted, parameters, ar_order)
    free = np.arange(len(parameters)) < ar_order if ar_order else np.ones(ma_order, bool)
    damping = 1e-6
    for _ in range(100):
        curvature = squares[1:, 1:][np.ix_(free, free)] + damping * squares[0, 0] * np.eye(free.sum())
        trial = parameters.copy()
        trial[free] += np.linalg.lstsq(curvature, squares[0, 1:][free], rcond=None)[0]
        stable = max(largest_root(trial[:ar_order]), largest_root(-trial[ar_order:])) < _LARGEST_ROOT
        tried = _shock_products(series, counted, trial, ar_order)[0] if stable else None
        if tried is None or tried[0, 0] > squares[0, 0]:
            damping *= 10
            continue
        settled = free.all() and count * (squares[0, 0] - tried[0, 0]) <= 0.02 * squares[0, 0]
        parameters, squares, damping = trial, tried, damping / 10
        if settled:  # the log-likelihood rose by under 0.01
            break
        free[:] = True
    return parameters[:ar_order], parameters[ar_order:], max(math.sqrt(squares[0, 0] / max(count, 1)), 1e-4)


@kernel
def _shock_products(series: Floats, counted: Bools, parameters: Floats, ar_order: int) -> tuple[Floats, int]:
    """The sum of v vᵀ over the counted steps, and their number. v is the shock, then minus its gradient."""
    ar, ma = parameters[:ar_order], parameters[ar_order:]
    vectors = np.zeros((len(series), len(parameters) + 1))
    used = np.zeros(len(series), np.bool_)
    run = 0  # known values before this one
    for t in range(len(series)):
        if math.isnan(series[t]):
            run = 0
            continue
        if run >= ar_order:
            vectors[t, 0] = series[t]
            for i in range(ar_order):
                vectors[t, 0] -= ar[i] * series[t - 1 - i]
                vectors[t, 1 + i] = series[t - 1 - i]
            for j in range(min(len(ma), run)):
                vectors[t, 1 + ar_order + j] += vectors[t - 1 - j, 0]
                for k in range(vectors.shape[1]):
                    vectors[t, k] -= ma[j] * vectors[t - 1 - j, k]
            used[t] = counted[t]
        run += 1
    for t in range(len(series)):
        if not used[t]:
            vectors[t] = 0.0
    return vectors.T @ vectors, int(used.sum())
