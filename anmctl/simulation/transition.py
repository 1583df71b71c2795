"""One step of the system and its reward (sections 5.3.3.3 and 5.3.3.4), for a batch of states."""

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.devices.contract import Arrays, Moment
from anmctl.grid.flows import assess, end_currents
from anmctl.grid.powerflow import PowerFlow
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState, Outcome, State

UNSAFE_PU = 1e-6
"""A step is unsafe if its violations sum to more. A plan that sits on a limit is off by round-off, and is safe."""


def advance(
    case: Case, slot: int, sources: Floats, devices: DeviceState, action: Action
) -> tuple[Outcome, DeviceState]:
    """Carry out a batch of actions. `slot` and `sources` (batch, sources) are those of the step that they apply to.

    Orders are clipped to what each device can do.
    """
    injection_pu = case.fixed_injection_pu(sources)
    now = Moment(slot, case.timeline.step_hours, case.network.base_mva, sources)
    outcome, after = _run_devices(case, now, devices, action, injection_pu)

    taps = case.taps
    flow, position = taps.regulate(case.network, injection_pu, after["tap_position"])
    if position is not after["tap_position"]:
        after["tap_position"] = position
        outcome[taps.COST.name] = taps.travel_eur(devices.tap_position, position)
    outcome |= _score_grid(case, slot, flow, position)

    cost_eur = outcome["loss_eur"] + outcome["penalty_eur"]
    for kind in case.present_devices:
        cost_eur += outcome[kind.COST.name]
    outcome["reward"] = -cost_eur  # (5.27) and (5.40)
    return Outcome.of(outcome), DeviceState.of(after)


def advance_one(
    case: Case, slot: int, sources: Floats, devices: DeviceState, action: Action
) -> tuple[Outcome, DeviceState]:
    """`advance` with no batch axis."""
    outcome, after = advance(case, slot, sources[None], devices.repeated(1), action.repeated(1))
    return outcome.row(0), after.row(0)


def play_again(
    case: Case, slot: int, sources: Floats, devices: DeviceState, in_force: Action
) -> tuple[Outcome, DeviceState]:
    """The step that led to these devices' state, under the orders in force."""
    return advance_one(case, slot, sources, devices.rewound(case, in_force), in_force.without_events(case))


def measure(case: Case, state: State) -> Outcome:
    """The grid as it is in this state, under the orders in force."""
    if state.outcome is not None:
        return state.outcome
    sources = case.drivers.sources(state.history[-1])
    outcome, _ = play_again(case, state.quarter, sources, state.devices, state.last_action)
    return outcome


def first_snapshot(case: Case) -> Outcome:
    """The grid with no control, at the series' first row or the models' mean."""
    sources = case.drivers.sources(case.drivers.first_values())
    outcome, _ = advance_one(case, case.timeline.slot_of_row(0), sources, DeviceState.initial(case), Action.idle(case))
    return outcome


def _run_devices(
    case: Case, now: Moment, before: DeviceState, action: Action, injection_pu: Complexes
) -> tuple[Arrays, Arrays]:
    """Their costs and readings, and their next state."""
    batch = len(injection_pu)
    outcome: Arrays = {}
    after = before._asdict()
    for devices in case.present_devices:
        stepped = devices.step(now, before, action, injection_pu)
        outcome[devices.COST.name] = stepped.cost_eur
        outcome |= stepped.readings
        after |= stepped.state
    for devices in case.absent_devices:
        outcome[devices.COST.name] = np.zeros(batch)
        for reading in devices.READINGS:
            outcome[reading.name] = np.empty((batch, 0))
    return outcome, after


def _score_grid(case: Case, slot: int, flow: PowerFlow, tap_position: Ints) -> Arrays:
    network = case.network
    currents = end_currents(network, flow.voltage, case.taps.ratios(tap_position))
    stress = assess(network, flow.voltage, currents)
    violation_pu = stress.voltage_excess_pu + stress.overload_mva / network.base_mva
    penalty_eur = case.penalty_eur_per_pu * violation_pu
    unsafe = violation_pu > UNSAFE_PU
    if not flow.converged.all():
        collapsed = ~flow.converged
        for figure in (*stress, flow.voltage, currents):
            figure[collapsed] = 0
        penalty_eur[collapsed] = case.blackout_eur
        unsafe[collapsed] = True
    loss_eur_per_mw = case.loss_price_eur_per_mwh[slot] * case.timeline.step_hours
    return stress._asdict() | {
        "loss_eur": stress.loss_mw * loss_eur_per_mw,
        "penalty_eur": penalty_eur,
        "unsafe": unsafe,
        "converged": flow.converged,
        "voltage_pu": flow.voltage,
        "current_pu": currents,
    }
