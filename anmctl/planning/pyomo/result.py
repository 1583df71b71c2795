"""What a solver made of a Pyomo model."""

from collections.abc import Callable
from typing import Any, NamedTuple

FEASIBLE = 1e-5
"""How far a point may break a row, or be from a whole number, where the solver does not vouch for it."""


class Result(NamedTuple):
    status: str  # as `Decision.status`
    has_solution: bool = False  # if so, it is loaded into the model
    bound: float | None = None
    solver_s: float | None = None  # without Pyomo's translation; None if the interface does not tell


Solver = Callable[[Any, float], Result]
"""Solves a model, with a limit in seconds on the solver's own work."""


def status_with_solution(status: str) -> str:
    """A solve that broke off did not fail altogether if it left a solution, and it proved nothing either."""
    return "stalled" if status == "failed" else status
