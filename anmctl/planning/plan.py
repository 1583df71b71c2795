"""A look-ahead program's solution, and the orders that follow from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.planning.problem import Problem
from anmctl.simulation.state import Action

BITES_MW = 1e-6
BINDS = -1e-3
"""A limit whose excess is above this is said to bind."""

_WIDE_GAP = 0.25


class Schedule(NamedTuple):
    curtailed_mw: Floats  # (nodes, generators)
    q_mvar: Floats  # (decisions, generators)
    activate: Bools  # (decisions, services)
    battery_mw: Floats  # (decisions, batteries)
    battery_mvar: Floats  # (decisions, batteries)
    tap: Ints  # (decisions, tap changers), from the present positions


@dataclass(frozen=True, eq=False)
class Plan:
    problem: Problem
    status: str  # as `Decision.status`
    schedule: Schedule | None = None  # None if the solver found nothing
    objective_eur: float | None = None  # (5.48), without the price of broken limits
    gap: float | None = None
    cone_gap: float | None = None
    excess: Floats | None = None  # (nodes, limits), on the plan's own network model
    solver_s: float | None = None  # inside an outside solver, without building the model for it

    def action(self) -> Action:
        """The first decision. A generator gets a limit only if some scenario reaches it: (5.64)."""
        assert self.schedule is not None
        curtailed_mw, q_mvar, activate, battery_mw, battery_mvar, tap = self.schedule
        first = self.problem.tree.stage == 0
        delivered_mw = np.maximum(self.problem.potential_mw[first] - curtailed_mw[first], 0)
        p_max_mw = np.where(curtailed_mw[first] > BITES_MW, delivered_mw, np.inf).min(axis=0)
        return Action(p_max_mw, *(array[0].copy() for array in (q_mvar, activate, battery_mw, battery_mvar, tap)))

    def binding(self) -> tuple[str, ...]:
        """The limits behind the first decision: the next step's, and later ones if it reaches past that step."""
        if self.excess is None or self.schedule is None:
            return ()
        lasting = self.schedule.activate[0].any() or self.schedule.battery_mw[0].any() or self.schedule.tap[0].any()
        excess = self.excess if lasting else self.excess[self.problem.tree.stage == 0]
        return self.problem.limits.names(np.flatnonzero(excess.max(axis=0) > BINDS))

    def fell_short(self) -> bool:
        """Whether its orders are a mere best effort: it breaks limits, ran out of time, or may be far from the best."""
        if self.schedule is None or self.status in ("infeasible", "time_limit"):
            return True
        stopped_early = self.status in ("stalled", "node_limit")
        return stopped_early and (self.gap is None or self.gap > max(_WIDE_GAP, self.problem.settings.gap))

    def next_excess(self) -> Floats:
        """(scenarios, limits): at the next step, as the plan believes. With no figures, it keeps every limit."""
        first = self.problem.tree.stage == 0
        return np.zeros((first.sum(), len(self.problem.limits))) if self.excess is None else self.excess[first]

    def unmet(self) -> tuple[str, ...]:
        if self.status != "infeasible" or self.excess is None:
            return ()
        return self.problem.limits.names(np.flatnonzero(self.excess.max(axis=0) > 1e-6))


def relative_gap(objective: float, bound: float) -> float:
    return max(objective - bound, 0.0) / max(abs(objective), 1e-3)


def cone_gap(slack: Floats, squared_current: Floats) -> float:
    """The most squared current on any branch that is not really there, as a share of the most that any carries."""
    return float(max(slack.max(), 0.0) / max(squared_current.max(), 1e-12))
