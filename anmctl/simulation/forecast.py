"""What a policy may know of the future."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from anmctl.arrays import Floats
from anmctl.prices import Prices
from anmctl.processes.local_clock import sample_by_clock
from anmctl.processes.seasonal import SeasonalModel
from anmctl.processes.spread import LearnedSpread
from anmctl.simulation.case import Case
from anmctl.simulation.state import State

_FORECAST_STREAM = 1
_SPREAD_STREAM = 3  # of its own, so that the models' draws do not depend on the series that have none


@dataclass(frozen=True, eq=False)
class Forecast:
    """Possible courses of the coming steps, before any control. Arrays are (samples, horizon, ...)."""

    case: Case
    sources: Floats

    @property
    def potential_mw(self) -> Floats:
        """Of each controllable generator."""
        return self.case.potential_mw(self.sources)

    @property
    def load_mw(self) -> Floats:
        return self.sources[..., self.case.loads.source] * self.case.loads.scale_mw

    @property
    def fixed_generation_mw(self) -> Floats:
        return self.sources[..., self.case.fixed_generators.source] * self.case.fixed_generators.scale_mw


class Forecaster:
    """Samples the future from the present state. Its random stream depends on the seed, run and step alone.

    `known` (steps, known channels) holds the coming values of the processes that are known ahead.
    """

    def __init__(self, case: Case, state: State, seed: int = 0, run: int = 0, known: Floats | None = None) -> None:
        self._case, self._state, self._known = case.without_future(), state, known
        self._seed, self._run = seed, run

    def with_case(self, case: Case) -> "Forecaster":
        """The same forecaster, drawing from the models of a case that differs in nothing else."""
        other = copy.copy(self)
        other._case = case.without_future()
        vars(other).pop("_spread", None)  # it may have other series with no model
        return other

    def informed(self, state: State) -> State:
        """The state, with all the prices that this forecaster knows."""
        return state

    @cached_property
    def _rng(self) -> np.random.Generator:
        return self._stream(_FORECAST_STREAM)

    @cached_property
    def _spread_rng(self) -> np.random.Generator:
        return self._stream(_SPREAD_STREAM)

    def _stream(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, self._run, stream, self._state.step])

    @cached_property
    def _spread(self) -> LearnedSpread:
        """Learned at the first sample, so that a policy that takes none pays nothing."""
        drivers = self._case.drivers
        channels = drivers.unmodelled_channels
        state = self._state
        seen = state.seen
        return seen.learner.spread(seen.rows, channels, state.timeline, state.row, drivers.nominal[channels])

    def sample(self, horizon: int, samples: int) -> Forecast:
        drivers, history = self._case.drivers, self._state.history
        values = np.empty((samples, horizon, drivers.width))
        values[:] = history[-1]
        if self._known is not None:
            values[:, :, drivers.known_channels] = self._known.take(np.arange(horizon), axis=0, mode="clip")
        for model, columns in drivers.modelled:
            draw = model.forecast if isinstance(model, SeasonalModel) else partial(sample_by_clock, model)
            past = history[-model.memory :, columns]
            values[:, :, columns] = draw(past, self._state.timeline, self._state.row, horizon, samples, self._rng)
        if drivers.learns_from_past and drivers.unmodelled:
            values[:, :, drivers.unmodelled_channels] = self._spread.sample(horizon, samples, self._spread_rng)
        return Forecast(self._case, drivers.sources(values))


class Oracle(Forecaster):
    """Perfect information: every sample is the future as it will be."""

    def __init__(self, case: Case, state: State, future_sources: Floats, prices: Prices) -> None:
        super().__init__(case, state)
        self._future = future_sources
        self._prices = prices
        self.horizon = len(future_sources)

    def informed(self, state: State) -> State:
        return replace(state, prices=self._prices)

    def sample(self, horizon: int, samples: int) -> Forecast:
        return Forecast(self._case, self._future[None, :horizon].repeat(samples, axis=0))
