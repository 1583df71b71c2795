"""What the fast engine asks of a network model: values, gradients and curvature in terms of the levers."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.flows import end_currents
from anmctl.grid.limits import Limits
from anmctl.grid.network import Network, Ratios
from anmctl.grid.sensitivity import adjoint_gradient, ratio_currents
from anmctl.planning.fast.levers import Levers


class Point(NamedTuple):
    """The grid at each node, with the levers in given positions."""

    positions: Floats  # (nodes, levers)
    injection: Complexes  # (nodes, buses)
    ratios: Ratios | None
    voltage: Complexes  # (nodes, buses)
    currents: Complexes  # (nodes, branches, 2)
    phasors: Complexes  # (nodes, limits)
    excess: Floats  # (nodes, limits)

    def rows(self, node: Ints) -> "Point":
        """At some of the nodes."""
        ratios = self.ratios.rows(node) if self.ratios else None
        of_grid = (self.voltage[node], self.currents[node], self.phasors[node], self.excess[node])
        return Point(self.positions[node], self.injection[node], ratios, *of_grid)


class Cuts(NamedTuple):
    """Linear limits: excess + gradient · (the levers' move from the point) ≤ 0."""

    node: Ints
    limit: Ints
    excess: Floats
    gradient: Floats  # (cuts, levers)


class Gradients(NamedTuple):
    by_lever: Floats  # (functions, levers)
    by_injection: Complexes  # (functions, buses): ∂/∂P + j ∂/∂Q, in p.u.


class GridModel(ABC):
    """The network at a batch of nodes. `idle_taps` (nodes, tap changers) are the positions with no order."""

    exact: bool
    """Whether cuts hold wherever the levers go, or only near the point where they were made."""

    def __init__(
        self, limits: Limits[Network], levers: Levers, idle_pu: Complexes, idle_taps: Ints, tap_step: Floats
    ) -> None:
        self.limits, self.network, self.levers = limits, limits.network, levers
        self.idle_pu, self.idle_taps, self.tap_step = idle_pu, idle_taps, tap_step

    @abstractmethod
    def evaluate(self, positions: Floats, near: Point | None = None) -> Point | None:
        """None if some node has no power-flow solution."""

    @abstractmethod
    def cuts(self, point: Point, node: Ints, limit: Ints) -> Cuts: ...

    @abstractmethod
    def operating_point(self, point: Point, node: Ints) -> tuple[Complexes, Complexes | None, Ratios | None]:
        """The voltage, injection and ratios that gradients are taken at."""

    def cone_gap(self, point: Point) -> float | None:
        return None

    def loss_mw(self, point: Point) -> Floats:
        """(nodes,): in the series resistances and the shunt conductances."""
        series = self._series_currents(point)
        squares = (series.real**2 + series.imag**2) @ self.network.impedance_pu.real
        return self.network.base_mva * (squares + abs(point.voltage) ** 2 @ self.network.shunt_conductance_pu)

    def loss_gradient(self, point: Point) -> Floats:
        """(nodes, levers), in MW."""
        network = self.network
        on_series = 2 * network.base_mva * network.impedance_pu.real * self._series_currents(point).conj()
        on_voltage = 2 * network.base_mva * network.shunt_conductance_pu * point.voltage.conj()
        on_voltage += network.on_voltages(on_series)
        on_changed = np.zeros((len(on_series), len(self.levers.adjustable), 2), complex)
        on_changed[..., 1] = -on_series[:, self.levers.adjustable]
        return self._gradient(point, np.arange(len(on_series)), on_voltage, on_changed).by_lever

    def projection_gradient(self, point: Point, node: Ints, limit: Ints, weight: Complexes) -> Floats:
        """(cuts, levers): of Re(weight × the limit's phasor)."""
        return self.projection_gradients(point, node, limit, weight).by_lever

    def projection_gradients(self, point: Point, node: Ints, limit: Ints, weight: Complexes) -> Gradients:
        network, phasor = self.network, self.limits.phasor[limit]
        on_voltage = np.zeros((len(node), network.buses), complex)
        on_changed = np.zeros((len(node), len(self.levers.adjustable), 2), complex)
        volts, amps = np.flatnonzero(phasor < network.buses), np.flatnonzero(phasor >= network.buses)
        on_voltage[volts, phasor[volts]] = weight[volts]
        branch, end = np.divmod(phasor[amps] - network.buses, 2)
        on_voltage[amps[:, None], network.ends[branch]] = weight[amps, None] * network.two_port[branch, end]
        if len(self.levers.adjustable):
            on_changed[amps, :, end] = weight[amps, None] * (branch[:, None] == self.levers.adjustable)
        return self._gradient(point, node, on_voltage, on_changed)

    def curvature(self, point: Point, levers: Ints, loss_price: Floats, cuts: Cuts, duals: Floats) -> Floats:
        """(nodes, levers, levers): nearly the Hessian of the priced losses and limits, from no-load sensitivities."""
        loss, _ = self._response(levers)
        return loss_price[:, None, None] * loss

    def bends(self, point: Point, cuts: Cuts, duals: Floats) -> tuple[Ints, Floats]:
        """The priced limits' part of the curvature, as nodes and shapes (count, levers) whose squares it sums."""
        return np.zeros(0, np.int64), np.zeros((0, self.levers.count))

    def _response(self, levers: Ints) -> tuple[Floats, Complexes]:
        return _no_load_response(self.limits, self.levers, tuple(self.tap_step.tolist()), tuple(levers.tolist()))

    def _series_currents(self, point: Point) -> Complexes:
        return point.voltage[:, self.network.to_bus] * (self.network.branch_shunt_pu / 2) - point.currents[..., 1]

    def _gradient(self, point: Point, node: Ints, on_voltage: Complexes, on_changed: Complexes) -> Gradients:
        voltage, injection, ratios = self.operating_point(point, node)
        by_injection, by_ratio = adjoint_gradient(self.network, voltage, injection, ratios, on_voltage, on_changed)
        levers, gradient = self.levers, self.levers.project(by_injection)
        if ratios is not None:
            per_position = self.tap_step / abs(ratios.factor[:, levers.tap_at])
            gradient[:, levers.tap] = by_ratio.real[:, levers.tap_at] * per_position
            gradient[:, levers.shift] = by_ratio.imag[:, levers.shift_at]
        return Gradients(gradient, by_injection)


def linear_response(
    limits: Limits[Network], levers: Levers, tap_step: Floats, injection: Complexes, positions: Floats
) -> tuple[Complexes, Complexes]:
    """The change from no load of the voltages and end currents, to first order in the injections, taps and shifts."""
    network = limits.network
    no_load = network.no_load_voltage
    injected = (injection / no_load).conj()
    extras = []
    for lever, at, change in (
        (levers.tap, levers.tap_at, tap_step.astype(complex)),
        (levers.shift, levers.shift_at, np.full(len(levers.shift), 1j)),
    ):
        if len(lever):
            branch = levers.adjustable[at]
            extra = positions[:, lever, None] * ratio_currents(network, branch, no_load, change)
            np.subtract.at(injected.T, network.ends[branch], extra.transpose(1, 2, 0))
            extras.append((branch, extra))
    voltage = network.factor.solve(injected)
    currents = end_currents(network, voltage)
    for branch, extra in extras:
        currents[:, branch] += extra
    return voltage, currents


@lru_cache(maxsize=32)
def _no_load_response(
    limits: Limits[Network], levers: Levers, tap_step: tuple[float, ...], chosen: tuple[int, ...]
) -> tuple[Floats, Complexes]:
    """The Hessian of the losses in the chosen levers, and their effect (chosen, limits) on the limits' phasors."""
    network = limits.network
    unit = (np.array(chosen, np.int64)[:, None] == np.arange(levers.count)).astype(float)
    injection = levers.inject(unit, np.zeros((len(chosen), network.buses), complex))
    voltage, currents = linear_response(limits, levers, np.array(tap_step), injection, unit)
    series = currents[..., 1]
    resistance = np.maximum(network.impedance_pu.real, 0)  # a star's leg may be negative, and steps must stay convex
    hessian = 2 * network.base_mva * ((series * resistance) @ series.conj().T).real
    return hessian, limits.phasors(voltage, currents)
