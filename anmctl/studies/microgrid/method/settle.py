"""Turns a solver's levels into a dispatch that keeps every limit exactly, and that an operator would recognise.

Where energy is free, the LP does not care what becomes of it, and an interior-point method spreads it everywhere.
"""

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.compiled import kernel
from anmctl.studies.microgrid.method.demand_first import demand_first
from anmctl.studies.microgrid.method.dispatch import Dispatch, StoreRules, own_surplus_kw
from anmctl.studies.microgrid.method.equipment import Equipment
from anmctl.studies.microgrid.method.horizon import Horizon


def settle(horizon: Horizon, equipment: Equipment, sizes: Floats, planned_kwh: Floats) -> Dispatch:
    """A feasible dispatch from any levels (2, steps + 1). It costs no more than they do, if they are feasible."""
    rules = StoreRules.of(equipment, sizes, horizon.step_h)
    planned = np.ascontiguousarray(np.maximum(planned_kwh, 0))
    if horizon.cyclic:
        planned[:, -1] = np.maximum(planned[:, -1], planned[:, 0])
    else:
        planned[:, 0] = 0
    # Shrinking a store's whole plan brings it within both limits, and keeps a cycle closed.
    planned *= _share_within(rules.max_level_kwh, planned)
    planned *= _share_within(rules.max_power_kw, rules.power_kw(planned))

    surplus_kw = own_surplus_kw(horizon, equipment, sizes)
    # At one price, storing what is lacking never pays; and off the grid, it is energy that does not exist.
    if not np.ptp(horizon.profile.purchase_eur_per_kwh):
        planned = demand_first(rules, planned, surplus_kw, horizon.cyclic)
    levels = _follow(*rules, planned, surplus_kw, horizon.feed_in_eur_per_kwh == 0)
    if horizon.cyclic:
        for level, kept in zip(levels, rules.kept, strict=True):
            _close_cycle(level, kept)
    return Dispatch(horizon, equipment, sizes, levels)


def _share_within(limit: Floats, used: Floats) -> Floats:
    """(2,), (2, steps) → (2, 1)"""
    peak = np.abs(used).max(axis=1)
    return np.divide(limit, peak, out=np.ones(2), where=peak > limit)[:, None]


@kernel
def _follow(
    kept: Floats,
    gain: Floats,
    loss: Floats,
    max_power: Floats,
    max_level: Floats,
    planned: Floats,
    own_surplus: Floats,
    worthless: Bools,
) -> Floats:
    """Follow the plan, but keep any surplus that would earn nothing, and spend that extra on a deficit."""
    levels = planned.copy()
    power, least, most = np.empty(2), np.empty(2), np.empty(2)
    for t in range(len(own_surplus)):
        for j in range(2):
            held = kept[j] * levels[j, t]
            most[j] = min(max_power[j], (max_level[j] - held) / gain[j])
            least[j] = max(-max_power[j], _power(planned[j, t + 1] - held, gain[j], loss[j]))
            wanted = _power(planned[j, t + 1] - kept[j] * planned[j, t], gain[j], loss[j])
            power[j] = min(max(wanted, -held / loss[j]), most[j])
        balance = own_surplus[t] - power[0] - power[1]
        if balance < 0:
            for j in range(2):
                change = min(0.0, max(balance, least[j] - power[j]))
                power[j], balance = power[j] + change, balance - change
        elif worthless[t]:
            # First stop the fuel cell, then fill the battery, then the tank.
            for j, ceiling in ((1, 0.0), (0, most[0]), (1, most[1])):
                change = max(0.0, min(balance, ceiling - power[j]))
                power[j], balance = power[j] + change, balance - change
        for j in range(2):
            level = kept[j] * levels[j, t] + power[j] * (gain[j] if power[j] > 0 else loss[j])
            levels[j, t + 1] = min(max(level, 0.0), max_level[j])
    return levels


@kernel
def _power(inflow: float, gain: float, loss: float) -> float:
    return inflow / (gain if inflow > 0 else loss)


@kernel
def _close_cycle(level: Floats, kept: float) -> None:
    """Remove the stock that is never drawn on, then drop the last charges until the store ends as it began."""
    idle = level[0]
    decay = kept ** np.arange(len(level))
    for t in range(len(level)):
        if idle * decay[t] > level[t]:
            idle = level[t] / decay[t]
    level[:] = np.maximum(level - idle * decay, 0)

    excess = level[-1] - level[0]
    for t in range(len(level) - 1, 0, -1):
        if excess <= 0:
            break
        charged = max(level[t] - kept * level[t - 1], 0.0)
        level[t] = max(level[t] - excess, 0.0)
        excess = (excess - charged) / kept
