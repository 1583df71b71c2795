"""The terms in which a kind of device declares itself. Names hold their units, and are unique among all kinds."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from anmctl.arrays import Ints

NO_LIMIT = np.inf


@dataclass(frozen=True)
class Order:
    """An array of `Action`. Its `idle` value, which orders nothing, also gives its type.

    0.0 makes it a set-point, `NO_LIMIT` an upper limit, 0 a whole number, and False a switch.
    """

    name: str
    column: str  # after the device's name, in steps.csv; and its key in `decide`'s JSON
    idle: float | int | bool = 0.0
    lasts: bool = False  # its effect outlives the step
    refusal: str = "{device!r} cannot take this order now"  # see `Devices.blocked`

    @property
    def is_limit(self) -> bool:
        return self.idle == NO_LIMIT

    @property
    def is_switch(self) -> bool:
        return isinstance(self.idle, bool)

    @property
    def is_event(self) -> bool:
        """A start or a move. Once carried out, the state holds all its effect."""
        return isinstance(self.idle, int)


@dataclass(frozen=True)
class Reading:
    """An array of `Outcome`: what the devices did."""

    name: str
    column: str | None  # after the device's name, in steps.csv
    is_summed: bool = False  # over the devices and the steps, into a column of runs.csv with its name


@dataclass(frozen=True)
class Memory:
    """An array of `State.devices`: what the devices carry from one step to the next."""

    name: str
    key: str  # in `decide`'s state
    column: str | None  # after the device's name, in steps.csv and in `decide`'s measurements
    omit_zeros: bool = False  # from that state


@dataclass(frozen=True)
class Cost:
    """A part of the reward."""

    name: str  # ends in _eur
    heading: str  # in a report


@dataclass(frozen=True)
class Served:
    """The columns of steps.csv that tell how much of what a customer wanted was held back."""

    held: Literal["curtailed", "dimmed"]
    wanted: str
    got: str


@dataclass(frozen=True, eq=False)
class Dial:
    """Entries of an agent's action: each runs from −1 to 1, and 0 is no order.

    For a limit, `highest` is the output that it takes away from: all of it at 1.
    """

    name: str
    order: str
    lowest: ArrayLike  # the order at −1
    highest: ArrayLike  # and at 1
    devices: Ints | None = None  # those that have the dial, if not all


@dataclass(frozen=True, eq=False)
class Gauge:
    """Entries of an agent's observation: (value − zero) ÷ span."""

    name: str
    source: str  # a reading or a memory
    span: ArrayLike
    zero: ArrayLike = 0.0


@dataclass(frozen=True)
class Panel:
    """A strip in the report's figure of one run.

    A `flow` is the devices' sum, and `labels` name its positive and negative side. A `level` is drawn as a share of
    the stored key `labels[0]`, whose unit is `labels[1]`. A `position` moves between the stored keys `labels`, and a
    `reading` is meant to stay between them. A `demand` is the sum, beside that of the column `labels[1]`.
    """

    style: Literal["flow", "level", "position", "reading", "demand"]
    column: str
    axis: str
    labels: tuple[str, str]
