"""A rule-based controller with no foresight: it sees this step's sun and demand, and the stores' levels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats
from anmctl.compiled import kernel
from anmctl.studies.microgrid.method.dispatch import Dispatch, StoreRules, own_surplus_kw
from anmctl.studies.microgrid.method.equipment import Equipment
from anmctl.studies.microgrid.method.horizon import Horizon


@dataclass(frozen=True)
class Controller:
    """The battery follows the net demand, and hydrogen tries to keep it between two shares of its capacity.

    Hydrogen has little power, so it must start before the battery is empty or full. Nothing is bought to be stored.
    """

    fuel_cell_below: float
    electrolyser_above: float

    def run(self, horizon: Horizon, equipment: Equipment, sizes: Floats) -> Dispatch:
        """On a cyclic horizon, the last of the project's years in which neither store ends lower than it began."""
        return run_in_turns([self] * len(horizon.profile.year_steps), horizon, equipment, sizes)


def run_in_turns(controllers: Sequence[Controller], horizon: Horizon, equipment: Equipment, sizes: Floats) -> Dispatch:
    """As `Controller.run`, with a controller for each year of the profile."""
    rules = StoreRules.of(equipment, sizes, horizon.step_h)
    surplus = own_surplus_kw(horizon, equipment, sizes)

    def each_step(shares: list[float]) -> Floats:
        return np.resize(np.repeat(np.array(shares, float), horizon.profile.year_steps), horizon.steps)

    low = each_step([controller.fuel_cell_below for controller in controllers])
    high = each_step([controller.electrolyser_above for controller in controllers])
    kept = levels = _control(*rules, low, high, surplus, np.zeros(2))
    for _ in range(horizon.years - 1 if horizon.cyclic else 0):
        levels = _control(*rules, low, high, surplus, levels[:, -1].copy())
        if np.all(levels[:, -1] >= levels[:, 0] * (1 - 1e-9)):
            kept = levels
    return Dispatch(horizon, equipment, sizes, kept)


def tune(scenarios: Sequence[Horizon], equipment: Equipment, sizes: Floats) -> tuple[Controller, float]:
    """The two thresholds, from a coarse grid, that give the least worst LEC; and that LEC."""
    controllers = [
        Controller(low, high) for low in (0, 0.1, 0.2, 0.4) for high in (1, 0.7, 0.5, 0.3, 0.2) if low < high
    ]
    worst = {
        controller: max(controller.run(horizon, equipment, sizes).lec for horizon in scenarios)
        for controller in (controllers if sizes[1:].all() else controllers[:1])  # with one store, they do nothing
    }
    return min(worst.items(), key=lambda pair: pair[1])


@kernel
def _control(
    kept: Floats,
    gain: Floats,
    loss: Floats,
    max_power: Floats,
    max_level: Floats,
    low_share: Floats,
    high_share: Floats,
    own_surplus: Floats,
    first_levels: Floats,
) -> Floats:
    levels = np.empty((2, len(own_surplus) + 1))
    levels[:, 0] = first_levels
    for t, surplus in enumerate(own_surplus):
        battery, tank = kept[0] * levels[0, t], kept[1] * levels[1, t]
        to_low = _power_towards(low_share[t] * max_level[0] - battery, gain[0], loss[0], max_power[0])
        to_high = _power_towards(high_share[t] * max_level[0] - battery, gain[0], loss[0], max_power[0])
        hydrogen_kw = surplus - min(max(surplus, to_low), to_high)
        hydrogen_kw = _feasible(hydrogen_kw, tank, gain[1], loss[1], max_power[1], max_level[1])
        battery_kw = _feasible(surplus - hydrogen_kw, battery, gain[0], loss[0], max_power[0], max_level[0])
        for j, held, power in ((0, battery, battery_kw), (1, tank, hydrogen_kw)):
            levels[j, t + 1] = min(max(held + power * (gain[j] if power > 0 else loss[j]), 0.0), max_level[j])
    return levels


@kernel
def _power_towards(inflow: float, gain: float, loss: float, max_power: float) -> float:
    return min(inflow / gain, max_power) if inflow > 0 else max(inflow / loss, -max_power)


@kernel
def _feasible(power: float, level: float, gain: float, loss: float, max_power: float, max_level: float) -> float:
    """The nearest power in the action set (A.12)."""
    return min(max(power, -max_power, -level / loss), max_power, (max_level - level) / gain)
