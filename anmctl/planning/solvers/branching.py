"""Chooses the column to branch on, by what branching on each has cost so far."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.planning.solvers.basis import FEASIBLE, Simplex
from anmctl.planning.solvers.program import NONE

# The sides of a branch.
DOWN = 0
UP = 1

_WHOLE = 1e-6  # a value this near a whole number is one
_LEAST_RISE = 1e-6  # so that a side that costs nothing does not hide what the other costs
_MOST_RISE = 1e3  # so that one penalty does not swamp the averages
_ANY_COLUMN = -1  # the last entry of the pseudo-costs


class Branch(NamedTuple):
    """A column held to one side of a fractional value."""

    column: int
    side: int
    value: float


class PseudoCosts(NamedTuple):
    """How the objective rose for each unit that a branch moved its column. Both are (sides, columns + 1)."""

    total_rise: Floats
    tries: Floats


@kernel
def new_pseudo_costs(columns: int) -> PseudoCosts:
    """Until something is known, every branch is taken to cost 1 a unit."""
    costs = PseudoCosts(np.zeros((2, columns + 1)), np.zeros((2, columns + 1)))
    for side in (DOWN, UP):
        costs.total_rise[side, _ANY_COLUMN] = 1.0
        costs.tries[side, _ANY_COLUMN] = 1.0
    return costs


@inner_loop
def learn_from(costs: PseudoCosts, branch: Branch, rise: float) -> None:
    """Note that the branch raised the objective by so much."""
    value = branch.value
    distance = np.ceil(value) - value if branch.side == UP else value - np.floor(value)
    rise_a_unit = min(rise, _MOST_RISE) / distance
    for column in (branch.column, _ANY_COLUMN):
        costs.total_rise[branch.side, column] += rise_a_unit
        costs.tries[branch.side, column] += 1


@inner_loop
def choose_column(simplex: Simplex, integers: Ints, x: Floats, costs: PseudoCosts) -> int:
    """The fractional column whose two branches promise to raise the bound most, or NONE if all are whole.

    `x` (variables,) is a copy of the simplex's solution. Columns that can be rounded for free are rounded in it.
    """
    chosen = NONE
    best_promise = -1.0
    for j in integers:
        fraction = x[j] - np.floor(x[j])
        if min(fraction, 1 - fraction) > _WHOLE:
            if simplex.cost[j] == 0 and _round_within_rows(simplex, j, x):
                continue
            down = _mean_rise(costs, DOWN, j) * fraction
            up = _mean_rise(costs, UP, j) * (1 - fraction)
            promise = max(down, _LEAST_RISE) * max(up, _LEAST_RISE)
            if promise > best_promise:
                chosen = j
                best_promise = promise
    return chosen


@inner_loop
def _mean_rise(costs: PseudoCosts, side: int, column: int) -> float:
    """An untried column is taken to be like the average."""
    like = column if costs.tries[side, column] else _ANY_COLUMN
    return costs.total_rise[side, like] / costs.tries[side, like]


@inner_loop
def _round_within_rows(simplex: Simplex, j: int, x: Floats) -> bool:
    """Round column j of x, if some direction breaks no row. The slacks in x follow."""
    columns = simplex.columns
    first_slack = len(simplex.cost)
    for whole in (np.floor(x[j]), np.ceil(x[j])):
        change = whole - x[j]
        fits = True
        for k in range(columns.start[j], columns.start[j + 1]):
            fits &= x[first_slack + columns.at[k]] - change * columns.entry[k] >= -FEASIBLE
        if fits:
            for k in range(columns.start[j], columns.start[j + 1]):
                x[first_slack + columns.at[k]] -= change * columns.entry[k]
            x[j] = whole
            return True
    return False
