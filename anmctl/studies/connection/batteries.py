"""What a battery in the queue wants to do: one cycle a day, on its price."""

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import kernel

_SPLITS = 24  # the times of day that are tried as the turn from charging to discharging


def daily_cycles(price: Floats, day: Ints, full_steps: float, efficiency: float) -> Floats:
    """(rows,): from −1, charging at full power, to 1. Its capacity is `full_steps` of that power.

    Each day it charges in the cheapest steps before some hour, and discharges in the dearest after it, if that pays.
    """
    days = np.split(price, np.flatnonzero(np.diff(day)) + 1)
    return np.concatenate([_cycle(prices, full_steps, efficiency) for prices in days])


def _cycle(price: Floats, full_steps: float, efficiency: float) -> Floats:
    best = np.zeros(len(price))
    for split in np.unique(np.linspace(0, len(price), _SPLITS + 1).astype(int))[1:-1]:
        stored = min(full_steps, split * efficiency, (len(price) - split) / efficiency)
        charging = _first(price[:split], stored / efficiency)
        cycle = np.r_[-charging, _first(-price[split:], stored * efficiency)]
        if cycle @ price > best @ price:
            best = cycle
    return best


def _first(rank: Floats, steps: float) -> Floats:
    """The shares of full power that spend so many steps of it where the rank is lowest."""
    return np.clip(steps - np.argsort(np.argsort(rank, kind="stable")), 0.0, 1.0)


@kernel
def within_store(wanted_mw: Floats, granted_mw: Floats, capacity: float, efficiency: float) -> Floats:
    """What it can still want, with the energy that its grants have left it. `capacity` is in MW × steps."""
    able_mw = np.empty_like(wanted_mw)
    stored = 0.0
    for step, wanted in enumerate(wanted_mw):
        able_mw[step] = min(max(wanted, (stored - capacity) / efficiency), stored * efficiency)
        done = min(abs(able_mw[step]), abs(granted_mw[step]))
        stored += done * efficiency if wanted < 0 else -done / efficiency
        stored = min(max(stored, 0.0), capacity)
    return able_mw
