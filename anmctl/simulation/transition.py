"""One step of the system and its reward (sections 5.3.3.3 and 5.3.3.4), for a batch of states."""

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints, all_of
from anmctl.compiled import kernel
from anmctl.devices.contract import Arrays, Moment
from anmctl.grid.flows import assess, end_currents
from anmctl.grid.powerflow import PowerFlow
from anmctl.simulation.calendar import Calendar
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState, Outcome, State

UNSAFE_PU = 1e-6
"""A step is unsafe if its violations sum to more. A plan that sits on a limit is off by round-off, and is safe."""


def advance(
    case: Case, prices: Floats, sources: Floats, devices: DeviceState, action: Action, events: Arrays | None = None
) -> tuple[Outcome, DeviceState]:
    """Carry out a batch of actions. `prices` (names,) and `sources` (batch, sources) are those of their step.

    Rows that are at different times have prices (batch, names). Orders are clipped to what each device can do.
    `events` are those of a `Calendar`.
    """
    outcome, after = _advance(case, _moment(case, prices, sources, events), devices, action)
    batch = len(sources)
    for name, nothing in case.absent_outcome.items():
        outcome[name] = np.zeros((batch, *nothing.shape))
    return Outcome.of(outcome), DeviceState.of(after)


def _advance(case: Case, now: Moment, devices: DeviceState, action: Action) -> tuple[Arrays, Arrays]:
    """Less the costs and readings of the kinds that the case lacks."""
    injection_pu = case.fixed_injection_pu(now.sources)
    outcome, after = _run_devices(case, now, devices, action, injection_pu)

    taps = case.taps
    flow, position, after["switched_on"] = case.controlled.settle(
        injection_pu, after["tap_position"], after["switched_on"]
    )
    if position is not after["tap_position"]:
        after["tap_position"] = position
        outcome[taps.COST.name] = taps.travel_eur(devices.tap_position, position)
    if len(case.inverters):
        case.inverters.account(now, flow.injection_pu, outcome)
    outcome |= _score_grid(case, now, flow, position)

    reward = outcome["reward"]  # (5.27) and (5.40)
    for name in case.present_costs:
        reward -= outcome[name]
    return outcome, after


def score_flow(case: Case, prices: Floats, flow: PowerFlow, tap_position: Ints) -> Arrays:
    """The grid's part of an outcome, with what inverters cut, for a solved batch and its prices (batch, names)."""
    now = _moment(case, prices, np.zeros((len(prices), 0)))
    outcome = {"curtailment_eur": np.zeros(len(prices)), "cut_mw": np.zeros((len(prices), 0))}
    if len(case.inverters):
        outcome |= {name: np.zeros((len(prices), len(case.generators))) for name in ("delivered_mw", "delivered_mvar")}
        case.inverters.account(now, flow.injection_pu, outcome)
    return outcome | _score_grid(case, now, flow, tap_position)


def run_devices(
    case: Case, sources: Floats, devices: DeviceState, action: Action, events: Arrays | None = None
) -> tuple[Complexes, DeviceState]:
    """`advance` up to the power flow: (batch, outlets) in p.u., and the state before any regulator acts."""
    injection_pu = case.fixed_injection_pu(sources)
    no_prices = np.zeros(len(case.prices.names))  # they bear only on the costs
    _, after = _run_devices(case, _moment(case, no_prices, sources, events), devices, action, injection_pu)
    return injection_pu, DeviceState.of(after)


def advance_one(
    case: Case, prices: Floats, sources: Floats, devices: DeviceState, action: Action, events: Arrays | None = None
) -> tuple[Outcome, DeviceState]:
    """`advance` with no batch axis, but for that of the events."""
    now = _moment(case, prices, sources[None], events)
    of_batch, after = _advance(case, now, devices.as_batch(), action.as_batch())
    outcome = {name: array[0] for name, array in of_batch.items()}
    return Outcome.of(outcome | case.absent_outcome), DeviceState.of(after).row(0)


