"""A large linear program that HiGHS keeps between solves, so that each starts from the last one's basis."""

import time

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.solvers.highs import add_rows, new_highs
from anmctl.planning.solvers.milp import Milp, MilpSolution, pieces_of
from anmctl.planning.solvers.pieces import rewrite_rows, sum_pieces
from anmctl.rows import Rows


class WarmLp:
    """The relaxation of a MILP: its whole columns are free to take fractions, until they are fixed."""

    def __init__(self, milp: Milp) -> None:
        self.pieces = pieces_of(milp)
        self.highs = new_highs()
        self.highs.setOptionValue("presolve", "off")  # it takes longer than it saves
        self._add_columns(self.pieces.cost, self.pieces.lower, self.pieces.upper)
        self.highs.changeObjectiveOffset(milp.offset + float(milp.cost @ self.pieces.base))
        self.add(milp.rows)

    def add(self, rows: Rows) -> None:
        rewritten = rewrite_rows(rows, self.pieces)
        first_slack = len(self.pieces.owner)
        at = rewritten.matrix.at
        at[at >= first_slack] += self.highs.getNumCol() - first_slack
        self._add_columns(rewritten.slack_cost, np.zeros(len(rewritten.slack_cost)), rewritten.slack_upper)
        add_rows(self.highs, rewritten.matrix, rewritten.bound)

    def fix(self, columns: Ints, values: Floats) -> None:
        """Hold columns that have no pull at these values, which lie within their first bounds."""
        pieces = self.pieces
        is_free = pieces.first[columns + 1] > pieces.first[columns]
        above_base = (values - pieces.base[columns])[is_free]
        piece = pieces.first[columns][is_free]
        self.highs.changeColsBounds(len(piece), piece, above_base, above_base)

    def solve(self, deadline: float) -> MilpSolution:
        """It has no x if the rows cannot be kept, or the deadline, a `time.monotonic()`, comes first."""
        import highspy

        highs = self.highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(deadline - time.monotonic(), 0.0))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return MilpSolution(None, np.inf, -np.inf)
        objective = highs.getInfo().objective_function_value
        return MilpSolution(sum_pieces(self.pieces, np.array(highs.getSolution().col_value)), objective, objective)

    def _add_columns(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        nowhere = np.zeros(0, np.int32)
        self.highs.addCols(len(cost), cost, lower, upper, 0, np.zeros(len(cost), np.int32), nowhere, np.zeros(0))
