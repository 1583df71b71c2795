"""The state of the simplex: the rows that it has taken in, its basis, and the basis's inverse.

The look-ahead's programs have many rows of which few bind, so the simplex starts with none and takes in those that it
finds broken. The inverse covers only those, and is a dense matrix.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.planning.solvers.program import NONE, Program, Sparse, by_columns

FEASIBLE = 1e-8
"""By how much a bound or a row may be broken. Rows are scaled to a largest entry of 1."""

NEGLIGIBLE = 1e-13
"""A factor this small is round-off, and the work that it would cause is skipped."""

NO_ROOM = -1
"""In place of a count of broken rows: the inverse is full."""

# The entries of `Simplex.tally`.
SIZE = 0  # rows taken in
PIVOTS = 1  # since the basis was cleared

_NUDGE = 1e-9
_GOLDEN_RATIO = 0.618034  # its multiples spread evenly between whole numbers


class Simplex(NamedTuple):
    """The variables are the program's columns, then a slack for each row.

    A row that is taken in gets a *slot*, which is a column of the inverse. A basic variable has a *place*, which is a
    row of the inverse. The first `tally[SIZE]` of each are in use.
    """

    rows: Sparse  # the program's matrix
    columns: Sparse  # the same, by columns
    bound: Floats  # (rows,)
    cost: Floats  # (columns,)
    lower: Floats  # (variables,), as are the next four
    upper: Floats
    value: Floats
    reduced_cost: Floats
    place: Ints  # or NONE
    slot: Ints  # (rows,), or NONE
    row_in: Ints  # (slots,)
    basic: Ints  # (places,): the variable there
    inverse: Floats  # (places, slots)
    weight: Floats  # (places,): the squared length of that row of the inverse
    tally: Ints  # an array, since a record's own numbers cannot change
    left_for_basis: Floats  # (slots,): room for `reset_values`
    worst_from: Ints  # (columns,): room for `take_in_broken_rows`


@kernel
def new_simplex(program: Program, capacity: int) -> Simplex:
    """A simplex with no rows yet, and room for `capacity` of them."""
    columns = len(program.cost)
    rows = len(program.bound)
    variables = columns + rows
    simplex = Simplex(
        rows=program.matrix,
        columns=by_columns(program.matrix, columns),
        bound=program.bound,
        cost=program.cost,
        lower=np.zeros(variables),
        upper=np.full(variables, np.inf),
        value=np.zeros(variables),
        reduced_cost=np.zeros(variables),
        place=np.empty(variables, np.int64),
        slot=np.empty(rows, np.int64),
        row_in=np.empty(capacity, np.int64),
        basic=np.empty(capacity, np.int64),
        inverse=np.empty((capacity, capacity)),
        weight=np.empty(capacity),
        tally=np.zeros(2, np.int64),
        left_for_basis=np.empty(capacity),
        worst_from=np.empty(columns, np.int64),
    )
    for j in range(columns):
        simplex.lower[j] = program.lower[j]
        simplex.upper[j] = program.upper[j]
    clear_basis(simplex)
    return simplex


@inner_loop
def clear_basis(simplex: Simplex) -> None:
    """Drop every row, and with them the round-off that the inverse has gathered."""
    simplex.tally[:] = 0
    simplex.place[:] = NONE
    simplex.slot[:] = NONE
    simplex.reduced_cost[:] = 0.0
    for j in range(len(simplex.cost)):
        # Unequal nudges break ties, which would make the simplex stall or cycle.
        nudge = _NUDGE * (1 + (j * _GOLDEN_RATIO) % 1)
        away_from_zero = 1 if simplex.upper[j] > 0 else -1
        simplex.reduced_cost[j] = simplex.cost[j] + nudge * away_from_zero


@inner_loop
def reset_values(simplex: Simplex) -> None:
    """Put each column off the basis at its cheaper bound, and work out the basic values."""
    size = simplex.tally[SIZE]
    value = simplex.value
    for j in range(len(simplex.cost)):
        if simplex.place[j] != NONE:
            value[j] = 0.0
        elif simplex.reduced_cost[j] >= 0:
            value[j] = simplex.lower[j]
        else:
            value[j] = simplex.upper[j]

    left_for_basis = simplex.left_for_basis
    for slot in range(size):
        row = simplex.row_in[slot]
        left_for_basis[slot] = _slack(simplex.rows, row, simplex.bound[row], value)
    for place in range(size):
        total = 0.0
        for slot in range(size):
            total += simplex.inverse[place, slot] * left_for_basis[slot]
        value[simplex.basic[place]] = total


@inner_loop
def take_in_broken_rows(simplex: Simplex) -> int:
    """Returns how many rows were broken, or NO_ROOM. The slacks of the rows outside are brought up to date.

    Rows that start at the same column are much alike, so only the worst of them is taken in.
    """
    columns = len(simplex.cost)
    rows = simplex.rows
    value = simplex.value
    worst_from = simplex.worst_from  # the worst row that starts at each column
    worst_from[:] = NONE
    broken = 0
    for row in range(len(simplex.bound)):
        if simplex.slot[row] != NONE:
            continue
        slack = _slack(rows, row, simplex.bound[row], value)
        value[columns + row] = slack
        if slack < -FEASIBLE:
            broken += 1
            first = rows.at[rows.start[row]]
            rival = worst_from[first]
            if rival == NONE or slack < value[columns + rival]:
                worst_from[first] = row

    for row in worst_from:
        if row == NONE:
            continue
        if simplex.tally[SIZE] == len(simplex.basic):
            return NO_ROOM
        _take_in(simplex, row)
    return broken


@inner_loop
def _slack(rows: Sparse, row: int, bound: float, value: Floats) -> float:
    """What the columns' values leave of the row's bound."""
    slack = bound
    for k in range(rows.start[row], rows.start[row + 1]):
        slack -= rows.entry[k] * value[np.uint64(rows.at[k])]  # unsigned, to spare the test for a negative index
    return slack


@inner_loop
def _take_in(simplex: Simplex, row: int) -> None:
    """Give the row the next slot, and its slack the next place. The inverse grows by a row and a column."""
    rows = simplex.rows
    inverse = simplex.inverse
    new = simplex.tally[SIZE]
    for old in range(new):
        inverse[old, new] = 0.0
        inverse[new, old] = 0.0
    inverse[new, new] = 1.0
    for k in range(rows.start[row], rows.start[row + 1]):
        place = simplex.place[rows.at[k]]
        if place != NONE:
            for slot in range(new):
                inverse[new, slot] -= rows.entry[k] * inverse[place, slot]

    weight = 1.0
    for slot in range(new):
        weight += inverse[new, slot] ** 2
    simplex.weight[new] = weight

    slack = len(simplex.cost) + row
    simplex.slot[row] = new
    simplex.row_in[new] = row
    simplex.place[slack] = new
    simplex.basic[new] = slack
    simplex.tally[SIZE] += 1


@inner_loop
def add_tableau_column(simplex: Simplex, variable: int, times: float, total: Floats) -> None:
    """Add `times` × the inverse × the variable's column to `total` (places,)."""
    size = simplex.tally[SIZE]
    columns = simplex.columns
    inverse = simplex.inverse
    if variable >= len(simplex.cost):  # a slack, whose column is a single 1
        slot = simplex.slot[variable - len(simplex.cost)]
        for place in range(size):
            total[place] += times * inverse[place, slot]
    else:
        for k in range(columns.start[variable], columns.start[variable + 1]):
            slot = simplex.slot[columns.at[k]]
            if slot != NONE:
                factor = times * columns.entry[k]
                for place in range(size):
                    total[place] += factor * inverse[place, slot]


@inner_loop
def exchange(simplex: Simplex, place: int, entering: int, tableau_column: Floats) -> None:
    """Give a place in the basis to the entering variable, whose tableau column (places,) updates the inverse."""
    simplex.place[simplex.basic[place]] = NONE
    simplex.place[entering] = place
    simplex.basic[place] = entering
    simplex.tally[PIVOTS] += 1

    size = simplex.tally[SIZE]
    inverse = simplex.inverse
    pivot = tableau_column[place]
    for slot in range(size):
        inverse[place, slot] /= pivot
    simplex.weight[place] /= pivot * pivot
    for other in range(size):
        factor = tableau_column[other]
        if other != place and abs(factor) > NEGLIGIBLE:
            weight = 0.0
            for slot in range(size):
                entry = inverse[other, slot] - factor * inverse[place, slot]
                inverse[other, slot] = entry
                weight += entry * entry
            simplex.weight[other] = weight