def play_again(
    case: Case, prices: Floats, sources: Floats, devices: DeviceState, in_force: Action
) -> tuple[Outcome, DeviceState]:
    """The step that led to these devices' state, under the orders in force."""
    return advance_one(case, prices, sources, devices.rewound(case, in_force, sources), in_force.without_events(case))


def measure(case: Case, state: State) -> Outcome:
    """The grid as it is in this state, under the orders in force."""
    if state.outcome is not None:
        return state.outcome
    sources = case.drivers.sources(state.history[-1])
    outcome, _ = play_again(case, state.prices_ahead(0), sources, state.devices, state.last_action)
    return outcome


def first_snapshot(case: Case) -> Outcome:
    """The grid with no control, at the series' first row or the models' mean."""
    sources = case.drivers.sources(case.drivers.first_values())
    events = Calendar.of_one(case, 0).at(0)
    outcome, _ = advance_one(case, case.prices.at(0), sources, DeviceState.initial(case), Action.idle(case), events)
    return outcome


def _moment(case: Case, prices: Floats, sources: Floats, events: Arrays | None = None) -> Moment:
    by_row = prices if prices.ndim == 2 else prices[None]
    return Moment(by_row, case.timeline.step_hours, case.network.base_mva, sources, events)


def _run_devices(
    case: Case, now: Moment, before: DeviceState, action: Action, injection_pu: Complexes
) -> tuple[Arrays, Arrays]:
    """Their costs and readings, and their next state."""
    outcome: Arrays = {}
    after = before._asdict()
    for devices in case.stepped_devices:
        stepped = devices.step(now, before, action, injection_pu)
        if devices.COST:
            outcome[devices.COST.name] = stepped.cost_eur
        outcome |= stepped.readings
        after |= stepped.state
    return outcome, after


def _score_grid(case: Case, now: Moment, flow: PowerFlow, tap_position: Ints) -> Arrays:
    """The grid's figures and phasors, and the reward as far as they make it."""
    currents = end_currents(case.network, flow.voltage, case.taps.ratios(tap_position))
    stress = assess(case.network, flow.voltage, currents)
    if not all_of(flow.converged):
        for figure in (*stress, flow.voltage, currents):
            figure[~flow.converged] = 0
    loss_eur, penalty_eur, reward, unsafe = _price(
        stress.loss_mw,
        stress.voltage_excess_pu,
        stress.overload_mva,
        flow.converged,
        now.prices,
        case.loss_price,
        now.hours,
        now.base_mva,
        float(case.penalty_eur_per_pu),
        case.blackout_eur,
    )
    return {
        "loss_eur": loss_eur,
        "penalty_eur": penalty_eur,
        "reward": reward,
        "vm_min_pu": stress.vm_min_pu,
        "vm_max_pu": stress.vm_max_pu,
        "loading_max_pct": stress.loading_max_pct,
        "voltage_excess_pu": stress.voltage_excess_pu,
        "overload_mva": stress.overload_mva,
        "loss_mw": stress.loss_mw,
        "unsafe": unsafe,
        "converged": flow.converged,
        "voltage_pu": flow.voltage,
        "current_pu": currents,
    }


@kernel
def _price(
    loss_mw: Floats,
    voltage_excess_pu: Floats,
    overload_mva: Floats,
    converged: Bools,
    prices: Floats,
    loss_price: int,
    hours: float,
    base_mva: float,
    penalty_eur_per_pu: float,
    blackout_eur: float,
) -> tuple[Floats, Floats, Floats, Bools]:
    """The cost of the losses, the penalty, minus their sum, and whether each state is unsafe."""
    violation_pu = voltage_excess_pu + overload_mva / base_mva
    loss_eur = loss_mw * (np.maximum(prices[:, loss_price], 0.0) * hours)  # losses never earn
    penalty_eur = np.where(converged, penalty_eur_per_pu * violation_pu, blackout_eur)
    unsafe = (violation_pu > UNSAFE_PU) | ~converged
    return loss_eur, penalty_eur, -(loss_eur + penalty_eur), unsafe
