"""What befalls the devices of a run, whatever the weather and the orders: the arrivals of cars."""

from collections.abc import Sequence

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.contract import Arrays, Moment, Run
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState


class Calendar:
    """Of a batch of runs. Step 0 is the one that leads to their initial state."""

    def __init__(self, case: Case, runs: Sequence[Run]) -> None:
        self.case = case
        self.batch = len(runs)
        by_kind = {devices: [devices.events(run) for run in runs] for devices in case.present_devices}
        self._kinds = {devices: list(filter(None, events)) for devices, events in by_kind.items() if all(events)}

    @classmethod
    def of_one(cls, case: Case, steps: int, seed: int = 0, run: int = 0, first_row: int = 0) -> "Calendar":
        return cls(case, [Run(case.timeline, first_row, steps, seed, run)])

    def at(self, step: int) -> Arrays | None:
        """(batch, devices) each. None for a case that has no events."""
        stacked: Arrays = {}
        for of_runs in self._kinds.values():
            rows = [events(step) for events in of_runs]
            stacked |= {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return stacked or None

    def initial_state(self, sources: Floats) -> DeviceState:
        """For the batch, whose step 0 has these sources."""
        case = self.case
        state = DeviceState.initial(case).repeated(self.batch)
        for devices in self._kinds:
            now = Moment(case.prices.at(0)[None], case.timeline.step_hours, case.network.base_mva, sources, self.at(0))
            unused_pu = np.zeros((self.batch, case.outlets), complex)
            state = state._replace(**devices.step(now, state, Action.idle(case).repeated(self.batch), unused_pu).state)
        return state
