"""Mixed-integer programs with soft rows and a piecewise-linear pull towards an anchor."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import kernel
from anmctl.planning.solvers.branch_and_bound import INFEASIBLE, SOLVED, STUCK, search
from anmctl.rows import Rows

MAX_BINDING_ROWS = 1500
"""Past this, the dense basis inverse is slower than HiGHS."""

_CHORDS = 4  # on each side of an anchor; the last runs on to the bound


@dataclass(frozen=True, eq=False)
class Milp:
    """Minimise offset + cost·x + the pull + the price of broken rows, with finite bounds on x.

    The pull on a column is `pull` × its distance from `anchor`, up to `reach`. It goes on along the chords of the same
    parabola, each ending three times as far out as the one before. Every chord costs a simplex column.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    rows: Rows
    anchor: Floats
    pull: Floats
    reach: Floats
    offset: float = 0.0


class MilpSolution(NamedTuple):
    x: Floats | None  # None if nothing is under the cutoff
    objective: float
    bound: float


def solve_milp(
    milp: Milp, gap: float, node_limit: int, cutoff: float = np.inf, deadline: float = np.inf
) -> MilpSolution:
    """The best solution under the cutoff that is found by the deadline, a `time.monotonic()`."""
    base, owner, cost, lower, upper = _cut_into_pieces(
        milp.cost, milp.lower, milp.upper, milp.anchor, milp.pull, milp.reach
    )
    start, column, entry, bound, slack_cost, slack_upper = _rewrite_rows(*milp.rows, base, owner, lower, upper)
    pieces, slacks = len(owner), np.zeros(len(slack_cost))
    arguments = (
        start,
        column,
        entry,
        bound,
        np.concatenate([cost, slack_cost]),
        np.concatenate([lower, slacks]),
        np.concatenate([upper, slack_upper]),
        np.concatenate([milp.integer[owner], slacks > 0]),
        pieces,
        milp.offset + float(milp.cost @ base),
        cutoff,
        gap,
        node_limit,
        deadline,
    )
    status, x, objective, proven = search(*arguments, min(len(bound), MAX_BINDING_ROWS))
    if status == STUCK:
        status, x, objective, proven = _search_with_highs(*arguments)
    if status != SOLVED:
        return MilpSolution(None, cutoff, proven)
    x = base + np.bincount(owner, x[:pieces], len(base))
    return MilpSolution(np.where(milp.integer, np.round(x), x), objective, proven)


@kernel
def _cut_into_pieces(
    cost: Floats, lower: Floats, upper: Floats, anchor: Floats, pull: Floats, reach: Floats
) -> tuple[Floats, Ints, Floats, Floats, Floats]:
    """Write each x as a base plus its pieces. Returns the bases, and each piece's owner, cost and bounds."""
    base, count, most = lower.copy(), 0, 2 * _CHORDS * len(cost)
    owner, table = np.empty(most, np.int64), np.empty((3, most))
    for j in range(len(cost)):
        if pull[j] > 0:
            base[j] = min(max(anchor[j], lower[j]), upper[j])
        for room, sign in ((upper[j] - base[j], 1.0), (base[j] - lower[j], -1.0)):
            near, far, slope = 0.0, reach[j] if pull[j] > 0 else np.inf, pull[j]
            for chord in range(_CHORDS):
                length = (room if chord == _CHORDS - 1 else min(far, room)) - near
                if length <= 1e-10:
                    break
                owner[count], table[0, count] = j, cost[j] + sign * slope
                table[1, count], table[2, count] = min(sign * length, 0.0), max(sign * length, 0.0)
                count += 1
                near, far, slope = far, 3 * far, 4 * 3**chord * pull[j]
    return base, owner[:count], table[0, :count], table[1, :count], table[2, :count]


@kernel
def _rewrite_rows(
    start: Ints,
    column: Ints,
    value: Floats,
    bound: Floats,
    price: Floats,
    base: Floats,
    owner: Ints,
    lower: Floats,
    upper: Floats,
) -> tuple[Ints, Ints, Floats, Floats, Floats, Floats]:
    """The rows over the pieces, scaled, less those that cannot be broken. Each soft row gains a slack column."""
    first = np.zeros(len(base) + 1, np.int64)
    for j in owner:
        first[j + 1] += 1
    size = len(bound)
    for j in column:
        size += first[j + 1]
    for j in range(len(base)):
        first[j + 1] += first[j]
    new_start, new_column, entry = np.zeros(len(bound) + 1, np.int64), np.empty(size, np.int64), np.empty(size)
    (new_bound, slack_cost, slack_upper), rows, slacks = np.empty((3, len(bound))), 0, 0
    for r in range(len(bound)):
        end, rest, most, largest = new_start[rows], bound[r], 0.0, 0.0
        for k in range(start[r], start[r + 1]):
            rest -= value[k] * base[column[k]]
            for piece in range(first[column[k]], first[column[k] + 1]):
                new_column[end], entry[end] = piece, value[k]
                most += max(value[k] * lower[piece], value[k] * upper[piece])
                largest = max(largest, abs(value[k]))
                end += 1
        if most <= rest + 1e-9:
            continue
        scale = 1 / max(largest, 1e-4)
        for k in range(new_start[rows], end):
            entry[k] *= scale
        if price[r] < np.inf or largest == 0:  # so that no row is empty
            new_column[end], entry[end] = len(owner) + slacks, -1.0
            soft = price[r] < np.inf
            slack_cost[slacks], slack_upper[slacks] = (price[r] / scale, (most - rest) * scale) if soft else (0.0, 0.0)
            end, slacks = end + 1, slacks + 1
        new_bound[rows] = rest * scale
        rows += 1
        new_start[rows] = end
    size = new_start[rows]
    return (
        new_start[: rows + 1],
        new_column[:size],
        entry[:size],
        new_bound[:rows].copy(),
        slack_cost[:slacks],
        slack_upper[:slacks],
    )


def _search_with_highs(
    start: Ints,
    column: Ints,
    entry: Floats,
    bound: Floats,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    integer: Bools,
    _priced: int,
    offset: float,
    cutoff: float,
    gap: float,
    node_limit: int,
    deadline: float,
) -> tuple[int, Floats, float, float]:
    """As `search`, for a program too large or too ill-conditioned for it."""
    import highspy

    highspy.Highs.resetGlobalScheduler(True)  # HiGHS refuses a thread count other than that of its last solve
    highs = highspy.Highs()
    for option, setting in {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": gap,
        "mip_max_nodes": node_limit,
        "time_limit": max(deadline - time.monotonic(), 0.0),
    }.items():
        highs.setOptionValue(option, setting)
    highs.addVars(len(cost), lower, upper)
    highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
    highs.changeObjectiveOffset(offset)
    highs.addRows(len(bound), np.full(len(bound), -np.inf), bound, len(column), start[:-1], column, entry)
    whole = np.flatnonzero(integer)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    highs.run()
    info = highs.getInfo()
    proven = info.mip_dual_bound
    if not len(whole):
        is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        proven = info.objective_function_value if is_optimal else -np.inf
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible and info.objective_function_value < cutoff
    x = np.array(highs.getSolution().col_value)
    return SOLVED if found else INFEASIBLE, x, info.objective_function_value, proven
