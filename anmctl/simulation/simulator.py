"""One run of a case, a step at a time."""

from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from anmctl.arrays import any_of
from anmctl.errors import InputError
from anmctl.simulation.calendar import Calendar
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster, Oracle
from anmctl.simulation.seen import Logbook, rows_before
from anmctl.simulation.state import Action, DeviceState, Outcome, State
from anmctl.simulation.transition import advance_one
from anmctl.simulation.weather import MAX_HORIZON, draw_weather


def require_steps(case: Case, steps: int, first_row: int = 0) -> None:
    if steps < 1:
        raise InputError(f"a run of {steps} steps is asked for", "Give 1 or more.")
    rows = case.rows
    if rows == 1:
        raise InputError(
            f"the series of case {case.name!r} have 1 row, and this run needs {first_row + steps + 1}",
            "Give longer series. The case that a policy gets has no later rows: simulate the one from load_case.",
        )
    if rows is not None and first_row + steps >= rows:
        raise InputError(
            f"the series of case {case.name!r} have {rows} rows, and this run needs {first_row + steps + 1}",
            "Take fewer steps, or give longer series.",
        )


class Simulator:
    """The same `seed` and `run` always meet the same weather. Recorded series are read from `first_row` on."""

    def __init__(self, case: Case, steps: int = 288, *, seed: int = 0, run: int = 0, first_row: int = 0) -> None:
        require_steps(case, steps, first_row)
        if min(seed, run, first_row) < 0:
            raise InputError("seed, run or first_row is negative", "Give whole numbers from 0.")
        self.case, self.steps, self.seed, self.run = case, steps, seed, run
        self._weather = draw_weather(case.drivers, steps, seed, run, first_row)
        self._memory = case.drivers.memory
        self._calendar = Calendar.of_one(case, steps, seed, run, first_row)
        self._steps_skipped = 0
        present = case.drivers.sources(self._weather[self._memory - 1 : self._memory])
        self._begin(first_row, self._calendar.initial_state(present).row(0))

    def _begin(self, row: int, devices: DeviceState, has_a_past: bool = False) -> None:
        case, history = self.case, self._weather[: self._memory].copy()
        self._logbook: Logbook | None = None
        if case.drivers.has_running_peak.any():
            past = np.vstack([rows_before(case.drivers, row, has_a_past), history[-1]])
            self._logbook = Logbook(past, self.steps, case.timeline)
        logged = self._logbook.opening if self._logbook else None
        self.state = State(0, row, case.prices.published_by(row), history, devices, Action.idle(case), logged=logged)

    def part(self, skipped: int, steps: int, devices: DeviceState, has_a_past: bool = False) -> "Simulator":
        """Return a run of only some of this one's steps, from this state. It meets the same weather and cars.

        If it `has_a_past`, forecasts also learn from the series' last weeks, as if those had come before the first row.
        """
        part = copy(self)
        part.steps, part._steps_skipped, part._weather = steps, skipped, self._weather[skipped:]
        part.run = self.run + skipped  # for forecasts of its own
        part._begin(self.state.row - self.state.step + skipped, devices, has_a_past)
        return part

    @property
    def done(self) -> bool:
        return self.state.step >= self.steps

    def step(self, action: Action) -> Outcome:
        """Carry out the orders, and move `state` on. Raises `ValueError` for orders that cannot be given."""
        if self.done:
            raise ValueError(f"the run ended after its {self.steps} steps")
        action = checked_orders(self.case, self.state, action)
        step = self.state.step + 1
        row = self.state.row + 1
        prices = self.case.prices.published_by(row)
        history = self._weather[step : step + self._memory].copy()  # a view would lead back to the future
        sources = self.case.drivers.sources(history[-1])
        events = self._calendar.at(self._steps_skipped + step)
        outcome, devices = advance_one(self.case, prices.at(row), sources, self.state.devices, action, events)
        logged = self._logbook.after(self.state.seen, step, history[-1]) if self._logbook else None
        self.state = State(step, row, prices, history, devices, action, outcome, logged)
        return outcome

    def forecaster(self) -> Forecaster:
        channels, first = self.case.drivers.known_channels, self.state.step + self._memory
        known = self._weather[first : first + MAX_HORIZON].take(channels, axis=1) if len(channels) else None
        return Forecaster(self.case, self.state, self.seed, self.run, known)

    def oracle(self, horizon: int = MAX_HORIZON) -> Oracle:
        first = self.state.step + self._memory
        sources = self.case.drivers.sources(self._weather[first : first + horizon])
        return Oracle(self.case, self.state, sources, self.case.prices.up_to(self.state.row, horizon))


def checked_orders(case: Case, state: State, action: Action) -> Action:
    """A copy in the types that the kernels take. An order that is left out is no order."""
    given = case.idle_orders | vars(action)
    checked = Action.of({name: _as(idle, given[name], name) for name, idle in case.idle_orders.items()})
    for devices in case.present_devices:
        for name, blocked in devices.blocked(state.devices).items():
            if any_of(refused := checked[name] & blocked):
                order = next(order for order in devices.ORDERS if order.name == name)
                reason = order.refusal.format(device=devices.names[refused.argmax()])
                raise ValueError(f"at step {state.step}, {reason}")
    return checked


def _as(idle: np.ndarray, given: ArrayLike, name: str) -> np.ndarray:
    """A copy of one order's array, in the shape and type of its idle one."""
    if given is idle and not idle.size:  # most cases lack most kinds of device
        return idle
    array = np.asarray(given)
    if array.shape != idle.shape:
        raise ValueError(f"{name} has shape {array.shape}, and this case needs {idle.shape}")
    if array.dtype.kind == "f" and any_of(np.isnan(array)):
        raise ValueError(f"{name} holds NaN; for no limit, give infinity")
    converted = array.astype(idle.dtype)
    if array.dtype != idle.dtype and idle.dtype.kind != "f" and (converted != array).any():
        raise ValueError(f"{name} takes {'0 or 1' if idle.dtype == bool else 'whole numbers'}, not {array}")
    return converted
