"""The SOCP relaxation (section 5.4.5.3), as the AC model with two more kinds of lever.

A point of the relaxation differs from a power flow in two ways only. Angles need not add up around a loop, which is
a free phase shifter in each loop. And a cone (5.87) may be slack: the branch then carries a squared current δ above
the true one, which is a load of z δ split between its ends. That load, in MVA, is the `waste` lever. The relaxation is
convex and this is a change of its variables, so a local optimum in the levers is its global optimum.
"""

from functools import cached_property

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.grid.losses import SeriesLosses
from anmctl.grid.network import Network
from anmctl.planning.fast.ac import AcModel
from anmctl.planning.fast.model import Cuts, Point
from anmctl.planning.plan import cone_gap


class SocpModel(AcModel):
    network: Network

    @cached_property
    def _squared_current_per_mva(self) -> Floats:
        return 1 / (abs(self.network.impedance_pu) * self.network.base_mva)

    @cached_property
    def _current_limits(self) -> tuple[Ints, Floats]:
        """For each current limit, its branch's waste lever, and what an MVA of that adds to the squared current."""
        network = self.network
        branch, end = np.divmod(self.limits.phasor[self.limits.first_current :] - network.buses, 2)
        share = (1 + network.impedance_pu * network.branch_shunt_pu / 2).real[branch]
        share /= np.where(end == 0, abs(network.ratio[branch]) ** 2, 1)
        return self.levers.waste[branch], share * self._squared_current_per_mva[branch]

    @cached_property
    def _loss_per_mva(self) -> Floats:
        return self.network.impedance_pu.real / abs(self.network.impedance_pu)

    @cached_property
    def most_waste_mva(self) -> Floats:
        """(branches,): what fills the rating, or at most what drops the voltage by half across the branch."""
        most = np.minimum(self.network.current_limit_pu, 0.5 / abs(self.network.impedance_pu))
        most[self.network.impedance_pu.real < 0] = 0  # on such a leg of a star, waste would pass for a gain
        return most**2 / self._squared_current_per_mva

    def evaluate(self, positions: Floats, near: Point | None = None) -> Point | None:
        point, (lever, per_mva) = super().evaluate(positions, near), self._current_limits
        if point is not None and positions[:, self.levers.waste].any():
            squares = abs(point.phasors) ** 2
            squares[:, self.limits.first_current :] += positions[:, lever] * per_mva
            point = point._replace(excess=self.limits.excess(np.sqrt(squares)))
        return point

    def cuts(self, point: Point, node: Ints, limit: Ints) -> Cuts:
        cuts, (lever, per_mva) = super().cuts(point, node, limit), self._current_limits
        row = np.flatnonzero(limit >= self.limits.first_current)
        node, limit, own = node[row], limit[row], limit[row] - self.limits.first_current
        # Below the limit, a chord up to it stands for the tangent: it allows just the waste that fills the rating.
        magnitude, bound = self.magnitudes_at(point, node, limit), self.limits.bound[limit]
        cuts.gradient[row, lever[own]] += per_mva[own] / (bound * (magnitude + np.maximum(magnitude, bound)))
        return cuts

    def limits_of_waste(self, node: Ints, branch: Ints) -> tuple[Ints, Ints]:
        """The nodes and current limits that bound these waste levers."""
        which, limit = np.nonzero(self.levers.waste[branch][:, None] == self._current_limits[0])
        return node[which], limit + self.limits.first_current

    def loss_mw(self, point: Point) -> Floats:
        return super().loss_mw(point) + point.positions[:, self.levers.waste] @ self._loss_per_mva

    def loss_gradient(self, point: Point) -> Floats:
        gradient = super().loss_gradient(point)
        gradient[:, self.levers.waste] += self._loss_per_mva
        return gradient

    def cone_gap(self, point: Point) -> float:
        slack = point.positions[:, self.levers.waste] * self._squared_current_per_mva
        return cone_gap(
            slack, slack + abs(SeriesLosses(self.network).series_currents(point.voltage, point.currents)) ** 2
        )
