"""What follows from the voltages: the elements' currents, the losses, and how far the limits are passed.

Currents are in p.u. and flow into an element. They come as (batch, terminals), or as (batch, elements, 2) from
`end_currents`; whatever takes currents takes either.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.compiled import kernel
from anmctl.grid.circuit import Grid
from anmctl.grid.elements import Elements
from anmctl.grid.ratios import Ratios


class Stress(NamedTuple):
    """A batch of grid states in a few figures, each of shape (batch,). Voltages with no limits are left out."""

    loss_mw: Floats
    vm_min_pu: Floats
    vm_max_pu: Floats
    loading_max_pct: Floats
    voltage_excess_pu: Floats  # summed over nodes: (5.1). A phase counts a third, and a bus's unbalance in full
    overload_mva: Floats  # summed over elements, each at its worst terminal, as current × nominal voltage: (5.2)


def terminal_currents(grid: Grid, voltage: Complexes, ratios: Ratios | None = None) -> Complexes:
    """(batch, terminals): the currents that the voltages (batch, nodes) drive."""
    elements = grid.circuit.elements
    currents = _terminal_currents(elements.sizes, elements.node, elements.admittance_pu, voltage)
    if ratios is not None:
        _add_ratio_currents(currents, elements, voltage, ratios)
    return currents


def end_currents(grid: Grid, voltage: Complexes, ratios: Ratios | None = None) -> Complexes:
    """The same. Of a balanced grid they come faster, as (batch, elements, 2), by from and to end."""
    if grid.circuit.phasing:
        return terminal_currents(grid, voltage, ratios)
    elements = grid.circuit.elements
    ends, two_port = elements.two_ports
    currents = _end_currents(ends, two_port, voltage)
    if ratios is not None:
        _add_ratio_currents(currents.reshape(len(voltage), ends.size), elements, voltage, ratios)
    return currents


def _add_ratio_currents(currents: Complexes, elements: Elements, voltage: Complexes, ratios: Ratios) -> None:
    """Correct `currents` (batch, terminals), in place, from the elements' own ratios to those given."""
    windings = elements.windings(ratios.branch)
    added = (windings.change(ratios.factor) @ voltage[:, windings.node, None])[..., 0]
    currents[:, windings.terminal[windings.present]] += added[:, windings.present]


def loading_pct(grid: Grid, currents: Complexes) -> Floats:
    """(batch, branches): the current against its limit, at the worst terminal; 0 where there is no rating."""
    circuit = grid.circuit
    limit = circuit.ratings.current_pu
    loading = abs(currents).reshape(len(currents), len(limit)) / limit
    return 100 * circuit.elements.largest_of_each(loading)[:, : circuit.branches]


def overload_pu(grid: Grid, currents: Complexes) -> Floats:
    """(batch, elements): the current less its limit, at the worst terminal."""
    circuit = grid.circuit
    excess = abs(currents).reshape(len(currents), len(circuit.elements.node)) - circuit.ratings.current_pu
    return circuit.elements.largest_of_each(excess)


def assess(grid: Grid, voltage: Complexes, currents: Complexes) -> Stress:
    """Sum up each row of the voltages (batch, nodes) and their currents."""
    circuit = grid.circuit
    ratings = circuit.ratings
    elements = circuit.elements
    figures = _assess(
        circuit.base_mva,
        circuit.node_share,
        circuit.branches,
        circuit.limited,
        circuit.shunt_pu,
        elements.sizes,
        elements.node,
        ratings.vm_min_pu,
        ratings.vm_max_pu,
        ratings.current_pu,
        voltage,
        currents,
    )
    return Stress._make(figures)


# An unsigned index spares Numba's test for a negative one.
_at = np.uint64


@kernel
def _terminal_currents(sizes: Ints, node: Ints, admittance: Complexes, voltage: Complexes) -> Complexes:
    currents = np.empty((len(voltage), len(node)), np.complex128)
    for row in range(len(voltage)):
        first = 0
        entry = 0
        for size in sizes:
            for terminal in range(first, first + size):
                current = 0j
                for other in range(first, first + size):
                    current += admittance[entry] * voltage[row, node[other]]
                    entry += 1
                currents[row, terminal] = current
            first += size
    return currents


@kernel
def _end_currents(ends: Ints, two_port: Complexes, voltage: Complexes) -> Complexes:
    currents = np.empty((len(voltage), len(ends), 2), np.complex128)
    for row in range(len(voltage)):
        for element in range(len(ends)):
            at_from = voltage[row, _at(ends[element, 0])]
            at_to = voltage[row, _at(ends[element, 1])]
            for end in range(2):
                currents[row, element, end] = two_port[element, end, 0] * at_from + two_port[element, end, 1] * at_to
    return currents


@kernel
def _squared(phasor: complex) -> float:
    return phasor.real**2 + phasor.imag**2


@kernel
def _active_power(voltage: complex, current: complex) -> float:
    return voltage.real * current.real + voltage.imag * current.imag


@kernel
def _assess(
    base_mva: float,
    node_share: float,
    branches: int,
    limited: Ints,
    shunt: Complexes,
    sizes: Ints,
    node: Ints,
    vm_min: Floats,
    vm_max: Floats,
    limit: Floats,
    voltage: Complexes,
    currents: Complexes,
) -> Floats:
    """(6, batch): the fields of `Stress`."""
    flat_currents = currents.ravel()
    out = np.empty((6, len(voltage)))
    for row in range(len(voltage)):
        loss = 0.0
        for each in range(len(shunt)):
            loss += shunt[each].real * _squared(voltage[row, each])

        lowest = np.inf
        highest = 0.0
        excess = 0.0
        for each in limited:
            vm = np.sqrt(_squared(voltage[row, _at(each)]))
            lowest = min(lowest, vm)
            highest = max(highest, vm)
            excess += max(0.0, vm - vm_max[_at(each)], vm_min[_at(each)] - vm)

        loading = 0.0
        overload = 0.0
        row_start = row * len(node)
        first = 0
        for size in sizes[:branches]:
            if size == 2 and limit[_at(first)] == limit[_at(first + 1)]:  # as on most, which spares a square root
                into_from = flat_currents[_at(row_start + first)]
                into_to = flat_currents[_at(row_start + first + 1)]
                loss += _active_power(voltage[row, _at(node[_at(first)])], into_from)
                loss += _active_power(voltage[row, _at(node[_at(first + 1)])], into_to)
                magnitude = np.sqrt(max(_squared(into_from), _squared(into_to)))
                loading = max(loading, magnitude / limit[_at(first)])
                overload += max(0.0, magnitude - limit[_at(first)])
            else:
                worst = 0.0
                for terminal in range(first, first + size):
                    current = flat_currents[_at(row_start + terminal)]
                    loss += _active_power(voltage[row, _at(node[_at(terminal)])], current)
                    magnitude = np.sqrt(_squared(current))
                    loading = max(loading, magnitude / limit[_at(terminal)])
                    worst = max(worst, magnitude - limit[_at(terminal)])
                overload += worst
            first += size

        excess *= node_share
        for terminal in range(first, len(node)):
            excess += max(0.0, np.sqrt(_squared(flat_currents[_at(row_start + terminal)])) - limit[_at(terminal)])

        out[0, row] = loss * base_mva * node_share
        out[1, row] = lowest
        out[2, row] = highest
        out[3, row] = 100 * loading
        out[4, row] = excess
        out[5, row] = overload * base_mva
    return out
