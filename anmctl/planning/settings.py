"""The choices that shape a look-ahead program and bound the work spent on it."""

from dataclasses import dataclass
from typing import Literal

NetworkModel = Literal["linear", "socp", "ac"]
Engine = Literal["fast", "pyomo"]


@dataclass(frozen=True)
class PlanSettings:
    network: NetworkModel = "linear"
    engine: Engine = "fast"
    losses: bool = False  # makes the linear model loss-aware; the other two always are
    loss_weight: float | None = None  # by default 3 for socp (section 5.6) and 1 otherwise
    discount: float = 0.99  # a quarter-hour
    polygon_sides: int = 32  # linear model
    gap: float = 0.01  # relative, at which a solver stops
    node_limit: int = 400  # fast engine: branch-and-bound nodes a solve
    time_limit_s: float = 60.0  # a last resort, since results that meet it depend on the machine
    solver: str | None = None  # pyomo engine: by default HiGHS for the linear model, and SCIP otherwise

    @property
    def effective_loss_weight(self) -> float:
        if self.network == "linear" and not self.losses:
            return 0.0
        if self.loss_weight is not None:
            return self.loss_weight
        return 3.0 if self.network == "socp" else 1.0
