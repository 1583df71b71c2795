"""Branch and bound on a dual simplex, for min c·x with A x ≤ b and finite bounds on x.

The look-ahead's programs have many rows of which few bind, so the simplex starts with none and takes in those that it
finds broken. It keeps the basis inverse of those as a dense matrix. Since every x is bounded, any basis can be made
dual feasible by moving x to its other bound, so nodes share one basis and store none.
"""

import heapq
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import kernel
from anmctl.planning.solvers.clock import ITERATIONS_A_LOOK, is_past

SOLVED, INFEASIBLE, STUCK, OUT_OF_TIME = 0, 1, 2, 3

_FEASIBLE = 1e-8  # on rows scaled to a largest entry of 1
_PIVOT = 1e-8
_WHOLE = 1e-6
_PIVOTS_PER_BASIS = 4000  # then the basis is rebuilt, which sheds round-off and idle rows
_ROWS, _PIVOTS = 0, 1  # entries of `_Simplex.tally`


class _Simplex(NamedTuple):
    """Variables are the n columns, then a slack for each row. A slot is a row taken in, and a place in the basis."""

    start: Ints  # A by rows
    column: Ints
    entry: Floats
    column_start: Ints  # A by columns
    row: Ints
    column_entry: Floats
    bound: Floats
    cost: Floats
    lower: Floats  # of every variable
    upper: Floats
    value: Floats
    reduced_cost: Floats
    place: Ints  # of a variable in the basis, or −1
    slot: Ints  # of a row, or −1
    slot_row: Ints
    basic: Ints  # the variable at each place
    inverse: Floats  # (places, slots)
    norm: Floats  # squared, of each row of the inverse: the steepest-edge weights
    tally: Ints


@kernel
def _new_simplex(
    start: Ints, column: Ints, entry: Floats, bound: Floats, cost: Floats, lower: Floats, upper: Floats, capacity: int
) -> _Simplex:
    n, rows = len(cost), len(bound)
    column_start = np.zeros(n + 1, np.int64)
    for j in column:
        column_start[j + 1] += 1
    for j in range(n):
        column_start[j + 1] += column_start[j]
    filled, row, column_entry = column_start.copy(), np.empty(len(column), np.int64), np.empty(len(column))
    for r in range(rows):
        for k in range(start[r], start[r + 1]):
            row[filled[column[k]]], column_entry[filled[column[k]]] = r, entry[k]
            filled[column[k]] += 1
    low, high = np.zeros(n + rows), np.full(n + rows, np.inf)
    for j in range(n):
        low[j], high[j] = lower[j], upper[j]
    simplex = _Simplex(
        start,
        column,
        entry,
        column_start,
        row,
        column_entry,
        bound,
        cost,
        low,
        high,
        np.zeros(n + rows),
        np.zeros(n + rows),
        np.empty(n + rows, np.int64),
        np.empty(rows, np.int64),
        np.empty(capacity, np.int64),
        np.empty(capacity, np.int64),
        np.empty((capacity, capacity)),
        np.empty(capacity),
        np.zeros(2, np.int64),
    )
    _clear_basis(simplex)
    return simplex


@kernel
def _clear_basis(s: _Simplex) -> None:
    s.tally[:] = 0
    s.place[:] = -1
    s.slot[:] = -1
    s.reduced_cost[:] = 0.0
    for j in range(len(s.cost)):
        # Unequal nudges break ties, which would make the simplex stall or cycle.
        s.reduced_cost[j] = s.cost[j] + 1e-9 * (1 + (j * 0.618034) % 1) * (1 if s.upper[j] > 0 else -1)


@kernel
def _restart(s: _Simplex) -> None:
    """Put each column off the basis at its cheaper bound, and work out the basic values."""
    m, value, place, column, entry = s.tally[_ROWS], s.value, s.place, s.column, s.entry
    for j in range(len(s.cost)):
        value[j] = 0.0 if place[j] >= 0 else s.lower[j] if s.reduced_cost[j] >= 0 else s.upper[j]
    rest = np.empty(m)
    for slot in range(m):
        r = s.slot_row[slot]
        total = s.bound[r]
        for k in range(s.start[r], s.start[r + 1]):
            total -= entry[k] * value[np.uint64(column[k])]
        rest[slot] = total
    for p in range(m):
        total = 0.0
        for slot in range(m):
            total += s.inverse[p, slot] * rest[slot]
        value[s.basic[p]] = total


