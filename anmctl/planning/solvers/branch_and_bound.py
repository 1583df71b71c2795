"""Branch and bound: solve with fractions allowed, then try each side of a column that should be whole."""

import heapq
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.compiled import inner_loop, kernel
from anmctl.planning.solvers.basis import new_simplex
from anmctl.planning.solvers.branching import choose_column, learn_from, new_pseudo_costs
from anmctl.planning.solvers.program import NONE, Program
from anmctl.planning.solvers.simplex import INFEASIBLE, OUT_OF_TIME, SOLVED, STUCK, new_pivot_room, solve_relaxation
from anmctl.planning.solvers.tree import (
    ROOT,
    Relaxation,
    fix_costly_columns,
    impose_bounds,
    lowest_waiting,
    new_tree,
    split,
)

_ABSOLUTE_GAP = 1e-6
_TRIES = 2  # at a node: from the last basis, then from an empty one


class Stopping(NamedTuple):
    """When a search may end."""

    gap: float  # relative to the objective without its penalties
    node_limit: int  # holds once there is a solution or a cutoff
    cutoff: float  # only solutions under it are sought
    deadline: float  # a `time.monotonic()`, at which the search ends with what it has


class Found(NamedTuple):
    status: int  # SOLVED if x is a solution under the cutoff; otherwise INFEASIBLE, or STUCK
    x: Floats
    objective: float
    bound: float  # no solution is below it


class _Incumbent(NamedTuple):
    """The best solution so far."""

    x: Floats
    objective: float
    to_beat: float  # lower by the gap: a node that is not under it is pruned


@kernel
def search(program: Program, stopping: Stopping, capacity: int) -> Found:
    """Dive until a node is whole or pruned, then go on from the waiting node with the lowest bound.

    The search is STUCK if more than `capacity` rows have to be taken in.
    """
    simplex = new_simplex(program, capacity)
    room = new_pivot_room(len(simplex.value), capacity)
    tree = new_tree(program)
    pseudo_costs = new_pseudo_costs(len(program.cost))
    best = _Incumbent(np.zeros(len(program.cost)), stopping.cutoff, stopping.cutoff)
    root = Relaxation(0.0, best.x, best.x)  # a stand-in, until the root is solved
    lowest_pruned = np.inf
    nodes_solved = 0
    node = ROOT
    parent_objective = -np.inf

    while True:
        status = INFEASIBLE
        if impose_bounds(tree, node, simplex.lower, simplex.upper):
            for _ in range(_TRIES):
                status = solve_relaxation(simplex, room, stopping.deadline)
                if status != STUCK:
                    break
        if status == STUCK:
            return Found(STUCK, best.x, best.objective, -np.inf)
        if status == OUT_OF_TIME:
            lowest_pruned = min(lowest_pruned, parent_objective)
            break
        nodes_solved += 1
        objective = _objective(program, simplex.value, len(program.cost)) if status == SOLVED else np.inf
        if node == ROOT:
            root = Relaxation(objective, simplex.value.copy(), simplex.reduced_cost.copy())
        elif status == SOLVED:
            learn_from(pseudo_costs, tree.nodes[node].branch, objective - parent_objective)

        if objective >= best.to_beat:
            lowest_pruned = min(lowest_pruned, objective)
        else:
            x = simplex.value.copy()
            column = choose_column(simplex, tree.integers, x, pseudo_costs)
            if column == NONE:
                best = _incumbent(program, x, objective, stopping.gap)
            if column == NONE or node == ROOT:
                lowest_pruned = min(lowest_pruned, fix_costly_columns(tree, root, best.to_beat))
            if column != NONE:
                node = split(tree, node, objective, column, x[column])
                parent_objective = objective
                continue

        out_of_nodes = nodes_solved >= stopping.node_limit and best.objective < np.inf
        if out_of_nodes or not tree.waiting or lowest_waiting(tree) >= best.to_beat:
            break
        parent_objective, node = heapq.heappop(tree.waiting)

    status = SOLVED if best.objective < stopping.cutoff else INFEASIBLE
    return Found(status, best.x, best.objective, min(best.objective, lowest_pruned, lowest_waiting(tree)))


@kernel
def _incumbent(program: Program, x: Floats, objective: float, gap: float) -> _Incumbent:
    without_penalties = _objective(program, x, program.first_penalty)
    allowance = gap * abs(without_penalties) + _ABSOLUTE_GAP
    return _Incumbent(x[: len(program.cost)], objective, objective - allowance)


@inner_loop
def _objective(program: Program, x: Floats, columns: int) -> float:
    """The offset, plus the cost of the first so many columns."""
    total = 0.0
    for j in range(columns):
        total += program.cost[j] * x[j]
    return program.offset + total
