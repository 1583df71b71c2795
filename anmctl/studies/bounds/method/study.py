"""Every bound on one instance: a row of Table 3.2."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from anmctl.planning.opf.conflict import Conflict, find_conflict
from anmctl.planning.opf.deadline import Deadline
from anmctl.planning.opf.feasibility import squared_infeasibility
from anmctl.planning.opf.problem import Problem, Schedule
from anmctl.planning.opf.search import Search
from anmctl.planning.opf.statement import Statement
from anmctl.studies.bounds.method.bundle import lagrangian_bound
from anmctl.studies.bounds.method.loss_cuts import loss_cut_bound, semidefinite_bound
from anmctl.studies.bounds.method.network_flow import network_flow_bound
from anmctl.studies.bounds.method.periods import Bound

Method = Literal["lagrangian", "network-flow", "sdp", "sdp-cuts"]

_ROUND_OFF = 1e-7  # relative: by how much a schedule that meets its equations to tolerance may undercut a bound


class Result(NamedTuple):
    cost_eur: float  # infinite if there is no schedule, or if a relaxation proves that there is none
    seconds: float  # of CPU
    squared_infeasibility: float
    timed_out: bool


@dataclass(frozen=True, eq=False)
class Bounds:
    upper: Result
    schedule: Schedule | None
    lower: dict[Method, Result] = field(default_factory=dict)
    conflict: Conflict | None = None

    @property
    def best_lower_eur(self) -> float:
        return max((result.cost_eur for result in self.lower.values()), default=-np.inf)

    @property
    def is_infeasible(self) -> bool:
        """Proven so, by a relaxation."""
        return self.best_lower_eur == np.inf

    def gap(self, lower_eur: float) -> float:
        """(upper − lower) / lower, as in section 3.5.4. NaN with no schedule, or with a bound that is not positive."""
        if lower_eur == self.upper.cost_eur < np.inf:
            return 0.0
        return self.upper.cost_eur / lower_eur - 1 if self.schedule and 0 < lower_eur < np.inf else np.nan


def bound_instance(problem: Problem, methods: Sequence[Method], seconds: float, target_gap: float) -> Bounds:
    """The upper bound and each method have `seconds` of their own."""
    deadline = Deadline(seconds)
    search = Search(problem, seconds)
    found = search.best()
    search_seconds, search_timed_out = deadline.cpu_seconds, deadline.passed and not found.complete

    def restart_from(relaxed: Schedule) -> None:
        """A relaxed solution may lie in the basin of a better local optimum."""
        nonlocal search_seconds
        clock = Deadline(seconds - search_seconds)
        if not clock.passed:
            cheapest = search.cheapest(problem)[0]
            search.restart(cheapest.reserved if cheapest else np.ones(len(problem.flexible)), relaxed)
            search_seconds += clock.cpu_seconds

    lower: dict[Method, Result] = {}
    # With no schedule, see first whether the quickest relaxation proves that there is none.
    proof: Method = "sdp"
    for method in methods if found.schedule else dict.fromkeys((proof, *methods)):
        deadline, upper_eur = Deadline(seconds), search.cheapest(problem)[1]
        enough_eur = upper_eur / (1 + np.sign(upper_eur) * target_gap)
        bound = _lower_bound(method, search.statement, deadline, enough_eur)
        infeasibility = squared_infeasibility(problem, bound.schedule) if bound.schedule else np.nan
        lower[method] = Result(bound.cost_eur, deadline.cpu_seconds, infeasibility, deadline.passed or bound.hurried)
        if bound.cost_eur == np.inf:
            break
        if bound.schedule and bound.cost_eur < enough_eur and method != "lagrangian":
            restart_from(bound.schedule)

    schedule, cost_eur = search.cheapest(problem)
    infeasibility = squared_infeasibility(problem, schedule) if schedule else np.nan
    bounds = Bounds(Result(cost_eur, search_seconds, infeasibility, search_timed_out), schedule, lower)
    if schedule is None:
        return replace(bounds, conflict=find_conflict(problem))
    noise_eur = _ROUND_OFF * (abs(cost_eur) + search.statement.unit_eur)
    for method, result in lower.items():
        if abs(result.cost_eur - cost_eur) <= noise_eur:
            lower[method] = result._replace(cost_eur=cost_eur)
    return bounds


def _lower_bound(method: Method, statement: Statement, deadline: Deadline, enough_eur: float) -> Bound:
    if method == "sdp-cuts":
        return loss_cut_bound(statement, deadline, enough_eur)
    bound = {"lagrangian": lagrangian_bound, "network-flow": network_flow_bound, "sdp": semidefinite_bound}[method]
    return bound(statement, deadline)
