"""What chargers declare, and what they do with their orders."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats
from anmctl.devices.chargers.arrivals import ARRIVAL, ENERGY, STAY, Arrivals, drawn_visits
from anmctl.devices.chargers.keys import ChargerEntry, HabitEntry
from anmctl.devices.contract import Arrays, Events, Moment, Run, Stepped
from anmctl.devices.declaration import NO_LIMIT, Cost, Dial, Gauge, Memory, Order, Panel, Reading, Served
from anmctl.devices.demands import Demands, Leeway
from anmctl.devices.section import Section
from anmctl.devices.visits import Visits
from anmctl.record import Record
from anmctl.schema import column

_GAUGED_HOURS = 24.0
_MOST_HOURS = 1e6
_ROUND_OFF_H = 1e-9


class _Charged(NamedTuple):
    """What came of a car's part of a step."""

    wanted_mwh: Floats
    drawn_mwh: Floats
    unserved_mwh: Floats
    need_mwh: Floats
    hours_left: Floats


@dataclass(frozen=True, eq=False)
class Chargers(Demands):
    """The state is of the car that is plugged in, and 0 with none. Energy is counted at the grid side."""

    KEY = SECTION = ORDERS_KEY = "chargers"
    ENTRY = ChargerEntry
    LIMIT = "charger_max_mw"
    WANTED = "charger_wanted_mw"
    DRAWN = "charging_mw"
    ORDERS = (Order(LIMIT, "p_max_mw", idle=NO_LIMIT),)
    READINGS = (Reading(WANTED, "wanted_mw"), Reading("unserved_mwh", "unserved_mwh", is_summed=True))
    STATE = (
        Memory("need_mwh", key="need_mwh", column="need_mwh", omit_zeros=True),
        Memory("hours_left", key="hours_left", column="hours_left", omit_zeros=True),
        Memory(DRAWN, key=DRAWN, column="drawn_mw", omit_zeros=True),
    )
    COST = Cost("unserved_eur", "cars left short")
    SERVED = Served("dimmed", "wanted_mw", "drawn_mw")
    STORED = ("max_mw",)
    PANELS = (Panel("demand", "drawn_mw", "chargers\n(MW)", ("charging", "wanted_mw")),)

    unserved_eur_per_mwh: Floats
    visits: tuple[Visits | HabitEntry, ...]  # none in the case that a policy gets

    @classmethod
    def read(cls, section: Section) -> Self:
        entries, units = section.entries, section.units()
        return cls(
            names=tuple(entry.name for entry in entries),
            bus=section.buses(),
            max_mw=column(entries, "max_mw") * units,
            units=units,
            unserved_eur_per_mwh=column(entries, "unserved_eur_per_mwh"),
            visits=tuple(section.visits(e.name) if isinstance(e.visits, str) else e.visits for e in entries),
        )

    def events(self, run: Run) -> Events | None:
        if not self.visits:
            return None
        chargers = zip(self.visits, self.names, self.max_mw / self.units, strict=True)
        visits = [own if isinstance(own, Visits) else drawn_visits(own, name, mw, run) for own, name, mw in chargers]
        pairs = zip(visits, self.units, strict=True)
        return Arrivals([own._replace(energy_mwh=own.energy_mwh * units) for own, units in pairs], self.max_mw, run)

    def without_future(self) -> Self:
        return replace(self, visits=()) if self.visits else self

    def step(self, now: Moment, state: Record, orders: Record, injection_pu: Complexes) -> Stepped:
        """The car that is there charges first, and then one that arrives. The limit holds for both."""
        allowed_mw = orders[self.LIMIT].clip(0, self.max_mw)
        charged = self._charge(state.need_mwh, state.hours_left, now.hours, allowed_mw)
        if events := now.events:
            newcomer = self._charge(events[ENERGY], events[STAY], now.hours - events[ARRIVAL], allowed_mw)
            charged = _Charged._make(map(np.add, charged, newcomer))
        drawn_mw = charged.drawn_mwh / now.hours
        self.draw(drawn_mw, now.base_mva, injection_pu)
        return Stepped(
            {self.WANTED: charged.wanted_mwh / now.hours, "unserved_mwh": charged.unserved_mwh},
            {"need_mwh": charged.need_mwh, "hours_left": charged.hours_left, self.DRAWN: drawn_mw},
            charged.unserved_mwh @ self.unserved_eur_per_mwh,
        )

    def _charge(self, need_mwh: Floats, hours_left: Floats, hours: Floats | float, allowed_mw: Floats) -> _Charged:
        present_h = np.minimum(hours_left, hours)
        drawn_mwh = np.minimum(need_mwh, allowed_mw * present_h)
        stays = hours_left - present_h > _ROUND_OFF_H
        return _Charged(
            wanted_mwh=np.minimum(need_mwh, self.max_mw * present_h),
            drawn_mwh=drawn_mwh,
            unserved_mwh=(need_mwh - drawn_mwh) * ~stays,
            need_mwh=(need_mwh - drawn_mwh) * stays,
            hours_left=(hours_left - present_h) * stays,
        )

    def leeway(self, state: Record, sources: Floats, hours: float) -> Leeway:
        wanted_mw = np.minimum(state.need_mwh, self.max_mw * np.minimum(state.hours_left, hours)) / hours
        later_mwh = self.max_mw * np.maximum(state.hours_left - hours, 0)
        return Leeway(((state.need_mwh - later_mwh) / hours).clip(0, wanted_mw), wanted_mw, wanted_mw)

    def orders_to_draw(self, drawn_mw: Floats, leeway: Leeway, state: Record, hours: float) -> Arrays:
        present_h = np.minimum(state.hours_left, hours)
        return {self.LIMIT: drawn_mw * hours / np.maximum(present_h, _ROUND_OFF_H)}

    def may_get_a_car(self, state: Record, hours: float) -> Bools:
        """In the next step."""
        return state.hours_left < hours - _ROUND_OFF_H

    @property
    def shortfall_eur_per_mwh(self) -> Floats:
        return self.unserved_eur_per_mwh

    def shortfall_eur(self, readings: Arrays) -> Floats:
        return readings["unserved_mwh"] * self.unserved_eur_per_mwh

    def dials(self, source_peaks: Floats) -> Sequence[Dial]:
        return (Dial("dim", self.LIMIT, 0.0, self.max_mw),)

    def gauges(self, source_peaks: Floats) -> Sequence[Gauge]:
        return Gauge("need", "need_mwh", _GAUGED_HOURS * self.max_mw), Gauge("stay", "hours_left", _GAUGED_HOURS)

    def initial_state(self) -> Arrays:
        return {memory.name: np.zeros(len(self)) for memory in self.STATE}

    def state_range(self) -> dict[str, tuple[Any, Any]]:
        return {
            "need_mwh": (0.0, _MOST_HOURS * self.max_mw),
            "hours_left": (0.0, _MOST_HOURS),
            self.DRAWN: (0.0, self.max_mw * (1 + _ROUND_OFF_H)),
        }

    def rewound(self, state: Record, orders: Record, hours: float, sources: Floats) -> Arrays:
        """A car that came or went within the step is replayed as one that needed just what it drew."""
        drawn_mwh = state[self.DRAWN] * hours
        allowed_mw = orders[self.LIMIT].clip(0, self.max_mw)
        was_throughout = (state.hours_left > 0) & (state[self.DRAWN] >= allowed_mw * (1 - _ROUND_OFF_H))
        need_mwh = drawn_mwh + state.need_mwh * was_throughout
        return {"need_mwh": need_mwh, "hours_left": state.hours_left + hours}
