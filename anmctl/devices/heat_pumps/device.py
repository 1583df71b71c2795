"""What heat pumps declare, and how they and their buildings answer orders.

A building is one store of heat: capacity × dT/dt = COP × power − loss × (T − outdoor). A step solves that exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.devices.contract import Arrays, Moment, Stepped
from anmctl.devices.declaration import NO_LIMIT, Cost, Dial, Gauge, Memory, Order, Panel, Reading, Served
from anmctl.devices.demands import Demands, Leeway
from anmctl.devices.heat_pumps.keys import HeatPumpEntry
from anmctl.devices.section import Section
from anmctl.record import Record
from anmctl.schema import column

SETPOINT = "setpoint_k"

_INDOOR_RANGE_C = (-100.0, 150.0)
_GAUGED_K = 5.0
_COLD_HOURS = 1.0  # for which a shortfall of heat is taken to last


class Warming(NamedTuple):
    """Over some hours, a building goes from T to kept × T + from_outdoor_c + k_per_mw × power."""

    kept: Floats
    from_outdoor_c: Floats
    k_per_mw: Floats

    def unheated_c(self, indoor_c: Floats) -> Floats:
        return self.kept * indoor_c + self.from_outdoor_c


@dataclass(frozen=True, eq=False)
class HeatPumps(Demands):
    """A thermostat draws the steady power that ends each step at its set-point. It cannot cool."""

    KEY = SECTION = ORDERS_KEY = "heat_pumps"
    ENTRY = HeatPumpEntry
    LIMIT = "heat_pump_max_mw"
    WANTED = "heat_wanted_mw"
    DRAWN = "heating_mw"
    ORDERS = (Order(LIMIT, "p_max_mw", idle=NO_LIMIT), Order(SETPOINT, "setpoint_k"))
    READINGS = (Reading(WANTED, "wanted_mw"), Reading("discomfort_kh", "discomfort_kh", is_summed=True))
    STATE = (
        Memory("indoor_c", key="indoor_c", column="indoor_c"),
        Memory(DRAWN, key=DRAWN, column="drawn_mw", omit_zeros=True),
    )
    COST = Cost("discomfort_eur", "cold homes")
    SERVED = Served("dimmed", "wanted_mw", "drawn_mw")
    STORED = ("max_mw", "lowest_c", "highest_c")
    PANELS = (
        Panel("demand", "drawn_mw", "heat pumps\n(MW)", ("heating", "wanted_mw")),
        Panel("reading", "indoor_c", "indoors (°C)", ("lowest_c", "highest_c")),
    )

    outdoor: Ints  # among the sources
    loss_mw_per_k: Floats
    capacity_mwh_per_k: Floats
    cop_curves: tuple[tuple[Floats, Ints], ...]  # each distinct one as (points, 2), with the pumps that have it
    lowest_c: Floats
    highest_c: Floats
    initial_c: Floats  # NaN for the thermostat's
    discomfort_eur_per_kh: Floats

    @classmethod
    def read(cls, section: Section) -> Self:
        entries, units = section.entries, section.units()
        sharing: dict[tuple[tuple[float, float], ...], list[int]] = {}
        for index, entry in enumerate(entries):
            sharing.setdefault(tuple(entry.cop), []).append(index)
        outdoor = [section.source(entry.outdoor, None, (index, "outdoor")) for index, entry in enumerate(entries)]
        lowest_c, highest_c = column(entries, "comfort_c").reshape(-1, 2).T
        return cls(
            names=tuple(entry.name for entry in entries),
            bus=section.buses(),
            max_mw=column(entries, "max_mw") * units,
            units=units,
            outdoor=np.array(outdoor, np.int64),
            loss_mw_per_k=column(entries, "loss_kw_per_k") / 1e3 * units,
            capacity_mwh_per_k=column(entries, "capacity_kwh_per_k") / 1e3 * units,
            cop_curves=tuple((np.array(curve, float), np.array(pumps)) for curve, pumps in sharing.items()),
            lowest_c=lowest_c,
            highest_c=highest_c,
            initial_c=column(entries, "initial_c"),
            discomfort_eur_per_kh=column(entries, "discomfort_eur_per_kh") * units,
        )

    @property
    def thermostat_c(self) -> Floats:
        return (self.lowest_c + self.highest_c) / 2

    def warming(self, sources: Floats, hours: Floats | float) -> Warming:
        """(..., pumps), for sources (..., sources) that hold for so many hours."""
        outdoor_c = sources.take(self.outdoor, axis=-1)
        cop = np.empty_like(outdoor_c)
        for curve, pumps in self.cop_curves:
            cop[..., pumps] = np.interp(outdoor_c[..., pumps], curve[:, 0], curve[:, 1])
        exchanged = -np.expm1(-hours * self.loss_mw_per_k / self.capacity_mwh_per_k)
        return Warming(1 - exchanged, exchanged * outdoor_c, exchanged * cop / self.loss_mw_per_k)

    def _mw_to_reach(self, target_c: Floats, indoor_c: Floats, warming: Warming) -> Floats:
        return ((target_c - warming.unheated_c(indoor_c)) / warming.k_per_mw).clip(0, self.max_mw)

    def step(self, now: Moment, state: Record, orders: Record, injection_pu: Complexes) -> Stepped:
        """An order moves the set-point within the comfort band. Discomfort is how far a step ends below that band."""
        warming = self.warming(now.sources, now.hours)
        target_c = (self.thermostat_c + orders[SETPOINT]).clip(self.lowest_c, self.highest_c)
        drawn_mw = np.minimum(self._mw_to_reach(target_c, state.indoor_c, warming), np.maximum(orders[self.LIMIT], 0))
        wanted_mw = self._mw_to_reach(self.thermostat_c, state.indoor_c, warming)
        indoor_c = warming.unheated_c(state.indoor_c) + warming.k_per_mw * drawn_mw
        discomfort_kh = np.maximum(self.lowest_c - indoor_c, 0) * now.hours
        self.draw(drawn_mw, now.base_mva, injection_pu)
        return Stepped(
            {self.WANTED: wanted_mw, "discomfort_kh": discomfort_kh},
            {"indoor_c": indoor_c, self.DRAWN: drawn_mw},
            discomfort_kh @ self.discomfort_eur_per_kh,
        )

    def shortfall_eur(self, readings: Arrays) -> Floats:
        return readings["discomfort_kh"] * self.discomfort_eur_per_kh

    def leeway(self, state: Record, sources: Floats, hours: float) -> Leeway:
        warming = self.warming(sources, hours)
        targets_c = (self.lowest_c, self.thermostat_c, self.highest_c)
        return Leeway._make(self._mw_to_reach(target_c, state.indoor_c, warming) for target_c in targets_c)

    def orders_to_draw(self, drawn_mw: Floats, leeway: Leeway, state: Record, hours: float) -> Arrays:
        return {self.LIMIT: drawn_mw, SETPOINT: (self.highest_c - self.thermostat_c) * (drawn_mw > leeway.wanted_mw)}

    @property
    def shortfall_eur_per_mwh(self) -> Floats:
        """At the lowest COP."""
        cop = np.empty(len(self))
        for curve, pumps in self.cop_curves:
            cop[pumps] = curve[:, 1].min()
        return self.discomfort_eur_per_kh * _COLD_HOURS * cop / self.capacity_mwh_per_k

    def dials(self, source_peaks: Floats) -> Sequence[Dial]:
        half_band_k = self.highest_c - self.thermostat_c
        return Dial("dim", self.LIMIT, 0.0, self.max_mw), Dial("setpoint", SETPOINT, -half_band_k, half_band_k)

    def gauges(self, source_peaks: Floats) -> Sequence[Gauge]:
        return (Gauge("indoor", "indoor_c", _GAUGED_K, self.thermostat_c),)

    def initial_state(self) -> Arrays:
        indoor_c = np.where(np.isnan(self.initial_c), self.thermostat_c, self.initial_c)
        return {"indoor_c": indoor_c, self.DRAWN: np.zeros(len(self))}

    def state_range(self) -> dict[str, tuple[Any, Any]]:
        return {"indoor_c": _INDOOR_RANGE_C, self.DRAWN: (0.0, self.max_mw)}

    def rewound(self, state: Record, orders: Record, hours: float, sources: Floats) -> Arrays:
        """Where no power is on record, as at the start of a run, the temperature is taken to have been steady."""
        warming = self.warming(sources, hours)
        kept_c = state.indoor_c - warming.from_outdoor_c - warming.k_per_mw * state[self.DRAWN]
        was_off = (orders[self.LIMIT] <= 0) | (orders[SETPOINT] < 0) | (state.indoor_c > self.thermostat_c)
        is_known = ((state[self.DRAWN] > 0) | was_off) & (warming.kept > 0)
        return {"indoor_c": np.divide(kept_c, warming.kept, out=state.indoor_c.copy(), where=is_known)}
