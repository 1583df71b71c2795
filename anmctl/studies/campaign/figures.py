"""A run in a few figures: its row of runs.csv."""

import numpy as np

from anmctl.formats.step_columns import cost_headings
from anmctl.simulation.case import Case
from anmctl.studies.campaign.recorder import Recording
from anmctl.studies.campaign.shares import held_back_mwh, share_figures

_SHORT_STATUSES = ("node_limit", "time_limit", "failed", "stalled", "inexact")  # of solves that stopped short


def run_figures(case: Case, recording: Recording, discount: float) -> dict[str, float | None]:
    """Sums in € are discounted as in (5.41), unless their name starts with `total`. Energies and hours never are."""
    steps = recording.columns
    weights = case.timeline.discount_a_step(discount) ** steps["step"]
    hours = case.timeline.step_hours
    costs = list(cost_headings())
    solved = steps["converged"]

    def discounted(name: str) -> float:
        return float((weights * steps[name]).sum())

    def total(name: str) -> float:
        return steps[name].sum().item()

    def extreme(kind: np.ufunc, values: np.ndarray) -> float | None:
        values = values[np.isfinite(values)]
        return float(kind.reduce(values)) if len(values) else None

    of_generators = held_back_mwh(case, steps, "curtailed").values()
    summed = ((devices, reading) for devices in case.devices for reading in devices.READINGS if reading.is_summed)
    positions = zip(case.taps.names, case.taps.initial, strict=True)
    return {
        "return": discounted("reward"),
        **{name: discounted(name) for name in ("curtailment_eur", "flex_eur", "loss_eur", "penalty_eur")},
        "unsafe_steps": total("unsafe"),
        "fallbacks": total("fallback"),
        "decision_ms_mean": float(steps["decision_ms"].mean()),
        "decision_ms_max": float(steps["decision_ms"].max()),
        "solver_ms_mean": float(steps["solver_ms"].mean()),
        **{name: discounted(name) for name in costs},
        "cost_eur": sum(map(discounted, costs)),
        "steps": len(weights),
        "unsafe_pct": 100 * total("unsafe") / len(weights),
        "safeguard_steps": total("safeguarded"),
        **{f"{status}_steps": int((steps["status"] == status).sum()) for status in _SHORT_STATUSES},
        "total_cost_eur": sum(map(total, costs)),
        **{f"total_{name}": total(name) for name in ("penalty_eur", *costs)},
        "potential_mwh": sum((wanted for wanted, _ in of_generators), 0.0),
        "curtailed_mwh": sum((missed for _, missed in of_generators), 0.0),
        "loss_mwh": hours * total("loss_mw"),
        "shifted_mwh": hours * recording.shifted_mw,
        "activations": sum(total(f"{name}.activate") for name in case.services.names),
        "tap_moves": sum(int(abs(np.diff(steps[f"{name}.tap_position"], prepend=at)).sum()) for name, at in positions),
        "unsafe_hours": hours * total("unsafe"),
        "voltage_excess_pu_h": hours * total("voltage_excess_pu"),
        "overload_mvah": hours * total("overload_mva"),
        "vm_min_pu": extreme(np.minimum, steps["vm_min_pu"][solved]),
        "vm_max_pu": extreme(np.maximum, steps["vm_max_pu"][solved]),
        "loading_max_pct": extreme(np.maximum, steps["loading_max_pct"][solved]),
        "blackout_steps": len(weights) - total("converged"),
        "gap_max": extreme(np.maximum, steps["gap"]),
        "cone_gap_max": extreme(np.maximum, steps["cone_gap"]),
        **{each.name: sum((total(f"{name}.{each.column}") for name in kind.names), 0.0) for kind, each in summed},
        **recording.quality,
        **share_figures(case, steps),
    }
