"""The standard form that the simplex and the branch and bound work on."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import kernel

NONE = -1
"""In place of an index."""


class Sparse(NamedTuple):
    """A matrix by rows, or by columns. Line i holds the entries from `start[i]` up to `start[i + 1]`."""

    start: Ints  # (lines + 1,)
    at: Ints  # (entries,): where each lies along its line
    entry: Floats  # (entries,)


class Program(NamedTuple):
    """Minimise offset + cost·x, with matrix x ≤ bound and finite bounds on x. No row is empty."""

    matrix: Sparse  # by rows
    bound: Floats  # (rows,)
    cost: Floats  # (columns,), as are the next three
    lower: Floats
    upper: Floats
    integer: Bools
    first_penalty: int  # the columns from here on pay for broken rows
    offset: float


@kernel
def by_columns(by_rows: Sparse, columns: int) -> Sparse:
    """The same matrix, stored by columns."""
    start = np.zeros(columns + 1, np.int64)
    for column in by_rows.at:
        start[column + 1] += 1
    for column in range(columns):
        start[column + 1] += start[column]

    row_of = np.empty(len(by_rows.at), np.int64)
    entry = np.empty(len(by_rows.at))
    next_free = start.copy()
    for row in range(len(by_rows.start) - 1):
        for k in range(by_rows.start[row], by_rows.start[row + 1]):
            column = by_rows.at[k]
            row_of[next_free[column]] = row
            entry[next_free[column]] = by_rows.entry[k]
            next_free[column] += 1
    return Sparse(start, row_of, entry)
