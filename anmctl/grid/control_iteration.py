"""The compiled fixed point of the power flow for a circuit with outlets, in which the controls answer as it runs.

A control acts as soon as the voltages are near enough to tell what it would do in the finished power flow. So a move
costs a few passes, and only the last position is solved to the tolerance.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Complexes, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.grid.controls import Controls, Doubt, Settings, Switches, answer
from anmctl.grid.convergence import MOST_PASSES, has_converged, next_share
from anmctl.grid.outlets import GROUND, Legs, law_gain
from anmctl.grid.tapped_factor import Correction, TappedFactor, correction_at, solve_tapped

_DOUBT = 4.0  # times the last pass's move. It bounds the error while each pass takes a fifth of that off
_NEAR_PU = 0.02  # a larger move says nothing about the error


class Feeder(NamedTuple):
    factor: TappedFactor
    no_load: Complexes
    legs: Legs
    controls: Controls


@kernel
def iterate_controls(
    feeder: Feeder, settings: Settings, injection: Complexes, tolerance: float, in_turn: bool
) -> tuple[Complexes, Bools]:
    """The voltages (batch, nodes), and which rows settled. The settings and the injections are changed in place.

    `in_turn`, each row begins where the controls came to rest in the row before, and the first that fails is the last.
    """
    voltage = np.empty((len(injection), len(feeder.no_load)), np.complex128)
    settled = np.zeros(len(injection), np.bool_)
    across = np.empty(len(feeder.legs.node), np.complex128)
    last_move = np.empty_like(across)
    ratio_step = feeder.controls.regulators.ratio_step
    corrected_for = settings.position[0].copy()
    correction = correction_at(feeder.factor, ratio_step, corrected_for)
    for row in range(len(injection)):
        if row and in_turn:
            _carry_over(feeder.controls.switches, settings, row, injection[row])
        start = voltage[row - 1] if row and settled[row - 1] else feeder.no_load
        for leg in range(len(across)):
            across[leg] = _across(feeder.legs.node, leg, start)

        passes = 0  # at this position of the controls
        moved = np.inf
        share = 1.0
        while passes < MOST_PASSES and not settled[row]:
            if passes == 0:
                last_move[:] = 0
            if _take_over(settings.position[row], corrected_for):
                correction = correction_at(feeder.factor, ratio_step, corrected_for)
            total_current = _pass(feeder, correction, injection[row], across, voltage[row])
            before = moved
            moved, share = _follow(feeder.legs.node, voltage[row], last_move, share, across)
            passes += 1
            if not moved < _NEAR_PU:
                continue
            is_solved = has_converged(moved, before, tolerance)
            doubt_pu = 0.0 if is_solved else _DOUBT * moved
            doubt = Doubt(doubt_pu, doubt_pu * total_current)
            if answer(feeder.controls, settings, row, voltage[row], injection[row], doubt):
                passes = 0
                moved = np.inf
            else:
                settled[row] = is_solved
        if not settled[row]:
            if in_turn:
                break
            correction = correction_at(feeder.factor, ratio_step, corrected_for)  # its currents may be no numbers
    return voltage, settled


@inner_loop
def _carry_over(switches: Switches, settings: Settings, row: int, injection: Complexes) -> None:
    _take_over(settings.position[row - 1], settings.position[row])
    for switch, capacitor in enumerate(switches.capacitor):
        change = settings.switched_on[row - 1, capacitor] - settings.switched_on[row, capacitor]
        settings.switched_on[row, capacitor] += change
        injection[switches.outlet[switch]] += 1j * change * switches.rated_pu[switch]


@inner_loop
def _take_over(position: Ints, copy: Ints) -> bool:
    """Says whether the copy was out of date."""
    differs = False
    for tap in range(len(position)):
        differs |= copy[tap] != position[tap]
        copy[tap] = position[tap]
    return differs


@inner_loop
def _pass(feeder: Feeder, correction: Correction, injection: Complexes, across: Complexes, voltage: Complexes) -> float:
    """Fill in the voltages that follow from those across the legs. Gives a bound on the sum of the legs' currents."""
    legs = feeder.legs
    for node in range(len(voltage)):
        voltage[node] = 0
    total = 0.0
    for leg in range(len(across)):
        per_rated = 1 / legs.rated_pu[leg]
        v = np.sqrt(across[leg].real ** 2 + across[leg].imag ** 2) * per_rated
        power = injection[np.uint64(legs.outlet[leg])]
        active = power.real * law_gain(v, legs.parts[leg, 0], legs.exponents[leg, 0], legs.bends[leg])
        reactive = power.imag * law_gain(v, legs.parts[leg, 1], legs.exponents[leg, 1], legs.bends[leg])
        scale = legs.share[leg] * per_rated**2
        current = complex(scale * active, -scale * reactive) * across[leg]
        voltage[np.uint64(legs.node[leg, 0])] += current
        if legs.node[leg, 1] != GROUND:
            voltage[np.uint64(legs.node[leg, 1])] -= current
        total += abs(current.real) + abs(current.imag)
    solve_tapped(feeder.factor, correction, voltage)
    for node in range(len(voltage)):
        voltage[node] += feeder.no_load[node]
    return total


@inner_loop
def _follow(
    node: Ints, voltage: Complexes, last_move: Complexes, share: float, across: Complexes
) -> tuple[float, float]:
    """Move the voltages across the legs towards the nodes'. Gives the largest move, or NaN, and the share taken."""
    largest = 0.0
    along_last = 0.0
    change_squared = 0.0
    for leg in range(len(node)):
        move = _across(node, leg, voltage) - across[leg]
        change = move - last_move[leg]
        largest = max(largest, move.real**2 + move.imag**2)
        along_last += change.real * last_move[leg].real + change.imag * last_move[leg].imag
        change_squared += change.real**2 + change.imag**2
        last_move[leg] = move
    share = next_share(share, along_last, change_squared)
    for leg in range(len(node)):
        across[leg] += share * last_move[leg]
    return np.sqrt(largest) if np.isfinite(change_squared) else np.nan, share


@inner_loop
def _across(node: Ints, leg: int, voltage: Complexes) -> complex:
    return voltage[np.uint64(node[leg, 0])] - (0j if node[leg, 1] == GROUND else voltage[np.uint64(node[leg, 1])])
