"""A look-ahead program's solution, and the orders that follow from it."""

from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.problem import Problem
from anmctl.record import Record
from anmctl.simulation.state import Action

BINDS = -1e-3
"""A limit whose excess is above this is said to bind."""

_WIDE_GAP = 0.25


@dataclass(frozen=True, eq=False)
class Plan:
    problem: Problem
    status: str  # as `Decision.status`
    schedule: Record | None = None  # the values of the devices' variables; None if the solver found nothing
    objective_eur: float | None = None  # (5.48), without the price of broken limits
    gap: float | None = None
    cone_gap: float | None = None
    excess: Floats | None = None  # (nodes, limits), on the plan's own network model
    solver_s: float | None = None  # inside an outside solver, without building the model for it

    def action(self, decision: int = 0) -> Action:
        """The orders of one decision: by default those to give now."""
        assert self.schedule is not None
        action = Action.idle(self.problem.case)
        for model in self.problem.case.present_plan_models:
            for name, values in model.orders(self.problem.outlook, self.schedule, decision).items():
                action[name][:] = values if action[name].dtype == float else np.round(values)
        return action

    def binding(self) -> tuple[str, ...]:
        """The limits behind the first decision: the next step's, and later ones if it reaches past that step."""
        if self.excess is None or self.schedule is None:
            return ()
        action = self.action()
        orders = (order for devices in self.problem.case.present_devices for order in devices.ORDERS)
        lasts = any(order.lasts and (action[order.name] != order.idle).any() for order in orders)
        excess = self.excess if lasts else self.next_excess()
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
