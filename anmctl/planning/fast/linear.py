"""The linear network model (section 5.4.5.2): V = V₀ + Y⁻¹ conj(S / V₀), with polygons for the circular limits."""

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.flows import end_currents
from anmctl.grid.limits import Limits
from anmctl.grid.phased import AnyNetwork
from anmctl.grid.ratios import Ratios
from anmctl.planning.fast.levers import Levers
from anmctl.planning.fast.model import Cuts, GridModel, Point, linear_response
from anmctl.planning.polygons import polygon_excess, polygon_side


class LinearModel(GridModel):
    exact = True

    def __init__(
        self,
        limits: Limits[AnyNetwork],
        levers: Levers,
        idle_pu: Complexes,
        idle_taps: Ints,
        tap_step: Floats,
        sides: int,
    ) -> None:
        super().__init__(limits, levers, idle_pu, idle_taps, tap_step)
        self.sides = sides

    def evaluate(self, positions: Floats, near: Point | None = None) -> Point:
        limits, no_load = self.limits, self.network.no_load_voltage[None]
        injection = self.levers.inject(positions, self.idle_pu)
        absolute = positions
        if self.idle_taps.size:
            absolute = positions.copy()
            absolute[:, self.levers.tap] += self.idle_taps
        voltage, currents = linear_response(limits, self.levers, self.tap_step, injection, absolute)
        voltage += no_load
        currents += end_currents(self.network, no_load)
        phasors = limits.phasors(voltage, currents)
        excess = polygon_excess(limits, phasors, self.sides)
        return Point(positions, injection, None, voltage, currents, phasors, excess)

    def operating_point(self, point: Point, node: Ints) -> tuple[Complexes, None, Ratios | None]:
        adjustable = self.levers.adjustable
        ratios = Ratios(adjustable, np.ones((len(node), len(adjustable)), complex)) if len(adjustable) else None
        return np.broadcast_to(self.network.no_load_voltage, (len(node), self.network.buses)), None, ratios

    def cuts(self, point: Point, node: Ints, limit: Ints) -> Cuts:
        """Each polygon's nearest side, and for a current the two beside it, since reactive power turns it."""
        limits = self.limits
        current = limit >= limits.first_current
        turn = np.repeat([0, -1, 1], [len(node), current.sum(), current.sum()])
        node, limit = (np.concatenate([array, array[current], array[current]]) for array in (node, limit))
        phasor = point.phasors[node, limit]
        side = np.floor(np.angle(phasor / limits.reference[limit]) / (2 * np.pi) * self.sides) + turn
        weight, bound = polygon_side(limits, limit, side, self.sides)
        excess = (weight * phasor).real - bound

        # A phasor's response is the same at every node, so two adjoint solves a limit serve all its cuts.
        distinct, which = np.unique(limit, return_inverse=True)
        units = np.repeat([1, 1j], len(distinct))
        parts = self.projection_gradient(point, np.zeros(len(units), np.int64), np.tile(distinct, 2), units)
        gradient = weight.real[:, None] * parts[which] + weight.imag[:, None] * parts[len(distinct) + which]
        return Cuts(node, limit, excess, gradient)
