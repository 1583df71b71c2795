"""Takes out of a plan every charge that is made while demand goes unserved.

The LP bounds no deficit. With an efficient store and one price, lacking a kWh now to have it later costs it next to
nothing, so a solution within the gap may charge a store from energy that does not exist.
"""

import numpy as np

from anmctl.arrays import Floats
from anmctl.compiled import kernel
from anmctl.studies.microgrid.method.dispatch import StoreRules

_MOST_LAPS = 50
_ROUND_OFF = 1e-12  # relative


def demand_first(rules: StoreRules, planned_kwh: Floats, own_surplus_kw: Floats, cyclic: bool) -> Floats:
    """Levels (2, steps + 1) that are nowhere above the plan's. If `cyclic`, no store ends lower than it began."""
    planned_kw = rules.power_kw(planned_kwh)
    levels = _lap(rules, planned_kw, own_surplus_kw, planned_kwh[:, 0].copy())
    if not cyclic or np.all(levels[:, -1] >= levels[:, 0] * (1 - _ROUND_OFF)):
        return levels
    # The cycle relied on such charges. From empty, each lap ends at least as high as the last, so any lap will do,
    # and the one that ends as it began wastes nothing.
    first_kwh = np.zeros(2)
    for _ in range(_MOST_LAPS):
        levels = _lap(rules, planned_kw, own_surplus_kw, first_kwh)
        carried_kwh = np.minimum(levels[:, -1], planned_kwh[:, 0])  # more might overfill a store
        if np.all(carried_kwh <= first_kwh * (1 + _ROUND_OFF)):
            break
        first_kwh = carried_kwh
    return levels


@kernel
def _lap(rules: StoreRules, planned_kw: Floats, own_surplus_kw: Floats, first_kwh: Floats) -> Floats:
    """Discharge as planned while there is stock, and charge as planned from what the demand leaves."""
    levels = np.empty((2, len(own_surplus_kw) + 1))
    levels[:, 0] = first_kwh
    for t, spare_kw in enumerate(own_surplus_kw):
        for j in range(2):
            held_kwh = rules.kept[j] * levels[j, t]
            discharge_kw = min(max(-planned_kw[j, t], 0.0), held_kwh / rules.loss[j])
            levels[j, t + 1] = max(held_kwh - rules.loss[j] * discharge_kw, 0.0)
            spare_kw += discharge_kw
        for j in range(2):
            charge_kw = max(min(planned_kw[j, t], spare_kw), 0.0)
            levels[j, t + 1] += rules.gain[j] * charge_kw
            spare_kw -= charge_kw
    return levels
