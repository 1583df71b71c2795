"""Catches a microgrid's series that is in the wrong unit, or that cannot be what it stands for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.errors import InputError
from anmctl.formats.series.units import Unit, pure_unit
from anmctl.studies.microgrid.spec.calendar import Calendar

MAX_PV_PER_WP = 1.5
NIGHT_DRAW_PER_WP = 0.02
YEARLY_KWH_PER_KWP = (100, 4000)
MAX_USUAL_EUR_PER_KWH = 5
_KILOWATT = Unit("k", "W", is_energy=False)


@dataclass(frozen=True)
class Quantity:
    """One of the spec's series. `title` and `file_step_minutes` are those of its column, if it is from a file."""

    key: str
    values: Floats
    calendar: Calendar
    error: Callable[[str, str], InputError]
    title: str = ""
    file_step_minutes: int = 0
    scaled: bool = False
    unit: str | None = None  # of power or energy, as the reader gives the values

    def refuse(self, wrong: Bools, what: str, mend: str) -> None:
        """Raise at the first wrong step, if there is one."""
        if wrong.any():
            step = int(wrong.argmax())
            when = f" at {self.calendar.time(step):%Y-%m-%d %H:%M}" if self.title or not wrong.all() else ""
            more = f", the first of {wrong.sum():,} such steps" if when and wrong.sum() > 1 else ""
            raise self.error(f"{what}: {self.values[step]:g}{when}{more}", mend)

    def scale_by(self, factor: str) -> str:
        return f"`{self.key}: {{column: {self.title or 'NAME'}, scale: {factor}}}`"


def checked(quantity: Quantity, notes: list[str]) -> Quantity:
    check = {"pv_per_wp": _check_pv, "demand_kw": _check_demand}.get(quantity.key, _check_price)
    return replace(quantity, values=check(quantity, notes))


def _check_pv(pv: Quantity, notes: list[str]) -> Floats:
    mend = (
        f"Give the output of 1 Wp, from 0 to about 1. For W/m², or the W of a 1 kWp system as PVGIS gives, write "
        f"{pv.scale_by('0.001')}; for another system, divide the scale by its kWp."
    )
    if (peak := pv.values.max()) > MAX_PV_PER_WP:
        raise pv.error(f"PV output reaches {peak:g} W per Wp, so its unit is wrong", mend)
    pv.refuse(pv.values < -NIGHT_DRAW_PER_WP, "PV output is negative", "Correct it; scale: -1 turns the sign.")
    yearly_kwh = 8760 * pv.values.mean()
    if pv.calendar.days >= 365 and not YEARLY_KWH_PER_KWP[0] <= yearly_kwh <= YEARLY_KWH_PER_KWP[1]:
        raise pv.error(f"PV yields {yearly_kwh:.4g} kWh per kWp a year, so its unit is wrong", mend)
    if drawing := np.count_nonzero(pv.values < 0):
        notes.append(f"pv_per_wp: {drawing:,} slightly negative values, such as an inverter's own use, count as 0")
    return np.maximum(pv.values, 0)


def _check_demand(demand: Quantity, notes: list[str]) -> Floats:
    unit = pure_unit(demand.unit or "")
    if unit and not demand.scaled:
        steps_an_hour = 60 / demand.file_step_minutes if unit.is_energy else 1
        factor = float(unit.scaled(np.array(steps_an_hour), _KILOWATT))
        if factor != 1:
            cause = f"the file says that the demand's unit is {unit.name} and not kW"
            raise demand.error(cause, f"Write {demand.scale_by(f'{factor:.9g}')}, or scale: 1 if it is in kW.")
    mend = "Give the consumption alone, with no production taken off; scale: -1 turns the sign."
    demand.refuse(demand.values < 0, "the demand is negative", mend)
    demand.refuse(demand.values > 1e9, "the demand is above a terawatt", "Give it in kW.")
    if demand.values.mean() < 1e-6:
        raise demand.error("there is no demand, so a kWh has no cost", "Give the consumption in kW.")
    if demand.values.mean() > 100 and not demand.scaled:
        notes.append(f"demand_kw: the mean is {demand.values.mean():,.0f} kW; if the unit is W, give it scale: 0.001")
    return demand.values


def _check_price(price: Quantity, notes: list[str]) -> Floats:
    in_mwh, usual = "mwh" in price.title.lower(), np.abs(price.values).mean()
    if not price.scaled and (in_mwh or usual > MAX_USUAL_EUR_PER_KWH):
        cause = f"the mean price is {usual:.4g}, so its unit seems not to be €/kWh"
        if price.title:
            raise price.error(cause, f"For €/MWh write {price.scale_by('0.001')}; for cents 0.01; or 1 if it is right.")
        notes.append(f"{price.key}: {cause}")
    if price.key == "purchase_eur_per_kwh":
        mend = "Add the network tariff and taxes, or raise it to 0: the model cannot be paid to waste energy."
        price.refuse(price.values < 0, "the purchase price is negative", mend)
    elif negative := np.count_nonzero(price.values < 0):
        notes.append(f"{price.key}: the price is negative in {negative:,} steps, in which any surplus is curtailed")
    return np.maximum(price.values, 0)
