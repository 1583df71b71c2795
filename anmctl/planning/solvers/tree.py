"""The tree of a branch and bound. A node stores only its own branch, and all nodes share the simplex's one basis."""

import heapq
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import kernel
from anmctl.planning.solvers.branching import DOWN, UP, Branch
from anmctl.planning.solvers.program import NONE, Program

ROOT = 0


class Node(NamedTuple):
    parent: int
    branch: Branch


class Tree(NamedTuple):
    integers: Ints  # the columns that must be whole
    lower: Floats  # (columns,): bounds that hold in the whole tree
    upper: Floats
    nodes: list[Node]
    waiting: list[tuple[float, int]]  # a heap of unsolved nodes, each after its parent's objective


class Relaxation(NamedTuple):
    """The root's solution, in which no column need be whole."""

    objective: float
    x: Floats
    reduced_cost: Floats


@kernel
def new_tree(program: Program) -> Tree:
    """The root alone."""
    nodes = [Node(NONE, Branch(NONE, DOWN, 0.0))]
    waiting = [(0.0, ROOT)]
    waiting.pop()  # numba takes a list's type from its first entry
    return Tree(np.flatnonzero(program.integer), program.lower.copy(), program.upper.copy(), nodes, waiting)


@kernel
def impose_bounds(tree: Tree, node: int, lower: Floats, upper: Floats) -> bool:
    """Set the integer columns' bounds to this node's. False if they leave some column no value."""
    for j in tree.integers:
        lower[j] = tree.lower[j]
        upper[j] = tree.upper[j]
    possible = True
    while node != ROOT:
        branch = tree.nodes[node].branch
        j = branch.column
        if branch.side == UP:
            lower[j] = max(lower[j], np.ceil(branch.value))
        else:
            upper[j] = min(upper[j], np.floor(branch.value))
        possible &= lower[j] <= upper[j]
        node = tree.nodes[node].parent
    return possible


@kernel
def split(tree: Tree, node: int, objective: float, column: int, value: float) -> int:
    """Branch on a column's fractional value. Returns the child on the nearer side, and leaves the other waiting."""
    nearer = UP if value - np.floor(value) > 0.5 else DOWN
    further = DOWN if nearer == UP else UP
    tree.nodes.append(Node(node, Branch(column, further, value)))
    heapq.heappush(tree.waiting, (objective, len(tree.nodes) - 1))
    tree.nodes.append(Node(node, Branch(column, nearer, value)))
    return len(tree.nodes) - 1


@kernel
def lowest_waiting(tree: Tree) -> float:
    """No waiting node has a solution below this."""
    return tree.waiting[0][0] if tree.waiting else np.inf


@kernel
def fix_costly_columns(tree: Tree, root: Relaxation, to_beat: float) -> float:
    """Fix at its root value each integer column whose least move would cost too much.

    Returns a lower bound on the solutions that this rules out.
    """
    ruled_out = np.inf
    for j in tree.integers:
        if tree.lower[j] < tree.upper[j] and root.reduced_cost[j] != 0:
            if_moved = root.objective + abs(root.reduced_cost[j])
            if if_moved >= to_beat:
                tree.lower[j] = root.x[j]
                tree.upper[j] = root.x[j]
                ruled_out = min(ruled_out, if_moved)
    return ruled_out
