"""Proves most injections safe at a fraction of the cost of their power flows.

The power flow is the fixed point of T(V) = V₀ + Z conj(S / V). Where every voltage is at least v, T shrinks
distances by L = max(|Z| |S|) / v². So if one pass moves the voltages by δ, and L ≤ ½, the solution is within
r = δ / (1 − L) of where the pass began. The currents that it injected are then wrong by at most |S| r / v², which
bounds the error of each voltage and terminal current after the pass. A state is safe if it keeps every limit with
that much to spare.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.compiled import kernel
from anmctl.grid.circuit import Circuit
from anmctl.grid.factor import LANES, Factor, split, substitute
from anmctl.grid.flows import terminal_currents
from anmctl.grid.powerflow import solve_power_flow

_PASSES = (1, 4)  # for all states, then for those still in doubt
_MOST_CONTRACTION = 0.5
_SMALL_SHARE = 1e-3  # of an injected current: a terminal's smaller shares are bounded together
_NODES_AT_ONCE = 64


class Bands(NamedTuple):
    vm_min_pu: Floats  # (nodes,)
    vm_max_pu: Floats
    current_pu: Floats  # (terminals,)


class _Gains(NamedTuple):
    """The most that each voltage and terminal current can be wrong, for each unit of r / v²."""

    voltage: Floats  # (nodes,)
    current: Floats  # (terminals,)


class _Terminals(NamedTuple):
    """Their currents from the nodes' voltages, as a matrix in compressed rows."""

    start: Ints
    node: Ints
    admittance: Complexes


class Screen:
    """For one circuit without outlets, with its tap changers held still."""

    def __init__(self, circuit: Circuit, bands: Bands) -> None:
        self.circuit = circuit
        self.bands = bands
        factor = circuit.factor
        # With every term of the substitution adding up, it gives at least |Z| times a vector.
        coefficient = -abs(factor.coefficient).astype(complex)
        self._magnitudes = factor._replace(coefficient=coefficient, scale=abs(factor.scale).astype(complex))
        self._large_shares, self._small_share = _current_shares(circuit)
        elements = circuit.elements
        start = np.r_[0, np.cumsum(elements.sizes[elements.owner])]
        self._terminals = _Terminals(start, elements.node[elements.entry_terminals[:, 1]], elements.admittance_pu)

    def surely_safe(self, injection_pu: Complexes) -> Bools:
        """(batch,), for injections (batch, nodes). False says nothing."""
        circuit = self.circuit
        mean_pu, largest_pu = _envelope(injection_pu)
        gains = _Gains(
            self._magnitudes.solve(largest_pu[None].astype(complex))[0].real.copy(),
            self._large_shares @ largest_pu + self._small_share * largest_pu.sum(),
        )
        (start,) = solve_power_flow(circuit, mean_pu[None]).voltage
        grid = (circuit.factor, circuit.no_load_voltage, self._terminals, self.bands, gains)
        safe = np.zeros(len(injection_pu), bool)
        for passes in _PASSES:
            if len(doubtful := np.flatnonzero(~safe)):
                rows = injection_pu[doubtful] if safe.any() else injection_pu
                safe[doubtful] = _prove(*grid, start, rows, passes)
        return safe


def _current_shares(circuit: Circuit) -> tuple[sparse.csr_array, Floats]:
    """The large shares (terminals, nodes) of a node's current that terminals carry, and each one's largest other."""
    large = []
    small = np.zeros(len(circuit.ratings.current_pu))
    for first in range(0, circuit.nodes, _NODES_AT_ONCE):
        unit = np.eye(min(_NODES_AT_ONCE, circuit.nodes - first), circuit.nodes, first, dtype=complex)
        share = abs(terminal_currents(circuit, circuit.factor.solve(unit)))
        is_large = share > _SMALL_SHARE
        large.append(sparse.csr_array(share * is_large))
        small = np.maximum(small, (share * ~is_large).max(axis=0))
    return sparse.csr_array(sparse.vstack(large).T), small


@kernel
def _envelope(injection: Complexes) -> tuple[Complexes, Floats]:
    """(nodes,): the mean, and the largest magnitude."""
    rows, nodes = injection.shape
    total = np.zeros(nodes, np.complex128)
    largest = np.zeros(nodes)
    for row in range(rows):
        for node in range(nodes):
            value = injection[row, node]
            total[node] += value
            largest[node] = max(largest[node], value.real**2 + value.imag**2)
    return total / rows, np.sqrt(largest)


