"""Finds the cheapest plan: which options serve in each year.

A *grid* is a set of options, as the bits of a number. A plan is a grid a year, each holding the one before. Among a
pool of grids, dynamic programming finds the best plan exactly. With few options the pool is every grid. Otherwise it
grows by the neighbours of the best plan's grids, until none of them improves it.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from anmctl.arrays import Floats

Grid = int
Plan = tuple[Grid, ...]

MOST_ENUMERATED = 7  # options

_MOST_SWAPS = 150


def members(grid: Grid) -> list[int]:
    return [option for option in range(grid.bit_length()) if grid >> option & 1]


def first_years(plan: Plan) -> dict[int, int]:
    """By option, in the order of building."""
    return {option: year for year, grid in enumerate(plan) for option in members(grid & ~(0, *plan)[year])}


def cheapest_plan(pool: Iterable[Grid], building: Floats, running: Callable[[Grid], Floats]) -> Plan:
    """`building` is (options, years), and `running` gives (years,). All are present costs. Ties build less, later."""
    grids = sorted({0, *pool}, key=lambda grid: (grid.bit_count(), grid))
    has = np.array([[grid >> option & 1 for option in range(len(building))] for grid in grids], float)
    has = has.reshape(len(grids), len(building))
    barred = np.where(has @ (1 - has.T) > 0, np.inf, 0.0)  # (before, after)
    of_years = np.array([running(grid) for grid in grids])
    cost = np.where(np.arange(len(grids)) == 0, 0.0, np.inf)
    choices = []
    for year, of_year in enumerate(of_years.T):
        built = has @ building[:, year]
        through = (cost - built)[:, None] + barred
        choices.append(through.argmin(axis=0))
        cost = through.min(axis=0) + built + of_year
    path = [int(cost.argmin())]
    for choice in reversed(choices[1:]):
        path.insert(0, int(choice[path[0]]))
    return tuple(grids[index] for index in path)


def search(
    building: Floats,
    running: Callable[[Grid], Floats],
    refine: Callable[[Plan], bool],
    known: Sequence[Plan] = (),
) -> Plan:
    """`running` may estimate. `refine` makes it exact along a plan, and says whether any of that was new."""
    options = len(building)
    pool = {(1 << options) - 1, *(grid for plan in known for grid in plan)}
    if options <= MOST_ENUMERATED:
        pool.update(range(1 << options))
    while True:
        plan = cheapest_plan(pool, building, running)
        if new := _neighbours(plan, options) - pool or _swaps(plan, options) - pool:
            pool |= new
        elif not refine(plan):
            return plan


def _neighbours(plan: Plan, options: int) -> set[Grid]:
    return {grid ^ 1 << option for grid in plan for option in range(options)}


def _swaps(plan: Plan, options: int) -> set[Grid]:
    """One of a grid's options for one that it lacks. If that makes too many, only in the plan's last grid."""

    def of(grid: Grid) -> set[Grid]:
        return {grid ^ 1 << own ^ 1 << other for own in members(grid) for other in members(~grid & (1 << options) - 1)}

    every = set().union(*map(of, set(plan)))
    return every if len(every) <= _MOST_SWAPS else of(plan[-1])
