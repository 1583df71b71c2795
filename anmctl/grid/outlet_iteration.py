"""The compiled fixed point of the power flow for a circuit with outlets. Arrays inside are (..., lanes).

Only the voltages across the legs, and at the terminals whose ratios change, are followed from pass to pass.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.grid.compensation import Compensation
from anmctl.grid.convergence import MOST_PASSES, has_converged, next_share
from anmctl.grid.factor import LANES, Factor, split, substitute
from anmctl.grid.outlets import GROUND, Legs, law_gain


class Moves(NamedTuple):
    """Those of the voltages across the legs in one pass."""

    e: Floats  # (legs, lanes)
    f: Floats
    share: Floats  # (lanes,): that was taken


@kernel
def iterate_outlets(
    factor: Factor,
    no_load: Complexes,
    legs: Legs,
    taps: Compensation,
    injection: Complexes,
    start: Complexes,
    tolerance: float,
) -> tuple[Complexes, Bools]:
    """Repeat V ← V₀ + Y⁻¹ (I(V) + c) from `start` (batch or 1, nodes). Gives the voltages, and which rows settled."""
    voltage = np.empty((len(injection), len(no_load)), np.complex128)
    settled = np.zeros(len(injection), np.bool_)
    for first in range(0, len(injection), LANES):
        p, q = split(injection[first : first + LANES])
        lanes = p.shape[1]
        e, f = _across_legs(legs.node, start if len(start) == 1 else start[first : first + LANES], lanes)
        re = np.empty((len(no_load), lanes))
        im = np.empty_like(re)
        work = np.empty((3, lanes))
        currents = np.zeros((lanes, len(taps.node)), np.complex128)
        moved = np.full(lanes, np.inf)
        last = Moves(np.zeros_like(e), np.zeros_like(f), np.ones(lanes))
        for iteration in range(MOST_PASSES):
            re.fill(0.0)
            im.fill(0.0)
            _inject(legs, p, q, e, f, work, re, im)
            for k in range(lanes):
                for terminal, node in enumerate(taps.node):
                    re[node, k] += currents[k, terminal].real
                    im[node, k] += currents[k, terminal].imag
            substitute(factor.target, factor.source, factor.coefficient, factor.forward, factor.scale, re, im)
            if len(taps.node):
                _compensate(taps, taps.setting[first : first + LANES], no_load, re, im, currents)
                if iteration == 0:  # these voltages are those of the circuit's own ratios
                    continue
            before = moved
            moved = _follow(legs.node, no_load, re, im, last, e, f)
            unsettled = 0
            for k in range(lanes):
                settled[first + k] |= has_converged(moved[k], before[k], tolerance)
                unsettled += not settled[first + k]
            if unsettled == 0:
                break
        for k in range(lanes):
            for node in range(len(no_load)):
                voltage[first + k, node] = no_load[node] + complex(re[node, k], im[node, k])
            settled[first + k] &= np.isfinite(e[:, k].sum())
    return voltage, settled


@kernel
def _across_legs(node: Ints, voltage: Complexes, lanes: int) -> tuple[Floats, Floats]:
    """The real and imaginary parts, from voltages (lanes or 1, nodes)."""
    e = np.empty((len(node), lanes))
    f = np.empty_like(e)
    for k in range(lanes):
        row = voltage[k % len(voltage)]
        for leg in range(len(node)):
            across = row[node[leg, 0]] - (0j if node[leg, 1] == GROUND else row[node[leg, 1]])
            e[leg, k] = across.real
            f[leg, k] = across.imag
    return e, f


@inner_loop
def _inject(legs: Legs, p: Floats, q: Floats, e: Floats, f: Floats, work: Floats, re: Floats, im: Floats) -> None:
    """Add the legs' currents to those of the nodes, re + j im, with the voltages e + jf across the legs."""
    lanes = p.shape[1]
    for leg in range(len(legs.outlet)):
        _gains(legs, leg, e[leg], f[leg], work)
        outlet = np.uint64(legs.outlet[leg])
        scale = legs.share[leg] / legs.rated_pu[leg] ** 2
        for side in range(1 if legs.node[leg, 1] == GROUND else 2):
            node = np.uint64(legs.node[leg, side])
            signed = -scale if side else scale
            for k in range(lanes):
                re[node, k] += signed * (p[outlet, k] * work[0, k] * e[leg, k] + q[outlet, k] * work[1, k] * f[leg, k])
            for k in range(lanes):
                im[node, k] += signed * (p[outlet, k] * work[0, k] * f[leg, k] - q[outlet, k] * work[1, k] * e[leg, k])


