"""The power flow of many successive steps with no orders, in batches. It gives what the simulator would."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.devices.contract import Moment
from anmctl.grid.factor import LANES
from anmctl.grid.powerflow import TOLERANCE_PU
from anmctl.simulation.calendar import Calendar
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState
from anmctl.simulation.transition import run_devices

_BATCH_VALUES = 100_000  # of steps × nodes: a larger batch leaves the cache
_LEAST_BATCH = 8


class Stretch(NamedTuple):
    """Successive steps."""

    voltage_pu: Complexes  # (steps, buses)
    converged: Bools
    tap_position: Ints  # (steps, tap changers)
    switched_on: Ints  # (steps, capacitors)


def drawn_with_no_orders(case: Case, sources: Floats, calendar: Calendar) -> Complexes:
    """(steps, outlets): what chargers and heat pumps inject from step 1 of a run, with `sources` (steps, sources)."""
    state = calendar.initial_state(sources[:1])
    idle = Action.idle(case).as_batch()
    prices = case.prices.at(0)[None]
    injection_pu = np.zeros((len(sources), case.outlets), complex)
    for step in range(len(sources)):
        row = slice(step, step + 1)
        now = Moment(prices, case.timeline.step_hours, case.network.base_mva, sources[row], calendar.at(step + 1))
        for demands in case.demands:
            state = state._replace(**demands.step(now, state, idle, injection_pu[row]).state)
    return injection_pu


def without_demands(case: Case) -> Action:
    """No orders, but that chargers and heat pumps draw nothing."""
    return Action.idle(case)._replace(**{demands.LIMIT: np.zeros(len(demands)) for demands in case.demands})


def solve_series(
    case: Case, sources: Floats, tolerance: float = TOLERANCE_PU, drawn_pu: Complexes | None = None
) -> Iterator[Stretch]:
    """For `sources` (steps, sources), from the case's initial state. By default the demands draw as in run 0.

    A control that moves may leave the rest of a batch to be solved again. The batches shrink while that happens often.
    """
    devices = DeviceState.initial(case)
    idle = without_demands(case)
    if case.demands and drawn_pu is None:
        drawn_pu = drawn_with_no_orders(case, sources, Calendar.of_one(case, len(sources)))
    longest = LANES * max(_BATCH_VALUES // (LANES * case.network.buses), 1)
    size = longest
    done = 0
    while done < len(sources):
        count = min(size, len(sources) - done)
        batch = devices.repeated(count)
        injection_pu, _ = run_devices(case, sources[done:][:count], batch, idle.repeated(count))
        if drawn_pu is not None:
            injection_pu += drawn_pu[done:][:count]
        flow, position, switched_on = case.controlled.settle_in_turn(
            injection_pu, batch.tap_position, batch.switched_on, tolerance
        )
        yield Stretch(flow.voltage, flow.converged, position, switched_on)
        devices = devices._replace(tap_position=position[-1], switched_on=switched_on[-1])
        solved = len(position)
        done += solved
        size = min(2 * size if solved == count else max((size + solved) // 2, _LEAST_BATCH), longest)
