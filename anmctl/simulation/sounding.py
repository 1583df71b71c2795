"""The AC grid under a batch of injections: how far each limit is passed, and how that follows the injections."""

from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.flows import end_currents
from anmctl.grid.powerflow import TOLERANCE_PU, PowerFlow
from anmctl.grid.sensitivity import adjoint_gradient
from anmctl.simulation.case import Case
from anmctl.simulation.state import DeviceState

_TOLERANCE_PU = 1e-8


@dataclass(frozen=True, eq=False)
class Sounding:
    case: Case
    flow: PowerFlow
    tap_position: Ints  # (batch, tap changers)
    switched_on: Ints  # (batch, capacitors)
    phasors: Complexes  # (batch, limits), of `case.limits`
    excess: Floats  # (batch, limits); infinite with no power-flow solution

    @classmethod
    def of(
        cls, case: Case, injection_pu: Complexes, devices: DeviceState, settles: bool = True, is_fine: bool = False
    ) -> "Sounding":
        """`devices` is one state, or one for each row. If the grid `settles`, its regulators and capacitors answer.

        A fine power flow has the simulator's tolerance.
        """
        position, switched_on = (
            np.broadcast_to(state, (len(injection_pu), state.shape[-1])).copy()
            for state in (devices.tap_position, devices.switched_on)
        )
        solve = case.controlled.settle if settles else case.controlled.as_they_stand
        tolerance = TOLERANCE_PU if is_fine else _TOLERANCE_PU
        flow, position, switched_on = solve(injection_pu, position, switched_on, tolerance)
        currents = end_currents(case.network, flow.voltage, case.taps.ratios(position))
        phasors, excess = case.limits.measure(flow.voltage, currents)
        excess[~flow.converged] = np.inf
        return cls(case, flow, position, switched_on, phasors, excess)

    @property
    def controls(self) -> Ints:
        """The tap positions and then the capacitors' states, with shape (batch, controls)."""
        return np.hstack([self.tap_position, self.switched_on])

    def slopes(self, row: Ints, limit: Ints) -> Complexes:
        """(pairs, outlets): of each limit's excess in its row, ∂/∂P + j ∂/∂Q, for a MW and a Mvar. Taps stand still."""
        case, limits = self.case, self.case.limits
        along = np.exp(-1j * np.angle(self.phasors[row, limit]))
        weights = limits.weights(limit, limits.slope[limit] * along, case.taps.branch)
        ratios = case.taps.ratios(self.tap_position[row])
        gradient = adjoint_gradient(case.network, self.flow.voltage[row], self.flow.injection_pu[row], ratios, *weights)
        return gradient.injection / case.network.base_mva
