"""The power flow once the regulators and the capacitors' switches have answered it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Ints
from anmctl.grid.circuit import Grid
from anmctl.grid.control_iteration import Feeder, iterate_controls
from anmctl.grid.controls import Controls, Settings, answer_rows
from anmctl.grid.powerflow import TOLERANCE_PU, PowerFlow, solve_power_flow
from anmctl.grid.tapped_factor import TappedFactor

_ROUGH_TOLERANCE_PU = 1e-4  # between moves, on a grid with phases. A tap's step is sixty times as much


class Settled(NamedTuple):
    flow: PowerFlow  # its injections have what the capacitors' switching adds
    position: Ints  # (batch, tap changers)
    switched_on: Ints  # (batch, capacitors)

    def first(self, count: int) -> "Settled":
        flow = PowerFlow._make(part[:count] for part in self.flow)
        return Settled(flow, self.position[:count], self.switched_on[:count])


class Controlled:
    """A grid with its controls. Injections (batch, outlets) have the capacitors in the states that come with them."""

    def __init__(self, grid: Grid, controls: Controls) -> None:
        self.grid = grid
        self.controls = controls
        self.can_move = bool(controls.regulators.raising.any() or len(controls.switches.capacitor))

    def as_they_stand(
        self, injection_pu: Complexes, position: Ints, switched_on: Ints, tolerance: float = TOLERANCE_PU
    ) -> Settled:
        ratios = self.controls.regulators.ratios(position)
        return Settled(solve_power_flow(self.grid, injection_pu, ratios, None, tolerance), position, switched_on)

    def settle(
        self, injection_pu: Complexes, position: Ints, switched_on: Ints, tolerance: float = TOLERANCE_PU
    ) -> Settled:
        """Each row starts from its own positions and states."""
        if not (self.can_move and len(injection_pu)):
            return self.as_they_stand(injection_pu, position, switched_on, tolerance)
        if self._feeder is None:
            return self._in_rounds(injection_pu, position, switched_on, tolerance)
        settled = self._as_it_runs(injection_pu, position, switched_on, tolerance, in_turn=False)
        if len(left := np.flatnonzero(~settled.flow.converged)):
            rest = self._in_rounds(injection_pu[left], position[left], switched_on[left], tolerance)
            _put(settled.flow, left, rest.flow)
            settled.position[left] = rest.position
            settled.switched_on[left] = rest.switched_on
        return settled

    def settle_in_turn(
        self, injection_pu: Complexes, position: Ints, switched_on: Ints, tolerance: float = TOLERANCE_PU
    ) -> Settled:
        """The first few of successive steps, and at least one. Each starts where the last left the controls.

        The positions and states are those before the first step, in every row.
        """
        if not self.can_move:
            return self.as_they_stand(injection_pu, position, switched_on, tolerance)
        if self._feeder is None:
            return self._up_to_a_move(injection_pu, position, switched_on, tolerance)
        settled = self._as_it_runs(injection_pu, position, switched_on, tolerance, in_turn=True)
        if solved := int(np.count_nonzero(settled.flow.converged)):
            return settled.first(solved)
        return self._in_rounds(injection_pu[:1], position[:1], switched_on[:1], tolerance)

    @cached_property
    def _feeder(self) -> Feeder | None:
        """None if the power flow is sooner solved whole between moves, or has rounds of its own."""
        circuit = self.grid.circuit
        if not circuit.outlets or circuit.outlets.answer_the_voltage:
            return None
        factor = TappedFactor.of(circuit, self.controls.regulators.element)
        return Feeder(factor, circuit.no_load_voltage, circuit.outlets.legs, self.controls)

    def _as_it_runs(
        self, injection_pu: Complexes, position: Ints, switched_on: Ints, tolerance: float, in_turn: bool
    ) -> Settled:
        assert self._feeder is not None
        settings = Settings.starting_at(position, switched_on)
        injection_pu = np.array(injection_pu, order="C")
        voltage, converged = iterate_controls(self._feeder, settings, injection_pu, tolerance, in_turn)
        return Settled(PowerFlow(voltage, converged, injection_pu), settings.position, settings.switched_on)

    def _up_to_a_move(self, injection_pu: Complexes, position: Ints, switched_on: Ints, tolerance: float) -> Settled:
        """All steps are solved as if no control moved, and kept up to the first in which one does."""
        flow = self.as_they_stand(injection_pu.copy(), position, switched_on, tolerance).flow
        settings = Settings.starting_at(position, switched_on)
        moved = self._answer(settings, flow, np.arange(len(injection_pu)))[:1]
        self._go_on(settings, flow, moved, tolerance)
        settled = Settled(flow, settings.position, settings.switched_on)
        return settled.first(moved[0] + 1) if len(moved) else settled

    def _in_rounds(self, injection_pu: Complexes, position: Ints, switched_on: Ints, tolerance: float) -> Settled:
        flow = self.as_they_stand(injection_pu.copy(), position, switched_on, tolerance).flow
        settings = Settings.starting_at(position, switched_on)
        self._go_on(settings, flow, self._answer(settings, flow, np.arange(len(injection_pu))), tolerance)
        return Settled(flow, settings.position, settings.switched_on)

    def _go_on(self, settings: Settings, flow: PowerFlow, moved: Ints, tolerance: float) -> None:
        """Solve the rows in which a control has moved, and let the controls answer, until all rest."""
        on_the_way = max(tolerance, _ROUGH_TOLERANCE_PU) if self.grid.circuit.phasing else tolerance
        is_rough = np.zeros(len(flow.converged), bool)
        while len(rows := moved if len(moved) else np.flatnonzero(is_rough)):
            own_tolerance = on_the_way if len(moved) else tolerance
            is_rough[rows] = own_tolerance > tolerance
            ratios = self.controls.regulators.ratios(settings.position[rows])
            solved = solve_power_flow(self.grid, flow.injection_pu[rows], ratios, flow.voltage[rows], own_tolerance)
            _put(flow, rows, solved)
            moved = self._answer(settings, flow, rows)

    def _answer(self, settings: Settings, flow: PowerFlow, rows: Ints) -> Ints:
        """Gives those of the rows in which a control moved."""
        rows = rows[flow.converged[rows]]
        return rows[answer_rows(self.controls, settings, rows, flow.voltage, flow.injection_pu)]


def _put(flow: PowerFlow, rows: Ints, part: PowerFlow) -> None:
    for whole, of_rows in zip(flow, part, strict=True):
        whole[rows] = of_rows
