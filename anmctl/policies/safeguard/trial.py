"""Tries orders on possible outcomes of the next step, with the simulator's own physics."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, Outcome, State
from anmctl.simulation.transition import advance

_TAIL_STRETCH = 2.0
"""The worst of 100 samples is passed once in 100 steps. Twice as far out, even a heavy tail seldom reaches."""

_BLACKOUT_PU = 1e3


@dataclass(frozen=True, eq=False)
class Trial:
    """Outcomes are the case's sources at the step after `state`, with shape (outcomes, sources)."""

    case: Case
    state: State

    def run(self, action: Action, outcomes: Floats) -> Outcome:
        return self._advance(action.repeated(len(outcomes)), outcomes)

    def violation_pu(self, action: Action, outcomes: Floats) -> Floats:
        """(outcomes,)."""
        return violation_pu(self.case, self.run(action, outcomes))

    def compare(self, actions: Sequence[Action], outcomes: Floats) -> Floats:
        """(actions, outcomes): the violation of each action in each outcome."""
        orders = Action.stacked(actions).map(lambda array: array.repeat(len(outcomes), axis=0))
        outcome = self._advance(orders, np.tile(outcomes, (len(actions), 1)))
        return violation_pu(self.case, outcome).reshape(len(actions), len(outcomes))

    def _advance(self, orders: Action, outcomes: Floats) -> Outcome:
        devices = self.state.devices.repeated(len(outcomes))
        return advance(self.case, self.state.prices_ahead(1), outcomes, devices, orders)[0]


def violation_pu(case: Case, outcome: Outcome) -> Floats:
    """What the penalty is paid on. It is 0 for a safe outcome, and huge with no power-flow solution."""
    total = outcome.voltage_excess_pu + outcome.overload_mva / case.network.base_mva
    return np.where(outcome.converged, total * outcome.unsafe, _BLACKOUT_PU)


def with_tails(case: Case, samples: Floats) -> Floats:
    """The samples (count, ..., sources), then each of them again, further from their mean."""
    if len(samples) == 1:
        return samples
    mean = samples.mean(axis=0)
    floor = np.where(samples.min(axis=0) >= 0, 0.0, -np.inf)
    is_power_curve = ~np.isnan(case.drivers.source_curve[:, 0])
    ceiling = np.where(is_power_curve, 1.0, np.inf)
    tails = np.minimum(np.maximum(mean + _TAIL_STRETCH * (samples - mean), floor), ceiling)
    return np.concatenate([samples, tails])
