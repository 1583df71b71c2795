"""Where devices meet the grid, when that is more than a constant power between one node and the ground.

An *outlet* is a column of the injections. It shares its power among *legs*, each between two nodes or a node and the
ground: a delta load has three. A leg's power may depend on the voltage across it. A circuit with no such devices has
no `Outlets`, and its columns are its nodes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.grid.inverter_curves import Curves

GROUND = -1
_NUDGE = 1e-7  # of a voltage, for the slope of a law


class Law(NamedTuple):
    """How a power follows v, the voltage as a share of the rated one: it is z v² + i v + p vⁿ times the stated power.

    Above `highest`, each part is a constant impedance. From `lowest` down to `knee`, its current runs straight to that
    of the rated impedance, which it then keeps. These are OpenDSS's rules.
    """

    active: tuple[float, float, float] = (0.0, 0.0, 1.0)  # z, i and p
    reactive: tuple[float, float, float] = (0.0, 0.0, 1.0)
    exponents: tuple[float, float] = (0.0, 0.0)  # n, of the active and the reactive power
    knee: float = 0.0
    lowest: float = 0.0
    highest: float = math.inf


class Outlet(NamedTuple):
    legs: tuple[tuple[int, int], ...]  # the nodes that each lies between
    share: float = 1.0  # the p.u. power of each leg, for 1 p.u. of the outlet's
    rated_pu: float = 1.0  # the voltage across a leg at which it has its stated power
    law: Law = Law()


class Legs(NamedTuple):
    """Those of all outlets, as arrays over them."""

    outlet: Ints
    node: Ints  # (legs, 2): the second may be the ground
    share: Floats
    rated_pu: Floats
    parts: Floats  # (legs, 2, 3): of the active and the reactive power
    exponents: Floats  # (legs, 2)
    bends: Floats  # (legs, 3): the knee, the lowest and the highest


class Holds(NamedTuple):
    """Outlets whose reactive power keeps the mean voltage across their legs at a set-point, within limits."""

    outlet: Ints
    vm_pu: Floats  # as a share of the rated voltage
    q_min_pu: Floats
    q_max_pu: Floats

    @classmethod
    def none(cls) -> "Holds":
        return cls(np.zeros(0, np.int64), *np.zeros((3, 0)))


class Response(NamedTuple):
    """(batch, legs): the current that each leg injects, to first order."""

    by_voltage: Complexes  # for a change of the voltage across it
    by_conjugate: Complexes  # for the conjugate of that change
    by_active: Complexes  # for its outlet's active power
    by_reactive: Complexes


@dataclass(frozen=True, eq=False)
class Outlets:
    nodes: int
    count: int
    legs: Legs
    holds: Holds
    inverters: Curves | None = None

    @classmethod
    def of(cls, nodes: int, outlets: Sequence[Outlet], holds: Holds | None = None) -> "Outlets":
        owner = np.repeat(np.arange(len(outlets)), [len(outlet.legs) for outlet in outlets])
        laws = [outlet.law for outlet in outlets]
        legs = Legs(
            outlet=owner.astype(np.int64),
            node=np.array([leg for outlet in outlets for leg in outlet.legs], np.int64).reshape(-1, 2),
            share=np.array([outlet.share for outlet in outlets], float)[owner],
            rated_pu=np.array([outlet.rated_pu for outlet in outlets], float)[owner],
            parts=np.array([(law.active, law.reactive) for law in laws], float).reshape(-1, 2, 3)[owner],
            exponents=np.array([law.exponents for law in laws], float).reshape(-1, 2)[owner],
            bends=np.array([(law.knee, law.lowest, law.highest) for law in laws], float).reshape(-1, 3)[owner],
        )
        return cls(nodes, len(outlets), legs, holds or Holds.none())

    @property
    def answer_the_voltage(self) -> bool:
        """Whether the power flow chooses some of the injections."""
        return bool(len(self.holds.outlet) or self.inverters)

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """(legs, nodes): 1 at each leg's first node, and −1 at its second."""
        leg, side = np.nonzero(self.legs.node != GROUND)
        return sparse.csr_array((1.0 - 2 * side, (leg, self.legs.node[leg, side])), (len(self.legs.node), self.nodes))

    @cached_property
    def membership(self) -> sparse.csr_array:
        """(outlets, legs)."""
        count = len(self.legs.outlet)
        return sparse.csr_array((np.ones(count), (self.legs.outlet, np.arange(count))), (self.count, count))

    def across(self, at_nodes: Complexes) -> Complexes:
        """(batch, legs), from (batch, nodes)."""
        first, second = self.legs.node.T
        return at_nodes[:, first] - np.where(second == GROUND, 0, at_nodes[:, second])

    def into_nodes(self, of_legs: Complexes) -> Complexes:
        """(batch, nodes), from (batch, legs)."""
        return _into_nodes(self.legs.node, np.ascontiguousarray(of_legs), self.nodes)

    def currents(self, injection_pu: Complexes, voltage: Complexes) -> Complexes:
        """(batch, nodes): what the injections (batch, outlets) come to at these voltages (batch or 1, nodes)."""
        across = self.across(voltage)
        return self.into_nodes(self._admittance(injection_pu, _gains(self.legs, np.abs(across))) * across)

    def response(self, injection_pu: Complexes, voltage: Complexes) -> Response:
        across = self.across(voltage)
        magnitude: Floats = np.abs(across)
        gains = _gains(self.legs, magnitude)
        admittance = self._admittance(injection_pu, gains)
        nudged = self._admittance(injection_pu, _gains(self.legs, magnitude * (1 + _NUDGE)))
        half_slope = (nudged - admittance) / (2 * _NUDGE)
        turn = (across / magnitude) ** 2
        return Response(admittance + half_slope, half_slope * turn, gains[0] * across, -1j * gains[1] * across)

    def gradient(self, response: Response, adjoint: Complexes) -> Complexes:
        """(functions, outlets): ∂/∂P + j ∂/∂Q of functions that change by Re(adjoint · the nodes' currents)."""
        across = self.across(adjoint)
        of_legs = (across * response.by_active).real + 1j * (across * response.by_reactive).real
        return np.ascontiguousarray((self.membership @ of_legs.T).T)

    def _admittance(self, injection_pu: Complexes, gains: Floats) -> Complexes:
        power = injection_pu[:, self.legs.outlet]
        return power.real * gains[0] - 1j * power.imag * gains[1]


