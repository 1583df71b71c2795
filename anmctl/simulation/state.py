"""States, actions and outcomes (sections 5.3.3.1 and 5.3.3.2). The kinds of device declare their arrays."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from anmctl.arrays import Floats, Ints, all_of
from anmctl.devices.demands import Demands
from anmctl.devices.registry import KINDS
from anmctl.errors import InputError, suggest
from anmctl.prices import Prices
from anmctl.record import Record
from anmctl.simulation.case import Case
from anmctl.simulation.seen import Seen
from anmctl.timeline import Steps, Timeline


class Action(Record):
    """Orders for the next step alone. Start from `Action.idle(case)` and fill in the arrays."""

    def __init__(self, *in_order: Any, **by_name: Any) -> None:
        names = [order.name for kind in KINDS for order in kind.ORDERS]
        if len(in_order) > len(names) or by_name.keys() - names[len(in_order) :]:
            raise TypeError(f"an Action takes {', '.join(names)}, each once")
        given = dict(zip(names, in_order, strict=False)) | by_name
        super().__init__(**{name: given[name] for name in names if name in given})

    @classmethod
    def idle(cls, case: Case) -> "Action":
        """No limit, no reactive power, nothing started or moved."""
        return cls.of({name: array.copy() if array.size else array for name, array in case.idle_orders.items()})

    def is_idle(self, case: Case) -> bool:
        return all(all_of(self[name] == idle) for name, idle in case.idle_orders.items() if idle.size)

    def without_events(self, case: Case) -> "Action":
        """Less the starts and moves, for playing a step again: the state already holds their effect."""
        events = (order.name for devices in case.devices for order in devices.ORDERS if order.is_event)
        return self._replace(**{name: case.idle_orders[name].copy() for name in events})


class DeviceState(Record):
    """What devices carry from one step to the next."""

    @classmethod
    def initial(cls, case: Case) -> "DeviceState":
        return cls.of({name: array for devices in case.devices for name, array in devices.initial_state().items()})

    def rewound(self, case: Case, in_force: Action, sources: Floats) -> "DeviceState":
        """The state from which a transition plays the present step, which has these sources, again."""
        before = self._asdict()
        for devices in case.present_devices:
            before |= devices.rewound(self, in_force, case.timeline.step_hours, sources)
        return self.of(before)


class Outcome(Record):
    """What a step brought: the figures that `figure_names` lists, the devices' readings, and the grid's phasors.

    `voltage_pu` is (buses,) and `current_pu` is (branches, 2), or with phases (terminals,). With no power-flow
    solution, the penalty is the case's `blackout_eur`, and the grid's figures are 0.
    """


_FIRST_COSTS = ("curtailment_eur", "flex_eur", "loss_eur", "penalty_eur")
_GRID_FIGURES = (
    "vm_min_pu", "vm_max_pu", "loading_max_pct", "voltage_excess_pu", "overload_mva", "loss_mw", "unsafe", "converged",
)  # fmt: skip


def figure_names(case: Case) -> tuple[str, ...]:
    """The parts of an outcome that are one number a step."""
    kinds = (devices for devices in case.devices if len(devices) or not isinstance(devices, Demands))
    costs = dict.fromkeys((*_FIRST_COSTS, *(devices.COST.name for devices in kinds if devices.COST)))
    return (*costs, "reward", *_GRID_FIGURES)


@dataclass(frozen=True, eq=False)
class State:
    step: int
    row: int  # on the prices' timeline
    prices: Prices  # as far as they are published
    history: Floats  # (memory, channels): the processes' last values; the last row is the present
    devices: DeviceState
    last_action: Action  # the orders now in force
    outcome: Outcome | None = None  # of the step that led here, if it was simulated; read it through `measure`
    logged: Seen | None = None  # kept where a series has no model; read it through `seen`

    @property
    def timeline(self) -> Timeline:
        return self.prices.timeline

    @property
    def quarter(self) -> int:
        """The quarter-hour of the local day in which this step begins, from 0 to 95."""
        return self.timeline.quarter_of_slot(self.slots_ahead(0))

    @property
    def time(self) -> datetime | None:
        """When this step begins, on the local clock. A case with no recorded series has no dates."""
        return self.timeline.time_of_row(self.row) if self.timeline.start else None

    def price_eur_per_mwh(self, name: str, horizon: int) -> Floats:
        """(horizon,): one of the case's prices, from the next step on, as it is known now."""
        if name not in self.prices.names:
            raise InputError(f"the case has no price {name!r}", suggest(name, self.prices.names))
        return self.prices_ahead(1 + np.arange(horizon))[:, self.prices.names.index(name)]

    def slots_ahead(self, steps: Steps) -> Steps:
        """The places in the local day of the steps so many after this one."""
        return self.timeline.slot_of_row(self.row + steps)

    def prices_ahead(self, steps: int | Ints) -> Floats:
        """(..., names): their prices. Past those that are published, the last known day repeats."""
        return self.prices.at(self.row + steps)

    @property
    def seen(self) -> Seen:
        """The past up to the present, as far back as it is known."""
        return self.logged or Seen.of(self.history, self.timeline)
