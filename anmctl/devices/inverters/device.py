"""What inverters declare, and their books. The power flow solves their curves: see `grid/inverters.py`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.devices.contract import Arrays, Devices, Moment, Stepped
from anmctl.devices.declaration import Dial, Reading
from anmctl.devices.inverters.keys import COS_PHI, VOLT_VAR, VOLT_WATT, InverterEntry, Points
from anmctl.devices.section import Place, Section
from anmctl.grid.inverter_curves import Curves
from anmctl.grid.outlets import GROUND
from anmctl.grid.phased import AnyNetwork
from anmctl.record import Record
from anmctl.schema import column

NO_GENERATOR = -1

_STANDARD_V = 230.0  # from phase to neutral, for which the curves in volts are written
_NEAR_STANDARD = 0.15  # so buses of 380 V to 440 V between phases count their own volts, and one of 480 V does not
_BETWEEN_PHASES_PU = (1 + math.sqrt(3)) / 2  # a leg with more than this across it does not end at the neutral
_OPPOSITE_PHASES = 1.93  # times a phase's voltage: that between the halves of a split phase is 2, and not √3


@dataclass(frozen=True, eq=False)
class Inverters(Devices):
    """Each has its generator's name and outlet. The outlet after that one takes what the inverter changes."""

    KEY = "inverters"
    SECTION = "generators"
    ENTRY = InverterEntry
    ORDERS = ()
    READINGS = (
        Reading("offered_mw", "offered_mw"),
        Reading("cut_mw", "cut_mw"),
        Reading("inverter_mvar", "inverter_mvar"),
    )
    STORED = ("rating_mva",)

    rating_mva: Floats
    settings: tuple[InverterEntry, ...]
    generator: Ints  # its place among the controllable ones, or `NO_GENERATOR`
    price: Ints  # which of the case's prices is paid for the energy that it cuts

    @classmethod
    def read(cls, section: Section) -> Self:
        entries = {index: entry for index, entry in enumerate(section.entries) if entry.inverter}
        settings = tuple(entry.inverter for entry in entries.values())
        is_controlled = np.array([bool(entry.control) for entry in section.entries], bool)
        generator = np.where(is_controlled, is_controlled.cumsum() - 1, NO_GENERATOR)
        prices: dict[Place, str | None] = {
            (index, "inverter", "price"): entry.inverter.price or (entry.control.price if entry.control else None)
            for index, entry in entries.items()
        }
        scaling = np.array([section.scaling(entry.process) for entry in entries.values()], float)
        return cls(
            names=tuple(entry.name for entry in entries.values()),
            bus=section.buses()[list(entries)],
            rating_mva=column(settings, "rating_mva") * scaling,
            settings=settings,
            generator=generator[list(entries)],
            price=section.price_columns(prices),
        )

    @property
    def has_curves(self) -> bool:
        return any(each.sets_q or each.volt_watt for each in self.settings)

    def curves(self, network: AnyNetwork, are_on: bool) -> Curves:
        """Return the curves in per unit, for the power flow. Switched off, they leave the rating alone."""

        def padded(key: str, named: dict[str, Points]) -> Floats:
            curves = [getattr(each, key) if are_on else None for each in self.settings]
            for index, curve in enumerate(curves):
                if isinstance(curve, str):
                    rated_v = _rated_volts(network, self.outlet[index])
                    curves[index] = tuple((volts / rated_v, share) for volts, share in named[curve])
            return _padded(curves)

        def where(key: str, value: str) -> np.ndarray:
            return np.array([getattr(each, key) == value for each in self.settings], bool)

        return Curves(
            outlet=self.outlet,
            rating_pu=self.rating_mva / network.base_mva,
            volt_var=padded("volt_var", VOLT_VAR),
            volt_watt=padded("volt_watt", VOLT_WATT),
            cos_phi=padded("cos_phi", COS_PHI),
            keeps_active=where("priority", "active"),
            var_of_spare=where("volt_var_of", "spare"),
            watt_of_offer=where("volt_watt_of", "offer"),
        )

    def step(self, now: Moment, state: Record, orders: Record, injection_pu: Complexes) -> Stepped:
        """Nothing is known until the power flow is solved: see `account`."""
        nothing = np.zeros((len(injection_pu), len(self)))
        return Stepped({reading.name: nothing for reading in self.READINGS}, {}, np.zeros(len(injection_pu)))

    def account(self, now: Moment, solved_pu: Complexes, outcome: Arrays) -> None:
        """Enter in the `outcome` what they did in a solved power flow. The energy that they cut is curtailed."""
        offered_mva = solved_pu[:, self.outlet] * now.base_mva
        change_mva = solved_pu[:, self.outlet + 1] * now.base_mva
        cut_mw = np.maximum(-change_mva.real, 0)
        outcome |= {"offered_mw": offered_mva.real, "cut_mw": cut_mw, "inverter_mvar": (offered_mva + change_mva).imag}
        outcome["curtailment_eur"] += now.hours * (cut_mw * np.maximum(now.prices[:, self.price], 0)).sum(axis=1)
        is_controlled = self.generator != NO_GENERATOR
        outcome["delivered_mw"][:, self.generator[is_controlled]] -= cut_mw[:, is_controlled]
        outcome["delivered_mvar"][:, self.generator[is_controlled]] += change_mva.imag[:, is_controlled]

    @property
    def takes_orders(self) -> np.ndarray:
        return np.zeros(len(self), bool)

    def dials(self, source_peaks: Floats) -> Sequence[Dial]:
        return ()


def _rated_volts(network: AnyNetwork, outlet: int) -> float:
    """Return the volts from phase to neutral at which the inverter of this outlet measures 1 p.u.

    On a bus that is nowhere near 230 V, the plant has a transformer of its own, which turns the nominal voltage into
    230 V.
    """
    outlets = network.circuit.outlets
    assert outlets is not None
    leg = int(np.flatnonzero(outlets.legs.outlet == outlet)[0])
    first, second = outlets.legs.node[leg]
    nominal_v = 1e3 * float(network.vn_kv[first]) / math.sqrt(3)
    if abs(nominal_v / _STANDARD_V - 1) > _NEAR_STANDARD:
        nominal_v = _STANDARD_V
    span = 1.0 if second == GROUND else _span(*network.no_load_voltage[[first, second]])
    return nominal_v * float(outlets.legs.rated_pu[leg]) / span


def _span(first_pu: complex, second_pu: complex) -> float:
    """Return the nominal voltage between two conductors, in phase voltages, from their voltages at no load."""
    across_pu = abs(first_pu - second_pu)
    if across_pu < _BETWEEN_PHASES_PU:
        return 1.0
    return 2.0 if across_pu > _OPPOSITE_PHASES * max(abs(first_pu), abs(second_pu)) else math.sqrt(3)


def _padded(curves: Sequence[Points | None]) -> Floats:
    """(inverters, points, 2). A short curve repeats its last point, and a missing one is NaN."""
    table = np.full((len(curves), max((len(curve or ()) for curve in curves), default=0) or 1, 2), np.nan)
    for row, curve in zip(table, curves, strict=True):
        if curve:
            row[:] = curve[-1]
            row[: len(curve)] = curve
    return table
