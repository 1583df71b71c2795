"""Shares the time before a decision's deadline between building a model, translating it, and solving it."""

import time
from dataclasses import dataclass

from anmctl.planning.problem import Problem

TRANSLATION_PER_BUILD = 2.5
"""Pyomo's translation for a solver cannot be interrupted, and is not counted by the solver's own time limit.

It takes about twice as long as building did, and reading the plan back takes a little more.
"""

BONMIN_TRANSLATION_PER_BUILD = 4.0
"""Casadi also reads the model from a file, and differentiates it."""


class OutOfTime(Exception):
    """The model could not reach a solver before the deadline."""


@dataclass(frozen=True)
class Budget:
    """Made when the building of a model begins. Instants are those of `time.monotonic`."""

    deadline: float
    translation_per_build: float
    began: float

    @classmethod
    def of(cls, problem: Problem) -> "Budget":
        is_bonmin = problem.settings.solver == "bonmin"
        translation_per_build = BONMIN_TRANSLATION_PER_BUILD if is_bonmin else TRANSLATION_PER_BUILD
        return cls(problem.deadline, translation_per_build, time.monotonic())

    def left_for_solver_s(self) -> float:
        """What a solver could have if building ended now. Raises `OutOfTime` if that is nothing."""
        now = time.monotonic()
        left_s = self.deadline - now - self.translation_per_build * (now - self.began)
        if left_s <= 0:
            raise OutOfTime
        return left_s
