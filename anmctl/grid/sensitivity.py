"""Gradients of real functions of a power flow's solution, by the adjoint method.

One solve with Yᵀ gives a function's gradient with respect to every injection and every ratio.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Ints
from anmctl.grid.circuit import Circuit, Grid
from anmctl.grid.compensation import Compensation
from anmctl.grid.holding import holding_of
from anmctl.grid.inverters import answering_of
from anmctl.grid.ratios import Ratios

_ITERATIONS = 3  # each gains more than a digit


class Weights(NamedTuple):
    """The last two arguments of `adjoint_gradient`."""

    on_voltage: Complexes
    on_changed_ends: Complexes


class Gradient(NamedTuple):
    """A function changes by Re(conj(g) × change)."""

    injection: Complexes  # (functions, outlets): ∂/∂P + j ∂/∂Q
    ratio: Complexes  # (functions, changed): by the relative change of the tap, + j by the shift in radians


def adjoint_gradient(
    grid: Grid,
    voltage: Complexes,
    injection: Complexes | None,
    ratios: Ratios | None,
    on_voltage: Complexes,
    on_changed_ends: Complexes,
) -> Gradient:
    """For functions that change by Re(on_voltage · dV), each at its own row of `voltage`, `injection` and `ratios`.

    `on_voltage` (functions, nodes) includes what the functions owe to currents at the grid's own ratios.
    `on_changed_ends` (functions, changed, width) is their weight on the currents of the elements in `ratios`, where
    the width is the most terminals that one of these has.
    With no `injection`, injected currents do not respond to the voltage: that is the linear model.
    """
    circuit = grid.circuit
    solve = _through_outlets if circuit.outlets else _at_nodes
    adjoint, by_injection = solve(circuit, voltage, injection, ratios, on_voltage, on_changed_ends)

    by_ratio = np.zeros((len(voltage), 0), complex)
    if ratios is not None:
        windings = circuit.elements.windings(ratios.branch)
        admittance = windings.admittance_pu + windings.change(ratios.factor)
        residual = on_changed_ends - adjoint[:, windings.node]
        terms = residual[..., None] * admittance * voltage[:, windings.node][:, :, None, :]
        # A ratio divides an entry once for a tapped column, and by its conjugate once for a tapped row.
        both, row_only, column_only = np.einsum("fcij,kcij->kfc", terms, windings.tapped_entries)
        by_ratio = -(2 * both + row_only + column_only).real + 1j * (column_only - row_only).imag
    return Gradient(by_injection, by_ratio)


def _at_nodes(
    circuit: Circuit,
    voltage: Complexes,
    injection: Complexes | None,
    ratios: Ratios | None,
    on_voltage: Complexes,
    on_changed_ends: Complexes,
) -> tuple[Complexes, Complexes]:
    """The adjoint (functions, nodes), and the gradient by injection."""
    adjoint = circuit.transposed_factor.solve(on_voltage)
    if injection is not None:
        if ratios is not None:
            windings = circuit.elements.windings(ratios.branch)
            change = windings.change(ratios.factor)
        response = injection / voltage**2
        for _ in range(_ITERATIONS):
            weights = on_voltage - response * adjoint.conj()
            if ratios is not None:
                residual = on_changed_ends - adjoint[:, windings.node]
                _add_at(weights, windings.node.ravel(), (residual[..., None] * change).sum(axis=2))
            adjoint = circuit.transposed_factor.solve(weights)
    return adjoint, adjoint / voltage.conj()


def _through_outlets(
    circuit: Circuit,
    voltage: Complexes,
    injection: Complexes | None,
    ratios: Ratios | None,
    on_voltage: Complexes,
    on_changed_ends: Complexes,
) -> tuple[Complexes, Complexes]:
    """The same, for a circuit with outlets. Holds see their voltages move as at no load."""
    outlets = circuit.outlets
    assert outlets is not None
    if injection is None:
        adjoint = circuit.transposed_factor.solve(on_voltage)
        return adjoint, circuit.no_load_gradient(adjoint)

    weights = on_voltage.copy()
    if ratios is not None:
        windings = circuit.elements.windings(ratios.branch)
        on_change = (on_changed_ends[..., None] * windings.change(ratios.factor)).sum(axis=2)
        _add_at(weights, windings.node.ravel(), on_change)
    taps = Compensation.of(circuit, ratios, len(voltage))
    response = outlets.response(injection, voltage)

    def solve(added: Complexes | float) -> tuple[Complexes, Complexes]:
        whole = weights + added
        adjoint = taps.solve_transposed(circuit, whole)
        for _ in range(_ITERATIONS):
            across = outlets.across(adjoint)
            of_legs = response.by_voltage * across + (response.by_conjugate * across).conj()
            adjoint = taps.solve_transposed(circuit, whole + outlets.into_nodes(of_legs))
        return adjoint, outlets.gradient(response, adjoint)

    adjoint, gradient = answering_of(circuit).follow(solve, injection, voltage) if outlets.inverters else solve(0.0)
    if not len(outlets.holds.outlet):
        return adjoint, gradient
    holding = holding_of(circuit)
    answers = holding.answers(gradient, injection)
    return adjoint - answers @ holding.sensed.adjoint, gradient - answers @ holding.sensed.by_injection


def ratio_currents(grid: Grid, branch: Ints, voltage: Complexes, change: Complexes) -> Complexes:
    """(changed, width): what a small relative change of a ratio adds to its element's currents, at fixed voltages."""
    windings = grid.circuit.elements.windings(branch)
    terms = windings.admittance_pu * voltage[windings.node][:, None, :]
    both, row_only, column_only = np.einsum("cij,kcij->kci", terms, windings.tapped_entries)
    change = change[:, None]
    return -2 * change.real * both - change.conj() * row_only - change * column_only


def _add_at(target: Complexes, nodes: Ints, values: Complexes) -> None:
    for node, column in zip(nodes, values.reshape(len(target), len(nodes)).T, strict=True):
        target[:, node] += column
