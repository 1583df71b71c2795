"""Who was curtailed or dimmed in a run, and how evenly."""

from collections.abc import Mapping

import numpy as np

from anmctl.arrays import Floats
from anmctl.simulation.case import Case

HELD = ("curtailed", "dimmed")

_LEAST_MWH = 1e-9


def held_back_mwh(case: Case, steps: Mapping[str, np.ndarray], held: str) -> dict[str, tuple[float, float]]:
    """By customer: the energy that it wanted, and how much of that it did not get in the step that it wanted it in."""
    hours = case.timeline.step_hours
    energies = {}
    for devices in case.present_devices:
        for name in devices.names if devices.SERVED and devices.SERVED.held == held else ():
            assert devices.SERVED
            wanted_mw = steps[f"{name}.{devices.SERVED.wanted}"]
            missed_mw = np.maximum(wanted_mw - steps[f"{name}.{devices.SERVED.got}"], 0)
            energies[name] = (hours * float(wanted_mw.sum()), hours * float(missed_mw.sum()))
    for name in case.inverters.names if held == "curtailed" else ():
        of_inverter = (hours * float(steps[f"{name}.offered_mw"].sum()), hours * float(steps[f"{name}.cut_mw"].sum()))
        energies.setdefault(name, of_inverter)  # that of a controllable generator counts its inverter's already
    return energies


def share_figures(case: Case, steps: Mapping[str, np.ndarray]) -> dict[str, float | None]:
    """For runs.csv: each customer's energy and share, the worst share, and the index of fairness."""
    figures: dict[str, float | None] = {}
    for held in HELD:
        energies = held_back_mwh(case, steps, held)
        shares = {name: missed / wanted for name, (wanted, missed) in energies.items() if wanted > _LEAST_MWH}
        if energies:
            figures[f"worst_{held}_pct"] = 100 * max(shares.values(), default=0.0)
            figures[f"{held}_fairness"] = jain_index(1 - np.array(list(shares.values())))
        for name, (wanted_mwh, missed_mwh) in energies.items():
            figures[f"{name}.{held}_mwh"] = missed_mwh
            figures[f"{name}.wanted_mwh"] = wanted_mwh
    return figures


def jain_index(served: Floats) -> float:
    """1 if all get the same share of what they want, and 1 ÷ their number if one gets all that is given."""
    squares = float((served**2).sum())
    return float(served.sum()) ** 2 / (len(served) * squares) if squares else 1.0
