"""The cheapest AC-feasible schedule that branching over Ipopt finds: the method of section 2.7."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.opf.branching import WHOLE, Relaxed, best_first
from anmctl.planning.opf.deadline import Deadline
from anmctl.planning.opf.feasibility import is_feasible
from anmctl.planning.opf.local import LocalOptimum, LocalSolver
from anmctl.planning.opf.problem import Problem, Schedule
from anmctl.planning.opf.statement import Statement

LEAST_SOLVE_SECONDS = 60.0
"""A short time limit stops the branching, but leaves Ipopt this long to reach a first schedule."""

_GAP = 1e-6


class Found(NamedTuple):
    schedule: Schedule | None
    cost_eur: float  # infinite with no schedule
    floor_eur: float  # the least cost of the branches left open, by local solves
    complete: bool  # no branch was left for lack of time, or because Ipopt failed on it


class Search:
    """Remembers the best schedule of each choice of reservations, so that searches at other fees can reuse them."""

    def __init__(self, problem: Problem, seconds: float = np.inf) -> None:
        self.problem, self.seconds = problem, seconds
        self.statement = Statement(problem)
        self.solver = LocalSolver(self.statement, max(seconds, LEAST_SOLVE_SECONDS))
        self._schedules: dict[tuple[float, ...], Schedule] = {}
        self._solved: set[tuple[float, ...]] = set()  # a schedule that was handed in may not be the best of its choice
        self.failures = 0  # solves that ended with neither a solution nor a verdict of infeasibility

    def with_reservations(self, reserved: Floats, start: Schedule | None = None) -> Schedule | None:
        """The best schedule for these reservations, or None if Ipopt finds no feasible one."""
        key = tuple(reserved.tolist())
        if key not in self._solved:
            self._solved.add(key)
            optimum = self._solve(reserved, reserved, start)
            if self._accepts(optimum):
                self.keep(optimum.schedule)
            else:
                self.failures += optimum.solved
        return self._schedules.get(key)

    def restart(self, reserved: Floats, start: Schedule) -> None:
        """Look for another local optimum from this start, and keep it if it is better."""
        optimum = self.solver.solve(reserved, reserved, start)
        if self._accepts(optimum):
            self.keep(optimum.schedule)

    def best(self, fee_eur: Floats | None = None) -> Found:
        """Branch on the reservations, at the problem's fees, or at others."""
        problem = self.problem if fee_eur is None else self.problem.with_fees(fee_eur)
        deadline, failures = Deadline(self.seconds), self.failures
        last: Schedule | None = None

        def relax(lowest: Floats, highest: Floats) -> Relaxed | None:
            if (lowest == highest).all():
                schedule = self.with_reservations(lowest, last)
            else:
                optimum = self._solve(lowest, highest, last, fee_eur)
                schedule = optimum.schedule if optimum.solved else None
            return Relaxed(problem.cost_eur(schedule), schedule) if schedule else None

        def beaten(floor: float) -> bool:
            return floor + _GAP * (abs(floor) + self.statement.unit_eur) >= self.cheapest(problem)[1]

        floor, stopped = np.inf, False
        for floor, last in best_first(relax, len(problem.flexible)):
            # Rounding to the nearest is often cheaper, but only rounding up keeps the branch's modulation possible.
            for threshold in (0.5, WHOLE):
                if not beaten(floor):
                    self.with_reservations((last.reserved > threshold).astype(float), last)
            if beaten(floor) or (stopped := deadline.passed):
                break
        if last is None and self.failures > failures:  # the first relaxation failed, which rules nothing out
            self.with_reservations(np.ones(len(problem.flexible)))
        cheapest, cost = self.cheapest(problem)
        return Found(cheapest, cost, floor if stopped else cost, not stopped and self.failures == failures)

    def keep(self, schedule: Schedule) -> None:
        """Remember a feasible schedule, unless one with its reservations is cheaper."""
        key = tuple(schedule.reserved.tolist())
        rival = self._schedules.get(key)
        if rival is None or self.problem.cost_eur(schedule) < self.problem.cost_eur(rival):
            self._schedules[key] = schedule

    def cheapest(self, problem: Problem) -> tuple[Schedule | None, float]:
        """Of the schedules met so far, at the fees of `problem`."""
        priced = [(schedule, problem.cost_eur(schedule)) for schedule in self._schedules.values()]
        return min(priced, key=lambda pair: pair[1], default=(None, np.inf))

    def _solve(
        self, lowest: Floats, highest: Floats, start: Schedule | None, fee_eur: Floats | None = None
    ) -> LocalOptimum:
        optimum = self.solver.solve(lowest, highest, start, fee_eur)
        if not optimum.solved and start is not None:
            optimum = self.solver.solve(lowest, highest, None, fee_eur)
        self.failures += not (optimum.solved or optimum.infeasible)
        return optimum

    def _accepts(self, optimum: LocalOptimum) -> bool:
        return optimum.solved and is_feasible(self.problem, optimum.schedule)
