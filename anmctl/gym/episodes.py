"""A batch of runs in lockstep, in an agent's terms. Both environments are thin layers over it."""

from typing import Any

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.contract import Run
from anmctl.errors import InputError
from anmctl.gym.actions import ActionCode
from anmctl.gym.observations import ObservationCode, Observations
from anmctl.gym.scaling import Growth, growth_of
from anmctl.simulation.calendar import Calendar
from anmctl.simulation.case import Case
from anmctl.simulation.seen import rows_before
from anmctl.simulation.simulator import require_steps
from anmctl.simulation.state import Action, DeviceState, Outcome, figure_names
from anmctl.simulation.transition import advance
from anmctl.simulation.weather import draw_weather, first_row_of_run

_DAY_STREAM = 2  # the weather and the forecasts have streams 0, 1 and 3

Info = dict[str, Any]


class Episodes:
    def __init__(self, case: Case, batch: int, steps: int, random_days: bool) -> None:
        require_steps(case, steps)
        if random_days and case.rows is None:
            raise InputError(f"case {case.name!r} has no recorded series to draw days from", "Leave out random_days.")
        self.case, self.batch, self.steps, self.random_days = case, batch, steps, random_days
        self.actions, self.observations = ActionCode(case, batch), ObservationCode(case)
        self.step = steps
        self._figures = figure_names(case)
        self._peaks_grow = bool(case.drivers.has_running_peak.any())
        self._growth: Growth | None = None

    @property
    def done(self) -> bool:
        return self.step == self.steps

    def start(self, seed: int, runs: Ints) -> tuple[Observations, Floats, Info]:
        """Each run meets the weather that `simulate` gives it. The grid is first measured with no control."""
        case, drivers = self.case, self.case.drivers
        self._channels = np.empty((self.steps + 1, self.batch, drivers.width))
        self._largest = np.empty((self.batch, drivers.width))
        first_rows = np.empty(self.batch, np.int64)
        for run in set(runs.tolist()):
            first_rows[runs == run] = first_row = self._first_row(seed, run)
            self._largest[runs == run] = np.fmax.reduce(abs(rows_before(drivers, first_row)), initial=0.0)
            weather = draw_weather(drivers, self.steps, seed, run, first_row, horizon=0)
            self._channels[:, runs == run] = weather[drivers.memory - 1 :, None]
        self._sources = drivers.sources(self._channels)
        self._rows = first_rows + np.arange(self.steps + 1)[:, None]
        self._slots = case.timeline.slot_of_row(self._rows)
        self._prices = case.prices.at(self._rows)
        starts = zip(first_rows.tolist(), runs.tolist(), strict=True)
        self._calendar = Calendar(case, [Run(case.timeline, row, self.steps, seed, run) for row, run in starts])
        self.step = 0
        self._devices = self._calendar.initial_state(self._sources[0])
        before, idle = DeviceState.initial(case).repeated(self.batch), Action.idle(case).repeated(self.batch)
        outcome, _ = advance(case, self._prices[0], self._sources[0], before, idle, self._calendar.at(0))
        return self._observe(outcome), np.zeros(self.batch), self._mask_info()

    def advance(self, vectors: Floats) -> tuple[Observations, Floats, Info]:
        orders = self.actions.orders(vectors, self._mask, self._growth)
        self.step += 1
        outcome, self._devices = advance(
            self.case,
            self._prices[self.step],
            self._sources[self.step],
            self._devices,
            orders,
            self._calendar.at(self.step),
        )
        figures = vars(outcome)
        info = {name: figures[name] for name in self._figures} | self._mask_info()
        return self._observe(outcome), info.pop("reward"), info

    def _mask_info(self) -> Info:
        self._mask = self.actions.mask(self._devices)
        return {"action_mask": self._mask.copy()}

    def _observe(self, outcome: Outcome) -> Observations:
        channels = self._channels[self.step]
        if self._peaks_grow:
            self._largest = np.maximum(self._largest, abs(channels))
            self._growth = growth_of(self.case, self._largest)
        dated = self.observations.dated_at(self.case.prices, self._rows[self.step])
        return self.observations.encode(self._slots[self.step], dated, channels, self._devices, outcome, self._growth)

    def _first_row(self, seed: int, run: int) -> int:
        rows = self.case.rows
        if rows is None or not self.random_days:
            return first_row_of_run(self.case.drivers, self.steps, run)
        timeline = self.case.timeline
        days = np.arange(rows // timeline.steps_a_day + 1)
        first_rows = timeline.row_at_local(timeline.local_steps(0) + days * timeline.steps_a_day).clip(min=0)
        last_day = np.count_nonzero(first_rows + self.steps < rows) - 1
        return int(first_rows[np.random.default_rng([seed, run, _DAY_STREAM]).integers(last_day, endpoint=True)])
