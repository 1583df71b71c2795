"""Goldfarb and Idnani's dual active-set method, for a small, dense, strictly convex quadratic program.

It starts at the minimum with no constraints, and brings in the worst broken one until none is left. On the way, an
active constraint whose multiplier falls to zero is let go. Constraints are numbered: the rows, then the upper bounds,
then the lower.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.planning.solvers.clock import ITERATIONS_A_LOOK, is_past
from anmctl.planning.solvers.factors import Factors, append_normal, factorise, remove_normal
from anmctl.planning.solvers.program import NONE

_FEASIBLE = 1e-8  # by how much a constraint may be broken, relative to its largest entry
_LEAST_SCALE = 1e-12  # stands for the largest entry of an empty row
_DEPENDENT = 1e-18  # a normal with less of its squared length outside the active ones lies among them
_LEAST_RATE = 1e-11  # a multiplier that falls more slowly is steady
_ITERATIONS_PER_LINE = 10  # a line is a row or a column
_SPARE_ITERATIONS = 20
_IMPOSSIBLE = -1  # in place of a count of active constraints


class DenseQp(NamedTuple):
    """Minimise gradient·x + ½ xᵀ hessian x, with matrix x ≤ bound and x within its bounds."""

    hessian: Floats  # (columns, columns)
    gradient: Floats
    lower: Floats
    upper: Floats
    matrix: Floats  # (rows, columns)
    bound: Floats


class ActiveSet(NamedTuple):
    """The state of the method, but for the count of active constraints. Programs of one width can use it in turn."""

    x: Floats  # (columns,)
    duals: Floats  # (most rows,): set once it is solved
    constraint: Ints  # (columns + 1,): those that hold as equalities, in the order of the factors
    multiplier: Floats  # (columns + 1,): of each of those
    is_active: Bools  # (most constraints,)
    row_scale: Floats  # (most rows,): the largest entry
    factors: Factors
    image: Floats  # (columns,): the basis times the normal of the constraint that is coming in
    rate: Floats  # (columns,): how fast each multiplier falls as that constraint's rises


@kernel
def empty_qp(rows: int, columns: int) -> DenseQp:
    """A program that is yet to be filled."""
    return DenseQp(
        hessian=np.empty((columns, columns)),
        gradient=np.empty(columns),
        lower=np.empty(columns),
        upper=np.empty(columns),
        matrix=np.empty((rows, columns)),
        bound=np.empty(rows),
    )


@kernel
def new_active_set(most_rows: int, columns: int) -> ActiveSet:
    """Its arrays are filled by `solve_dense`."""
    return ActiveSet(
        x=np.empty(columns),
        duals=np.empty(most_rows),
        constraint=np.empty(columns + 1, np.int64),
        multiplier=np.empty(columns + 1),
        is_active=np.empty(most_rows + 2 * columns, np.bool_),
        row_scale=np.empty(most_rows),
        factors=Factors(np.empty((columns, columns)), np.empty((columns, columns))),
        image=np.empty(columns),
        rate=np.empty(columns),
    )


@kernel
def solve_dense(qp: DenseQp, active: ActiveSet, deadline: float) -> bool:
    """Whether it is solved by the deadline, a `time.monotonic()`. If so, `active` holds x and the rows' duals."""
    rows, columns = qp.matrix.shape
    if not factorise(qp.hessian, active.factors, deadline):
        return False
    _start_at_free_minimum(qp, active)
    count = 0
    for iteration in range(_ITERATIONS_PER_LINE * (rows + columns) + _SPARE_ITERATIONS):
        if (iteration + 1) % ITERATIONS_A_LOOK == 0 and is_past(deadline):
            break
        broken, excess = _worst_broken(qp, active)
        if broken == NONE:
            _set_duals(active, count, rows)
            return True
        count = _bring_in(qp.matrix, broken, excess, active, count)
        if count == _IMPOSSIBLE:
            break
    return False


@inner_loop
def _start_at_free_minimum(qp: DenseQp, active: ActiveSet) -> None:
    """No constraint is active, and x = −H⁻¹ gradient, where H⁻¹ = basisᵀ basis. Also measures the rows."""
    rows, columns = qp.matrix.shape
    basis = active.factors.basis
    active.is_active[: rows + 2 * columns] = False
    active.x[:] = 0.0
    for i in range(columns):
        along = 0.0
        for j in range(columns):
            along += basis[i, j] * qp.gradient[j]
        for j in range(columns):
            active.x[j] -= along * basis[i, j]
    for row in range(rows):
        largest = _LEAST_SCALE
        for j in range(columns):
            largest = max(largest, abs(qp.matrix[row, j]))
        active.row_scale[row] = largest


