"""The dual simplex method, for a linear program with finite bounds on every column.

The reduced costs always say that the point is optimal, while basic variables may be out of their bounds. Each pivot
puts one of those at its bound and out of the basis. It ends when none is left, and no row outside is broken.

Any basis will do for a start, since a column whose reduced cost has the wrong sign can move to its other bound. So
after a change of bounds, the simplex goes on from the basis that it has.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.planning.solvers.basis import (
    FEASIBLE,
    NEGLIGIBLE,
    NO_ROOM,
    PIVOTS,
    SIZE,
    Simplex,
    add_tableau_column,
    clear_basis,
    exchange,
    reset_values,
    take_in_broken_rows,
)
from anmctl.planning.solvers.clock import ITERATIONS_A_LOOK, is_past
from anmctl.planning.solvers.program import NONE

# How a solve ends.
SOLVED = 0
INFEASIBLE = 1
STUCK = 2  # too many rows bind, round-off has spoilt the inverse, or the pivots do not end
OUT_OF_TIME = 3

_SMALLEST_PIVOT = 1e-8
_PIVOT_MISMATCH = 1e-5  # relative, between the pivot as its row and as its column give it
_TIE_BREAK = 1e-11  # added to a reduced cost, so that among those of zero the largest pivot wins
_PIVOTS_PER_BASIS = 4000  # then the basis is rebuilt, which sheds round-off and idle rows
_ITERATIONS_PER_VARIABLE = 20
_SPARE_ITERATIONS = 100


class _Leaving(NamedTuple):
    """The basic variable that a pivot puts at its bound."""

    variable: int
    place: int
    target: float  # the bound that it breaks
    sign: float  # 1 if it is above that, and −1 if below


class _TableauRow(NamedTuple):
    """By how much the leaving variable falls as each other rises. Between pivots it is all zeros."""

    entry: Floats  # (variables,)
    filled: Ints  # starts with the variables that have an entry
    is_filled: Bools  # (variables,)


class _Candidates(NamedTuple):
    """Room for the variables that could enter."""

    variable: Ints
    ratio: Floats  # its cost for each unit by which it mends the leaving variable


class PivotRoom(NamedTuple):
    """The arrays that a pivot works in."""

    row: _TableauRow
    candidates: _Candidates
    column: Floats  # (places,): of the tableau, for the entering variable
    fall: Floats  # (places,): of the basic variables, as others flip to their other bound


@kernel
def new_pivot_room(variables: int, places: int) -> PivotRoom:
    """One serves a whole search."""
    return PivotRoom(
        row=_TableauRow(np.empty(variables), np.empty(variables, np.int64), np.empty(variables, np.bool_)),
        candidates=_Candidates(np.empty(variables, np.int64), np.empty(variables)),
        column=np.empty(places),
        fall=np.empty(places),
    )


@inner_loop
def solve_relaxation(simplex: Simplex, room: PivotRoom, deadline: float) -> int:
    """Solve within the simplex's present bounds, and return the status. The solution is in `simplex.value`.

    If it is STUCK, the basis is cleared, and it may be worth another try.
    """
    if simplex.tally[PIVOTS] > _PIVOTS_PER_BASIS:
        clear_basis(simplex)
    reset_values(simplex)
    row, candidates, column, fall = room
    row.entry[:] = 0.0
    row.is_filled[:] = False

    for _ in range(_ITERATIONS_PER_VARIABLE * len(simplex.value) + _SPARE_ITERATIONS):
        leaving = _choose_leaving(simplex)
        if leaving.variable == NONE:
            broken = take_in_broken_rows(simplex)
            if broken == 0:
                return SOLVED
            if broken == NO_ROOM:
                break
            continue

        for place in range(simplex.tally[SIZE]):
            fall[place] = 0.0
            column[place] = 0.0
        entries = _fill_row(simplex, leaving, row)
        count = _list_candidates(simplex, leaving, row, entries, candidates)
        entering = _choose_entering(simplex, leaving, row, candidates, count, fall)
        if entering == NONE:
            return INFEASIBLE

        add_tableau_column(simplex, entering, 1.0, column)
        pivot = column[leaving.place]
        if abs(pivot - row.entry[entering]) > _PIVOT_MISMATCH * abs(pivot):
            break
        _update_reduced_costs(simplex, leaving, entering, pivot, row, entries)
        _update_values(simplex, leaving, entering, column, fall)
        exchange(simplex, leaving.place, entering, column)
        if simplex.tally[PIVOTS] % ITERATIONS_A_LOOK == 0 and is_past(deadline):
            return OUT_OF_TIME
    clear_basis(simplex)
    return STUCK


@inner_loop
def _choose_leaving(simplex: Simplex) -> _Leaving:
    """The basic variable that is furthest out of its bounds for its weight (steepest edge), or NONE."""
    leaving = _Leaving(NONE, NONE, 0.0, 0.0)
    best_score = 0.0
    for place in range(simplex.tally[SIZE]):
        variable = simplex.basic[place]
        value = simplex.value[variable]
        lower = simplex.lower[variable]
        upper = simplex.upper[variable]
        excess = max(lower - value, value - upper)
        if excess > FEASIBLE and excess * excess > best_score * simplex.weight[place]:
            best_score = excess * excess / simplex.weight[place]
            leaving = _Leaving(variable, place, upper, 1.0) if value > upper else _Leaving(variable, place, lower, -1.0)
    return leaving


@inner_loop
def _fill_row(simplex: Simplex, leaving: _Leaving, row: _TableauRow) -> int:
    """The leaving variable's row of the inverse, times the rows taken in. Returns the number of entries."""
    rows = simplex.rows
    entries = 0
    for slot in range(simplex.tally[SIZE]):
        factor = simplex.inverse[leaving.place, slot]
        if abs(factor) > NEGLIGIBLE:
            taken = simplex.row_in[slot]
            slack = len(simplex.cost) + taken
            row.entry[slack] = factor
            row.filled[entries] = slack
            entries += 1
            for k in range(rows.start[taken], rows.start[taken + 1]):
                j = rows.at[k]
                row.entry[j] += factor * rows.entry[k]
                if not row.is_filled[j]:
                    row.is_filled[j] = True
                    row.filled[entries] = j
                    entries += 1
    return entries


