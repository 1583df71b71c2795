"""Levers: the few ways in which a plan acts on the grid at one node of the tree."""

from functools import lru_cache

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.compiled import kernel
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action


class Levers:
    """A lever is a variable that acts on the grid. Units are MW, Mvar, tap positions, radians and MVA.

    `of` gives the positions of a variable's levers. Those before `direct` are each one column of the program, and the
    rest sum signals. `shift` and `waste` exist only if `relaxed`: see `socp.py`.
    """

    def __init__(self, case: Case, relaxed: bool) -> None:
        network = case.network
        self._models = case.present_plan_models
        acting = [
            (variable, model.devices)
            for model in case.plan_models
            for variable in model.variables()
            if variable.injects_mva is not None or variable.turns_tap
        ]
        direct = [(variable, devices) for variable, devices in acting if variable.signal is None]
        signalled = [(variable, devices) for variable, devices in acting if variable.signal is not None]
        self.direct_variables = [variable for variable, _ in direct]
        self.signalled_variables = [variable for variable, _ in signalled]
        loops = case.plain_network.loop_branches() if relaxed else np.zeros(0, np.int64)

        self.count = 0
        self.of = {variable.name: self._block(len(devices)) for variable, devices in direct}
        self.shift = self._block(len(loops))
        self.waste = self._block(network.branches if relaxed else 0)
        self.direct = self.count
        self.of |= {variable.name: self._block(len(devices)) for variable, devices in signalled}
        (self.tap,) = (self.of[variable.name] for variable, _ in direct if variable.turns_tap)

        # The branches whose ratio a lever changes, and where each tap and shift is among them.
        self.adjustable = np.union1d(case.taps.branch, loops)
        self.tap_at = np.searchsorted(self.adjustable, case.taps.branch)
        self.shift_at = np.searchsorted(self.adjustable, loops)

        # Each lever injects `injection_pu` at each of two outlets; most use one.
        self.outlet = np.zeros((self.count, 2), np.int64)
        self.injection_pu = np.zeros((self.count, 2), complex)
        for variable, devices in acting:
            if variable.injects_mva is not None:
                self.outlet[self.of[variable.name], 0] = devices.outlet
                self.injection_pu[self.of[variable.name], 0] = variable.injects_mva / network.base_mva
        if relaxed:
            impedance_pu = case.plain_network.impedance_pu
            direction = impedance_pu / abs(impedance_pu)
            self.outlet[self.waste] = case.plain_network.ends
            self.injection_pu[self.waste] = -direction[:, None] / 2 / network.base_mva

    def _block(self, count: int) -> Ints:
        self.count += count
        return np.arange(self.count - count, self.count)

    def positions_of(self, action: Action) -> Floats:
        """(levers,): where these orders put them at the next step. What a limit curtails depends on the weather."""
        positions = np.zeros(self.count)
        for model in self._models:
            for name, values in model.values_of(action).items():
                positions[self.of[name]] = values
        for variable in self.signalled_variables:
            assert variable.signal is not None
            positions[self.of[variable.name]] *= variable.signal[:, 0]
        return positions

    def inject(self, positions: Floats, idle_pu: Complexes) -> Complexes:
        """(batch, outlets): the injections with the levers at positions (batch, levers)."""
        return _inject(self.outlet, self.injection_pu, np.ascontiguousarray(positions), idle_pu)

    def project(self, by_injection: Complexes) -> Floats:
        """(functions, levers) from gradients by injection (functions, outlets)."""
        return _project(self.outlet, self.injection_pu, by_injection)


levers_of = lru_cache(maxsize=16)(Levers)


@kernel
def _inject(outlet: Ints, injection_pu: Complexes, positions: Floats, idle_pu: Complexes) -> Complexes:
    total = idle_pu.copy()
    for row in range(len(positions)):
        for lever in range(len(outlet)):
            for side in range(2):
                total[row, outlet[lever, side]] += injection_pu[lever, side] * positions[row, lever]
    return total


@kernel
def _project(outlet: Ints, injection_pu: Complexes, by_injection: Complexes) -> Floats:
    gradient = np.zeros((len(by_injection), len(outlet)))
    for row in range(len(by_injection)):
        for lever in range(len(outlet)):
            for side in range(2):
                g, s = by_injection[row, outlet[lever, side]], injection_pu[lever, side]
                gradient[row, lever] += g.real * s.real + g.imag * s.imag
    return gradient
