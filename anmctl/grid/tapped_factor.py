"""(Y + ΔY)⁻¹ for one state at a time, where ΔY is what tap changers add among a few terminals.

Few of the factors' steps lead from those terminals or to them: the *core*. A solve runs the other steps once, and the
core's twice, with the currents of `compensation.py` found in between. So it is exact at any position of the taps.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.grid.circuit import Circuit
from anmctl.grid.compensation import impedance_among


class Steps(NamedTuple):
    """x[target] −= coefficient × x[source], in this order."""

    target: NDArray[np.uint32]
    source: NDArray[np.uint32]
    coefficient: Complexes


class Terminals(NamedTuple):
    """Those of the tapped elements."""

    node: Ints
    tap_changer: Ints  # of its element
    tapped: Bools
    no_load: Complexes
    admittance: Complexes  # (terminals, terminals): the elements' own
    impedance: Complexes  # the same shape: Y⁻¹


class TappedFactor(NamedTuple):
    inward: Steps
    outer_scale: Complexes  # (nodes,): 1 in the core
    core: Ints
    core_lower: Steps
    core_scale: Complexes  # (core,)
    core_upper: Steps
    outward: Steps
    terminals: Terminals

    @classmethod
    def of(cls, circuit: Circuit, tapped_elements: Ints) -> "TappedFactor":
        factor = circuit.factor
        terminals = _terminals(circuit, tapped_elements)
        is_lower = np.arange(len(factor.target)) < factor.forward
        earlier = np.where(is_lower, factor.source, factor.target)  # in the order of elimination
        later = np.where(is_lower, factor.target, factor.source)
        in_core = _reached(terminals.node, earlier, later, circuit.nodes)

        def steps(chosen: Bools) -> Steps:
            target, source, coefficient = factor.target[chosen], factor.source[chosen], factor.coefficient[chosen]
            order = np.argsort(_waits(target, source, circuit.nodes), kind="stable")
            return Steps(target[order].astype(np.uint32), source[order].astype(np.uint32), coefficient[order])

        return cls(
            inward=steps(is_lower & ~in_core[earlier]),
            outer_scale=np.where(in_core, 1, factor.scale),
            core=np.flatnonzero(in_core),
            core_lower=steps(is_lower & in_core[earlier]),
            core_scale=factor.scale[in_core],
            core_upper=steps(~is_lower & in_core[earlier]),
            outward=steps(~is_lower & ~in_core[earlier]),
            terminals=terminals,
        )


class Correction(NamedTuple):
    """For one position of the taps: ΔY, (I + ΔY Z)⁻¹, and the currents that stand for ΔY."""

    change: Complexes
    damping: Complexes
    currents: Complexes
    residual: Complexes  # (terminals,): room to work in
    reaching_core: Complexes  # (core,): the same


def _terminals(circuit: Circuit, tapped_elements: Ints) -> Terminals:
    windings = circuit.elements.windings(tapped_elements)
    element, place = np.nonzero(windings.present)
    node, impedance = impedance_among(circuit, tuple(tapped_elements.tolist()))
    return Terminals(
        node=node,
        tap_changer=np.ascontiguousarray(element),
        tapped=windings.tapped[windings.present],
        no_load=circuit.no_load_voltage[node],
        admittance=windings.admittance_pu[element[:, None], place[:, None], place] * (element[:, None] == element),
        impedance=np.ascontiguousarray(impedance),
    )


def _reached(start: Ints, tail: Ints, head: Ints, nodes: int) -> Bools:
    """(nodes,): along these arrows."""
    if not len(start):
        return np.zeros(nodes, bool)
    arrows = sparse.csr_array((np.ones(len(tail)), (tail.astype(np.int32), head.astype(np.int32))), (nodes, nodes))
    return np.isfinite(dijkstra(arrows, indices=start, min_only=True))


def _waits(target: Ints, source: Ints, nodes: int) -> list[int]:
    """How many steps each must wait for, one after another. In that order, a processor can overlap them."""
    ready = [0] * nodes
    waits = []
    for written, read in zip(target.tolist(), source.tolist(), strict=True):
        waits.append(max(ready[written], ready[read]))
        ready[written] = waits[-1] + 1
    return waits


@kernel
def correction_at(factor: TappedFactor, ratio_step: Floats, position: Ints) -> Correction:
    terminals = factor.terminals
    count = len(terminals.node)
    scale = np.ones(count)
    for terminal in range(count):
        if terminals.tapped[terminal]:
            tap = terminals.tap_changer[terminal]
            scale[terminal] = 1 / (1 + ratio_step[tap] * position[tap])
    change = np.zeros((count, count), np.complex128)
    loop = np.zeros((count, count), np.complex128)
    for row in range(count):
        loop[row, row] = 1
        for inner in range(count):
            change[row, inner] = terminals.admittance[row, inner] * (scale[row] * scale[inner] - 1)
            if change[row, inner] != 0:
                for column in range(count):
                    loop[row, column] += change[row, inner] * terminals.impedance[inner, column]
    damping = np.ascontiguousarray(np.linalg.inv(loop))
    currents = np.zeros(count, np.complex128)
    return Correction(change, damping, currents, np.empty_like(currents), np.empty_like(factor.core_scale))


@inner_loop
def solve_tapped(factor: TappedFactor, correction: Correction, x: Complexes) -> None:
    """Turn the currents x (nodes,) into the voltages' change from those at no load and at the circuit's own ratios."""
    _run(factor.inward, x)
    for place, node in enumerate(factor.core):
        correction.reaching_core[place] = x[node]
    _solve_core(factor, correction, x)
    _correct(factor.terminals, correction, x)
    _solve_core(factor, correction, x)
    for node in range(len(x)):
        x[node] *= factor.outer_scale[node]
    _run(factor.outward, x)


@inner_loop
def _run(steps: Steps, x: Complexes) -> None:
    for step in range(len(steps.target)):
        x[steps.target[step]] -= steps.coefficient[step] * x[steps.source[step]]


@inner_loop
def _solve_core(factor: TappedFactor, correction: Correction, x: Complexes) -> None:
    for place, node in enumerate(factor.core):
        x[node] = correction.reaching_core[place]
    for terminal, node in enumerate(factor.terminals.node):
        x[node] += correction.currents[terminal]
    _run(factor.core_lower, x)
    for place, node in enumerate(factor.core):
        x[node] *= factor.core_scale[place]
    _run(factor.core_upper, x)


@inner_loop
def _correct(terminals: Terminals, correction: Correction, x: Complexes) -> None:
    """Newton's move of the currents, which is exact but for round-off."""
    residual = correction.residual
    for row in range(len(residual)):
        total = correction.currents[row]
        for column, node in enumerate(terminals.node):
            if terminals.tap_changer[column] == terminals.tap_changer[row]:
                total += correction.change[row, column] * (terminals.no_load[column] + x[node])
        residual[row] = total
    for row in range(len(residual)):
        total = 0j
        for column in range(len(residual)):
            total += correction.damping[row, column] * residual[column]
        correction.currents[row] -= total