@inner_loop
def _worst_broken(qp: DenseQp, active: ActiveSet) -> tuple[int, float]:
    """The constraint that x breaks most for its scale, or NONE; and by how much it is broken."""
    rows, columns = qp.matrix.shape
    x = active.x
    worst = NONE
    worst_excess = 0.0
    worst_scaled = _FEASIBLE
    for constraint in range(rows + 2 * columns):
        if active.is_active[constraint]:
            continue
        scale = 1.0
        if constraint < rows:
            scale = active.row_scale[constraint]
            excess = -qp.bound[constraint]
            for j in range(columns):
                excess += qp.matrix[constraint, j] * x[j]
        elif constraint < rows + columns:
            j = constraint - rows
            excess = x[j] - qp.upper[j]
        else:
            j = constraint - rows - columns
            excess = qp.lower[j] - x[j]
        if excess > worst_scaled * scale:
            worst = constraint
            worst_excess = excess
            worst_scaled = excess / scale
    return worst, worst_excess


@inner_loop
def _bring_in(matrix: Floats, broken: int, excess: float, active: ActiveSet, count: int) -> int:
    """Raise a broken constraint's multiplier until x meets it. Returns the new count, or _IMPOSSIBLE."""
    multiplier = 0.0
    while True:
        _project_normal(matrix, broken, active.factors.basis, active.image)
        mending = _mending_rate(active.image, count)
        full_step = excess / mending if mending > 0 else np.inf
        step, released = _step_until_release(active, count, full_step)
        if step == np.inf:
            return _IMPOSSIBLE
        if full_step < np.inf:
            excess -= step * mending
            _move(active.x, step, active.factors.basis, active.image, count)
        for i in range(count):
            active.multiplier[i] -= step * active.rate[i]
        multiplier += step
        if released == NONE:
            break
        _release(active, count, released)
        count -= 1

    append_normal(active.factors, count, active.image)
    active.constraint[count] = broken
    active.multiplier[count] = multiplier
    active.is_active[broken] = True
    return count + 1


@inner_loop
def _project_normal(matrix: Floats, constraint: int, basis: Floats, image: Floats) -> None:
    """Set `image` to the basis times the constraint's normal."""
    rows, columns = matrix.shape
    for i in range(columns):
        if constraint < rows:
            along = 0.0
            for j in range(columns):
                along += basis[i, j] * matrix[constraint, j]
            image[i] = along
        elif constraint < rows + columns:
            image[i] = basis[i, constraint - rows]
        else:
            image[i] = -basis[i, constraint - rows - columns]


@inner_loop
def _mending_rate(image: Floats, count: int) -> float:
    """How fast a constraint's excess falls as its multiplier rises. Zero if the active ones leave no way to."""
    whole = 0.0
    free = 0.0
    for i in range(len(image)):
        square = image[i] * image[i]
        whole += square
        if i >= count:
            free += square
    return free if free > _DEPENDENT * whole else 0.0


@inner_loop
def _step_until_release(active: ActiveSet, count: int, full_step: float) -> tuple[float, int]:
    """Set the rates, and return the step at which a multiplier first reaches zero, with its position.

    If none does before the full step, return that and NONE.
    """
    triangle = active.factors.triangle
    rate = active.rate
    step = full_step
    released = NONE
    for i in range(count - 1, -1, -1):
        rest = active.image[i]
        for k in range(i + 1, count):
            rest -= triangle[i, k] * rate[k]
        rate[i] = rest / triangle[i, i]
        if rate[i] > _LEAST_RATE and active.multiplier[i] < step * rate[i]:
            step = active.multiplier[i] / rate[i]
            released = i
    return step, released


@inner_loop
def _move(x: Floats, step: float, basis: Floats, image: Floats, count: int) -> None:
    """Move x towards the broken constraint, along the directions that keep the active ones."""
    for i in range(count, len(x)):
        for j in range(len(x)):
            x[j] -= step * image[i] * basis[i, j]


@inner_loop
def _release(active: ActiveSet, count: int, position: int) -> None:
    active.is_active[active.constraint[position]] = False
    for k in range(position, count - 1):
        active.constraint[k] = active.constraint[k + 1]
        active.multiplier[k] = active.multiplier[k + 1]
    remove_normal(active.factors, count, position)


@inner_loop
def _set_duals(active: ActiveSet, count: int, rows: int) -> None:
    """A row's dual is its multiplier if it is active, and otherwise zero."""
    active.duals[:rows] = 0.0
    for i in range(count):
        if active.constraint[i] < rows:
            active.duals[active.constraint[i]] = active.multiplier[i]
