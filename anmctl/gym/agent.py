"""Runs an agent that was trained in the environment as a policy of `simulate`, `bench` and `decide`."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from anmctl.arrays import Bools
from anmctl.gym.actions import ActionCode
from anmctl.gym.observations import ObservationCode, Observations
from anmctl.gym.scaling import growth_of
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action, State
from anmctl.simulation.transition import measure


class Agent(ABC):
    """Subclass it and write `predict`. It is shown what `GridEnv` would show, and its actions mean the same."""

    def __init__(self, case: Case) -> None:
        self.case = case.without_future()
        self._actions, self._observations = ActionCode(case, batch=1), ObservationCode(case)
        self.action_names, self.observation_names = self._actions.names, self._observations.names

    @abstractmethod
    def predict(self, observation: Observations, action_mask: Bools) -> ArrayLike:
        """The action for one observation."""

    def act(self, state: State, forecaster: Forecaster) -> Action:
        devices = state.devices.repeated(1)
        outcome = measure(self.case, state).repeated(1)
        growth = growth_of(self.case, state.seen.largest[None])
        now = np.zeros(1, np.int64)
        dated = self._observations.dated_at(state.prices, state.row + now)
        observation = self._observations.encode(
            state.slots_ahead(now), dated, state.history[-1:], devices, outcome, growth
        )[0]
        mask = self._actions.mask(devices)
        vector = self._actions.checked(self.predict(observation, mask[0].copy()))
        return self._actions.orders(vector[None], mask, growth).row(0)