@inner_loop
def _list_candidates(
    simplex: Simplex, leaving: _Leaving, row: _TableauRow, entries: int, candidates: _Candidates
) -> int:
    """List the variables that would mend the leaving one by moving off their bound. Returns their number."""
    count = 0
    for k in range(entries):
        j = row.filled[k]
        if simplex.place[j] != NONE or simplex.upper[j] <= simplex.lower[j]:
            continue
        direction = 1.0 if simplex.value[j] == simplex.lower[j] else -1.0
        if leaving.sign * direction * row.entry[j] > _SMALLEST_PIVOT:
            cost = max(direction * simplex.reduced_cost[j], 0.0) + _TIE_BREAK
            candidates.variable[count] = j
            candidates.ratio[count] = cost / abs(row.entry[j])
            count += 1
    return count


@inner_loop
def _choose_entering(
    simplex: Simplex, leaving: _Leaving, row: _TableauRow, candidates: _Candidates, count: int, fall: Floats
) -> int:
    """The long-step ratio test: the cheapest candidates flip to their other bound, until one need not go all the way.

    That one enters; NONE if all of them together are not enough. What the flips do to the basis is added to `fall`.
    """
    excess = abs(simplex.value[leaving.variable] - leaving.target)
    entering = NONE
    for last in range(count - 1, -1, -1):
        cheapest = 0
        for i in range(1, last + 1):
            if candidates.ratio[i] < candidates.ratio[cheapest]:
                cheapest = i
        j = candidates.variable[cheapest]
        lower = simplex.lower[j]
        upper = simplex.upper[j]
        excess -= abs(row.entry[j]) * (upper - lower)
        if excess <= FEASIBLE:
            entering = j
            break
        other_bound = upper if simplex.value[j] == lower else lower
        add_tableau_column(simplex, j, other_bound - simplex.value[j], fall)
        simplex.value[j] = other_bound
        candidates.variable[cheapest] = candidates.variable[last]
        candidates.ratio[cheapest] = candidates.ratio[last]
    return entering


@inner_loop
def _update_reduced_costs(
    simplex: Simplex, leaving: _Leaving, entering: int, pivot: float, row: _TableauRow, entries: int
) -> None:
    """Step along the tableau row until the entering variable's reduced cost is zero, and wipe the row."""
    step = simplex.reduced_cost[entering] / pivot
    for k in range(entries):
        j = row.filled[k]
        if simplex.place[j] == NONE:
            simplex.reduced_cost[j] -= step * row.entry[j]
        row.entry[j] = 0.0
        row.is_filled[j] = False
    simplex.reduced_cost[leaving.variable] = -step
    simplex.reduced_cost[entering] = 0.0


@inner_loop
def _update_values(simplex: Simplex, leaving: _Leaving, entering: int, column: Floats, fall: Floats) -> None:
    """Move the entering variable until the leaving one is at its bound. The basic variables follow."""
    value = simplex.value
    step = (value[leaving.variable] - fall[leaving.place] - leaving.target) / column[leaving.place]
    for place in range(simplex.tally[SIZE]):
        value[simplex.basic[place]] -= fall[place] + step * column[place]
    value[entering] += step
    value[leaving.variable] = leaving.target
