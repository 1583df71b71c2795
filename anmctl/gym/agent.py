"""Runs an agent that was trained in the environment as a policy of `simulate`, `bench` and `decide`."""

from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from anmctl.arrays import Bools
from anmctl.gym.actions import ActionCode
from anmctl.gym.observations import ObservationCode, Observations
from anmctl.gym.scaling import growth_of
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action, State
from anmctl.simulation.transition import Outcome, measure


class Agent(ABC):
    """Subclass it and write `predict`. It is shown what `GridEnv` would show, and its actions mean the same."""

    def __init__(self, case: Case) -> None:
        self.case = case.without_future()
        self._actions, self._observations = ActionCode(case), ObservationCode(case)
        self.action_names, self.observation_names = self._actions.names, self._observations.names

    @abstractmethod
    def predict(self, observation: Observations, action_mask: Bools) -> ArrayLike:
        """The action for one observation."""

    def act(self, state: State, forecaster: Forecaster) -> Action:
        devices = state.devices.repeated(1)
        outcome = Outcome._make(field[None] for field in measure(self.case, state))
        growth = growth_of(self.case, state.seen.largest[None])
        observation = self._observations.encode(state.quarter, state.history[-1:], devices, outcome, growth)[0]
        vector = self._actions.checked(self.predict(observation, self._actions.mask(devices.flex_left)[0]))
        return Action._make(array[0] for array in self._actions.orders(vector[None], devices.flex_left, growth))
