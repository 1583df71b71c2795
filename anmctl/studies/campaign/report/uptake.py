"""As more homes take up PV, chargers and heat pumps: at what uptake each policy fails, and how."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from anmctl.report.table import Table
from anmctl.report.wording import one_line
from anmctl.studies.campaign.report.cells import describe, varying
from anmctl.studies.campaign.results import Results

_NEVER = "never"


class Measure(NamedTuple):
    label: str
    of: Callable[[pd.DataFrame], pd.Series]
    most: float | None = None  # above this, a policy fails
    failure: str = ""


MEASURES = (
    Measure("steps with a limit passed (%)", lambda cells: cells["unsafe_pct"], 1.0, "the grid's limits"),
    Measure("cars short (kWh a charger and day)", lambda cells: cells["short_kwh"], 0.1, "the cars"),
    Measure("homes cold (K h a home and day)", lambda cells: cells["cold_kh"], 1.0, "the homes"),
    Measure("energy curtailed (%)", lambda cells: 100 * cells["curtailed_mwh"] / cells["potential_mwh"]),
)


@dataclass(frozen=True, eq=False)
class Sweep:
    """The cells that differ only in their policy and their uptake."""

    conditions: str
    cells: pd.DataFrame

    def policies(self) -> Iterator[tuple[str, pd.DataFrame]]:
        for label, cells in self.cells.groupby("label", sort=False):
            yield str(label), cells.sort_values("uptake")


def sweeps(results: Results) -> Iterator[Sweep]:
    if "uptake" not in varying(results.cells, results.condition_keys):
        return
    cells = results.summary[(results.summary["runs"] > 0) & results.summary["uptake"].notna()].copy()
    if cells.empty:
        return
    days = cells["steps"] / [results.timeline(cell).steps_a_day for cell in cells["cell"]]

    def a_day(column: str, kind: str) -> pd.Series:
        return cells[column] / days / [max(len(results.grid(cell)[kind]["name"]), 1) for cell in cells["cell"]]

    cells["short_kwh"] = 1e3 * a_day("unserved_mwh", "chargers")
    cells["cold_kh"] = a_day("discomfort_kh", "heat_pumps")
    others = [key for key in results.condition_keys if key != "uptake"]
    for _, alike in cells.groupby(others, sort=False):
        yield Sweep(describe(alike.iloc[0].to_dict(), varying(cells, others) or others[:1]), alike)


def failures_table(sweep: Sweep) -> Table:
    judged = [measure for measure in MEASURES if measure.most is not None]
    rows = [
        [
            one_line(label, 60),
            *(_shown(_first_failure(cells, measure)) for measure in judged),
            _shown(_first_poor(cells)),
        ]
        for label, cells in sweep.policies()
    ]
    rules = "; ".join(f"{measure.label} above {measure.most:g}" for measure in judged)
    note = f"The lowest of the uptakes that were run with: {rules}; and a bus that fails EN 50160 in any run."
    header = ["policy", *(measure.failure for measure in judged), "voltage quality"]
    return Table(f"The uptake at which each policy fails: {one_line(sweep.conditions)}", header, rows, note=note)


def findings(sweep: Sweep) -> list[str]:
    """A sentence a policy."""
    sentences = []
    for label, cells in sweep.policies():
        failures = {measure.failure: _first_failure(cells, measure) for measure in MEASURES if measure.most}
        first = min((uptake for uptake in failures.values() if uptake is not None), default=None)
        if first is None:
            sentences.append(f"{label} holds up to {cells['uptake'].max():.0%}")
        else:
            failed = " and ".join(what for what, uptake in failures.items() if uptake == first)
            sentences.append(f"{label} fails {failed} at {first:.0%}")
    return [one_line(f"On {sweep.conditions}: {'; '.join(sentences)}.")]


def _first_failure(cells: pd.DataFrame, measure: Measure) -> float | None:
    return min(cells["uptake"][measure.of(cells) > measure.most], default=None)


def _first_poor(cells: pd.DataFrame) -> float | None:
    return min(cells["uptake"][cells["quality_failed_buses"] > 0], default=None)


def _shown(uptake: float | None) -> str:
    return _NEVER if uptake is None else f"{uptake:.0%}"
