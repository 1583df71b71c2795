"""The non-convex AC model (section 5.4.5.1), in rectangular coordinates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from anmctl.arrays import Floats
from anmctl.planning.problem import Problem
from anmctl.planning.pyomo.controls import injections_mva, tap_position
from anmctl.planning.pyomo.network import PhasorBlock

_NEAR_PU = 0.4  # voltages stay this near their no-load value: global solvers need a box, and this one holds no collapse


class AcBlock(PhasorBlock):
    def __init__(self, m: Any, problem: Problem) -> None:
        super().__init__(m, problem)
        for variable in (*m.e.values(), *m.f.values()):
            variable.bounds = (variable.value - _NEAR_PU, variable.value + _NEAR_PU)
        m.inverse_tap = pyo.Var(m.nodes, m.taps, bounds=(0.3, 3), initialize=1)

    def add_node(self, node: int) -> None:
        m = self.m
        for branch, (from_bus, to_bus) in enumerate(self.ends):
            inverse = 1
            if (tap := self.tap_on.get(branch)) is not None:
                inverse = m.inverse_tap[node, tap]
                m.physics.add(
                    inverse * (1 + self.problem.tap_step[tap] * tap_position(m, self.problem, node, tap)) == 1
                )
            at_from = (inverse * m.e[node, from_bus], inverse * m.f[node, from_bus])
            for end, factor in enumerate((inverse, 1)):
                real, imaginary = self.two_port_current(branch, end, at_from, self.voltage(node, to_bus))
                self.equate(self.current(node, branch, end), (factor * real, factor * imaginary))
        # (5.71) to (5.74), summed at each bus: S = V conj(I).
        p, q = injections_mva(m, self.problem, node)
        for bus in self.network.free.tolist():
            (e, f), (real, imaginary) = self.voltage(node, bus), self.bus_current(node, bus)
            self.equate((e * real + f * imaginary, f * real - e * imaginary), (p[bus], q[bus]))

    def excesses(self, node: int, limit: int) -> Iterator[Any]:
        element, end = self.locate(limit)
        real, imaginary = self.voltage(node, element) if end is None else self.current(node, element, end)
        yield self.excess_of_square(limit, real**2 + imaginary**2, 1 if end is None else self.base)

    def read_excess(self) -> Floats:
        return self.limits.excess(np.abs(self.read_phasors()))
