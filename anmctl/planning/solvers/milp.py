"""Mixed-integer programs with soft rows and a piecewise-linear pull towards an anchor."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.planning.solvers.branch_and_bound import Found, Stopping, search
from anmctl.planning.solvers.highs import search_with_highs
from anmctl.planning.solvers.pieces import Columns, Pieces, cut_into_pieces, rewrite_rows, sum_pieces
from anmctl.planning.solvers.program import Program
from anmctl.planning.solvers.simplex import SOLVED, STUCK
from anmctl.rows import Rows

MAX_BINDING_ROWS = 1500
"""Past this, the dense basis inverse is slower than HiGHS."""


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
    objective: float  # the cutoff, if there is no x
    bound: float  # no solution is below it


def solve_milp(
    milp: Milp, gap: float, node_limit: int, cutoff: float = np.inf, deadline: float = np.inf
) -> MilpSolution:
    """The best solution under the cutoff that is found by the deadline, a `time.monotonic()`.

    The search also ends within the relative `gap` of the optimum, or after `node_limit` nodes if it has a solution or
    a cutoff by then.
    """
    pieces = pieces_of(milp)
    program = _standard_form(milp, pieces)
    stopping = Stopping(float(gap), node_limit, float(cutoff), float(deadline))
    found = search(program, stopping, min(len(program.bound), MAX_BINDING_ROWS))
    if found.status == STUCK:
        found = search_with_highs(program, stopping)
    return _solution_of(milp, pieces, found, cutoff)


def solve_large_milp(milp: Milp, gap: float, node_limit: int, deadline: float = np.inf) -> MilpSolution:
    """The same by HiGHS alone, for a program in which thousands of rows may bind."""
    pieces = pieces_of(milp)
    found = search_with_highs(_standard_form(milp, pieces), Stopping(gap, node_limit, np.inf, deadline))
    return _solution_of(milp, pieces, found, np.inf)


def _solution_of(milp: Milp, pieces: Pieces, found: Found, cutoff: float) -> MilpSolution:
    if found.status != SOLVED:
        return MilpSolution(None, cutoff, found.bound)
    return MilpSolution(join_pieces(milp, pieces, found.x), found.objective, found.bound)


def pieces_of(milp: Milp) -> Pieces:
    """The columns, cut so that the cost of each piece is linear."""
    return cut_into_pieces(Columns(milp.cost, milp.lower, milp.upper, milp.anchor, milp.pull, milp.reach))


def join_pieces(milp: Milp, pieces: Pieces, values: Floats) -> Floats:
    """The MILP's x, from values that start with those of the pieces."""
    x = sum_pieces(pieces, values)
    return np.where(milp.integer, np.round(x), x)


def _standard_form(milp: Milp, pieces: Pieces) -> Program:
    """Its columns are the pieces, then the slacks of the soft rows."""
    rows = rewrite_rows(milp.rows, pieces)
    slacks = len(rows.slack_cost)
    return Program(
        matrix=rows.matrix,
        bound=rows.bound,
        cost=np.concatenate([pieces.cost, rows.slack_cost]),
        lower=np.concatenate([pieces.lower, np.zeros(slacks)]),
        upper=np.concatenate([pieces.upper, rows.slack_upper]),
        integer=np.concatenate([milp.integer[pieces.owner], np.zeros(slacks, bool)]),
        first_penalty=len(pieces.owner),
        offset=milp.offset + float(milp.cost @ pieces.base),
    )