@kernel
def _take_in_broken_rows(s: _Simplex) -> int:
    """How many were broken. Rows that start at the same column are much alike, so only the worst is taken."""
    n, value, column, entry, inverse = len(s.cost), s.value, s.column, s.entry, s.inverse
    worst, broken = np.full(n, -1), 0
    for r in range(len(s.bound)):
        if s.slot[r] < 0:
            slack = s.bound[r]
            for k in range(s.start[r], s.start[r + 1]):
                slack -= entry[k] * value[np.uint64(column[k])]
            value[n + r] = slack
            if slack < -_FEASIBLE:
                broken += 1
                first = column[s.start[r]]
                if worst[first] < 0 or slack < value[n + worst[first]]:
                    worst[first] = r
    for r in worst:
        if r < 0:
            continue
        m = s.tally[_ROWS]
        if m == len(s.basic):
            return -1
        for i in range(m):
            inverse[i, m] = inverse[m, i] = 0.0
        for k in range(s.start[r], s.start[r + 1]):
            p = s.place[column[k]]
            if p >= 0:
                for slot in range(m):
                    inverse[m, slot] -= entry[k] * inverse[p, slot]
        inverse[m, m] = s.norm[m] = 1.0
        for slot in range(m):
            s.norm[m] += inverse[m, slot] ** 2
        s.slot[r], s.slot_row[m], s.basic[m], s.place[n + r] = m, r, n + r, m
        s.tally[_ROWS] += 1
    return broken


@kernel
def _add_column(s: _Simplex, j: int, times: float, out: Floats) -> None:
    """out += times × the inverse × variable j's column."""
    n, m, inverse = len(s.cost), s.tally[_ROWS], s.inverse
    if j >= n:
        for p in range(m):
            out[p] += times * inverse[p, s.slot[j - n]]
        return
    for k in range(s.column_start[j], s.column_start[j + 1]):
        slot, factor = s.slot[s.row[k]], times * s.column_entry[k]
        if slot >= 0:
            for p in range(m):
                out[p] += factor * inverse[p, slot]


