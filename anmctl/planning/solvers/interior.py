"""Mehrotra's primal-dual interior-point method, for the programs of `hinges.py`."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.planning.solvers.elimination import Elimination, eliminate, new_elimination, solve_eliminated

_ITERATIONS = 150
_GAP = 1e-8  # of the costs at stake
_TO_BOUNDARY = 0.99  # of the longest step that keeps slacks and prices positive
_LEAST_START_SLACK = 0.1  # of a hard hinge's range over the box


class BoxProgram(NamedTuple):
    """Minimise cost · u + ½ Σ curvature × u² + ½ Σ stiffness × (row · u)² + the hinges, for u from 0 to 1.

    Pair i is the unknowns 2i and 2i + 1. The hinges are those on pairs, those on rows, each −u ≤ 0, and each u ≤ 1.
    """

    cost: Floats
    curvature: Floats
    rows: Floats  # (rows, unknowns)
    stiffness: Floats
    pair: Ints  # of each hinge on a pair
    factors: Floats  # (hinges on pairs, 2)
    row: Ints  # of each hinge on a row
    bound: Floats  # (hinges,)
    price: Floats  # (hinges,)
    at_stake: float  # the size of the costs, without the rows' hinges, which may be far dearer


class _Point(NamedTuple):
    """An iterate, or a step from one. For each hinge, value − over + under = bound."""

    u: Floats
    of_rows: Floats  # rows · u
    value: Floats
    under: Floats
    over: Floats  # 0 for a hard hinge
    dual: Floats  # from 0 to the hinge's price


@kernel
def solve_in_box(program: BoxProgram) -> tuple[Floats, Floats, bool]:
    """u, the sum of the duals on each row, and whether the gap was closed."""
    point = _new_point(program)
    step = _new_point(program)
    system = new_elimination(len(program.rows), len(program.cost))
    weight = np.zeros(len(program.bound))
    _start(program, point)

    tolerance = _GAP * program.at_stake
    unmet_share = 1.0  # of the start's residuals: each step takes its own length off them
    solved = False
    for _ in range(_ITERATIONS):
        gap = _gap(program, point, step, 0.0)
        solved = gap < tolerance and unmet_share < _GAP
        if solved:
            break
        _weigh(program, point, weight, system)
        eliminate(system, program.rows)
        aim = 0.0
        length = 0.0
        for corrects in range(2):
            _newton_step(program, point, weight, system, aim, corrects, step)
            length = _longest(program, point, step)
            progress = _gap(program, point, step, length) / gap
            aim = max(progress**3 * gap, tolerance / 10) / len(weight)
        if not (length > 0 and np.isfinite(progress)):
            break
        _advance(point, step, length)
        unmet_share *= 1 - length

    row_prices = np.zeros(len(program.rows))
    for hinge in range(len(program.row)):
        row_prices[program.row[hinge]] += point.dual[len(program.pair) + hinge]
    return point.u, row_prices, solved


@kernel
def _new_point(program: BoxProgram) -> _Point:
    hinges = len(program.bound)
    u = np.zeros(len(program.cost))
    return _Point(
        u, np.zeros(len(program.rows)), np.zeros(hinges), np.zeros(hinges), np.zeros(hinges), np.zeros(hinges)
    )


@inner_loop
def _start(program: BoxProgram, point: _Point) -> None:
    """The middle of the box, with every product of a slack and its price the same."""
    for unknown in range(len(point.u)):
        point.u[unknown] = 0.5
    _measure_rows(program, point)
    _measure_hinges(program, point)
    # A passed row pulls on every pair. Shared among thousands of hinges, its cost would allow only tiny first steps.
    product = program.at_stake / len(program.bound)
    for hinge in range(len(program.pair), len(program.pair) + len(program.row)):
        product += program.price[hinge] * max(point.value[hinge] - program.bound[hinge], 0.0) / len(program.rows)

    for hinge in range(len(program.bound)):
        room = program.bound[hinge] - point.value[hinge]
        if program.price[hinge] < np.inf:
            # The root of 1 / under + 1 / over = price / product, with under − over = room.
            width = product / program.price[hinge]
            lesser = width + 2 * width * width / (abs(room) + np.sqrt(room * room + 4 * width * width))
            point.under[hinge] = lesser + max(room, 0.0)
            point.over[hinge] = lesser + max(-room, 0.0)
        elif hinge < len(program.pair):
            reach = abs(program.factors[hinge, 0]) + abs(program.factors[hinge, 1])
            point.under[hinge] = max(room, _LEAST_START_SLACK * reach)
        else:
            point.under[hinge] = room
        point.dual[hinge] = min(product / point.under[hinge], (1 - 1e-12) * program.price[hinge])


@inner_loop
def _measure_rows(program: BoxProgram, point: _Point) -> None:
    for row in range(len(program.rows)):
        total = 0.0
        for unknown in range(len(point.u)):
            total += program.rows[row, unknown] * point.u[unknown]
        point.of_rows[row] = total


@inner_loop
def _measure_hinges(program: BoxProgram, point: _Point) -> None:
    for hinge in range(len(program.pair)):
        first = 2 * program.pair[hinge]
        point.value[hinge] = program.factors[hinge, 0] * point.u[first] + program.factors[hinge, 1] * point.u[first + 1]
    for hinge in range(len(program.row)):
        point.value[len(program.pair) + hinge] = point.of_rows[program.row[hinge]]
    box = len(program.pair) + len(program.row)
    for unknown in range(len(point.u)):
        point.value[box + unknown] = -point.u[unknown]
        point.value[box + len(point.u) + unknown] = point.u[unknown]


@inner_loop
def _weigh(program: BoxProgram, point: _Point, weight: Floats, system: Elimination) -> None:
    """How steeply each hinge's dual answers its value, and the matrix of Newton's equations that follows."""
    for hinge in range(len(weight)):
        spare_price = program.price[hinge] - point.dual[hinge]
        weight[hinge] = 1 / (point.under[hinge] / point.dual[hinge] + point.over[hinge] / spare_price)
    box = len(program.pair) + len(program.row)
    for unknown in range(len(point.u)):
        of_box = weight[box + unknown] + weight[box + len(point.u) + unknown]
        system.diagonal[unknown] = program.curvature[unknown] + of_box
        system.coupling[unknown // 2] = 0.0
    for hinge in range(len(program.pair)):
        pair = program.pair[hinge]
        system.diagonal[2 * pair] += weight[hinge] * program.factors[hinge, 0] ** 2
        system.diagonal[2 * pair + 1] += weight[hinge] * program.factors[hinge, 1] ** 2
        system.coupling[pair] += weight[hinge] * program.factors[hinge, 0] * program.factors[hinge, 1]
    for row in range(len(program.rows)):
        system.row_weight[row] = program.stiffness[row]
    for hinge in range(len(program.row)):
        system.row_weight[program.row[hinge]] += weight[len(program.pair) + hinge]


@inner_loop
def _newton_step(
    program: BoxProgram, point: _Point, weight: Floats, system: Elimination, aim: float, corrects: int, step: _Point
) -> None:
    """Towards products of `aim`. If it `corrects`, it allows for the second-order terms of the last `step`."""
    # First what each slack would move by if its dual stayed, and each dual if its value stayed.
    for hinge in range(len(weight)):
        dual = point.dual[hinge]
        under_error = corrects * step.under[hinge] * step.dual[hinge]
        over_error = corrects * step.over[hinge] * step.dual[hinge]
        step.under[hinge] = (aim - under_error) / dual - point.under[hinge]
        step.over[hinge] = (aim + over_error) / (program.price[hinge] - dual) - point.over[hinge]
        residual = point.value[hinge] - point.over[hinge] + point.under[hinge] - program.bound[hinge]
        step.dual[hinge] = weight[hinge] * (residual + step.under[hinge] - step.over[hinge])

    _descent(program, point, step)
    solve_eliminated(system, step.u, step.of_rows)
    _measure_hinges(program, step)
    for hinge in range(len(weight)):
        step.dual[hinge] += weight[hinge] * step.value[hinge]
        step.under[hinge] -= point.under[hinge] / point.dual[hinge] * step.dual[hinge]
        step.over[hinge] += point.over[hinge] / (program.price[hinge] - point.dual[hinge]) * step.dual[hinge]


@inner_loop
def _descent(program: BoxProgram, point: _Point, step: _Point) -> None:
    """Write minus the Lagrangian's gradient, with the duals moved by the step's, into `step.u`."""
    box = len(program.pair) + len(program.row)
    for unknown in range(len(point.u)):
        lower = box + unknown
        upper = lower + len(point.u)
        of_box = point.dual[lower] + step.dual[lower] - point.dual[upper] - step.dual[upper]
        step.u[unknown] = of_box - program.cost[unknown] - program.curvature[unknown] * point.u[unknown]
    for hinge in range(len(program.pair)):
        for side in range(2):
            dual = point.dual[hinge] + step.dual[hinge]
            step.u[2 * program.pair[hinge] + side] -= program.factors[hinge, side] * dual

    on_rows = step.of_rows
    for row in range(len(on_rows)):
        on_rows[row] = program.stiffness[row] * point.of_rows[row]
    for hinge in range(len(program.pair), box):
        on_rows[program.row[hinge - len(program.pair)]] += point.dual[hinge] + step.dual[hinge]
    for row in range(len(on_rows)):
        for unknown in range(len(point.u)):
            step.u[unknown] -= on_rows[row] * program.rows[row, unknown]


@inner_loop
def _longest(program: BoxProgram, point: _Point, step: _Point) -> float:
    """The share of the step to take, so that no slack or price reaches 0."""
    steepest = _TO_BOUNDARY
    for hinge in range(len(program.price)):
        steepest = max(steepest, -step.under[hinge] / point.under[hinge], -step.dual[hinge] / point.dual[hinge])
        if program.price[hinge] < np.inf:
            spare_price = program.price[hinge] - point.dual[hinge]
            steepest = max(steepest, -step.over[hinge] / point.over[hinge], step.dual[hinge] / spare_price)
    return _TO_BOUNDARY / steepest


@inner_loop
def _gap(program: BoxProgram, point: _Point, step: _Point, length: float) -> float:
    """The sum of the products of slacks and their prices, some way along a step."""
    total = 0.0
    for hinge in range(len(program.price)):
        dual = point.dual[hinge] + length * step.dual[hinge]
        total += dual * (point.under[hinge] + length * step.under[hinge])
        if program.price[hinge] < np.inf:
            total += (program.price[hinge] - dual) * (point.over[hinge] + length * step.over[hinge])
    return total


@inner_loop
def _advance(point: _Point, step: _Point, length: float) -> None:
    for unknown in range(len(point.u)):
        point.u[unknown] += length * step.u[unknown]
    for row in range(len(point.of_rows)):
        point.of_rows[row] += length * step.of_rows[row]
    for hinge in range(len(point.dual)):
        point.value[hinge] += length * step.value[hinge]
        point.under[hinge] += length * step.under[hinge]
        point.over[hinge] += length * step.over[hinge]
        point.dual[hinge] += length * step.dual[hinge]
