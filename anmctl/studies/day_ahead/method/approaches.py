"""The scenario-tree approach, the mean-scenario approach and perfect information, each scored on every scenario."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.opf.conflict import Conflict, find_conflict
from anmctl.planning.opf.problem import Problem, Schedule
from anmctl.planning.opf.search import Found, Search
from anmctl.studies.day_ahead.method.day import Day
from anmctl.studies.day_ahead.method.mean_scenario import DeadEnd, follow_the_mean, mean_future

Map = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


class Statistics(NamedTuple):
    """A row of Table 2.1. NaN where a scenario has no schedule, but for the least."""

    expected_eur: float
    greatest_eur: float
    least_eur: float
    deviation_eur: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """What an approach does in each scenario."""

    day: Day
    schedules: list[Schedule]  # over each scenario's periods; NaN where the approach has no plan
    complete: bool  # every search for reservations ran to its end

    @classmethod
    def on_tree(cls, day: Day, schedule: Schedule, complete: bool) -> "Outcome":
        return cls(day, [schedule.at(path) for path in day.problem.paths], complete)

    @property
    def reserved(self) -> Floats:
        """(scenarios, flexible loads)."""
        return np.array([schedule.reserved for schedule in self.schedules])

    @property
    def reserved_loads(self) -> float:
        """Their expected number."""
        return round(float(self.day.scenario_probability @ self.reserved.sum(axis=1)), 9)

    @property
    def curtailed_mw(self) -> Floats:
        """(scenarios, periods, generators)."""
        delivered = np.array([schedule.p_mw[:, : self.day.generators] for schedule in self.schedules])
        return self.day.potential_mw[self.day.problem.paths] - delivered

    @property
    def fee_eur(self) -> Floats:
        """(scenarios,)."""
        return self.reserved @ self.day.problem.flexible.fee_eur

    @property
    def curtailment_eur(self) -> Floats:
        """(scenarios,)."""
        problem = self.day.problem
        price = -problem.units.cost[problem.paths][..., : self.day.generators, 1]
        cost = (price * self.curtailed_mw).sum(axis=(1, 2)) * problem.period_hours
        return np.where([np.isnan(schedule.voltage).any() for schedule in self.schedules], np.nan, cost)

    @property
    def cost_eur(self) -> Floats:
        return self.fee_eur + self.curtailment_eur

    @property
    def curtailed_share(self) -> float:
        """Of the expected potential energy."""
        probability, problem = self.day.scenario_probability, self.day.problem
        potential = problem.probability @ self.day.potential_mw.sum(axis=1)
        return float(probability @ self.curtailed_mw.sum(axis=(1, 2)) / (potential or 1.0))

    @property
    def statistics(self) -> Statistics:
        cost, probability = self.cost_eur, self.day.scenario_probability
        expected = float(probability @ cost)
        deviation = float(np.sqrt(probability @ (cost - expected) ** 2))
        return Statistics(expected, float(cost.max()), float(np.fmin.reduce(cost)), deviation)


@dataclass(frozen=True, eq=False)
class Comparison:
    mean_scenario: Outcome
    tree: Outcome
    perfect: Outcome
    dead_ends: list[DeadEnd]  # of the mean-scenario approach
    tree_floor_eur: float  # what the tree's search might still have reached, had it not stopped

    @property
    def outcomes(self) -> dict[str, Outcome]:
        return {"mean-scenario": self.mean_scenario, "tree": self.tree, "perfect": self.perfect}

    @property
    def stochastic_value_eur(self) -> float:
        """The value of the stochastic solution."""
        return self.mean_scenario.statistics.expected_eur - self.tree.statistics.expected_eur

    @property
    def information_value_eur(self) -> float:
        """The expected value of perfect information."""
        return self.tree.statistics.expected_eur - self.perfect.statistics.expected_eur


def compare(day: Day, search: Search, each: Map = map) -> Comparison | Conflict:
    """`search` is on the day's problem. With no schedule for the whole tree, the limits that conflict.

    Each approach is offered the schedule of the one that knows less, which it could always follow. So their order
    holds even when a time limit stops a search.
    """
    problem = day.problem
    if (found := search.best()).schedule is None:
        return find_conflict(problem)
    for_the_mean = Search(mean_future(problem, problem.paths), search.seconds).best()
    # With no plan even for the mean, a planner would reserve all that there is.
    reserved = for_the_mean.schedule.reserved if for_the_mean.schedule else np.ones(len(problem.flexible))
    run, dead_ends = follow_the_mean(problem, reserved)
    tree = found.schedule if dead_ends else min(found.schedule, run, key=problem.cost_eur)
    search.keep(tree)
    knowing = list(each(partial(_with_foresight, problem, tree, search.seconds), range(len(problem.paths))))
    return Comparison(
        mean_scenario=Outcome.on_tree(day, run, for_the_mean.complete),
        tree=Outcome.on_tree(day, tree, found.complete),
        perfect=Outcome(day, [one.schedule for one in knowing], all(one.complete for one in knowing)),
        dead_ends=dead_ends,
        tree_floor_eur=found.floor_eur,
    )


def _with_foresight(problem: Problem, tree: Schedule, seconds: float, scenario: int) -> Found:
    search = Search(mean_future(problem, problem.paths[[scenario]]), seconds)
    search.keep(tree.at(problem.paths[scenario]))
    return search.best()