@kernel
def _solve_relaxation(s: _Simplex, deadline: float) -> int:
    if s.tally[_PIVOTS] > _PIVOTS_PER_BASIS:
        _clear_basis(s)
    _restart(s)
    n, inverse, column, entry, basic, place = len(s.cost), s.inverse, s.column, s.entry, s.basic, s.place
    value, lower, upper, reduced_cost, norm = s.value, s.lower, s.upper, s.reduced_cost, s.norm
    alpha, seen = np.zeros(len(value)), np.zeros(len(value), np.bool_)
    touched, candidates = np.empty(len(value), np.int64), np.empty(len(value), np.int64)
    ratio, moved, pivot_column = np.empty(len(value)), np.empty(len(basic)), np.empty(len(basic))
    for _ in range(20 * len(value) + 100):
        m = s.tally[_ROWS]
        # The basic variable that is furthest out of its bounds leaves.
        p, score = -1, 0.0
        for i in range(m):
            j = basic[i]
            excess = max(lower[j] - value[j], value[j] - upper[j])
            if excess > _FEASIBLE and excess * excess > score * norm[i]:
                p, score = i, excess * excess / norm[i]
        if p < 0:
            broken = _take_in_broken_rows(s)
            if broken <= 0:
                return SOLVED if broken == 0 else STUCK
            continue
        leaving = basic[p]
        sign = 1.0 if value[leaving] > upper[leaving] else -1.0
        target = upper[leaving] if sign > 0 else lower[leaving]

        # Its row of the tableau.
        count = 0
        for slot in range(m):
            factor = inverse[p, slot]
            if abs(factor) > 1e-13:
                r = s.slot_row[slot]
                alpha[n + r], touched[count] = factor, n + r
                count += 1
                for k in range(s.start[r], s.start[r + 1]):
                    j = column[k]
                    alpha[j] += factor * entry[k]
                    if not seen[j]:
                        seen[j], touched[count] = True, j
                        count += 1
        left = 0
        for j in touched[:count]:
            if place[j] < 0 and upper[j] > lower[j]:
                side = 1.0 if value[j] == lower[j] else -1.0
                if sign * side * alpha[j] > _PIVOT:
                    candidates[left], ratio[left] = j, (max(side * reduced_cost[j], 0.0) + 1e-11) / abs(alpha[j])
                    left += 1

        # The long-step ratio test: the cheapest candidates go to their other bound, until one need not go all the way.
        entering, excess = -1, abs(value[leaving] - target)
        moved[:m] = 0.0
        while left:
            best = 0
            for i in range(1, left):
                if ratio[i] < ratio[best]:
                    best = i
            j = candidates[best]
            excess -= abs(alpha[j]) * (upper[j] - lower[j])
            if excess <= _FEASIBLE:
                entering = j
                break
            other = upper[j] if value[j] == lower[j] else lower[j]
            _add_column(s, j, other - value[j], moved)
            value[j] = other
            left -= 1
            candidates[best], ratio[best] = candidates[left], ratio[left]
        if entering < 0:
            return INFEASIBLE

        pivot_column[:m] = 0.0
        _add_column(s, entering, 1.0, pivot_column)
        pivot = pivot_column[p]
        if abs(pivot - alpha[entering]) > 1e-5 * abs(pivot):
            return STUCK
        dual_step = reduced_cost[entering] / pivot
        for j in touched[:count]:
            if place[j] < 0:
                reduced_cost[j] -= dual_step * alpha[j]
            alpha[j], seen[j] = 0.0, False
        step = (value[leaving] - moved[p] - target) / pivot
        for i in range(m):
            value[basic[i]] -= moved[i] + step * pivot_column[i]
        value[entering] += step
        value[leaving], reduced_cost[leaving], reduced_cost[entering] = target, -dual_step, 0.0
        place[leaving], place[entering], basic[p] = -1, p, entering

        pivot_row = inverse[p]
        for slot in range(m):
            pivot_row[slot] /= pivot
        norm[p] /= pivot * pivot
        for i in range(m):
            factor = pivot_column[i]
            if i != p and abs(factor) > 1e-13:
                row, total = inverse[i], 0.0
                for slot in range(m):
                    row[slot] -= factor * pivot_row[slot]
                    total += row[slot] * row[slot]
                norm[i] = total
        s.tally[_PIVOTS] += 1
        if s.tally[_PIVOTS] % ITERATIONS_A_LOOK == 0 and is_past(deadline):
            return OUT_OF_TIME
    return STUCK


@kernel
def _round_for_free(s: _Simplex, j: int, x: Floats) -> bool:
    """Round a costless column of x, if some direction breaks no row. The slacks in x follow."""
    n = len(s.cost)
    for whole in (np.floor(x[j]), np.ceil(x[j])):
        change, fits = whole - x[j], True
        for k in range(s.column_start[j], s.column_start[j + 1]):
            fits &= x[n + s.row[k]] - change * s.column_entry[k] >= -_FEASIBLE
        if fits:
            for k in range(s.column_start[j], s.column_start[j + 1]):
                x[n + s.row[k]] -= change * s.column_entry[k]
            x[j] = whole
            return True
    return False


@kernel
def _choose_branch(s: _Simplex, whole: Ints, x: Floats, gain: Floats, tries: Floats) -> int:
    """The fractional column whose two branches promise the most, by their pseudo-costs; −1 if there is none."""
    chosen, score = -1, -1.0
    for j in whole:
        part = x[j] - np.floor(x[j])
        if min(part, 1 - part) > _WHOLE and not (s.cost[j] == 0 and _round_for_free(s, j, x)):
            # An untried column is taken to be like the average, which the last entry holds.
            down = gain[0, j] / tries[0, j] if tries[0, j] else gain[0, -1] / tries[0, -1]
            up = gain[1, j] / tries[1, j] if tries[1, j] else gain[1, -1] / tries[1, -1]
            promise = max(down * part, 1e-6) * max(up * (1 - part), 1e-6)
            if promise > score:
                chosen, score = j, promise
    return chosen


@kernel
def _dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for j in range(count):
        total += a[j] * b[j]
    return total


