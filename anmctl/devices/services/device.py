"""What services declare, and what they do with their orders: (5.20) to (5.24)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, get_args

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints, Table, as_table
from anmctl.compiled import kernel
from anmctl.devices.contract import Arrays, Devices, Moment, Stepped
from anmctl.devices.declaration import Cost, Dial, Gauge, Memory, Order, Reading
from anmctl.devices.section import FlexLevel, Section
from anmctl.devices.services.keys import LoadEntry
from anmctl.record import Record
from anmctl.schema import column

_STILL_RUNNING = "the service of {device!r} is still running and cannot start"


@dataclass(frozen=True, eq=False)
class Services(Devices):
    """Each is named as its load. `flex_left` counts the steps left, the present one included: (5.10)."""

    KEY = "services"
    SECTION = "loads"
    ENTRY = LoadEntry
    ORDERS_KEY = "activate"
    ORDERS = (Order("activate", "activate", idle=False, lasts=True, refusal=_STILL_RUNNING),)
    READINGS = (Reading("modulation_mw", column=None),)
    STATE = (Memory("flex_left", key="running", column=None, omit_zeros=True),)
    COST = Cost("flex_eur", "services")
    STORED = ("signal_mw",)

    fee_eur: Floats
    duration: Ints
    signal_mw: Floats  # (services, longest duration): extra consumption, padded with zeros
    tan_phi: Floats

    @classmethod
    def read(cls, section: Section) -> Self:
        rank = get_args(FlexLevel).index
        is_offered = [bool(load.flex) and rank(load.flex.level) <= rank(section.flex) for load in section.entries]
        loads = [load for load, offered in zip(section.entries, is_offered, strict=True) if offered]
        offers = [load.flex for load in loads]
        duration = np.array([len(offer.signal_mw) for offer in offers], np.int64)
        signal_mw = np.zeros((len(offers), duration.max(initial=1)))
        for row, offer in zip(signal_mw, offers, strict=True):
            row[: len(offer.signal_mw)] = offer.signal_mw
        units = section.units()[np.array(is_offered, bool)]
        return cls(
            names=tuple(load.name for load in loads),
            bus=section.buses()[np.array(is_offered, bool)],
            fee_eur=column(offers, "fee_eur") * units,
            duration=duration,
            signal_mw=signal_mw * units[:, None],
            tan_phi=column(loads, "tan_phi"),
        )

    def step(self, now: Moment, state: Record, orders: Record, injection_pu: Complexes) -> Stepped:
        """An order to start a running service has no effect."""
        left, modulation_mw, fees_eur = _play(
            self._table, self.signal_mw, state.flex_left, orders.activate, now.base_mva, injection_pu
        )
        return Stepped({"modulation_mw": modulation_mw}, {"flex_left": left}, fees_eur)

    def dials(self, source_peaks: Floats) -> Sequence[Dial]:
        return (Dial("activate", "activate", 0.0, 1.0),)

    def gauges(self, source_peaks: Floats) -> Sequence[Gauge]:
        return (Gauge("left", "flex_left", self.duration),)

    def initial_state(self) -> Arrays:
        return {"flex_left": np.zeros(len(self), np.int64)}

    def state_range(self) -> dict[str, tuple[Any, Any]]:
        return {"flex_left": (0, self.duration)}

    def rewound(self, state: Record, orders: Record, hours: float, sources: Floats) -> Arrays:
        return {"flex_left": state.flex_left + (state.flex_left > 0)}

    def blocked(self, state: Record) -> dict[str, Bools]:
        return {"activate": state.flex_left > 0}

    def counters_to_start(self, flex_left: Ints, activate: Bools) -> Ints:
        """Counters from which these services begin their signals at the next step, with no order given."""
        return np.where(activate, self.duration + 1, flex_left)

    def modulation_mw(self, flex_left: Ints, steps: int) -> Floats:
        """(steps, services): what the running services add, from the present step on: (5.22)."""
        left = flex_left - np.arange(steps)[:, None]
        position = np.where(left > 0, self.duration - left, 0)
        return np.where(left > 0, self.signal_mw[np.arange(len(self)), position], 0.0)

    @cached_property
    def _table(self) -> Table:
        return as_table(self, "outlet", "fee_eur", "duration", "tan_phi")


@kernel
def _play(
    services: Table, signal_mw: Floats, flex_left: Ints, activate: Bools, base_mva: float, injection_pu: Complexes
) -> tuple[Ints, Floats, Floats]:
    """Returns the new counters, the modulations, and the fees."""
    counters = np.empty_like(flex_left)
    modulation_mw = np.zeros(flex_left.shape)
    fees_eur = np.zeros(len(flex_left))
    for row in range(len(flex_left)):
        for s, service in enumerate(services):
            left = max(flex_left[row, s] - 1, 0)
            if activate[row, s] and flex_left[row, s] == 0:
                left = service.duration
                fees_eur[row] += service.fee_eur
            counters[row, s] = left
            if left > 0:
                extra_mw = signal_mw[s, service.duration - left]
                modulation_mw[row, s] = extra_mw
                injection_pu[row, service.outlet] -= complex(1.0, service.tan_phi) * extra_mw / base_mva
    return counters, modulation_mw, fees_eur
