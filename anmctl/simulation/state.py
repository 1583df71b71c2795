"""States and actions (sections 5.3.3.1 and 5.3.3.2)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.simulation.case import Case
from anmctl.simulation.seen import Seen

if TYPE_CHECKING:
    from anmctl.simulation.transition import Outcome


class Action(NamedTuple):
    """Orders for the next step alone. Start from `Action.idle(case)` and fill in the arrays.

    In a batch, every array has a leading batch axis.
    """

    p_max_mw: Floats  # (generators,); infinite for no limit
    q_mvar: Floats  # (generators,)
    activate: Bools  # (services,)
    battery_mw: Floats  # (batteries,); positive to discharge
    battery_mvar: Floats  # (batteries,)
    tap_move: Ints  # (tap changers,)

    @classmethod
    def idle(cls, case: Case) -> "Action":
        """No limit, no reactive power, nothing started or moved."""
        generators, batteries = len(case.generators), len(case.batteries)
        return cls(
            np.full(generators, np.inf),
            np.zeros(generators),
            np.zeros(len(case.services), bool),
            np.zeros(batteries),
            np.zeros(batteries),
            np.zeros(len(case.taps), np.int64),
        )

    def repeated(self, batch: int) -> "Action":
        return Action._make(array[None].repeat(batch, axis=0) for array in self)


class DeviceState(NamedTuple):
    """What devices carry from one step to the next. In a batch, every array has a leading batch axis."""

    flex_left: Ints  # (services,) steps left, the present one included; a service can start only at 0: (5.10)
    energy_mwh: Floats  # (batteries,)
    tap_position: Ints  # (tap changers,)

    @classmethod
    def initial(cls, case: Case) -> "DeviceState":
        return cls(np.zeros(len(case.services), np.int64), case.batteries.initial_mwh.copy(), case.taps.initial.copy())

    def rewound(self) -> "DeviceState":
        """Counters from which a transition replays the present step of each running service."""
        return self._replace(flex_left=self.flex_left + (self.flex_left > 0))

    def repeated(self, batch: int) -> "DeviceState":
        return DeviceState._make(array[None].repeat(batch, axis=0) for array in self)


@dataclass(frozen=True, eq=False)
class State:
    step: int
    quarter: int  # of the day, 0 to 95
    history: Floats  # (memory, channels): the processes' last values; the last row is the present
    devices: DeviceState
    last_action: Action  # the orders now in force
    outcome: "Outcome | None" = None  # of the step that led here, if it was simulated; read it through `measure`
    logged: Seen | None = None  # kept where a series has no model; read it through `seen`

    @property
    def seen(self) -> Seen:
        """The past up to the present, as far back as it is known."""
        return self.logged or Seen.of(self.history)
