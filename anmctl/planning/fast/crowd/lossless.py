"""Solves the linear model's program for many devices: the relaxation by HiGHS, then with whole numbers fixed."""

from dataclasses import replace

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.fast.crowd.rounding import SEARCHES, lumpy_columns, rounded
from anmctl.planning.fast.devices import DeviceProgram
from anmctl.planning.fast.lossless import ROUNDS, LosslessResult, LosslessSolver
from anmctl.planning.solvers.milp import Milp, solve_large_milp
from anmctl.planning.solvers.warm_lp import WarmLp
from anmctl.rows import Rows


class CrowdLosslessSolver(LosslessSolver):
    def solve(self, program: DeviceProgram) -> LosslessResult | None:
        """If rounding leaves the gap open, a search over the lumpy columns gives other values to round."""
        lp = WarmLp(self._with_cuts(program))
        relaxed = self._keeping_limits(lp)
        if relaxed is None or self._is_whole(relaxed.x):
            return relaxed
        settings, bound = self.problem.settings, relaxed.solution.bound
        lumpy = lumpy_columns(self.layout, program)
        best = self._rounded(lp, program, relaxed.x)
        for _ in range(SEARCHES if lumpy.any() else 0):
            if best and best.solution.objective - bound <= settings.gap * abs(program.cost @ best.x):
                break
            milp = replace(self._with_cuts(program), integer=lumpy)
            found = solve_large_milp(milp, settings.gap / 2, settings.node_limit, self.problem.deadline)
            if found.x is None:
                break
            bound = max(bound, found.bound)
            known = len(self.rows)
            results = filter(None, [best, self._rounded(lp, program, found.x)])
            best = min(results, key=lambda result: result.solution.objective, default=None)
            if len(self.rows) == known:
                break
        return best and best._replace(solution=best.solution._replace(bound=bound))

    def _with_cuts(self, program: DeviceProgram) -> Milp:
        return replace(self._relaxation(program), rows=Rows.stack([*self.rows, program.rows]))

    def _rounded(self, lp: WarmLp, program: DeviceProgram, x: Floats) -> LosslessResult | None:
        integers = np.flatnonzero(self.layout.integer)
        lp.fix(integers, rounded(self.problem, self.layout, program, x)[integers])
        return self._keeping_limits(lp)

    def _keeping_limits(self, lp: WarmLp) -> LosslessResult | None:
        """Solve, and state the limits that the solution breaks, until there is none."""
        result = None
        for _ in range(ROUNDS):
            solution = lp.solve(self.problem.deadline)
            if solution.x is None:
                break
            point = self.model.evaluate(self.layout.positions(solution.x))
            result = LosslessResult(solution.x, point, solution, not self._breaks_unstated_limit(point))
            if result.complete:
                break
            self._add_cuts(point, above=0.0)
            lp.add(self.rows[-1])
        return result
