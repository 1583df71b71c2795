"""A linear program that is stated a block at a time, and solved once by HiGHS."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from anmctl.arrays import Floats, Ints
from anmctl.planning.solvers.highs import new_highs


class LpSolution(NamedTuple):
    x: Floats
    row_prices: Floats  # what a unit more of each row's bound adds to the cost
    matrix: sparse.csc_array


class SparseLp:
    """Minimise. Variables and rows come in arrays of any shape, and are known by their indices."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []  # (3, count) each: the cost and the bounds
        self._rows: list[Floats] = []  # (2, count) each: the bounds
        self._entries: list[Floats] = []  # (3, count) each: the row, the column and the factor

    def variables(self, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Ints:
        return _appended(self._columns, cost, lower, upper)

    def rows(self, lower: ArrayLike, upper: ArrayLike) -> Ints:
        return _appended(self._rows, lower, upper)

    def add(self, rows: Ints, columns: Ints, factors: ArrayLike) -> None:
        """The three broadcast together."""
        entries = np.reshape(np.broadcast_arrays(rows, columns, factors), (3, -1))
        self._entries.append(entries[:, entries[2] != 0])

    def solve(self) -> LpSolution | None:
        """None if HiGHS finds no optimum."""
        import highspy

        cost, lower, upper = np.hstack(self._columns)
        row_lower, row_upper = np.hstack(self._rows)
        row, column, factor = np.hstack(self._entries)
        matrix = sparse.csc_array(
            (factor, (row.astype(np.int32), column.astype(np.int32))), (len(row_lower), len(cost))
        )

        highs = new_highs()
        highs.setOptionValue("presolve", "off")  # it takes longer than these programs do
        highs.addRows(
            len(row_lower), row_lower, row_upper, 0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0)
        )
        highs.addCols(len(cost), cost, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        return LpSolution(np.clip(solution.col_value, lower, upper), np.array(solution.row_dual), matrix)


def _appended(blocks: list[Floats], *parts: ArrayLike) -> Ints:
    arrays = np.array(np.broadcast_arrays(*parts), float)
    first = sum(block.shape[1] for block in blocks)
    blocks.append(arrays.reshape(len(parts), -1))
    return np.arange(first, first + arrays[0].size).reshape(arrays.shape[1:])
