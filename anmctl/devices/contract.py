"""What every kind of device provides. The rest of anmctl knows a kind through this, and through its `PlanModel`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.devices.declaration import Cost, Dial, Gauge, Memory, Order, Panel, Reading, Served
from anmctl.devices.section import Section
from anmctl.record import Record
from anmctl.schema import Schema
from anmctl.timeline import Timeline

Arrays = dict[str, Any]
"""By the name that a kind declares."""


class Moment(NamedTuple):
    """The step that is being carried out."""

    prices: Floats  # (batch or 1, the case's named prices), in €/MWh
    hours: float
    base_mva: float
    sources: Floats  # (batch, sources): wind, sun and demand
    events: Arrays | None = None  # (batch, devices) each. Only a run has them, so no trial of orders can foresee one


class Run(NamedTuple):
    """What chooses a run's events."""

    timeline: Timeline
    first_row: int
    steps: int
    seed: int
    number: int


Events = Callable[[int], Arrays]
"""What befalls the devices in a step of a run, such as the arrival of a car. Step 0 leads to the initial state."""


class Stepped(NamedTuple):
    """What came of a step, for a batch."""

    readings: Arrays
    state: Arrays
    cost_eur: Floats  # (batch,)


@dataclass(frozen=True, eq=False)
class Connected:
    """Things of one kind on the grid. Each field has an entry a device."""

    names: tuple[str, ...]
    bus: Ints
    given_outlet: Ints | None = field(default=None, kw_only=True)  # set once they are read, if the grid has outlets

    @property
    def outlet(self) -> Ints:
        """Each one's column of the injections."""
        return self.bus if self.given_outlet is None else self.given_outlet

    def __len__(self) -> int:
        return len(self.names)

    def describe(self, *fields: str) -> dict[str, Any]:
        """Plain lists, for a results folder."""
        return {"name": self.names} | {each: getattr(self, each).tolist() for each in ("bus", *fields)}


@dataclass(frozen=True, eq=False)
class Devices(Connected, ABC):
    """The class is the kind, and an instance holds all of a case's devices of that kind."""

    KEY: ClassVar[str]  # names the kind in a results folder
    SECTION: ClassVar[str]  # the list in a case file that it is read from
    ENTRY: ClassVar[type[Schema]]  # the keys of an entry of that list
    ORDERS_KEY: ClassVar[str]  # holds its orders in `decide`'s JSON, if it takes any
    ORDERS: ClassVar[tuple[Order, ...]]
    READINGS: ClassVar[tuple[Reading, ...]] = ()
    STATE: ClassVar[tuple[Memory, ...]] = ()
    COST: ClassVar[Cost | None] = None
    SERVED: ClassVar[Served | None] = None
    STORED: ClassVar[tuple[str, ...]] = ()  # the fields that a results folder keeps, for the report
    PANELS: ClassVar[tuple[Panel, ...]] = ()
    MAP_LABEL: ClassVar[str | None] = None  # if given, the drawing of the grid marks these devices

    @classmethod
    @abstractmethod
    def read(cls, section: Section) -> Self:
        """From its section of a case file, whose entries have each been checked."""

    @abstractmethod
    def step(self, now: Moment, state: Record, orders: Record, injection_pu: Complexes) -> Stepped:
        """Carry out a batch of orders as far as the devices can, and add to `injection_pu` (batch, outlets)."""

    @abstractmethod
    def dials(self, source_peaks: Floats) -> Sequence[Dial]:
        """How an agent gives its orders."""

    def gauges(self, source_peaks: Floats) -> Sequence[Gauge]:
        """What an agent sees of it."""
        return ()

    def initial_state(self) -> Arrays:
        return {}

    def events(self, run: Run) -> Events | None:
        return None

    def without_future(self) -> Self:
        """As a policy may have them."""
        return self

    def state_range(self) -> dict[str, tuple[Any, Any]]:
        """The lowest and highest value of each memory."""
        return {}

    def range_of(self, memory: Memory, device: int) -> tuple[float, float]:
        lowest, highest = (np.broadcast_to(end, len(self))[device] for end in self.state_range()[memory.name])
        return lowest, highest

    def rewound(self, state: Record, orders: Record, hours: float, sources: Floats) -> Arrays:
        """The memories that must change for `step` to play the present step again, under the orders in force."""
        return {}

    def blocked(self, state: Record) -> dict[str, Bools]:
        """For each switch that cannot always be thrown, where it cannot now."""
        return {}

    @property
    def takes_orders(self) -> Bools:
        return np.ones(len(self), bool)

    def stored(self) -> dict[str, Any]:
        return self.describe(*self.STORED)

    def idle_orders(self) -> Arrays:
        return {order.name: np.full(len(self), order.idle) for order in self.ORDERS}