@kernel
def search(
    start: Ints,
    column: Ints,
    entry: Floats,
    bound: Floats,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    integer: Bools,
    priced: int,
    offset: float,
    cutoff: float,
    gap: float,
    node_limit: int,
    deadline: float,
    capacity: int,
) -> tuple[int, Floats, float, float]:
    """Best bound first, diving from each node. Returns the status, x, its objective and a lower bound.

    Only solutions under `cutoff` are sought; with none, the objective is `cutoff`. Columns from `priced` on are
    penalties, and the relative gap leaves them out. The node limit holds once there is a solution or a cutoff.
    At the deadline, a `time.monotonic()`, the search ends with what it has.
    """
    s, n = _new_simplex(start, column, entry, bound, cost, lower, upper, capacity), len(cost)
    whole, low, high = np.flatnonzero(integer), lower.copy(), upper.copy()
    best_x, best, allowance, pruned_bound = np.zeros(n), cutoff, 0.0, np.inf
    root, root_cost, root_x = 0.0, np.zeros(n), np.zeros(n)
    gain, tries = np.zeros((2, n + 1)), np.zeros((2, n + 1))
    gain[:, -1] = tries[:, -1] = 1.0
    # A node is its parent, a column, the side taken, and the column's value in the parent.
    nodes = [(-1, -1, 0, 0.0)]
    waiting, node, node_bound, solved = [(0.0, 0)], 0, -np.inf, 0
    waiting.pop()  # numba takes a list's type from its first entry
    while True:
        for k in whole:
            s.lower[k], s.upper[k] = low[k], high[k]
        ancestor, possible = node, True
        while ancestor > 0:
            ancestor, j, side, at = nodes[ancestor]
            if side:
                s.lower[j] = max(s.lower[j], np.ceil(at))
            else:
                s.upper[j] = min(s.upper[j], np.floor(at))
            possible &= s.lower[j] <= s.upper[j]
        status = _solve_relaxation(s, deadline) if possible else INFEASIBLE
        if status == STUCK:
            _clear_basis(s)
            status = _solve_relaxation(s, deadline)
        if status == STUCK:
            return STUCK, best_x, best, -np.inf
        if status == OUT_OF_TIME:
            pruned_bound = min(pruned_bound, node_bound)
            break
        solved += 1
        objective, dive = offset + _dot(cost, s.value, n) if status == SOLVED else np.inf, False

        if node == 0:
            root = objective
            for j in range(n):
                root_cost[j], root_x[j] = s.reduced_cost[j], s.value[j]
        elif status == SOLVED:
            _, j, side, at = nodes[node]
            rise = min(objective - node_bound, 1e3) / (np.ceil(at) - at if side else at - np.floor(at))
            for i in (j, n):
                gain[side, i] += rise
                tries[side, i] += 1

        if objective >= best - allowance:
            pruned_bound = min(pruned_bound, objective)
        else:
            x = s.value.copy()
            j = _choose_branch(s, whole, x, gain, tries)
            if j >= 0:
                side = int(x[j] - np.floor(x[j]) > 0.5)
                nodes.append((node, j, 1 - side, x[j]))
                heapq.heappush(waiting, (objective, len(nodes) - 1))
                nodes.append((node, j, side, x[j]))
                node, node_bound, dive = len(nodes) - 1, objective, True
            else:
                best_x, best = x[:n], objective
                allowance = gap * abs(offset + _dot(cost, x, priced)) + 1e-6
            if j < 0 or node <= 2:
                # A column whose move from its root value costs more than is left to gain stays there.
                for k in whole:
                    if root + abs(root_cost[k]) >= best - allowance and low[k] < high[k] and root_cost[k] != 0:
                        low[k] = high[k] = root_x[k]
                        pruned_bound = min(pruned_bound, root + abs(root_cost[k]))

        if not dive:
            if not waiting or waiting[0][0] >= best - allowance or (solved >= node_limit and best < np.inf):
                break
            node_bound, node = heapq.heappop(waiting)
    proven = min(best, pruned_bound, waiting[0][0] if waiting else np.inf)
    return SOLVED if best < cutoff else INFEASIBLE, best_x, best, proven
