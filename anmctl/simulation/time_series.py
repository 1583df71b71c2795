"""Many successive steps at once, where no set-point depends on how an earlier step came out.

Stores, cars and buildings do not feel the grid, so they are stepped first, on their own. The power flows then go in
batches. Only regulators and capacitors tie one power flow to the next.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.devices.contract import Arrays, Devices, Moment
from anmctl.grid.factor import LANES
from anmctl.grid.powerflow import TOLERANCE_PU
from anmctl.simulation.calendar import Calendar
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState
from anmctl.simulation.transition import run_devices

_BATCH_VALUES = 100_000  # of steps × nodes: a larger batch leaves the cache
_LEAST_BATCH = 8


class Stretch(NamedTuple):
    """The solution of some successive steps."""

    voltage_pu: Complexes  # (steps, buses)
    converged: Bools
    tap_position: Ints  # (steps, tap changers)
    switched_on: Ints  # (steps, capacitors)


class BatchSize:
    """How many steps to solve at once.

    A control that moves may leave the rest of a batch to be solved again, so batches shrink while that happens often.
    """

    def __init__(self, case: Case) -> None:
        self._longest = LANES * max(_BATCH_VALUES // (LANES * case.network.buses), 1)
        self.steps = self._longest

    def adapt(self, tried: int, kept: int) -> None:
        wanted = 2 * self.steps if kept == tried else max((self.steps + kept) // 2, _LEAST_BATCH)
        self.steps = min(wanted, self._longest)


def step_off_the_grid(
    case: Case, kinds: Sequence[Devices], state: DeviceState, sources: Floats, orders: Action, events: Arrays | None
) -> tuple[DeviceState, Arrays]:
    """Return the state and the readings after one step of these kinds of device, with no power flow.

    Arrays are batches of one.
    """
    now = Moment(np.zeros((1, len(case.prices.names))), case.timeline.step_hours, 1.0, sources, events)
    unused_pu = np.zeros((1, case.outlets), complex)
    after, readings = state._asdict(), dict[str, np.ndarray]()
    for devices in kinds:
        stepped = devices.step(now, state, orders, unused_pu)
        after |= stepped.state
        readings |= stepped.readings
    return DeviceState.of(after), readings


class Drawn(NamedTuple):
    """What chargers and heat pumps do with no set-points, with shape (steps, devices of `case.demands`)."""

    mw: Floats
    shortfall_eur: Floats  # a car may leave before it is full, and a pump may be too small for a cold day


def demands_in_turn(
    case: Case, state: DeviceState, sources: Floats, calendar: Calendar, first_step: int
) -> tuple[Drawn, DeviceState]:
    """Step the chargers and heat pumps with no set-points, through `sources` (steps, sources), to their last state."""
    drawn = Drawn._make(np.zeros((2, len(sources), sum(map(len, case.demands)))))
    idle = Action.idle(case).as_batch()
    for index in range(len(sources) if case.demands else 0):
        events = calendar.at(first_step + index)
        state, readings = step_off_the_grid(case, case.demands, state, sources[index : index + 1], idle, events)
        drawn.mw[index] = np.concatenate([state[kind.DRAWN][0] for kind in case.demands])
        drawn.shortfall_eur[index] = np.concatenate([kind.shortfall_eur(readings)[0] for kind in case.demands])
    return drawn, state


def uncontrolled_injections(
    case: Case, sources: Floats, drawn_mw: Floats, switched_on: Ints, generators_run: bool = True
) -> Complexes:
    """Return the injections (steps, outlets) with no set-points, where the demands draw `drawn_mw`.

    The controllable generators give all that they can, or nothing.
    """
    orders = Action.idle(case)._replace(**{kind.LIMIT: np.zeros(len(kind)) for kind in case.demands})
    if not generators_run:
        orders.p_max_mw[:] = 0
    state = DeviceState.initial(case).repeated(len(sources))._replace(switched_on=switched_on)
    injection_pu, _ = run_devices(case, sources, state, orders.repeated(len(sources)))
    first = 0
    for kind in case.demands:
        kind.draw(np.ascontiguousarray(drawn_mw[:, first : first + len(kind)]), case.network.base_mva, injection_pu)
        first += len(kind)
    return injection_pu


def settle_in_turn(
    case: Case,
    steps: int,
    injections: Callable[[slice, Ints], Complexes],
    tap_position: Ints,
    switched_on: Ints,
    tolerance: float = TOLERANCE_PU,
) -> Iterator[Stretch]:
    """Solve successive steps, each from where the one before left the regulators and capacitors.

    `injections` gives those of some of the steps, with the capacitors in the states that it is passed.
    """
    size, done = BatchSize(case), 0
    while done < steps:
        count = min(size.steps, steps - done)
        positions, states = (np.tile(each, (count, 1)) for each in (tap_position, switched_on))
        injection_pu = injections(slice(done, done + count), states)
        flow, positions, states = case.controlled.settle_in_turn(injection_pu, positions, states, tolerance)
        yield Stretch(flow.voltage, flow.converged, positions, states)
        tap_position, switched_on = positions[-1], states[-1]
        done += len(positions)
        size.adapt(count, len(positions))


def solve_series(case: Case, sources: Floats, tolerance: float = TOLERANCE_PU, first_row: int = 0) -> Iterator[Stretch]:
    """Solve the steps of run 0 with no control, from the case's initial state, for `sources` (steps, sources).

    The cars are those of a run that starts at `first_row`.
    """
    calendar = Calendar.of_one(case, len(sources), first_row=first_row)
    drawn_mw = demands_in_turn(case, calendar.initial_state(sources[:1]), sources, calendar, 1)[0].mw

    def injections(steps: slice, switched_on: Ints) -> Complexes:
        return uncontrolled_injections(case, sources[steps], drawn_mw[steps], switched_on)

    initial = DeviceState.initial(case)
    return settle_in_turn(case, len(sources), injections, initial.tap_position, initial.switched_on, tolerance)
