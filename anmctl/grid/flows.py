"""What follows from the voltages: branch currents, losses, and how far the limits are passed."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.compiled import kernel
from anmctl.grid.network import Network, Ratios


class Stress(NamedTuple):
    """A batch of grid states in a few figures, each of shape (batch,). Slack buses' voltages are left out."""

    loss_mw: Floats
    vm_min_pu: Floats
    vm_max_pu: Floats
    loading_max_pct: Floats
    voltage_excess_pu: Floats  # summed over buses: (5.1)
    overload_mva: Floats  # summed over branches, each at its worse end, as current × nominal voltage: (5.2)


def end_currents(network: Network, voltage: Complexes, ratios: Ratios | None = None) -> Complexes:
    """(batch, branches, 2): the p.u. currents into each branch's from and to end."""
    currents = _end_currents(network.two_port, network.ends, voltage)
    if ratios is not None:
        at_ends = voltage[:, network.ends[ratios.branch], None]
        currents[:, ratios.branch] += (network.two_port_change(ratios) @ at_ends)[..., 0]
    return currents


def loading_pct(network: Network, currents: Complexes) -> Floats:
    """(batch, branches): the current against its limit, at the worse end; 0 where there is no rating."""
    return 100 * (abs(currents) / network.end_limit_pu).max(axis=-1)


def assess(network: Network, voltage: Complexes, currents: Complexes) -> Stress:
    figures = _assess(
        network.base_mva,
        network.free,
        network.vm_min_pu,
        network.vm_max_pu,
        network.bus_shunt_pu,
        network.ends,
        network.end_limit_pu,
        voltage,
        currents,
    )
    return Stress(*figures)


@kernel
def _end_currents(two_port: Complexes, ends: Ints, voltage: Complexes) -> Complexes:
    currents = np.empty((len(voltage), len(ends), 2), np.complex128)
    for row in range(len(voltage)):
        for branch in range(len(ends)):
            at_from, at_to = voltage[row, ends[branch, 0]], voltage[row, ends[branch, 1]]
            for end in range(2):
                currents[row, branch, end] = two_port[branch, end, 0] * at_from + two_port[branch, end, 1] * at_to
    return currents


@kernel
def _assess(
    base_mva: float,
    free: Ints,
    vm_min: Floats,
    vm_max: Floats,
    bus_shunt: Complexes,
    ends: Ints,
    limit: Floats,
    voltage: Complexes,
    currents: Complexes,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    out = np.empty((6, len(voltage)))
    for row in range(len(voltage)):
        loss, lowest, highest, loading, excess, overload = 0.0, np.inf, 0.0, 0.0, 0.0, 0.0
        for bus in range(len(bus_shunt)):
            loss += bus_shunt[bus].real * (voltage[row, bus].real ** 2 + voltage[row, bus].imag ** 2)
        for bus in free:
            vm = np.sqrt(voltage[row, bus].real ** 2 + voltage[row, bus].imag ** 2)
            lowest, highest = min(lowest, vm), max(highest, vm)
            excess += max(0.0, vm - vm_max[bus], vm_min[bus] - vm)
        for branch in range(len(ends)):
            for end in range(2):
                v, i = voltage[row, ends[branch, end]], currents[row, branch, end]
                loss += v.real * i.real + v.imag * i.imag
            at_from, at_to = currents[row, branch, 0], currents[row, branch, 1]
            squared_from = at_from.real**2 + at_from.imag**2
            squared_to = at_to.real**2 + at_to.imag**2
            if limit[branch, 0] == limit[branch, 1]:  # as on most branches, which spares a square root
                current = np.sqrt(max(squared_from, squared_to))
                loading = max(loading, current / limit[branch, 0])
                overload += max(0.0, current - limit[branch, 0])
            else:
                current_from, current_to = np.sqrt(squared_from), np.sqrt(squared_to)
                loading = max(loading, current_from / limit[branch, 0], current_to / limit[branch, 1])
                overload += max(0.0, current_from - limit[branch, 0], current_to - limit[branch, 1])
        out[0, row], out[1, row], out[2, row] = loss * base_mva, lowest, highest
        out[3, row], out[4, row], out[5, row] = 100 * loading, excess, overload * base_mva
    return out[0], out[1], out[2], out[3], out[4], out[5]
