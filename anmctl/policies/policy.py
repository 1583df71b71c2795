"""What a policy is, and what it may report beside its orders."""

from dataclasses import dataclass
from typing import Protocol

from anmctl.arrays import Floats
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action, State


@dataclass(frozen=True, eq=False)
class Decision:
    """An action, and how it was reached."""

    action: Action
    status: str = ""  # how the solve ended, as listed in docs/lookahead.md; empty with no solver
    objective_eur: float | None = None
    gap: float | None = None  # relative
    cone_gap: float | None = None  # socp: 0 where the relaxation is tight
    solver_ms: float = 0.0  # building and solving, without sampling and clustering
    fallback: bool = False  # the action is a best effort: limits could not all be met, or the solver failed
    binding: tuple[str, ...] = ()  # the limits that drove the orders
    unmet: tuple[str, ...] = ()  # the limits that could not be met
    tree: ScenarioTree | None = None  # its values are the case's sources
    safeguarded: bool = False  # the safeguard changed the orders
    envelopes_mw: Floats | None = None  # of the policy `envelopes`, by its `Ways`


class Policy(Protocol):
    """A class with this method is a policy. It is built once a run, as `MyPolicy(case)`."""

    def act(self, state: State, forecaster: Forecaster) -> Action | Decision: ...
