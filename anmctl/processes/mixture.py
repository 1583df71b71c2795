"""The conditional Gaussian mixture of section 4.3, with the daily seasonality of (5.42) to (5.45)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from anmctl.arrays import Floats, Ints
from anmctl.processes.sampler import Singles, roll_forward, standard_normal
from anmctl.processes.season import Season


class Conditionals(NamedTuple):
    """Each component as a regression of the next value on L past ones, and as their density: (4.3) to (4.5)."""

    log_scale: Floats  # (N,) log of weight × normalising constant
    centre: Floats  # (N, L)
    whitening: Floats  # (N, L, L), lower triangular
    intercept: Floats  # (N,)
    slope: Floats  # (N, L)
    deviation: Floats  # (N,)


@dataclass(frozen=True, eq=False)
class MixtureModel:
    """N Gaussians over L past standardised values and the next one, oldest first. Implements `ProcessModel`.

    The past values are the last L, or those at `lags` (section 7.2.3). If `differenced`, the Gaussians describe
    the changes of z from step to step. `slot_weights` are factors on the weights, by the slot of the value drawn.
    """

    season: Season
    weights: Floats  # (N,)
    means: Floats  # (N, L + 1)
    covariances: Floats  # (N, L + 1, L + 1)
    lags: tuple[int, ...] = ()  # rising; by default 1 to L
    differenced: bool = False
    slot_weights: Floats | None = None  # (slots of a day, N), above 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "lags", self.lags or tuple(range(1, self.means.shape[1])))

    @classmethod
    def certain(cls, season: Season, order: int) -> "MixtureModel":
        """Of a season with no spread."""
        return cls(season, np.ones(1), np.zeros((1, order + 1)), np.eye(order + 1)[None])

    @property
    def memory(self) -> int:
        return self.lags[-1] + self.differenced

    def typical(self, slot: int) -> float:
        return self.season.typical(slot)

    @cached_property
    def conditionals(self) -> Conditionals:
        factor = np.linalg.cholesky(self.covariances)
        whitening = np.linalg.inv(factor[:, :-1, :-1])
        slope = np.einsum("ni,nij->nj", factor[:, -1, :-1], whitening)
        centre = self.means[:, :-1].copy()
        with np.errstate(divide="ignore"):
            log_scale = np.log(self.weights) + np.log(np.einsum("nii->ni", whitening)).sum(axis=1)
        intercept = self.means[:, -1] - (slope * centre).sum(axis=1)
        return Conditionals(log_scale, centre, whitening, intercept, slope, factor[:, -1, -1].astype(float))

    @cached_property
    def _log_scales(self) -> Floats:
        """(slots of a day, N)."""
        factors = np.ones((self.season.day, 1)) if self.slot_weights is None else self.slot_weights
        return self.conditionals.log_scale + np.log(factors)

    @cached_property
    def _compiled_form(self) -> tuple[Ints, Singles, Singles, Floats, Floats, Floats]:
        """The first arguments of `roll_forward`."""
        given = self.conditionals
        rows = self.lags[-1] - np.array(self.lags[::-1])
        affine = np.concatenate([given.whitening, -given.whitening @ given.centre[:, :, None]], axis=2) / math.sqrt(2)
        singles = self._log_scales.astype(np.float32), affine.astype(np.float32)
        return rows, *singles, given.intercept, given.slope, given.deviation

    def log_density(self, tuples: Floats, sides: Ints | None = None, slots: Ints | int = 0) -> Floats:
        """The log density of each row's last entry given its others, (4.1). Rows are laid out as `means`.

        Where `sides` is −1 or 1, it is the log probability of a draw below or above that entry.
        `slots` are those of the last entries, and matter only with `slot_weights`.
        """
        given = self.conditionals
        past, outcome = tuples[:, :-1], tuples[:, -1:]
        distance = [(((past - c) @ w.T) ** 2).sum(axis=1) for c, w in zip(given.centre, given.whitening, strict=True)]
        log_weight = self._log_scales[slots] - 0.5 * np.column_stack(distance)
        error = (outcome - given.intercept - past @ given.slope.T) / given.deviation
        log_normal = -0.5 * error**2 - np.log(given.deviation * math.sqrt(2 * math.pi))
        if sides is not None:
            at = np.flatnonzero(sides)
            log_normal[at] = log_ndtr(-sides[at, None] * error[at])
        return np.logaddexp.reduce(log_weight + log_normal, axis=1) - np.logaddexp.reduce(log_weight, axis=1)

    def start(self, slot: int, copies: int, rng: np.random.Generator) -> Floats:
        if self.memory == len(self.lags) and self.slot_weights is None:
            return self.season.restore(self._draw_last(self.memory, copies, rng), slot - self.memory + 1)
        # The Gaussians do not describe a whole history: grow one from a flat start. A differenced
        # process has no stationary level, so it starts from the spread of the data.
        level = rng.standard_normal((1, copies)) if self.differenced else self._draw_last(1, copies, rng)
        steps = self.memory if self.differenced else self.memory + self.season.day
        flat = self.season.restore(level.repeat(self.memory, axis=0), slot - steps - self.memory + 1)
        return self.sample(flat, slot - steps, steps, 1, rng)[0, -self.memory :]

    def _draw_last(self, count: int, copies: int, rng: np.random.Generator) -> Floats:
        """The last `count` entries of draws from the joint distribution, with shape (count, copies)."""
        component = rng.choice(len(self.weights), copies, p=self.weights / self.weights.sum())
        factor = np.linalg.cholesky(self.covariances[:, -count:, -count:])[component]
        noise = np.einsum("cij,cj->ci", factor, rng.standard_normal((copies, count)))
        return (self.means[component, -count:] + noise).T

    def sample(self, history: Floats, slot: int, horizon: int, samples: int, rng: np.random.Generator) -> Floats:
        z = self.season.standardise(history[-self.memory :], slot - self.memory + 1)
        mean, std = self.season.span(slot + 1, horizon)
        shape = (horizon, samples * z.shape[1])
        values = standard_normal(shape, rng)
        picks = rng.random(shape if len(self.weights) > 1 else (0, 0), np.float32)
        bounds = float(self.season.lower), float(self.season.upper)
        roll_forward(*self._compiled_form, self.differenced, z, slot + 1, mean, std, *bounds, picks, values)
        return values.reshape(horizon, samples, -1).transpose(1, 0, 2)
