"""The linearised model (section 5.4.5.2), around the no-load voltage."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from anmctl.arrays import Floats
from anmctl.grid.sensitivity import ratio_currents
from anmctl.planning.polygons import polygon_excess, polygon_side
from anmctl.planning.problem import Problem
from anmctl.planning.pyomo.controls import injections_mva, tap_position
from anmctl.planning.pyomo.network import PhasorBlock, plus, times


class LinearBlock(PhasorBlock):
    def __init__(self, m: Any, problem: Problem) -> None:
        super().__init__(m, problem)
        network, sides = self.network, problem.settings.polygon_sides
        self.per_tap = ratio_currents(
            network, problem.case.taps.branch, network.no_load_voltage, problem.tap_step.astype(complex)
        )
        self.sides = []
        for limit, slope in enumerate(self.limits.slope):
            count = sides if slope > 0 else 1
            weight, bound = polygon_side(self.limits, np.full(count, limit), np.arange(float(count)), sides)
            weight = weight / (self.base if limit >= self.limits.first_current else 1)
            self.sides.append(np.column_stack([weight.real, -weight.imag, bound]).tolist())

    def add_node(self, node: int) -> None:
        for branch, (from_bus, to_bus) in enumerate(self.ends):
            for end in (0, 1):
                current = self.two_port_current(branch, end, self.voltage(node, from_bus), self.voltage(node, to_bus))
                if (tap := self.tap_on.get(branch)) is not None:
                    position = tap_position(self.m, self.problem, node, tap)
                    current = plus(current, times(self.per_tap[tap, end] * self.base, (position, 0)))
                self.equate(self.current(node, branch, end), current)
        # (5.80) and (5.81): the current that a bus injects is conj(S / V₀).
        p, q = injections_mva(self.m, self.problem, node)
        for bus in self.network.free.tolist():
            injected = times(1 / self.network.no_load_voltage[bus].conjugate(), (p[bus], -q[bus]))
            self.equate(self.bus_current(node, bus), injected)

    def excesses(self, node: int, limit: int) -> Iterator[Any]:
        element, end = self.locate(limit)
        real, imaginary = self.voltage(node, element) if end is None else self.current(node, element, end)
        return (a * real + b * imaginary - bound for a, b, bound in self.sides[limit])

    def read_excess(self) -> Floats:
        return polygon_excess(self.limits, self.read_phasors(), self.problem.settings.polygon_sides)
