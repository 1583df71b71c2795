"""How regulators and the switches of capacitors answer the voltages of one state.

The regulators go first, together, and a position at a time. Once they rest, one capacitor switches, in the order of the
case, and they start afresh. No regulator turns back more than a few times, and no capacitor switches twice, so a narrow
band cannot make them hunt.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.grid.circuit import Circuit
from anmctl.grid.meters import NO_TAP_CHANGER, Meters, metered_flow, metered_voltage
from anmctl.grid.ratios import Ratios

BY_VOLTAGE, BY_REACTIVE_POWER, BY_CURRENT = range(3)


class Regulators(NamedTuple):
    """Arrays over all tap changers. Each multiplies its element's ratio by 1 + ratio_step × position."""

    element: Ints
    ratio_step: Floats
    lowest: Ints
    highest: Ints
    raising: Ints  # the move, 1 or −1, that raises the voltage that it sees; 0 if it takes orders instead
    vm_lower_pu: Floats
    vm_upper_pu: Floats
    drop_pu: Complexes  # it sees its meter's voltage, less the drop along a line of this impedance
    meters: Meters
    turns: int  # how often each may turn back

    def ratios(self, position: Ints | Floats) -> Ratios | None:
        """For positions (batch, tap changers)."""
        return Ratios(self.element, (1 + self.ratio_step * position).astype(complex)) if len(self.element) else None


class Switches(NamedTuple):
    """Arrays over the capacitors that have one. Levels are in p.u."""

    capacitor: Ints
    outlet: Ints
    rated_pu: Floats
    by: Ints  # it closes at a low voltage, or at a high flow
    close_at: Floats
    open_at: Floats
    vm_min_pu: Floats  # outside these two it closes or opens, whatever else it reads
    vm_max_pu: Floats
    meters: Meters

    @classmethod
    def none(cls, circuit: Circuit) -> "Switches":
        index = np.zeros(0, np.int64)
        level = np.zeros(0)
        return cls(index, index, level, index, level, level, level, level, Meters.of(circuit, [], index))


class Controls(NamedTuple):
    regulators: Regulators
    switches: Switches


class Settings(NamedTuple):
    """Where the controls stand in each row of a batch, and what they have done in its step."""

    position: Ints  # (batch, tap changers)
    heading: Ints  # its last move
    turns_made: Ints
    switched_on: Ints  # (batch, capacitors)
    has_switched: Bools

    @classmethod
    def starting_at(cls, position: Ints, switched_on: Ints) -> "Settings":
        """With copies of the two."""
        return cls(
            position=np.array(position, np.int64, order="C"),
            heading=np.zeros(position.shape, np.int64),
            turns_made=np.zeros(position.shape, np.int64),
            switched_on=np.array(switched_on, np.int64, order="C"),
            has_switched=np.zeros(switched_on.shape, bool),
        )


class Doubt(NamedTuple):
    """How far off the voltages and currents of an unfinished power flow may be."""

    voltage_pu: float
    current_pu: float


@kernel
def answer_rows(controls: Controls, settings: Settings, rows: Ints, voltage: Complexes, injection: Complexes) -> Bools:
    """(rows,): `answer`, for these rows of a solved batch."""
    has_changed = np.zeros(len(rows), np.bool_)
    for index, row in enumerate(rows):
        has_changed[index] = answer(controls, settings, row, voltage[row], injection[row], Doubt(0.0, 0.0))
    return has_changed


@inner_loop
def answer(
    controls: Controls, settings: Settings, row: int, voltage: Complexes, injection: Complexes, doubt: Doubt
) -> bool:
    """Make one round of changes to a row of the settings and to its injections, and say whether there were any.

    There are none while the doubt leaves open which they are.
    """
    regulators = controls.regulators
    is_moving = False
    for tap in range(len(regulators.raising)):
        vm_pu = _seen_pu(regulators, tap, settings.position[row, tap], voltage)
        move = _wanted_move(regulators, settings, row, tap, vm_pu - doubt.voltage_pu)
        if move != _wanted_move(regulators, settings, row, tap, vm_pu + doubt.voltage_pu):
            return False
        is_moving |= move != 0
    if is_moving:
        _move(regulators, settings, row, voltage)
        return True
    return _switch(controls, settings, row, voltage, injection, doubt)


