"""Whether a case is within its limits with no control, as one process takes given values: D(t, x) of section 4.2.2."""

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.processes.seasonal import SeasonalModel
from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Process
from anmctl.simulation.state import Action, DeviceState
from anmctl.simulation.transition import advance
from anmctl.timeline import Timeline

_BATCH_BUSES = 50_000  # states × buses solved at once


class OneProcessGrid:
    """Every device that follows `process` gets the same value. The others keep to their mean daily profile."""

    def __init__(self, case: Case, process: str) -> None:
        drivers = case.drivers
        self._case = case
        self._columns = drivers.channels[[each.name for each in drivers.processes].index(process)]
        self._profiles = np.empty((case.timeline.steps_a_day, drivers.width))
        for each, columns in zip(drivers.processes, drivers.channels, strict=True):
            self._profiles[:, columns] = daily_profile(each, case.timeline)[:, None]

    def is_secure(self, slots: Ints, values: Floats) -> Bools:
        size = max(1, _BATCH_BUSES // self._case.network.buses)
        batches = [slice(first, first + size) for first in range(0, len(values), size)]
        return np.concatenate([self._solve(slots[batch], values[batch]) for batch in batches])

    def _solve(self, slots: Ints, values: Floats) -> Bools:
        case, channels = self._case, self._profiles[slots % len(self._profiles)]
        channels[:, self._columns] = values[:, None]
        devices, action = DeviceState.initial(case).repeated(len(values)), Action.idle(case).repeated(len(values))
        return ~advance(case, case.prices.at(0), case.drivers.sources(channels), devices, action)[0].unsafe


def daily_profile(process: Process, timeline: Timeline) -> Floats:
    """The mean of a process at each slot of the day."""
    day = timeline.steps_a_day
    if process.series is not None:
        slots = timeline.slot_of_row(np.arange(len(process.series)))
        counts = np.bincount(slots, minlength=day)
        sums = np.bincount(slots, process.series, day)
        return np.divide(sums, counts, out=np.full(day, process.series.mean()), where=counts > 0)
    if isinstance(process.model, SeasonalModel):
        return process.model.daily_profile
    if process.model is not None:
        return np.array([process.model.typical(slot) for slot in range(day)])
    return np.full(day, process.value)
