"""Corrects a policy's run of a short series that stands for a year.

The year repeats the series, but not the state in which the run began. So a battery's first charge, a building's first
warmth and the cars that are still waiting at the end would otherwise count as a gain in every repetition.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.simulation.case import Case
from anmctl.simulation.state import DeviceState
from anmctl.studies.reinforcement.screening import Tally

_DRAINED = 1e-3  # of a battery's capacity
_COOLER_K = 0.02
_MOST_SETTLING_DAYS = 60


class Run(NamedTuple):
    tally: Floats  # (fields, steps)
    start: DeviceState
    after: DeviceState  # a batch, with the state after each step
    unserved_eur: float  # of the cars that left short

    @property
    def unsafe_pct(self) -> float:
        return float(100 * np.mean(Tally._make(self.tally).unsafe_hours > 0))


Rerun = Callable[[DeviceState], Run]


def as_it_repeats(case: Case, first: Run, free: Run, run_from: Rerun, max_unsafe_pct: float) -> Floats:
    """Return the tally (fields, steps) of a repetition. `free` is the run with no control."""
    if not free.unsafe_pct:
        return first.tally
    run = _with_settled_buildings(case, first, free, run_from)
    run = _with_settled_batteries(case, run, run_from, max_unsafe_pct)
    Tally._make(run.tally).flex_eur[-1] += _owed_to_waiting_cars(run, free)
    return run.tally


def _with_settled_buildings(case: Case, run: Run, free: Run, run_from: Rerun) -> Run:
    """While a dimmed building is still cooling at the end, run again with the warmth that it then lacks."""
    steps, first_c = run.tally.shape[1], run.start.indoor_c
    for _ in range(max(_MOST_SETTLING_DAYS * case.timeline.steps_a_day // steps, 1)):
        indoor_c = run.after.indoor_c
        lacking_k = np.maximum(free.after.indoor_c[-1] - indoor_c[-1], 0)
        cooled_k = indoor_c[: (steps + 1) // 2].min(axis=0) - indoor_c[-1]
        added_k = lacking_k - (first_c - run.start.indoor_c)
        if not (np.minimum(added_k, cooled_k) > _COOLER_K).any():
            break
        run = run_from(run.start._replace(indoor_c=first_c - lacking_k))
    return run


def _with_settled_batteries(case: Case, first: Run, run_from: Rerun, max_unsafe_pct: float) -> Run:
    """Where the first charge may have kept the grid safe, run again from the charge that repeating leads to."""

    def drains(run: Run) -> bool:
        return bool((run.start.energy_mwh - run.after.energy_mwh[-1] > _DRAINED * case.batteries.capacity_mwh).any())

    def following(run: Run, share: float = 1.0) -> Run:
        return run_from(run.start._replace(energy_mwh=share * run.after.energy_mwh[-1]))

    if not drains(first):
        return first
    again = following(first)
    if drains(again):
        again = following(following(first, 0.0))
    return again if again.unsafe_pct > first.unsafe_pct + max_unsafe_pct else first


def _owed_to_waiting_cars(run: Run, free: Run) -> float:
    """Each car that is not yet full at the end is taken to lose as much to the policy as the mean one that has left."""
    hours_left = np.vstack([run.start.hours_left, run.after.hours_left])
    departed = np.count_nonzero(np.diff(hours_left, axis=0) > 0) - np.count_nonzero(hours_left[-1])
    departed += np.count_nonzero(hours_left[0])
    waiting = np.count_nonzero(run.after.need_mwh[-1])
    return max(run.unserved_eur - free.unserved_eur, 0) * waiting / max(int(departed), 1)
