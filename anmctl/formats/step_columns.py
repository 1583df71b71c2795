"""The columns of a run's steps.csv."""

from anmctl.devices.declaration import Memory, Order, Reading
from anmctl.devices.registry import KINDS
from anmctl.simulation.case import Case

LEADING = (
    "step", "curtailment_eur", "flex_eur", "loss_eur", "penalty_eur", "reward", "vm_min_pu", "vm_max_pu",
    "loading_max_pct", "decision_ms",
)  # fmt: skip

TRAILING = (
    "quarter", "storage_eur", "tap_eur", "voltage_excess_pu", "overload_mva", "loss_mw", "unsafe", "converged",
    "demand_mw", "fixed_generation_mw", "modulation_mw", "status", "gap", "cone_gap", "solver_ms", "fallback", "unmet",
)  # fmt: skip

PRICE_SUFFIX = ".eur_per_mwh"
TIME_OF_YEAR = "time_of_year"  # in place of `time`, where a case has seasons and no dates

STEP_COLUMNS = (*LEADING, *TRAILING)  # those that every release has written


def outcome_columns(case: Case) -> list[str]:
    """The columns of steps.csv that are not orders."""
    return [*STEP_COLUMNS, *added_columns(case), *price_columns(case), *device_columns(case), "time", TIME_OF_YEAR]


def added_columns(case: Case) -> list[str]:
    """Those about the whole step that an older file may lack."""
    costs = (devices.COST.name for devices in case.devices if devices.COST)
    return ["safeguarded", *(name for name in costs if name not in STEP_COLUMNS)]


def price_columns(case: Case) -> dict[str, int]:
    """Each recorded price's column, and its place among the case's prices."""
    return {f"{case.prices.names[price]}{PRICE_SUFFIX}": price for price in case.prices.recorded.tolist()}


def order_columns(case: Case) -> dict[str, tuple[Order, int]]:
    """Each column's order, and its device's place in that order's array."""
    return {
        f"{name}.{order.column}": (order, device)
        for devices in case.devices
        for device, name in enumerate(devices.names)
        for order in devices.ORDERS
    }


def device_columns(case: Case) -> dict[str, tuple[str, int]]:
    """Each column's reading or memory, and its device's place in that array."""
    columns: dict[str, tuple[str, int]] = {}
    for devices in case.devices:
        quantities: tuple[Reading | Memory, ...] = (*devices.READINGS, *devices.STATE)
        for device, name in enumerate(devices.names):
            columns |= {f"{name}.{each.column}": (each.name, device) for each in quantities if each.column}
    return columns


def cost_headings() -> dict[str, str]:
    """The columns that hold a cost other than the penalty, in their order, each with its heading in a report."""
    headings = {"loss_eur": "losses"} | {kind.COST.name: kind.COST.heading for kind in KINDS if kind.COST}
    return {name: headings[name] for name in STEP_COLUMNS if name in headings} | headings
