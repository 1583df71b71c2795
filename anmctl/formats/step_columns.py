"""The columns of a run's steps.csv."""

from anmctl.simulation.case import Case

LEADING = (
    "step", "curtailment_eur", "flex_eur", "loss_eur", "penalty_eur", "reward", "vm_min_pu", "vm_max_pu",
    "loading_max_pct", "decision_ms",
)  # fmt: skip

TRAILING = (
    "quarter", "storage_eur", "tap_eur", "voltage_excess_pu", "overload_mva", "loss_mw", "unsafe", "converged",
    "demand_mw", "fixed_generation_mw", "modulation_mw", "status", "gap", "cone_gap", "solver_ms", "fallback", "unmet",
)  # fmt: skip

ADDED = ("safeguarded",)

STEP_COLUMNS = (*LEADING, *TRAILING)  # those that every release has written


def outcome_columns(case: Case) -> list[str]:
    """The columns of steps.csv that are not orders."""
    return [*STEP_COLUMNS, *ADDED, *device_columns(case)]


def device_columns(case: Case) -> dict[str, tuple[str, int]]:
    """Each column's field of `Outcome` or `DeviceState`, and its device's place there."""
    kinds = (
        (case.generators, {field: field for field in ("potential_mw", "delivered_mw", "delivered_mvar")}),
        (case.batteries, {"delivered_mw": "battery_mw", "delivered_mvar": "battery_mvar", "energy_mwh": "energy_mwh"}),
        (case.taps, {"tap_position": "tap_position"}),
    )
    return {
        f"{name}.{suffix}": (field, device)
        for devices, fields in kinds
        for device, name in enumerate(devices.names)
        for suffix, field in fields.items()
    }
