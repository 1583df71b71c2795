"""Lets the regulators and the capacitors' controls answer a power flow."""

import numpy as np

from anmctl.arrays import Bools, Ints
from anmctl.grid.flows import element_currents
from anmctl.grid.powerflow import TOLERANCE_PU, PowerFlow, solve_power_flow
from anmctl.simulation.case import Case


def settle(
    case: Case, flow: PowerFlow, position: Ints, switched_on: Ints, tolerance: float = TOLERANCE_PU
) -> tuple[PowerFlow, Ints, Ints]:
    """The power flow, the taps' positions and the capacitors' states (batch, ...), once no control wants a change.

    The regulators go first. Then one capacitor switches at a time, in the order of the case, and the regulators settle
    again. None switches twice in a step, so a narrow band cannot make it hunt.
    """
    network, capacitors = case.network, case.capacitors
    start = switched_on
    while True:
        flow, position = case.taps.settle(network, flow, position, tolerance)
        if not capacitors.controls:
            return flow, position, switched_on
        change = _wanted_switching(case, flow, position, switched_on) * (switched_on == start)
        if not change.any():
            return flow, position, switched_on
        change *= abs(change).cumsum(axis=1) == 1
        switched_on = switched_on + change
        injection_pu = flow.injection_pu.copy()
        capacitors.inject(change, network.base_mva, injection_pu)
        flow = solve_power_flow(network, injection_pu, case.taps.ratios(position), flow.voltage, tolerance)


def wants_a_change(case: Case, flow: PowerFlow, position: Ints, switched_on: Ints) -> Bools:
    """(batch,)."""
    wants = np.zeros(len(position), bool)
    if case.taps.automatic.any():
        wants |= case.taps.wanted_moves(case.network, flow, position).any(axis=1)
    if case.capacitors.controls:
        wants |= _wanted_switching(case, flow, position, switched_on).any(axis=1)
    return wants


def _wanted_switching(case: Case, flow: PowerFlow, position: Ints, switched_on: Ints) -> Ints:
    """(batch, capacitors): 1 to close, and −1 to open."""
    ratios = case.taps.ratios(position)
    change = np.zeros_like(switched_on)
    for control in case.capacitors.controls:
        now = switched_on[:, control.capacitor]
        currents = element_currents(case.network, control.terminals, flow.voltage, ratios)
        wanted = control.wants_closed(case.network, flow.voltage, currents, now == 1)
        change[:, control.capacitor] = (wanted - now) * flow.converged
    return change