@inner_loop
def law_gain(v: float, parts: Floats, exponent: float, bends: Floats) -> float:
    """A leg's admittance at the voltage v, as a share of that at its rated voltage."""
    knee = bends[0]
    lowest = bends[1]
    highest = bends[2]
    if v > highest:
        return parts[0] + parts[1] / highest + parts[2] / highest**2
    if v > lowest:
        power = 1.0 if exponent == 0 else v**exponent
        return parts[0] + parts[1] / v + parts[2] * power / v**2
    if v > knee:
        along = (v - knee) / (lowest - knee)
        return parts[0] + (parts[1] * (knee + along * (1 - knee)) + parts[2] * (knee + along * (1 / lowest - knee))) / v
    return parts[0] + parts[1] + parts[2]


@kernel
def _gains(legs: Legs, magnitude: Floats) -> Floats:
    """(2, batch, legs): each leg's admittance for 1 p.u. of its outlet's active power, and of its reactive."""
    gains = np.empty((2, *magnitude.shape))
    for leg in range(len(legs.outlet)):
        rated = legs.rated_pu[leg]
        for power in range(2):
            for row in range(len(magnitude)):
                v = magnitude[row, leg] / rated
                gain = law_gain(v, legs.parts[leg, power], legs.exponents[leg, power], legs.bends[leg])
                gains[power, row, leg] = legs.share[leg] * gain / rated**2
    return gains


@kernel
def _into_nodes(node: Ints, of_legs: Complexes, nodes: int) -> Complexes:
    total = np.zeros((len(of_legs), nodes), np.complex128)
    for row in range(len(of_legs)):
        for leg in range(len(node)):
            total[row, node[leg, 0]] += of_legs[row, leg]
            if node[leg, 1] != GROUND:
                total[row, node[leg, 1]] -= of_legs[row, leg]
    return total
