"""How a kind of device enters a look-ahead program: as named variables, with bounds, costs and linear constraints."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.devices.contract import Arrays, Devices
from anmctl.devices.outlook import Outlook
from anmctl.record import Record
from anmctl.rows import Rows, Term

D = TypeVar("D", bound=Devices)


@dataclass(frozen=True, eq=False)
class Variable:
    """One for each device, at each decision, at each node, or at each node that has siblings."""

    name: str
    per: Literal["decision", "node", "sibling"] = "decision"
    whole: bool = False
    ties_steps: bool = False  # a constraint joins it to other decisions
    injects_mva: complex | Complexes | None = None  # at the device's outlet, for a value of 1
    signal: Floats | None = None  # (devices, steps): if given, it injects that times this, from its decision on
    turns_tap: bool = False

    @property
    def is_reactive(self) -> bool:
        return isinstance(self.injects_mva, complex) and self.injects_mva.real == 0


@dataclass(eq=False)
class Program:
    """Minimise cost · x, within the bounds and the rows. A variable is 0, at no cost, until told otherwise."""

    columns: Mapping[str, Ints]  # where each variable is in x: (decisions or nodes, devices)
    cost: Floats
    lower: Floats
    upper: Floats
    blocks: list[Rows] = field(default_factory=list)

    def bound(self, name: str, lower: Any, upper: Any) -> None:
        """Both must be finite."""
        self.lower[self.columns[name]] = lower
        self.upper[self.columns[name]] = upper

    def price(self, name: str, eur: Floats) -> None:
        """Of one unit, weighted as in `Outlook`."""
        self.cost[self.columns[name]] = eur

    def require(self, terms: Sequence[Term], at_most: Floats | float) -> None:
        """See `Rows.summing`."""
        self.blocks.append(Rows.summing(terms, at_most))


@dataclass(frozen=True, eq=False)
class PlanModel(ABC, Generic[D]):
    """A variable that is named as an order is that order. Override `orders` and `values_of` where none is."""

    RANK: ClassVar[int] = 100
    """Models are laid out by rank. Position breaks ties between equal plans, so a new one goes last."""

    devices: D

    @abstractmethod
    def variables(self) -> Sequence[Variable]: ...

    @abstractmethod
    def state(self, outlook: Outlook, program: Program) -> None:
        """Give the variables their bounds, costs and constraints."""

    def orders(self, outlook: Outlook, values: Record, decision: int) -> Arrays:
        """What the variables' values come to, at one decision."""
        return {name: values[name][decision] for name in self._named_as_orders()}

    def values_of(self, orders: Record) -> Arrays:
        """The reverse, for the next step: values of the variables that act on the grid as these orders do."""
        return {name: orders[name] for name in self._named_as_orders()}

    def set_point_ranges(self, orders: Record) -> dict[str, tuple[Floats, Floats]]:
        """The orders that may still be trimmed once the lasting ones are fixed, with the room that those leave."""
        return {}

    def add_idle_injection(self, outlook: Outlook, base_mva: float, injection_pu: Complexes) -> None:
        """Add what the devices inject at each node, with all variables at 0, to `injection_pu` (nodes, outlets)."""

    def rests(self, outlook: Outlook) -> bool:
        """Whether all variables at 0 is allowed, and cheapest, as long as the grid is within its limits."""
        return False

    @property
    def needs_tree(self) -> bool:
        """Whether its next orders can be chosen only by planning the later ones too."""
        return any(variable.ties_steps for variable in self.variables())

    def _named_as_orders(self) -> list[str]:
        names = {variable.name for variable in self.variables()}
        return [order.name for order in self.devices.ORDERS if order.name in names]


def empty_program(columns: Mapping[str, Ints], size: int) -> Program:
    return Program(columns, np.zeros(size), np.zeros(size), np.zeros(size))