@inner_loop
def _seen_pu(regulators: Regulators, tap: int, position: int, voltage: Complexes) -> float:
    current, _ = metered_flow(regulators.meters, tap, voltage, 1 + regulators.ratio_step[tap] * position)
    drop = -regulators.drop_pu[tap] * current  # a load's current leaves the element
    return abs(metered_voltage(regulators.meters, tap, voltage) - drop)


@inner_loop
def _wanted_move(regulators: Regulators, settings: Settings, row: int, tap: int, vm_pu: float) -> int:
    rise = int(vm_pu < regulators.vm_lower_pu[tap]) - int(vm_pu > regulators.vm_upper_pu[tap])
    move = rise * regulators.raising[tap]
    is_in_range = regulators.lowest[tap] <= settings.position[row, tap] + move <= regulators.highest[tap]
    is_allowed = move * settings.heading[row, tap] >= 0 or settings.turns_made[row, tap] < regulators.turns
    return move if is_in_range and is_allowed else 0


@inner_loop
def _move(regulators: Regulators, settings: Settings, row: int, voltage: Complexes) -> None:
    for tap in range(len(regulators.raising)):
        vm_pu = _seen_pu(regulators, tap, settings.position[row, tap], voltage)
        move = _wanted_move(regulators, settings, row, tap, vm_pu)
        if move:
            settings.turns_made[row, tap] += move * settings.heading[row, tap] < 0
            settings.heading[row, tap] = move
            settings.position[row, tap] += move


@inner_loop
def _switch(
    controls: Controls, settings: Settings, row: int, voltage: Complexes, injection: Complexes, doubt: Doubt
) -> bool:
    switches = controls.switches
    for switch, capacitor in enumerate(switches.capacitor):
        if settings.has_switched[row, capacitor]:
            continue
        tap = switches.meters.tap_changer[switch]
        ratio = 1.0 if tap == NO_TAP_CHANGER else 1 + controls.regulators.ratio_step[tap] * settings.position[row, tap]
        current, power = metered_flow(switches.meters, switch, voltage, ratio)
        flow_pu = abs(current) if switches.by[switch] == BY_CURRENT else power.imag
        vm_pu = abs(metered_voltage(switches.meters, switch, voltage))

        is_closed = settings.switched_on[row, capacitor] == 1
        may_close = _wants_closed(switches, switch, is_closed, vm_pu - doubt.voltage_pu, flow_pu + doubt.current_pu)
        must_close = _wants_closed(switches, switch, is_closed, vm_pu + doubt.voltage_pu, flow_pu - doubt.current_pu)
        if may_close != must_close:
            return False
        if must_close != is_closed:
            settings.switched_on[row, capacitor] = must_close
            settings.has_switched[row, capacitor] = True
            injection[switches.outlet[switch]] += (1j if must_close else -1j) * switches.rated_pu[switch]
            for other in range(settings.heading.shape[1]):
                settings.heading[row, other] = 0
                settings.turns_made[row, other] = 0
            return True
    return False


@inner_loop
def _wants_closed(switches: Switches, switch: int, is_closed: bool, vm_pu: float, flow_pu: float) -> bool:
    if switches.by[switch] == BY_VOLTAGE:
        by_reading = vm_pu <= switches.open_at[switch] if is_closed else vm_pu < switches.close_at[switch]
    else:
        by_reading = flow_pu >= switches.open_at[switch] if is_closed else flow_pu > switches.close_at[switch]
    return (by_reading or vm_pu < switches.vm_min_pu[switch]) and vm_pu <= switches.vm_max_pu[switch]
