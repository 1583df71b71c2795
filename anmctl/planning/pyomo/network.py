"""What the three network models share. They work on a base of 1 MVA, where solvers' tolerances cost next to nothing."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pyomo.environ as pyo

from anmctl.arrays import Complexes, Floats
from anmctl.grid.network import Network
from anmctl.planning.problem import Problem
from anmctl.planning.pyomo.controls import values

Pair = tuple[Any, Any]
"""The real and imaginary part of an expression."""


def times(factor: complex, pair: Pair) -> Pair:
    a, b = float(factor.real), float(factor.imag)
    return a * pair[0] - b * pair[1], a * pair[1] + b * pair[0]


def plus(*pairs: Pair) -> Pair:
    return sum(pair[0] for pair in pairs), sum(pair[1] for pair in pairs)


class NetworkBlock(ABC):
    """Adds its variables and equations to the model `m`, which already holds the controls."""

    def __init__(self, m: Any, problem: Problem) -> None:
        self.m, self.problem, self.limits = m, problem, problem.limits
        network = self.network = cast(Network, problem.limits.network)  # see `require_suitable`
        self.base, self.ends = network.base_mva, network.ends.tolist()
        self.tap_on = {int(branch): k for k, branch in enumerate(problem.case.taps.branch)}
        self.ends_at: list[list[tuple[int, int]]] = [[] for _ in range(network.buses)]
        for branch, buses in enumerate(self.ends):
            for end, bus in enumerate(buses):
                self.ends_at[bus].append((branch, end))
        m.buses, m.branches = pyo.RangeSet(0, network.buses - 1), pyo.RangeSet(0, network.branches - 1)
        m.physics = pyo.ConstraintList()

    @abstractmethod
    def add_node(self, node: int) -> None: ...

    @abstractmethod
    def excesses(self, node: int, limit: int) -> Iterator[Any]:
        """Expressions that are at most 0 where the limit is kept, in the units of `Limits.excess`."""

    @abstractmethod
    def loss_mw(self, node: int) -> Any: ...

    @abstractmethod
    def read_excess(self) -> Floats: ...

    def read_cone_gap(self) -> float | None:
        return None

    def locate(self, limit: int) -> tuple[int, int | None]:
        """A bus and None, or a branch and its end."""
        position = int(self.limits.phasor[limit])
        return (position, None) if position < self.network.buses else divmod(position - self.network.buses, 2)

    def excess_of_square(self, limit: int, squared: Any, unit: float) -> Any:
        """(5.75), (5.76) and (5.88), scaled to agree with the excess of the magnitude near the limit."""
        bound = float(self.limits.bound[limit])
        return float(self.limits.slope[limit]) * (squared / unit**2 - bound**2) / (2 * bound)

    def equate(self, left: Pair, right: Pair) -> None:
        self.m.physics.add(left[0] == right[0])
        self.m.physics.add(left[1] == right[1])


class PhasorBlock(NetworkBlock):
    """Voltages e + jf and the currents into branch ends are variables."""

    def __init__(self, m: Any, problem: Problem) -> None:
        super().__init__(m, problem)
        no_load = self.network.no_load_voltage
        m.e = pyo.Var(m.nodes, m.buses, initialize=lambda _, n, bus: no_load[bus].real)
        m.f = pyo.Var(m.nodes, m.buses, initialize=lambda _, n, bus: no_load[bus].imag)
        m.i_real = pyo.Var(m.nodes, m.branches, [0, 1], initialize=0)
        m.i_imag = pyo.Var(m.nodes, m.branches, [0, 1], initialize=0)
        for node in m.nodes:
            for bus in self.network.slack.tolist():
                m.e[node, bus].fix()
                m.f[node, bus].fix()

    def voltage(self, node: int, bus: int) -> Pair:
        return self.m.e[node, bus], self.m.f[node, bus]

    def current(self, node: int, branch: int, end: int) -> Pair:
        return self.m.i_real[node, branch, end], self.m.i_imag[node, branch, end]

    def two_port_current(self, branch: int, end: int, at_from: Pair, at_to: Pair) -> Pair:
        """(5.78) and (5.79), with taps and shunts."""
        from_factor, to_factor = self.network.two_port[branch, end] * self.base
        return plus(times(from_factor, at_from), times(to_factor, at_to))

    def bus_current(self, node: int, bus: int) -> Pair:
        """(5.4)."""
        shunt = times(self.network.bus_shunt_pu[bus] * self.base, self.voltage(node, bus))
        return plus(shunt, *(self.current(node, branch, end) for branch, end in self.ends_at[bus]))

    def loss_mw(self, node: int) -> Any:
        """The sum of all injections, written as Σ r |I|² + Σ g |V|² so that a solver can see it is convex."""
        network, terms = self.network, []
        for branch, (_, to_bus) in enumerate(self.ends):
            charging = times(-network.branch_shunt_pu[branch] * self.base / 2, self.voltage(node, to_bus))
            terms.append((network.impedance_pu[branch].real / self.base, plus(self.current(node, branch, 1), charging)))
        terms += [(g * self.base, self.voltage(node, bus)) for bus, g in enumerate(network.shunt_conductance_pu)]
        return pyo.quicksum(float(factor) * (a**2 + b**2) for factor, (a, b) in terms if factor)

    def read_phasors(self) -> Complexes:
        m = self.m
        voltage = values(m.e, m.nodes, m.buses) + 1j * values(m.f, m.nodes, m.buses)
        currents = values(m.i_real, m.nodes, m.branches, [0, 1]) + 1j * values(m.i_imag, m.nodes, m.branches, [0, 1])
        return self.limits.phasors(voltage, np.asarray(currents / self.base))
