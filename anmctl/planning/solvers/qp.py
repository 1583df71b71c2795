"""Strictly convex quadratic programs that fall apart into small blocks, each of which is solved on its own."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.planning.solvers.active_set import ActiveSet, DenseQp, empty_qp, new_active_set, solve_dense
from anmctl.planning.solvers.blocks import Blocks, Qp, find_blocks, member_of, size_of, write_out
from anmctl.planning.solvers.clock import is_past
from anmctl.rows import Rows

_SMALL_BLOCK = 32  # columns: one is solved in less time than matters to a deadline


class QpSolution(NamedTuple):
    x: Floats
    duals: Floats  # of the rows
    solved: bool  # if not, some block's x is left where it was


def solve_qp(
    x: Floats,
    gradient: Floats,
    columns: Ints,
    curvature: Floats,
    damping: Floats,
    lower: Floats,
    upper: Floats,
    rows: Rows,
    deadline: float = np.inf,
) -> QpSolution:
    """Minimise gradient·d + ½ dᵀ H d over x + d within the bounds and the rows.

    H is diag(damping) plus each `curvature[k]` (width, width) placed at `columns[k]`. Columns with equal bounds are
    fixed, and do not tie blocks together. Soft rows are broken only in a block that cannot keep them.
    Blocks that are not solved by the deadline, a `time.monotonic()`, are left.
    """
    qp = Qp(x, gradient, np.ascontiguousarray(columns), curvature, damping, lower, upper, rows)
    return QpSolution(*_solve_blocks(qp, deadline))


@kernel
def _solve_blocks(qp: Qp, deadline: float) -> tuple[Floats, Floats, bool]:
    """The fields of a `QpSolution`."""
    x = np.empty(len(qp.x))
    for j in range(len(x)):
        x[j] = min(max(qp.x[j], qp.lower[j]), qp.upper[j])
    duals = np.zeros(len(qp.rows.bound))
    all_solved = True

    blocks = find_blocks(qp)
    for width in range(len(blocks.by_width.start) - 1):
        if size_of(blocks.by_width, width):
            all_solved &= _solve_width(qp, blocks, width, x, duals, deadline)
    return x, duals, all_solved


@kernel
def _solve_width(qp: Qp, blocks: Blocks, width: int, x: Floats, duals: Floats, deadline: float) -> bool:
    """Solve the blocks of one width into `x` and `duals`, and say whether all were solved.

    They share their arrays, since making those takes as long as solving a small block.
    """
    count = size_of(blocks.by_width, width)
    most_rows = 0
    for i in range(count):
        most_rows = max(most_rows, size_of(blocks.rows, member_of(blocks.by_width, width, i)))
    room = empty_qp(most_rows, width)
    active = new_active_set(most_rows, width)

    all_solved = True
    for i in range(count):
        if width > _SMALL_BLOCK and is_past(deadline):
            return False
        block = member_of(blocks.by_width, width, i)
        if _solve_block(qp, blocks, block, room, active, deadline):
            _take_step(qp, blocks, block, active, x, duals)
            continue
        softened = _softened(room, blocks, block, qp.rows.price)
        wide = new_active_set(most_rows, len(softened.gradient))
        if solve_dense(softened, wide, deadline):
            _take_step(qp, blocks, block, wide, x, duals)
        else:
            all_solved = False
    return all_solved


@inner_loop
def _solve_block(qp: Qp, blocks: Blocks, block: int, room: DenseQp, active: ActiveSet, deadline: float) -> bool:
    """Write the block out in `room`, which may have rows to spare, and solve it with every row hard."""
    rows = size_of(blocks.rows, block)
    dense = DenseQp(room.hessian, room.gradient, room.lower, room.upper, room.matrix[:rows], room.bound[:rows])
    write_out(qp, blocks, block, dense)
    return solve_dense(dense, active, deadline)


@inner_loop
def _take_step(qp: Qp, blocks: Blocks, block: int, solved: ActiveSet, x: Floats, duals: Floats) -> None:
    """Write a block's solution into that of the whole program."""
    for i in range(size_of(blocks.columns, block)):
        j = member_of(blocks.columns, block, i)
        x[j] = min(max(qp.x[j] + solved.x[i], qp.lower[j]), qp.upper[j])
    for i in range(size_of(blocks.rows, block)):
        duals[member_of(blocks.rows, block, i)] = solved.duals[i]


@kernel
def _softened(dense: DenseQp, blocks: Blocks, block: int, price: Floats) -> DenseQp:
    """The block with a slack s ≥ 0 for each soft row, at price × (s + ½ s²). The square keeps it strictly convex."""
    rows = size_of(blocks.rows, block)
    width = len(dense.gradient)
    slacks = 0
    for i in range(rows):
        if price[member_of(blocks.rows, block, i)] < np.inf:
            slacks += 1
    wide = empty_qp(rows, width + slacks)
    wide.hessian[:] = 0.0
    wide.matrix[:] = 0.0
    for i in range(width):
        wide.gradient[i] = dense.gradient[i]
        wide.lower[i] = dense.lower[i]
        wide.upper[i] = dense.upper[i]
        for j in range(width):
            wide.hessian[i, j] = dense.hessian[i, j]

    slack = width
    for i in range(rows):
        wide.bound[i] = dense.bound[i]
        for j in range(width):
            wide.matrix[i, j] = dense.matrix[i, j]
        row_price = price[member_of(blocks.rows, block, i)]
        if row_price < np.inf:
            wide.matrix[i, slack] = -1.0
            wide.hessian[slack, slack] = row_price
            wide.gradient[slack] = row_price
            wide.lower[slack] = 0.0
            wide.upper[slack] = np.inf
            slack += 1
    return wide
