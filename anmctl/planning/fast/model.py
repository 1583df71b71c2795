"""What the fast engine asks of a network model: values, gradients and curvature in terms of the levers."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.flows import end_currents
from anmctl.grid.limits import Limits
from anmctl.grid.losses import losses_of
from anmctl.grid.phased import AnyNetwork
from anmctl.grid.ratios import Ratios
from anmctl.grid.sensitivity import adjoint_gradient, ratio_currents
from anmctl.planning.fast.levers import Levers


class Point(NamedTuple):
    """The grid at each node, with the levers in given positions."""

    positions: Floats  # (nodes, levers)
    injection: Complexes  # (nodes, outlets)
    ratios: Ratios | None
    voltage: Complexes  # (nodes, buses)
    currents: Complexes  # as `end_currents` gives them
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
    by_injection: Complexes  # (functions, outlets): ∂/∂P + j ∂/∂Q, in p.u.


class GridModel(ABC):
    """The network at a batch of nodes. `idle_taps` (nodes, tap changers) are the positions with no order."""

    exact: bool
    """Whether cuts hold wherever the levers go, or only near the point where they were made."""

    def __init__(
        self, limits: Limits[AnyNetwork], levers: Levers, idle_pu: Complexes, idle_taps: Ints, tap_step: Floats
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
        """(nodes,)."""
        return losses_of(self.network).mw(point.voltage, point.currents)

    def loss_gradient(self, point: Point) -> Floats:
        """(nodes, levers), in MW."""
        weights = losses_of(self.network).weights(point.voltage, point.currents, self.levers.adjustable)
        return self._gradient(point, np.arange(len(point.voltage)), *weights).by_lever

    def projection_gradient(self, point: Point, node: Ints, limit: Ints, weight: Complexes) -> Floats:
        """(cuts, levers): of Re(weight × the limit's phasor)."""
        return self.projection_gradients(point, node, limit, weight).by_lever

    def projection_gradients(self, point: Point, node: Ints, limit: Ints, weight: Complexes) -> Gradients:
        return self._gradient(point, node, *self.limits.weights(limit, weight, self.levers.adjustable))

    def curvature(self, point: Point, levers: Ints, loss_price: Floats, cuts: Cuts, duals: Floats) -> Floats:
        """(nodes, levers, levers): nearly the Hessian of the priced losses and limits, from no-load sensitivities."""
        loss, _ = self._response(levers)
        return loss_price[:, None, None] * loss

    def bends(self, point: Point, cuts: Cuts, duals: Floats) -> tuple[Ints, Floats]:
        """The priced limits' part of the curvature, as nodes and shapes (count, levers) whose squares it sums."""
        return np.zeros(0, np.int64), np.zeros((0, self.levers.count))

    def _response(self, levers: Ints) -> tuple[Floats, Complexes]:
        return _no_load_response(self.limits, self.levers, tuple(self.tap_step.tolist()), tuple(levers.tolist()))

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
    limits: Limits[AnyNetwork], levers: Levers, tap_step: Floats, injection: Complexes, positions: Floats
) -> tuple[Complexes, Complexes]:
    """The change from no load of the voltages and end currents, to first order in the injections, taps and shifts."""
    network = limits.network
    no_load = network.no_load_voltage
    injected = network.circuit.no_load_currents(injection)
    extras = []
    for lever, at, change in (
        (levers.tap, levers.tap_at, tap_step.astype(complex)),
        (levers.shift, levers.shift_at, np.full(len(levers.shift), 1j)),
    ):
        if len(lever):
            branch = levers.adjustable[at]
            extra = positions[:, lever, None] * ratio_currents(network, branch, no_load, change)
            windings = network.circuit.elements.windings(branch)
            np.subtract.at(injected.T, windings.node, extra.transpose(1, 2, 0))
            extras.append((windings.terminal[windings.present], extra[:, windings.present]))
    voltage = network.factor.solve(injected)
    currents = end_currents(network, voltage)
    for terminal, extra in extras:
        currents.reshape(len(voltage), len(network.circuit.elements.node))[:, terminal] += extra
    return voltage, currents


@lru_cache(maxsize=32)
def _no_load_response(
    limits: Limits[AnyNetwork], levers: Levers, tap_step: tuple[float, ...], chosen: tuple[int, ...]
) -> tuple[Floats, Complexes]:
    """The Hessian of the losses in the chosen levers, and their effect (chosen, limits) on the limits' phasors."""
    network = limits.network
    unit = (np.array(chosen, np.int64)[:, None] == np.arange(levers.count)).astype(float)
    injection = levers.inject(unit, np.zeros((len(chosen), network.circuit.outlet_count), complex))
    voltage, currents = linear_response(limits, levers, np.array(tap_step), injection, unit)
    return losses_of(network).hessian(voltage, currents), limits.phasors(voltage, currents)
