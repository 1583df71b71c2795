"""Turns a tolerated share of unsafe steps into the risk that one congested step may take."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.processes.seasonal import SeasonalModel
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState
from anmctl.simulation.transition import advance

_DRAWS_AN_HOUR = 200
_UNKNOWN_CONGESTION = 0.5  # for recorded series, which a policy may not read ahead
_LEAST_SAMPLES = 250


class RiskBudget(NamedTuple):
    when_congested: float  # the tolerated chance of a violation, where no control would bring one
    samples: int  # enough to see that chance


def risk_budget(case: Case, risk: float) -> RiskBudget:
    """Only congested steps are at risk, so they share the whole budget. None takes more than its penalty is worth."""
    congested = congested_share(case)
    first_day = case.prices.at(np.arange(case.timeline.steps_a_day))
    mean_price = case.prices.of_waste(first_day, case.generators.price).mean() if len(case.generators) else 0.0
    margin_eur_per_mw = case.timeline.step_hours * mean_price
    worthwhile = margin_eur_per_mw / max(case.penalty_eur_per_pu / case.network.base_mva, 1e-9)
    return RiskBudget(min(risk / max(congested, risk), worthwhile), max(_LEAST_SAMPLES, math.ceil(congested / risk)))


@lru_cache(maxsize=16)
def congested_share(case: Case) -> float:
    """The share of steps that are unsafe with no control, by the case's own models."""
    drivers, rng = case.drivers, np.random.default_rng(0)
    if drivers.rows is not None:
        return _UNKNOWN_CONGESTION
    devices, idle = DeviceState.initial(case).repeated(_DRAWS_AN_HOUR), Action.idle(case).repeated(_DRAWS_AN_HOUR)
    day = case.timeline.steps_a_day
    unsafe = []
    for slot in range(0, day, day // 24):
        values = np.tile(drivers.first_values(), (_DRAWS_AN_HOUR, 1))
        for process, columns in zip(drivers.processes, drivers.channels, strict=True):
            if process.model:
                assert not isinstance(process.model, SeasonalModel)  # the first release had none
                drawn = process.model.start(slot, _DRAWS_AN_HOUR * process.copies, rng)[-1]
                values[:, columns] = drawn.reshape(_DRAWS_AN_HOUR, -1)
        unsafe.append(advance(case, case.prices.at(0), drivers.sources(values), devices, idle)[0].unsafe)
    return float(np.mean(unsafe))
