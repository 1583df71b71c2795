"""The reactive power with which generators hold their voltages, within their limits."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats
from anmctl.compiled import kernel
from anmctl.grid.circuit import Circuit
from anmctl.grid.outlets import Outlets
from anmctl.grid.sensed import Sensed

_SWEEPS = 200
_RESTS_PU = 1e-13


class Holding(NamedTuple):
    """Of a circuit's holds."""

    outlets: Outlets
    sensed: Sensed

    @property
    def stiffness(self) -> Floats:
        """(holds, holds): their slopes in each other's reactive power."""
        return np.ascontiguousarray(self.sensed.by_injection[:, self.outlets.holds.outlet].imag)

    def shortfall_pu(self, voltage: Complexes) -> Floats:
        """(batch, holds): how far each is below its set-point."""
        return self.outlets.holds.vm_pu - self.sensed.vm_pu(voltage)

    def improved(self, q_pu: Floats, voltage: Complexes) -> Floats:
        """(batch, holds): the powers that would make up for the shortfalls, as far as their limits allow."""
        holds = self.outlets.holds
        shortfall = np.ascontiguousarray(self.shortfall_pu(voltage))
        return _within_limits(self.stiffness, holds.q_min_pu, holds.q_max_pu, q_pu, shortfall)

    def is_free(self, injection_pu: Complexes) -> Bools:
        """(batch, holds): which are not at a limit, in a solved power flow."""
        holds = self.outlets.holds
        q_pu = injection_pu[:, holds.outlet].imag
        return (holds.q_min_pu < q_pu) & (q_pu < holds.q_max_pu)

    def answers(self, gradient: Complexes, injection_pu: Complexes) -> Floats:
        """(functions, holds): how much of each held voltage's slopes to take off the gradients (functions, outlets).

        That leaves no slope in the reactive power of the holds that are free, which will cancel what moves them.
        """
        is_free = self.is_free(injection_pu)
        among_free = np.where(is_free[:, :, None] & is_free[:, None, :], self.stiffness.T, np.eye(is_free.shape[1]))
        pull = gradient[:, self.outlets.holds.outlet].imag * is_free
        return np.linalg.solve(among_free, pull[..., None])[..., 0].astype(float)


@lru_cache(maxsize=32)
def holding_of(circuit: Circuit) -> Holding:
    outlets = circuit.outlets
    assert outlets is not None
    return Holding(outlets, Sensed.of(circuit, outlets.holds.outlet))


@kernel
def _within_limits(stiffness: Floats, lowest: Floats, highest: Floats, q_pu: Floats, shortfall: Floats) -> Floats:
    """By sweeps of projected Gauss–Seidel. `shortfall` is used up."""
    moved = q_pu.copy()
    for row in range(len(moved)):
        for _ in range(_SWEEPS):
            largest = 0.0
            for hold in range(len(lowest)):
                wanted = moved[row, hold] + shortfall[row, hold] / stiffness[hold, hold]
                allowed = min(max(wanted, lowest[hold]), highest[hold])
                step = allowed - moved[row, hold]
                moved[row, hold] = allowed
                for other in range(len(lowest)):
                    shortfall[row, other] -= stiffness[other, hold] * step
                largest = max(largest, abs(step * stiffness[hold, hold]))
            if largest < _RESTS_PU:
                break
    return moved