@inner_loop
def _gains(legs: Legs, leg: int, e: Floats, f: Floats, work: Floats) -> None:
    """Fill the rows of `work` with `law_gain` of the active and the reactive power, and with v."""
    per_rated = 1 / legs.rated_pu[leg]
    for k in range(len(e)):
        work[2, k] = np.sqrt(e[k] ** 2 + f[k] ** 2) * per_rated
    bends = legs.bends[leg]
    for power in range(2):
        parts = legs.parts[leg, power]
        exponent = legs.exponents[leg, power]
        z, i, constant = parts[0], parts[1], parts[2]
        for k in range(len(e)):  # the usual case, in a loop that vectorises
            inverse = 1 / work[2, k]
            work[power, k] = z + inverse * (i + inverse * constant)
        for k in range(len(e)):
            if exponent != 0 or not bends[1] < work[2, k] <= bends[2]:
                work[power, k] = law_gain(work[2, k], parts, exponent, bends)


@kernel
def _compensate(
    taps: Compensation, setting: Ints, no_load: Complexes, re: Floats, im: Floats, currents: Complexes
) -> None:
    """Move the currents (lanes, terminals), in place."""
    terminals = len(taps.node)
    voltage = np.empty(terminals, np.complex128)
    residual = np.empty(terminals, np.complex128)
    for k in range(len(setting)):
        change = taps.change[setting[k]]
        damping = taps.damping[setting[k]]
        for terminal, node in enumerate(taps.node):
            voltage[terminal] = no_load[node] + complex(re[node, k], im[node, k])
        for row in range(terminals):
            total = currents[k, row]
            for column in range(terminals):
                total += change[row, column] * voltage[column]
            residual[row] = total
        for row in range(terminals):
            total = 0j
            for column in range(terminals):
                total += damping[row, column] * residual[column]
            currents[k, row] -= total


@kernel
def _follow(node: Ints, no_load: Complexes, re: Floats, im: Floats, last: Moves, e: Floats, f: Floats) -> Floats:
    """Move e + jf towards the new voltages across the legs, and note that in `last`. Gives each lane's largest move."""
    lanes = re.shape[1]
    largest = np.zeros(lanes)
    along_last = np.zeros(lanes)
    change_squared = np.zeros(lanes)
    for leg in range(len(node)):
        is_grounded = node[leg, 1] == GROUND
        first = np.uint64(node[leg, 0])
        second = first if is_grounded else np.uint64(node[leg, 1])
        weight = 0.0 if is_grounded else 1.0
        at_no_load = no_load[first] - weight * no_load[second]
        for k in range(lanes):
            move_e = at_no_load.real + re[first, k] - weight * re[second, k] - e[leg, k]
            move_f = at_no_load.imag + im[first, k] - weight * im[second, k] - f[leg, k]
            change_e = move_e - last.e[leg, k]
            change_f = move_f - last.f[leg, k]
            largest[k] = max(largest[k], move_e**2 + move_f**2)
            along_last[k] += change_e * last.e[leg, k] + change_f * last.f[leg, k]
            change_squared[k] += change_e**2 + change_f**2
            last.e[leg, k] = move_e
            last.f[leg, k] = move_f
    for k in range(lanes):
        last.share[k] = next_share(last.share[k], along_last[k], change_squared[k])
    for leg in range(len(node)):
        for k in range(lanes):
            e[leg, k] += last.share[k] * last.e[leg, k]
            f[leg, k] += last.share[k] * last.f[leg, k]
    return np.sqrt(largest)
