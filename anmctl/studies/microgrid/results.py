"""The columns of a microgrid study's CSV files. See docs/microgrid.md."""

from typing import Any

import numpy as np
import pandas as pd

from anmctl.studies.microgrid.method.controller import Controller
from anmctl.studies.microgrid.method.dispatch import Dispatch
from anmctl.studies.microgrid.method.solution import Sizing
from anmctl.studies.microgrid.spec.calendar import Calendar
from anmctl.studies.microgrid.spec.study import Cell

Row = dict[str, Any]


def choice_columns(sizing: Sizing) -> Row:
    """What was bought, and at what LEC."""
    pv_kwp, battery_kwh, hydrogen_kw = sizing.sizes.tolist()
    pv, battery, hydrogen = sizing.worst.equipment
    return {
        "lec_eur_per_kwh": sizing.lec,
        "pv_kwp": pv_kwp,
        "battery_kwh": battery_kwh,
        "hydrogen_kw": hydrogen_kw,
        "gap": sizing.gap,
        "pv_name": pv.name,
        "battery_name": battery.name,
        "hydrogen_name": hydrogen.name,
    }


def sizing_columns(number: int, cell: Cell, robust: str, sizing: Sizing, rule: Controller, rule_lec: float) -> Row:
    worst = sizing.worst
    balance_kw, demand_kw = worst.balance_kw, worst.horizon.demand_kw.sum()
    return {
        "unserved_eur_per_kwh": cell.unserved_eur_per_kwh,
        **choice_columns(sizing),
        "row": number,
        "storage": cell.storage,
        "price_fall": cell.price_fall,
        "robust": robust,
        "bound_eur_per_kwh": min(sizing.bound, sizing.lec),
        **{f"{part}_part_eur_per_kwh": cost for part, cost in worst.costs._asdict().items()},
        "investment_eur": worst.costs.investment * worst.horizon.present_demand_kwh,
        "deficit_share": float(np.maximum(-balance_kw, 0).sum() / demand_kw),
        "surplus_share": float(np.maximum(balance_kw, 0).sum() / demand_kw),
        "tank_peak_kwh": float(worst.levels_kwh[1].max()),
        "rule_lec_eur_per_kwh": rule_lec,
        "rule_fuel_cell_below": rule.fuel_cell_below,
        "rule_electrolyser_above": rule.electrolyser_above,
    }


def dispatch_csv(dispatch: Dispatch, calendar: Calendar, first_step: int) -> str:
    """A row a step. The horizon's profile starts at the calendar's `first_step`, and its times repeat with it."""
    horizon, store_kw, balance_kw = dispatch.horizon, dispatch.store_kw, dispatch.balance_kw
    times = np.datetime_as_string(calendar.times[first_step:][: len(horizon.profile.demand_kw)])
    figures = {
        "demand_kw": horizon.demand_kw,
        "pv_kw": dispatch.sizes[0] * dispatch.equipment.pv.relative_yield * horizon.pv_per_wp,
        "battery_kw": store_kw[0],
        "hydrogen_kw": store_kw[1],
        "deficit_kw": np.maximum(-balance_kw, 0),
        "surplus_kw": np.maximum(balance_kw, 0),
        "battery_level_kwh": dispatch.levels_kwh[0, :-1],
        "hydrogen_level_kwh": dispatch.levels_kwh[1, :-1],
    }
    rounded = {name: values.round(9) + 0.0 for name, values in figures.items()}  # adding zero removes −0
    frame = pd.DataFrame({"year": horizon.year, "time": np.resize(times, horizon.steps), **rounded})
    return str(frame.to_csv(index=False, lineterminator="\n"))
