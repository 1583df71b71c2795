"""Makes a program linear: a column with a piecewise-linear cost becomes a base plus a column for each piece."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.planning.solvers.program import Sparse
from anmctl.rows import Rows

_CHORDS = 4  # on each side of an anchor; the last runs on to the bound
_GROWTH = 3  # each chord ends this many times as far out as the one before
_SHORTEST_PIECE = 1e-10
_ROUND_OFF = 1e-9  # a row that cannot be broken by more is dropped
_LEAST_DIVISOR = 1e-4  # so that scaling does not blow up a row of noise


class Columns(NamedTuple):
    """The columns of a `Milp`, which says what the fields mean."""

    cost: Floats
    lower: Floats
    upper: Floats
    anchor: Floats
    pull: Floats
    reach: Floats


class Pieces(NamedTuple):
    """A column's value is its base plus its pieces. Each piece runs from zero, either up or down."""

    base: Floats  # (columns,)
    first: Ints  # (columns + 1,): column j has the pieces from `first[j]` up to `first[j + 1]`
    owner: Ints  # (pieces,), as are the rest: the column
    cost: Floats
    lower: Floats
    upper: Floats


class PieceRows(NamedTuple):
    """Hard rows over the pieces, and over slack columns that are numbered after them and run from zero up."""

    matrix: Sparse
    bound: Floats
    slack_cost: Floats
    slack_upper: Floats


class _SpreadRow(NamedTuple):
    end: int  # of its entries in the matrix
    bound: float  # what the bases leave of it
    most: float  # that the pieces can add up to
    largest_entry: float


@kernel
def cut_into_pieces(columns: Columns) -> Pieces:
    """A pulled column is based at its anchor, with chords on both sides. Any other is based at its lower bound."""
    width = len(columns.cost)
    most = 2 * _CHORDS * width
    base = columns.lower.copy()
    first = np.zeros(width + 1, np.int64)
    owner = np.empty(most, np.int64)
    cost = np.empty(most)
    lower = np.empty(most)
    upper = np.empty(most)

    count = 0
    for j in range(width):
        pull = columns.pull[j]
        if pull > 0:
            base[j] = min(max(columns.anchor[j], columns.lower[j]), columns.upper[j])
        for sign in (1.0, -1.0):
            room = columns.upper[j] - base[j] if sign > 0 else base[j] - columns.lower[j]
            near = 0.0
            far = columns.reach[j] if pull > 0 else np.inf
            slope = pull
            for chord in range(_CHORDS):
                end = room if chord == _CHORDS - 1 else min(far, room)
                length = end - near
                if length <= _SHORTEST_PIECE:
                    break
                owner[count] = j
                cost[count] = columns.cost[j] + sign * slope
                lower[count] = min(sign * length, 0.0)
                upper[count] = max(sign * length, 0.0)
                count += 1
                near = far
                far = _GROWTH * far
                slope = (1 + _GROWTH) * _GROWTH**chord * pull  # pull × (near + far) / reach
        first[j + 1] = count
    return Pieces(base, first, owner[:count], cost[:count], lower[:count], upper[:count])


def sum_pieces(pieces: Pieces, values: Floats) -> Floats:
    """(columns,), from values that start with those of the pieces."""
    return pieces.base + np.bincount(pieces.owner, values[: len(pieces.owner)], len(pieces.base))


@kernel
def rewrite_rows(rows: Rows, pieces: Pieces) -> PieceRows:
    """The rows over the pieces, scaled to a largest entry of 1, less those that cannot be broken.

    Each soft row gains a slack column at its price.
    """
    height = len(rows.bound)
    matrix = _room_for(rows, pieces)
    bound = np.empty(height)
    slack_cost = np.zeros(height)
    slack_upper = np.zeros(height)

    kept = 0
    slacks = 0
    for row in range(height):
        begin = matrix.start[kept]
        spread = _spread_row(rows, row, pieces, matrix, begin)
        if spread.most <= spread.bound + _ROUND_OFF:
            continue
        end = spread.end
        scale = 1 / max(spread.largest_entry, _LEAST_DIVISOR)
        for k in range(begin, end):
            matrix.entry[k] *= scale
        is_soft = rows.price[row] < np.inf
        if is_soft:
            slack_cost[slacks] = rows.price[row] / scale
            slack_upper[slacks] = (spread.most - spread.bound) * scale
        if is_soft or spread.largest_entry == 0:  # a slack fixed at zero keeps a hard row from being empty
            matrix.at[end] = len(pieces.owner) + slacks
            matrix.entry[end] = -1.0
            end += 1
            slacks += 1
        bound[kept] = spread.bound * scale
        kept += 1
        matrix.start[kept] = end

    entries = matrix.start[kept]
    filled = Sparse(matrix.start[: kept + 1], matrix.at[:entries], matrix.entry[:entries])
    return PieceRows(filled, bound[:kept], slack_cost[:slacks], slack_upper[:slacks])


@kernel
def _room_for(rows: Rows, pieces: Pieces) -> Sparse:
    """An unfilled matrix that can hold every row over the pieces, each with a slack."""
    entries = len(rows.bound)
    for j in rows.column:
        entries += pieces.first[j + 1] - pieces.first[j]
    return Sparse(np.zeros(len(rows.bound) + 1, np.int64), np.empty(entries, np.int64), np.empty(entries))


@inner_loop
def _spread_row(rows: Rows, row: int, pieces: Pieces, matrix: Sparse, begin: int) -> _SpreadRow:
    """Write the row into the matrix from entry `begin` on, with a column's entry at each of its pieces."""
    end = begin
    bound = rows.bound[row]
    most = 0.0
    largest_entry = 0.0
    for k in range(rows.start[row], rows.start[row + 1]):
        j = rows.column[k]
        entry = rows.value[k]
        bound -= entry * pieces.base[j]
        for piece in range(pieces.first[j], pieces.first[j + 1]):
            matrix.at[end] = piece
            matrix.entry[end] = entry
            end += 1
            most += max(entry * pieces.lower[piece], entry * pieces.upper[piece])
            largest_entry = max(largest_entry, abs(entry))
    return _SpreadRow(end, bound, most, largest_entry)
