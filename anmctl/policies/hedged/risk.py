"""Turns a tolerated share of unsafe steps into the chance that one step may take.

A step that no control would leave safe takes none of the risk, so the others can take more. Relief is cheapest overall
when each of them takes the same.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.planning.problem import limits_at
from anmctl.processes.seasonal import SeasonalModel
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState
from anmctl.simulation.transition import advance

_SPENT = 0.75  # of the risk: the rest is left for what the fitted tails miss
_LEAST_SAMPLES = 200
_SAMPLES_A_CHANCE = 0.4  # the fitted tail is read not much further out than the samples reach
_LEAST_RISK = 1e-4
_MOST_CHANCE = 0.5

_STATES_AN_HOUR = 12
_OUTCOMES_A_STATE = 16
_TAIL_FREEDOM = 5  # of Student's distribution, which stands for the outcomes of a state
_UNSEEN_STATES = 2  # congested ones that are added to those drawn, since so few may show none
_UNKNOWN_SHARE = 0.75  # of steps at risk, for recorded series and for demands, which a policy may not read ahead


class RiskBudget(NamedTuple):
    chance: float  # of a violation, that any one step may take
    samples: int  # enough to see that chance

    @classmethod
    def of(cls, case: Case, risk: float, is_harmless: bool) -> "RiskBudget":
        """Unless orders are sure to be harmless, they may put any step at risk.

        With seasons, a run may lie wholly in the congested one, so the calm steps of the others are not counted on.
        """
        if not is_harmless:
            chance = _SPENT * risk
        elif case.drivers.rows is not None or case.demands or case.drivers.has_seasons:
            chance = _SPENT * risk / _UNKNOWN_SHARE
        else:
            chance = _level(_chances_with_no_control(case), _SPENT * risk)
        return cls(chance, samples_for(chance))


def require_risk(risk: float) -> float:
    if not _LEAST_RISK <= risk <= _MOST_CHANCE:
        raise InputError(f"the risk is {risk:g}", f"Give a share from {_LEAST_RISK:g} to {_MOST_CHANCE:g}.")
    return risk


def samples_for(chance: float) -> int:
    return max(_LEAST_SAMPLES, math.ceil(_SAMPLES_A_CHANCE / chance))


def _level(chances: Floats, mean: float) -> float:
    """The level to cut the chances down to, so that they have this mean."""
    rising = np.sort(chances)
    below = np.r_[0, np.cumsum(rising)[:-1]]
    levels = (mean * len(rising) - below) / np.arange(len(rising), 0, -1)
    return min(float(levels.max()), _MOST_CHANCE)


@lru_cache(maxsize=16)
def _chances_with_no_control(case: Case) -> Floats:
    """That the next step is unsafe, from states all round the day, by the case's own models."""
    rng = np.random.default_rng(0)
    count = _STATES_AN_HOUR * _OUTCOMES_A_STATE
    devices = DeviceState.initial(case)
    limits = limits_at(case, tuple(devices.tap_position.tolist()))
    day = case.timeline.steps_a_day
    chances = [np.ones(_UNSEEN_STATES)]
    for slot in range(0, day, day // 24):
        sources = _outcomes(case, slot, rng)
        outcome, _ = advance(
            case, case.prices.at(0), sources, devices.repeated(count), Action.idle(case).repeated(count)
        )
        _, excess = limits.measure(outcome.voltage_pu, outcome.current_pu)
        worst = excess.max(axis=1, initial=-1).reshape(_OUTCOMES_A_STATE, _STATES_AN_HOUR)
        fitted = stdtr(_TAIL_FREEDOM, worst.mean(axis=0) / (worst.std(axis=0) + 1e-9))
        chances.append(np.maximum(fitted, (worst > 0).mean(axis=0)))
    return np.concatenate(chances)


def _outcomes(case: Case, slot: int, rng: np.random.Generator) -> Floats:
    """(outcomes × states, sources): of the step after states that are drawn at this time of day."""
    drivers = case.drivers
    values = np.tile(drivers.first_values(), (_OUTCOMES_A_STATE * _STATES_AN_HOUR, 1))
    for process, columns in zip(drivers.processes, drivers.channels, strict=True):
        if process.model and process.copies:
            assert not isinstance(process.model, SeasonalModel)
            history = process.model.start(slot, _STATES_AN_HOUR * process.copies, rng)
            drawn = process.model.sample(history, slot, 1, _OUTCOMES_A_STATE, rng)
            values[:, columns] = drawn.reshape(len(values), -1)
    return drivers.sources(values)
