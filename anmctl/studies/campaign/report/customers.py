"""How the customers fared: who was curtailed or dimmed, how evenly, and the quality of their voltage."""

import numpy as np
import pandas as pd

from anmctl.report.wording import MISSING, one_line
from anmctl.studies.campaign.report.cells import keys_of
from anmctl.studies.campaign.report.sheet import Column, Sheet
from anmctl.studies.campaign.results import Results
from anmctl.studies.campaign.shares import HELD, jain_index

_NEGLIGIBLE_PCT = 1e-3
_WEEK_DAYS = 7


def fairness_sheets(results: Results) -> list[Sheet]:
    """One for the generators and one for the demands, if any of several was held back."""
    sheets = []
    for held in HELD:
        shares_pct = _shares_pct(results.summary, held)
        if shares_pct.shape[1] < 2 or not (shares_pct > _NEGLIGIBLE_PCT).any(axis=None):
            continue
        figures = pd.DataFrame([_fairness(row.dropna()) for _, row in shares_pct.iterrows()], shares_pct.index)
        columns = [
            Column("affected", f"customers {held}", None),
            Column("worst_off", "worst off"),
            Column("worst_pct", "its loss %", 1),
            Column("mean_pct", "mean loss %", 1),
            Column("fairness", "index", 3),
        ]
        note = (
            f"A customer's loss is the share of the energy that it wanted, over all runs, which was {held} in the step"
            " that it wanted it in. The index is Jain's, of the shares that are left: 1 if they are all the same."
        )
        frame = results.summary[keys_of(results)].join(figures)
        sheets.append(Sheet(f"fairness-{held}", f"Who is {held}", frame, keys_of(results), columns, note))
    return sheets


def service_sheet(results: Results) -> Sheet | None:
    """None where no cell has a charger or a heat pump."""
    summary = results.summary
    if "worst_dimmed_pct" not in summary:
        return None
    frame = summary.assign(unserved_kwh=1e3 * summary["unserved_mwh"])
    columns = [Column("unserved_kwh", "cars short, kWh", 1), Column("discomfort_kh", "homes cold, K h", 1)]
    note = "Means a run. The energy that cars lacked when they left, and the degree-hours below the comfort bands."
    return Sheet("service", "Cars and homes", frame, keys_of(results), columns, note)


def quality_sheet(results: Results) -> Sheet | None:
    runs = results.runs
    if "quality_failed_buses" not in runs or runs["quality_failed_buses"].isna().all():
        return None
    by_cell = runs[runs["status"] == "ok"].groupby("cell")
    worst = by_cell.agg(
        lowest_within_pct=("quality_within_pct", "min"),
        most_failed_buses=("quality_failed_buses", "max"),
        failed_runs=("quality_failed_buses", lambda buses: int((buses > 0).sum())),
    )
    columns = [
        Column("lowest_within_pct", "worst bus within ±10%, %", 1),
        Column("most_failed_buses", "most buses failed", None),
        Column("failed_runs", "runs failed", None),
    ]
    note = (
        "In the manner of EN 50160. In each week, 95% of a low-voltage bus's ten-minute means must be within ±10%, and"
        " all within +10% and −15%. At medium voltage, it is 99%, and all within ±15%."
    )
    timelines = [results.timeline(cell) for cell in results.cells["cell"]]
    if any(timeline.step_minutes > 10 for timeline in timelines):
        note += " The steps here are longer than ten minutes, and so hide some peaks."
    if any(
        steps < _WEEK_DAYS * each.steps_a_day for steps, each in zip(results.summary["steps"], timelines, strict=True)
    ):
        note += " Runs shorter than a week are judged as they are."
    return Sheet("quality", "Voltage quality", results.cells.join(worst, on="cell"), keys_of(results), columns, note)


def _shares_pct(summary: pd.DataFrame, held: str) -> pd.DataFrame:
    """(cells, customers); NaN for a customer that a cell lacks, or that wanted nothing."""
    suffix = f".{held}_mwh"
    names = [name.removesuffix(suffix) for name in summary.columns if name.endswith(suffix)]
    wanted = {name: summary[f"{name}.wanted_mwh"] for name in names if f"{name}.wanted_mwh" in summary}
    return pd.DataFrame({name: 100 * summary[name + suffix] / mwh.where(mwh > 0) for name, mwh in wanted.items()})


def _fairness(shares_pct: pd.Series) -> dict[str, object]:
    is_affected = shares_pct > _NEGLIGIBLE_PCT
    return {
        "affected": int(is_affected.sum()),
        "worst_off": one_line(str(shares_pct.idxmax()), 30) if is_affected.any() else MISSING,
        "worst_pct": shares_pct.max(),
        "mean_pct": shares_pct.mean(),
        "fairness": jain_index(1 - shares_pct.to_numpy(float) / 100) if len(shares_pct) else np.nan,
    }
