"""What batteries declare, and what they do with their orders."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints, Table, as_table
from anmctl.compiled import kernel
from anmctl.devices.area import Area
from anmctl.devices.batteries.keys import BatteryEntry
from anmctl.devices.contract import Arrays, Devices, Moment, Stepped
from anmctl.devices.declaration import Cost, Dial, Gauge, Memory, Order, Panel, Reading
from anmctl.devices.injection import inject
from anmctl.devices.section import Section
from anmctl.prices import Prices
from anmctl.record import Record
from anmctl.schema import column


@dataclass(frozen=True, eq=False)
class Batteries(Devices):
    """Powers are at the grid side, and positive to discharge. Energy is what is stored."""

    KEY = SECTION = ORDERS_KEY = "batteries"
    ENTRY = BatteryEntry
    ORDERS = (Order("battery_mw", "p_mw", lasts=True), Order("battery_mvar", "q_mvar"))
    READINGS = (Reading("battery_mw", "delivered_mw"), Reading("battery_mvar", "delivered_mvar"))
    STATE = (Memory("energy_mwh", key="energy_mwh", column="energy_mwh"),)
    COST = Cost("storage_eur", "storage")  # wear, plus energy bought, less energy sold
    PANELS = (
        Panel("flow", "delivered_mw", "batteries\n(MW)", ("discharging", "charging")),
        Panel("level", "energy_mwh", "stored (%)", ("capacity_mwh", "MWh")),
    )
    MAP_LABEL = "battery"

    capacity_mwh: Floats
    initial_mwh: Floats
    charge_mw: Floats
    discharge_mw: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    wear_eur_per_mwh: Floats  # on energy in and on energy out
    price: Ints  # which of the case's prices energy is bought and sold at
    given_value_eur_per_mwh: Floats  # of energy left in store at the end of a plan; NaN if the case gives none
    area: Area

    @classmethod
    def read(cls, section: Section) -> Self:
        entries, units = section.entries, section.units()
        return cls(
            names=tuple(entry.name for entry in entries),
            bus=section.buses(),
            capacity_mwh=column(entries, "capacity_mwh") * units,
            initial_mwh=column(entries, "initial_mwh") * units,
            charge_mw=column(entries, "charge_mw") * units,
            discharge_mw=column(entries, "discharge_mw") * units,
            charge_efficiency=column(entries, "charge_efficiency"),
            discharge_efficiency=column(entries, "discharge_efficiency"),
            wear_eur_per_mwh=column(entries, "wear_eur_per_mwh"),
            price=section.price_columns({(index, "price"): entry.price for index, entry in enumerate(entries)}),
            given_value_eur_per_mwh=column(entries, "value_eur_per_mwh"),
            area=Area.of(entries, units),
        )

    def value_eur_per_mwh(self, prices: Prices) -> Floats:
        """Of energy left in store at the end of a plan. By default the last known day's mean price leaves it idle."""
        mean_price = prices.last_day_mean[self.price]
        cost_to_store = (mean_price + self.wear_eur_per_mwh) / self.charge_efficiency
        worth_when_sold = (mean_price - self.wear_eur_per_mwh) * self.discharge_efficiency
        given = self.given_value_eur_per_mwh
        return np.where(np.isnan(given), (cost_to_store + worth_when_sold) / 2, given)

    def step(self, now: Moment, state: Record, orders: Record, injection_pu: Complexes) -> Stepped:
        """Q is clipped to its range, and P to the power limits, the area, and the energy or room that is left."""
        capable_mw, q_mvar = self.area.allows(orders.battery_mvar)
        p_mw, energy_mwh, cost_eur = _run(
            self._table, state.energy_mwh, orders.battery_mw, capable_mw, now.prices, now.hours
        )
        inject(self.outlet, p_mw, q_mvar, now.base_mva, injection_pu)
        return Stepped({"battery_mw": p_mw, "battery_mvar": q_mvar}, {"energy_mwh": energy_mwh}, cost_eur)

    def follow(self, ordered_mw: Floats, hours: float) -> Floats:
        """Return the powers (steps, batteries) that they deliver under successive set-points, from their start."""
        capable_mw = self.area.most_mw_without_q[None]
        return _run_in_turn(self._table, self.initial_mwh[None].copy(), ordered_mw, capable_mw, hours)

    def dials(self, source_peaks: Floats) -> Sequence[Dial]:
        return (
            Dial("discharge", "battery_mw", -self.charge_mw, self.discharge_mw),
            Dial("battery_q", "battery_mvar", *self.area.q_range_mvar),
        )

    def gauges(self, source_peaks: Floats) -> Sequence[Gauge]:
        return (Gauge("energy", "energy_mwh", self.capacity_mwh),)

    def initial_state(self) -> Arrays:
        return {"energy_mwh": self.initial_mwh.copy()}

    def state_range(self) -> dict[str, tuple[Any, Any]]:
        return {"energy_mwh": (0.0, self.capacity_mwh)}

    def rewound(self, state: Record, orders: Record, hours: float, sources: Floats) -> Arrays:
        p_mw = orders.battery_mw
        drawn_mw = np.where(p_mw > 0, p_mw / self.discharge_efficiency, p_mw * self.charge_efficiency)
        return {"energy_mwh": state.energy_mwh + drawn_mw * hours}

    def stored(self) -> dict[str, Any]:
        return self.describe("capacity_mwh", "charge_mw", "discharge_mw") | self.area.describe()

    @cached_property
    def _table(self) -> Table:
        limits = ("capacity_mwh", "charge_mw", "discharge_mw")
        return as_table(self, *limits, "charge_efficiency", "discharge_efficiency", "wear_eur_per_mwh", "price")


@kernel
def _run(
    batteries: Table, stored_mwh: Floats, ordered_mw: Floats, capable_mw: Floats, prices: Floats, hours: float
) -> tuple[Floats, Floats, Floats]:
    """Returns the powers, the new energies, and wear plus trade."""
    p_mw = np.empty_like(stored_mwh)
    energy_mwh = np.empty_like(stored_mwh)
    cost_eur = np.zeros(len(stored_mwh))
    for row in range(len(stored_mwh)):
        price = prices[row % len(prices)]
        for b, battery in enumerate(batteries):
            stored = stored_mwh[row, b]
            emptying_mw = stored * battery.discharge_efficiency / hours
            filling_mw = (battery.capacity_mwh - stored) / battery.charge_efficiency / hours
            most_out = min(battery.discharge_mw, capable_mw[row, b], emptying_mw)
            most_in = min(battery.charge_mw, capable_mw[row, b], filling_mw)
            power = min(max(ordered_mw[row, b], -most_in), most_out)
            drawn = power / battery.discharge_efficiency if power > 0 else power * battery.charge_efficiency
            p_mw[row, b] = power
            energy_mwh[row, b] = min(max(stored - drawn * hours, 0.0), battery.capacity_mwh)
            cost_eur[row] += (battery.wear_eur_per_mwh * abs(power) - price[battery.price] * power) * hours
    return p_mw, energy_mwh, cost_eur


@kernel
def _run_in_turn(batteries: Table, stored_mwh: Floats, ordered_mw: Floats, capable_mw: Floats, hours: float) -> Floats:
    p_mw = np.empty(ordered_mw.shape)
    no_prices = np.zeros((1, batteries["price"].max() + 1))
    for step in range(len(ordered_mw)):
        power_mw, stored_mwh, _ = _run(batteries, stored_mwh, ordered_mw[step : step + 1], capable_mw, no_prices, hours)
        p_mw[step] = power_mw[0]
    return p_mw
