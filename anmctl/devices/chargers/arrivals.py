"""Draws visits from a habit, and tells a run which cars arrive in each of its steps."""

import zlib
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from anmctl.arrays import Floats
from anmctl.devices.chargers.keys import HabitEntry
from anmctl.devices.contract import Arrays, Run
from anmctl.devices.visits import Visits

ARRIVAL = "arrival_h"  # into the step
STAY = "stay_h"  # 0 where no car arrives
ENERGY = "arriving_mwh"

_VISITS_STREAM = 4
_LONGEST_STAY_H = 22.0
_SHORTEST_STAY_H = 1.0  # which is also the longest step
_ROUND_OFF = 1e-9


def drawn_visits(habit: HabitEntry, name: str, max_mw: float, run: Run) -> Visits:
    """From the day before the run. They depend on the charger's name, and not on other chargers or the run's length.

    No car needs more than its stay can give.
    """
    timeline = run.timeline
    first_day = timeline.local_steps(run.first_row) // timeline.steps_a_day - 1
    days = first_day + np.arange(run.steps // timeline.steps_a_day + 4)
    rng = np.random.default_rng([run.seed, run.number, _VISITS_STREAM, zlib.crc32(name.encode())])
    comes, *shares = rng.random((len(days), 4)).T
    early, late, needy = ndtri(np.array(shares).clip(0.001, 0.999))

    clock_h = 24.0 * days + habit.arrival_h + habit.arrival_std_h * early
    usual_stay_h = (habit.departure_h - habit.arrival_h) % 24
    stay_h = usual_stay_h + habit.departure_std_h * late - habit.arrival_std_h * early
    local_steps, within = np.divmod(np.sort(clock_h) / timeline.step_hours, 1)
    arrival_h = (timeline.row_at_local(local_steps.astype(np.int64)) + within) * timeline.step_hours
    until_next_h = np.diff(arrival_h, append=np.inf)
    stay_h = np.minimum(stay_h.clip(_SHORTEST_STAY_H, _LONGEST_STAY_H), until_next_h)

    variance = np.log1p((habit.energy_std_kwh / habit.energy_kwh) ** 2)  # of the logarithm
    energy_mwh = habit.energy_kwh / 1e3 * np.exp(np.sqrt(variance) * needy - variance / 2)
    kept = (comes < habit.chance) & (until_next_h >= _SHORTEST_STAY_H)
    return Visits(arrival_h[kept], (arrival_h + stay_h)[kept], np.minimum(energy_mwh, max_mw * stay_h)[kept])


def step_of(hours: Floats, step_hours: float) -> np.ndarray:
    """The step in which each of these times falls."""
    return np.floor(hours / step_hours + _ROUND_OFF).astype(np.int64)


class Arrivals:
    """The `Events` of chargers. A car that came before the run has charged at full power since."""

    def __init__(self, of_chargers: Sequence[Visits], max_mw: Floats, run: Run) -> None:
        hours = run.timeline.step_hours
        self._count = len(of_chargers)
        charger = np.repeat(np.arange(self._count), [len(visits.arrival_h) for visits in of_chargers])
        arrival_h, departure_h, energy_mwh = map(np.concatenate, zip(*of_chargers, strict=True))
        arrival_h = arrival_h - run.first_row * hours
        departure_h = departure_h - run.first_row * hours
        energy_mwh = np.maximum(energy_mwh + max_mw[charger] * np.minimum(arrival_h, 0), 0)
        arrival_h = np.maximum(arrival_h, 0)

        kept = np.flatnonzero(departure_h > arrival_h)
        kept = kept[np.argsort(arrival_h[kept], kind="stable")]
        self._step = step_of(arrival_h[kept], hours)
        self._charger = charger[kept]
        self._figures = {
            ARRIVAL: np.maximum(arrival_h[kept] - self._step * hours, 0),
            STAY: (departure_h - arrival_h)[kept],
            ENERGY: energy_mwh[kept],
        }

    def __call__(self, step: int) -> Arrays:
        arriving = slice(*self._step.searchsorted([step, step + 1]))
        events = {name: np.zeros(self._count) for name in self._figures}
        for name, figures in self._figures.items():
            events[name][self._charger[arriving]] = figures[arriving]
        return events
