"""The AC network model (section 5.4.5.1): a power flow at every node."""

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.flows import end_currents
from anmctl.grid.network import Ratios
from anmctl.grid.powerflow import solve_power_flow
from anmctl.planning.fast.model import Cuts, GridModel, Point
from anmctl.planning.grouping import sum_by_group


class AcModel(GridModel):
    exact = False
    tolerance_pu = 1e-8

    def evaluate(self, positions: Floats, near: Point | None = None) -> Point | None:
        return self.evaluate_from(positions, near.voltage if near else None)

    def evaluate_from(self, positions: Floats, start: Complexes | None) -> Point | None:
        """The power flow begins at these voltages: one set, or one for each node."""
        levers, ratios = self.levers, None
        injection = levers.inject(positions, self.idle_pu)
        if len(levers.adjustable):
            ratios = Ratios(levers.adjustable, np.ones((len(positions), len(levers.adjustable)), complex))
            ratios.factor[:, levers.tap_at] += self.tap_step * (self.idle_taps + positions[:, levers.tap])
            ratios.factor[:, levers.shift_at] *= np.exp(1j * positions[:, levers.shift])
        voltage, converged, injection = solve_power_flow(
            self.network, injection, ratios, start, self.tolerance_pu, needs_all=True
        )
        if not converged.all():
            return None
        currents = end_currents(self.network, voltage, ratios)
        return Point(positions, injection, ratios, voltage, currents, *self.limits.measure(voltage, currents))

    def magnitudes_at(self, point: Point, node: Ints, limit: Ints) -> Floats:
        """Never 0, so that they can divide."""
        bound = self.limits.bound[limit]
        return np.maximum(bound + point.excess[node, limit] / self.limits.slope[limit], 1e-3 * bound)

    def operating_point(self, point: Point, node: Ints) -> tuple[Complexes, Complexes, Ratios | None]:
        return point.voltage[node], point.injection[node], point.ratios.rows(node) if point.ratios else None

    def cuts(self, point: Point, node: Ints, limit: Ints) -> Cuts:
        weight = self.limits.slope[limit] * point.phasors[node, limit].conj() / self.magnitudes_at(point, node, limit)
        return Cuts(node, limit, point.excess[node, limit], self.projection_gradient(point, node, limit, weight))

    def curvature(self, point: Point, levers: Ints, loss_price: Floats, cuts: Cuts, duals: Floats) -> Floats:
        """A magnitude also bends, for moves at right angles to its phasor."""
        total = super().curvature(point, levers, loss_price, cuts, duals)
        if len(priced := self._priced_circles(cuts, duals)):
            node, limit = cuts.node[priced], cuts.limit[priced]
            magnitude = self.magnitudes_at(point, node, limit)
            across = (self._response(levers)[1][:, limit] * (point.phasors[node, limit].conj() / magnitude)).imag.T
            weighted = across * (duals[priced] * self.limits.slope[limit] / magnitude)[:, None]
            total += sum_by_group(node, weighted[:, :, None] * across[:, None, :], len(total))
        return total

    def bends(self, point: Point, cuts: Cuts, duals: Floats) -> tuple[Ints, Floats]:
        if not len(priced := self._priced_circles(cuts, duals)):
            return super().bends(point, cuts, duals)
        node, limit = cuts.node[priced], cuts.limit[priced]
        magnitude = self.magnitudes_at(point, node, limit)
        across = -1j * point.phasors[node, limit].conj() / magnitude
        weight = across * np.sqrt(duals[priced] * self.limits.slope[limit] / magnitude)
        return node, self.projection_gradient(point, node, limit, weight)

    def _priced_circles(self, cuts: Cuts, duals: Floats) -> Ints:
        """The cuts of upper limits that have a price."""
        return np.flatnonzero((duals > 0) & (self.limits.slope[cuts.limit] > 0))


class RoughAcModel(AcModel):
    """For pricing, where a few digits are enough."""

    tolerance_pu = 1e-4
