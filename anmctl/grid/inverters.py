"""Solves inverters' curves with the power flow, and follows them in its gradients.

Each round finds where all the curves meet a linear model of the grid, an inverter at a time, each at its own exact
crossing. So no curve is steep enough to make them hunt.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats
from anmctl.compiled import inner_loop, kernel
from anmctl.grid.circuit import Circuit
from anmctl.grid.inverter_curves import Curves, output
from anmctl.grid.sensed import Sensed

_SWEEPS = 100
_ENOUGH = 0.02  # of a round's first sweep: the linear model is no better than that
_CROSSING_STEPS = 40
_CROSSED_PU = 1e-14
_NUDGE = 1e-7

Solved = tuple[Complexes, Complexes]
"""The adjoint (functions, nodes), and the gradient (functions, outlets)."""


class Answering(NamedTuple):
    """Of a circuit's inverters."""

    curves: Curves
    sensed: Sensed
    effect: Complexes  # (inverters, inverters): of a row's power on a column's voltage, ∂/∂P + j ∂/∂Q

    def improve(self, injection_pu: Complexes, voltage: Complexes) -> Floats:
        """Move their changes in the injections (batch, outlets). Gives the most that this moves a voltage, by row."""
        return _improve(self.curves, self.effect, injection_pu, np.ascontiguousarray(self.sensed.vm_pu(voltage)))

    def follow(
        self, solve: Callable[[Complexes | float], Solved], injection_pu: Complexes, voltage: Complexes
    ) -> Solved:
        """The adjoint and the gradient with the curves. `solve` gives them at fixed outputs, with weights added.

        The functions get a weight on each inverter's voltage, which the unloaded grid estimates and `solve` corrects.
        Where a curve caps the power, a slope of 0 would hide that a low enough limit helps. It is the secant from 0.
        """
        offer, change = self.curves.outlet, self.curves.outlet + 1
        vm_pu = np.ascontiguousarray(self.sensed.vm_pu(voltage))
        by_voltage, by_active, by_reactive = _slopes(self.curves, np.ascontiguousarray(injection_pu[:, offer]), vm_pu)
        adjoint, gradient = solve(0.0)
        if by_voltage.any():
            estimate = self._weights(by_voltage, (gradient[:, change].conj() * by_voltage).real)
            adjoint, gradient = solve(self.sensed.on_nodes(estimate, voltage))
            correction = self._weights(by_voltage, (gradient[:, change].conj() * by_voltage).real - estimate)
            adjoint = adjoint + correction @ self.sensed.adjoint
            gradient = gradient + correction @ self.sensed.by_injection
        of_output = gradient[:, change].conj()
        gradient[:, offer] = (of_output * by_active).real + 1j * (of_output * by_reactive).real
        return adjoint, gradient

    def _weights(self, by_voltage: Complexes, pull: Floats) -> Floats:
        """(functions, inverters): each one's pull on a function, once the others have answered it."""
        weights = np.zeros(by_voltage.shape)
        for row, slopes in enumerate(by_voltage):
            if len(moving := np.flatnonzero(slopes)):
                loop = (self.effect[np.ix_(moving, moving)].conj() * slopes[moving, None]).real
                weights[row, moving] = np.linalg.solve(np.eye(len(moving)) - loop, pull[row, moving])
        return weights


@lru_cache(maxsize=32)
def answering_of(circuit: Circuit) -> Answering:
    assert circuit.outlets is not None and circuit.outlets.inverters is not None
    curves = circuit.outlets.inverters
    sensed = Sensed.of(circuit, curves.outlet)
    return Answering(curves, sensed, np.ascontiguousarray(sensed.by_injection[:, curves.outlet].T))


@kernel
def _improve(curves: Curves, effect: Complexes, injection_pu: Complexes, vm_pu: Floats) -> Floats:
    moved = np.zeros(len(vm_pu))
    for row in range(len(vm_pu)):
        for _ in range(_SWEEPS):
            largest = _sweep(curves, effect, injection_pu[row], vm_pu[row])
            moved[row] = max(moved[row], largest)
            if largest <= _ENOUGH * moved[row] or largest < _CROSSED_PU:
                break
    return moved


@inner_loop
def _sweep(curves: Curves, effect: Complexes, injection_pu: Complexes, vm_pu: Floats) -> float:
    largest = 0.0
    for inverter in range(len(vm_pu)):
        outlet = curves.outlet[inverter]
        offer = injection_pu[outlet]
        given = offer + injection_pu[outlet + 1]
        own = effect[inverter, inverter]
        step = _crossing(curves, inverter, offer, own, vm_pu[inverter] - _rise(own, given)) - given
        if step != 0:
            injection_pu[outlet + 1] += step
            for other in range(len(vm_pu)):
                vm_pu[other] += _rise(effect[inverter, other], step)
            largest = max(largest, (abs(own.real) + abs(own.imag)) * (abs(step.real) + abs(step.imag)))
            if own == 0:  # at a slack bus, where only the currents tell
                largest = max(largest, abs(step.real) + abs(step.imag))
    return largest


@inner_loop
def _rise(effect: complex, power: complex) -> float:
    return effect.real * power.real + effect.imag * power.imag


@inner_loop
def _crossing(curves: Curves, inverter: int, offer: complex, own: complex, without_pu: float) -> complex:
    """The output that the curves give at the voltage that this output makes, by the Illinois method."""
    near = without_pu
    power = output(curves, inverter, offer, near)
    near_miss = -_rise(own, power)
    far = near - near_miss
    for _ in range(_CROSSING_STEPS):
        power = output(curves, inverter, offer, far)
        miss = far - without_pu - _rise(own, power)
        if abs(miss) < _CROSSED_PU or miss == near_miss:
            break
        between = far - miss * (far - near) / (miss - near_miss)
        between_miss = between - without_pu - _rise(own, output(curves, inverter, offer, between))
        if between_miss * miss < 0:
            near = far
            near_miss = miss
        else:
            near_miss /= 2
        far = between
    return power


@kernel
def _slopes(curves: Curves, offer: Complexes, vm_pu: Floats) -> Complexes:
    """(3, batch, inverters): of the output, by the voltage, and by the active and the reactive power on offer."""
    slopes = np.empty((3, *offer.shape), np.complex128)
    for row in range(len(offer)):
        for inverter in range(offer.shape[1]):
            offered = offer[row, inverter]
            seen = vm_pu[row, inverter]
            nudge = _NUDGE * max(curves.rating_pu[inverter], _NUDGE)
            power = output(curves, inverter, offered, seen)
            slopes[0, row, inverter] = (output(curves, inverter, offered, seen + _NUDGE) - power) / _NUDGE
            slopes[1, row, inverter] = (power - output(curves, inverter, offered - nudge, seen)) / nudge
            slopes[2, row, inverter] = (output(curves, inverter, offered + 1j * nudge, seen) - power) / nudge
            if slopes[1, row, inverter] == 0 and offered.real > 0:
                slopes[1, row, inverter] = power.real / offered.real
    return slopes
