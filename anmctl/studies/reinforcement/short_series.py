"""Corrects a policy's run of a short series that stands for a year.

The year repeats the series, but not the state in which the run began. So a battery's first charge, a building's first
warmth and the cars that are still waiting at the end would otherwise count as a gain in every repetition.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.experiment.repeats import LEAST_DAYS_ONCE
from anmctl.experiment.years import HOURS_A_YEAR
from anmctl.simulation.case import Case
from anmctl.simulation.state import DeviceState
from anmctl.studies.reinforcement.screening import Tally

_SAME_CHARGE = 1e-3  # of a battery's capacity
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
    *settling, run = _while_buildings_settle(case, first, free, run_from) if free.unsafe_pct else [first]
    passing = _passing_violations(case, settling, run)
    if run.tally.shape[1] < LEAST_DAYS_ONCE * case.timeline.steps_a_day:
        run = _with_settled_batteries(case, run, run_from)
    elif run.unsafe_pct <= max_unsafe_pct and _may_owe_to_a_first_charge(case, run, free):
        again = _with_settled_batteries(case, run, run_from)
        run = again if again.unsafe_pct > run.unsafe_pct + max_unsafe_pct else run
    if free.unsafe_pct:
        Tally._make(run.tally).flex_eur[-1] += _owed_to_waiting_cars(run, free)
    return run.tally + passing


def _while_buildings_settle(case: Case, run: Run, free: Run, run_from: Rerun) -> Iterator[Run]:
    """While a dimmed building is still cooling at the end, run again with the warmth that it then lacks."""
    steps, first_c = run.tally.shape[1], run.start.indoor_c
    yield run
    for _ in range(max(_MOST_SETTLING_DAYS * case.timeline.steps_a_day // steps, 1)):
        indoor_c = run.after.indoor_c
        lacking_k = np.maximum(free.after.indoor_c[-1] - indoor_c[-1], 0)
        cooled_k = indoor_c[: (steps + 1) // 2].min(axis=0) - indoor_c[-1]
        added_k = lacking_k - (first_c - run.start.indoor_c)
        if not (np.minimum(added_k, cooled_k) > _COOLER_K).any():
            break
        yield (run := run_from(run.start._replace(indoor_c=first_c - lacking_k)))


def _passing_violations(case: Case, settling: Sequence[Run], settled: Run) -> Floats:
    """Return a tally of the violations that end as the buildings settle, weighted so that each counts once a year."""
    is_of_violations = np.isin(Tally._fields, ("penalty_eur", "unsafe_hours", "stubborn_hours"))[:, None]
    is_sound = Tally._make(settled.tally).unsafe_hours == 0
    share_of_a_year = settled.tally.shape[1] * case.timeline.step_hours / HOURS_A_YEAR
    return np.asarray(share_of_a_year * sum(run.tally for run in settling) * is_of_violations * is_sound)


def _with_settled_batteries(case: Case, run: Run, run_from: Rerun) -> Run:
    """Run again from the charge that is left. A battery that then still drains would be empty in the end."""

    def following(run: Run, share: Floats | float = 1.0) -> Run:
        return run_from(run.start._replace(energy_mwh=share * run.after.energy_mwh[-1]))

    if (abs(_gained(case, run)) <= _SAME_CHARGE).all():
        return run
    run = following(run)
    drains = _gained(case, run) < -_SAME_CHARGE
    return following(following(run, np.where(drains, 0.0, 1.0))) if drains.any() else run


def _may_owe_to_a_first_charge(case: Case, run: Run, free: Run) -> bool:
    """Say whether a battery that ends with less than it began with meets a violation before it has once been empty."""
    was_empty = np.maximum.accumulate(run.after.energy_mwh <= _SAME_CHARGE * case.batteries.capacity_mwh)
    has_first_charge = ~np.vstack([np.zeros_like(was_empty[:1]), was_empty[:-1]]) & (_gained(case, run) < -_SAME_CHARGE)
    return bool(has_first_charge[Tally._make(free.tally).unsafe_hours > 0].any())


def _gained(case: Case, run: Run) -> Floats:
    """Return what each battery holds more at the end, as a share of its capacity."""
    return np.asarray((run.after.energy_mwh[-1] - run.start.energy_mwh) / case.batteries.capacity_mwh)


def _owed_to_waiting_cars(run: Run, free: Run) -> float:
    """Each car that is not yet full at the end is taken to lose as much to the policy as the mean one that has left."""
    hours_left = np.vstack([run.start.hours_left, run.after.hours_left])
    departed = np.count_nonzero(np.diff(hours_left, axis=0) > 0) - np.count_nonzero(hours_left[-1])
    departed += np.count_nonzero(hours_left[0])
    waiting = np.count_nonzero(run.after.need_mwh[-1])
    return max(run.unserved_eur - free.unserved_eur, 0) * waiting / max(int(departed), 1)