@kernel
def _prove(
    factor: Factor,
    no_load: Complexes,
    terminals: _Terminals,
    bands: Bands,
    gains: _Gains,
    start: Complexes,
    injection: Complexes,
    passes: int,
) -> Bools:
    """Whether each row is safe after so many passes from `start`. The arrays inside are (nodes, lanes)."""
    safe = np.empty(len(injection), np.bool_)
    most_gain = gains.voltage.max()
    for first in range(0, len(injection), LANES):
        p, q = split(injection[first : first + LANES])
        e = np.empty_like(p)
        f = np.empty_like(p)
        for node in range(len(start)):
            e[node] = start[node].real
            f[node] = start[node].imag
        for _ in range(passes):
            error = _pass(factor, no_load, most_gain, p, q, e, f)
        breaches = _voltage_breaches(bands, gains, error, e, f)
        breaches += _current_breaches(terminals, bands, gains, error, e, f)
        for k in range(len(error)):
            safe[first + k] = breaches[k] == 0 and error[k] < np.inf
    return safe


@kernel
def _pass(factor: Factor, no_load: Complexes, most_gain: float, p: Floats, q: Floats, e: Floats, f: Floats) -> Floats:
    """Apply T to the voltages e + jf in place. Returns r / v² (lanes,), which is infinite if T may not contract."""
    nodes, lanes = p.shape
    re = np.empty_like(p)
    im = np.empty_like(p)
    lowest = np.full(lanes, np.inf)
    for node in range(nodes):
        for k in range(lanes):
            squared = e[node, k] ** 2 + f[node, k] ** 2
            lowest[k] = min(lowest[k], squared)
            inverse = 1.0 / squared
            re[node, k] = (p[node, k] * e[node, k] + q[node, k] * f[node, k]) * inverse
            im[node, k] = (p[node, k] * f[node, k] - q[node, k] * e[node, k]) * inverse
    substitute(factor.target, factor.source, factor.coefficient, factor.forward, factor.scale, re, im)
    moved = np.zeros(lanes)
    for node in range(nodes):
        at_no_load = no_load[node]
        for k in range(lanes):
            new_e = at_no_load.real + re[node, k]
            new_f = at_no_load.imag + im[node, k]
            moved[k] = max(moved[k], (new_e - e[node, k]) ** 2 + (new_f - f[node, k]) ** 2)
            e[node, k] = new_e
            f[node, k] = new_f

    error = np.full(lanes, np.inf)
    for k in range(lanes):
        step = np.sqrt(moved[k])
        floor = np.sqrt(lowest[k]) - step / (1 - _MOST_CONTRACTION)
        if floor > 0 and most_gain <= _MOST_CONTRACTION * floor**2:
            error[k] = step / (floor**2 - most_gain)
    return error


@kernel
def _voltage_breaches(bands: Bands, gains: _Gains, error: Floats, e: Floats, f: Floats) -> Ints:
    """(lanes,): how many nodes are not surely within their band."""
    breaches = np.zeros(len(error), np.int64)
    for node in range(len(e)):
        vm_min = bands.vm_min_pu[node]
        vm_max = bands.vm_max_pu[node]
        gain = gains.voltage[node]
        for k in range(len(error)):
            squared = e[node, k] ** 2 + f[node, k] ** 2
            lowest = vm_min + error[k] * gain
            highest = vm_max - error[k] * gain
            breaches[k] += not ((lowest**2 <= squared) & (squared <= highest * abs(highest)))
    return breaches


@kernel
def _current_breaches(terminals: _Terminals, bands: Bands, gains: _Gains, error: Floats, e: Floats, f: Floats) -> Ints:
    """(lanes,): how many terminals are not surely within their rating."""
    lanes = len(error)
    breaches = np.zeros(lanes, np.int64)
    re = np.zeros(lanes)
    im = np.zeros(lanes)
    for terminal in range(len(bands.current_pu)):
        for entry in range(terminals.start[terminal], terminals.start[terminal + 1]):
            node = np.uint64(terminals.node[entry])
            y = terminals.admittance[entry]
            for k in range(lanes):
                re[k] += y.real * e[node, k] - y.imag * f[node, k]
                im[k] += y.real * f[node, k] + y.imag * e[node, k]
        rating = bands.current_pu[terminal]
        gain = gains.current[terminal]
        for k in range(lanes):
            highest = rating - error[k] * gain
            breaches[k] += not re[k] ** 2 + im[k] ** 2 <= highest * abs(highest)
            re[k] = 0.0
            im[k] = 0.0
    return breaches
