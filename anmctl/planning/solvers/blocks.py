"""Splits a sparse quadratic program into blocks that share no row and no curvature, and writes each out dense."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.planning.solvers.active_set import DenseQp
from anmctl.planning.solvers.program import NONE
from anmctl.rows import Rows


class Qp(NamedTuple):
    """The arguments of `solve_qp`, which says what they mean."""

    x: Floats
    gradient: Floats
    columns: Ints  # (terms, width)
    curvature: Floats  # (terms, width, width)
    damping: Floats
    lower: Floats
    upper: Floats
    rows: Rows


class Groups(NamedTuple):
    """Group g has the members from `start[g]` up to `start[g + 1]`, in rising order."""

    start: Ints
    member: Ints


class Blocks(NamedTuple):
    """A block is numbered after one of its columns, so most numbers have no members. Fixed columns are in no block."""

    columns: Groups
    rows: Groups
    terms: Groups  # of the curvature
    position: Ints  # (columns,): within its block, or NONE
    by_width: Groups  # the blocks, by their number of columns


@kernel
def find_blocks(qp: Qp) -> Blocks:
    """Two free columns are in one block if a chain of rows and curvature terms joins them."""
    width = len(qp.x)
    rows = qp.rows
    link = np.arange(width)  # a forest, in which the columns of a block lead to one root

    # Each column, row and term is first given a free column of its own, and then that column's block.
    of_column = np.empty(width, np.int64)
    for j in range(width):
        of_column[j] = j if qp.lower[j] < qp.upper[j] else NONE
    of_row = np.empty(len(rows.bound), np.int64)
    for row in range(len(of_row)):
        of_row[row] = _join(link, rows.column[rows.start[row] : rows.start[row + 1]], of_column)
    of_term = np.empty(len(qp.columns), np.int64)
    for term in range(len(of_term)):
        of_term[term] = _join(link, qp.columns[term], of_column)

    for items in (of_column, of_row, of_term):
        for i in range(len(items)):
            if items[i] != NONE:
                items[i] = _root(link, items[i])
    columns = _group(of_column, width)

    position = np.full(width, NONE)
    block_width = np.full(width, NONE)
    widest = 0
    for block in range(width):
        for i in range(size_of(columns, block)):
            position[member_of(columns, block, i)] = i
            block_width[block] = i + 1
            widest = max(widest, i + 1)
    return Blocks(columns, _group(of_row, width), _group(of_term, width), position, _group(block_width, widest + 1))


@inner_loop
def _root(link: Ints, j: int) -> int:
    """The number of column j's block. The path to it is halved on the way."""
    while link[j] != j:
        link[j] = link[link[j]]
        j = link[j]
    return j


@inner_loop
def _join(link: Ints, columns: Ints, free: Ints) -> int:
    """Put these columns in one block, but for those whose `free` is NONE. Returns one of them, or NONE."""
    first = NONE
    for j in columns:
        if free[j] != NONE:
            if first == NONE:
                first = j
            link[_root(link, j)] = _root(link, first)
    return first


@kernel
def _group(group_of: Ints, groups: int) -> Groups:
    """Sort items into their groups. Those with NONE are left out."""
    start = np.zeros(groups + 1, np.int64)
    for group in group_of:
        if group != NONE:
            start[group + 1] += 1
    for group in range(groups):
        start[group + 1] += start[group]

    member = np.empty(start[-1], np.int64)
    next_free = start.copy()
    for item in range(len(group_of)):
        group = group_of[item]
        if group != NONE:
            member[next_free[group]] = item
            next_free[group] += 1
    return Groups(start, member)


@inner_loop
def size_of(groups: Groups, group: int) -> int:
    """How many members the group has."""
    return groups.start[group + 1] - groups.start[group]


@inner_loop
def member_of(groups: Groups, group: int, i: int) -> int:
    """The group's i-th member."""
    return groups.member[groups.start[group] + i]


@inner_loop
def write_out(qp: Qp, blocks: Blocks, block: int, dense: DenseQp) -> None:
    """Fill a dense program of the block's size with the block's, in the step from `qp.x`."""
    dense.hessian[:] = 0.0
    for i in range(size_of(blocks.columns, block)):
        j = member_of(blocks.columns, block, i)
        dense.hessian[i, i] = qp.damping[j]
        dense.gradient[i] = qp.gradient[j]
        dense.lower[i] = qp.lower[j] - qp.x[j]
        dense.upper[i] = qp.upper[j] - qp.x[j]
    for i in range(size_of(blocks.terms, block)):
        _add_curvature(qp, member_of(blocks.terms, block, i), blocks.position, dense.hessian)
    for i in range(size_of(blocks.rows, block)):
        dense.bound[i] = _write_row(qp, member_of(blocks.rows, block, i), blocks.position, dense.matrix[i])


@inner_loop
def _add_curvature(qp: Qp, term: int, position: Ints, hessian: Floats) -> None:
    term_width = qp.columns.shape[1]
    for u in range(term_width):
        i = position[qp.columns[term, u]]
        if i == NONE:
            continue
        for v in range(term_width):
            j = position[qp.columns[term, v]]
            if j != NONE:
                hessian[i, j] += qp.curvature[term, u, v]


@inner_loop
def _write_row(qp: Qp, row: int, position: Ints, entries: Floats) -> float:
    """Returns the room that the row leaves at `qp.x`, with the fixed columns at their bounds."""
    rows = qp.rows
    entries[:] = 0.0
    room = rows.bound[row]
    for k in range(rows.start[row], rows.start[row + 1]):
        j = rows.column[k]
        if position[j] == NONE:
            room -= rows.value[k] * min(max(qp.x[j], qp.lower[j]), qp.upper[j])
        else:
            room -= rows.value[k] * qp.x[j]
            entries[position[j]] = rows.value[k]
    return room
