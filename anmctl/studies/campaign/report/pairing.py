"""Paired differences. Run i meets the same weather in every cell, so most of the weather's spread cancels."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from anmctl.studies.campaign.report.cells import Row, agree, keys_of, select, values_of, varying
from anmctl.studies.campaign.results import Results
from anmctl.studies.campaign.summary import interval

_FIGURES = ("return", "cost_eur", "penalty_eur")
_ROUND_OFF_EUR = 1e-6


def default_baseline(results: Results) -> list[str]:
    """No control if it is among several policies; otherwise the first value of a swept key, a policy's by choice."""
    swept = varying(results.cells, [*results.policy_keys, *results.condition_keys])
    if "policy" in swept:
        policies = values_of(results.cells, "policy")
        return [f"policy={'none' if 'none' in policies else policies[0]}"]
    return [f"{key}={values_of(results.cells, key)[0]}" for key in swept[:1]]


def best_cells(results: Results) -> dict[str, str]:
    """For each group of cells in the same conditions, the one with the highest return that cannot see the future.

    Cells are ranked on the runs that they all finished, if there are any: a lucky subset of the weather must not win.
    """
    sees_future = (results.runs["scenarios"] == "perfect") | (results.runs["policy"] == "optimum")
    runs = results.runs[(results.runs["status"] == "ok") & ~sees_future]
    best = {}
    for group, rows in runs.groupby("group"):
        returns = rows.pivot(index="run", columns="cell", values="return")
        shared = returns.dropna()
        best[str(group)] = str((shared if len(shared) else returns).mean().idxmax())
    return best


def paired_differences(results: Results, baseline: Sequence[str]) -> pd.DataFrame:
    """A row a cell: its keys, and its differences from its baseline and from the best cell of its group.

    A cell's baseline is the first cell that meets `baseline` and is otherwise like it. Only runs that finished in
    both cells are paired.
    """
    chosen, chosen_keys = select(results, baseline, "--baseline")
    other_keys = [key for key in keys_of(results) if key not in chosen_keys]
    same_keys = [key for key in results.condition_keys if key in other_keys]
    candidates = defaultdict(list)
    for other in chosen.to_dict("records"):
        candidates[tuple(other[key] for key in same_keys)].append(other)
    finished = results.runs[results.runs["status"] == "ok"]
    runs = {cell: rows.set_index("run")[list(_FIGURES)] for cell, rows in finished.groupby("cell")}
    best, rows = best_cells(results), []
    for cell in results.cells.to_dict("records"):
        alike = candidates[tuple(cell[key] for key in same_keys)]
        like = _like(cell, alike, other_keys)
        against_best = _against("best", cell["cell"], best.get(cell["group"]), runs)
        rows.append(_against("baseline", cell["cell"], like, runs) | against_best)
    return results.cells.join(pd.DataFrame(rows))


def _like(cell: Row, candidates: Sequence[Row], keys: Sequence[str]) -> str | None:
    """The first that agrees in `keys`. Failing that, another policy is alike whether or not it has a safeguard."""
    looser_keys = [key for key in keys if key != "safeguard"]
    agreeing = [other for other in candidates if agree(cell, other, keys)]
    rivals = (other for other in candidates if other["policy"] != cell["policy"])
    found = agreeing or [other for other in rivals if agree(cell, other, looser_keys)]
    return found[0]["cell"] if found else None


def _against(role: str, cell: str, reference: str | None, runs: dict[Any, pd.DataFrame]) -> dict[str, Any]:
    differences = pd.DataFrame(columns=_FIGURES)
    if cell != reference and cell in runs and reference in runs:
        differences = (runs[cell] - runs[reference]).dropna()
    row: dict[str, Any] = {f"{role}_cell": reference, f"{role}_pairs": len(differences) or math.nan}
    for figure in _FIGURES:
        mean, half_width = interval(differences[figure].to_numpy()) if len(differences) else (math.nan, math.nan)
        row |= {f"{figure}_vs_{role}": mean, f"{figure}_vs_{role}_ci95": half_width}
    verdict = _verdict(row[f"return_vs_{role}"], row[f"return_vs_{role}_ci95"])
    return row | {f"verdict_vs_{role}": role if cell == reference else verdict}


def _verdict(mean: float, half_width: float) -> str:
    if math.isnan(half_width):
        return ""
    if abs(mean) + half_width < _ROUND_OFF_EUR:
        return "same"
    if abs(mean) <= half_width:
        return "unclear"
    return "better" if mean > 0 else "worse"
