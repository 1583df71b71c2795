"""The tables that compare a campaign's cells: returns, paired differences and times."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

from anmctl.report.table import Table
from anmctl.studies.campaign.report.cells import keys_of
from anmctl.studies.campaign.report.pairing import default_baseline, paired_differences
from anmctl.studies.campaign.report.sheet import WIDTH, Column, Sheet, estimate
from anmctl.studies.campaign.results import Results


def comparison_tables(results: Results, baseline: Sequence[str] = ()) -> list[Table]:
    """What `bench` prints. `baseline` holds KEY=VALUE choices; see `paired_differences`."""
    sheets = [returns_sheet(results), paired_sheet(results, baseline), times_sheet(results)]
    tables = (table for sheet in sheets if sheet for table in sheet.tables())
    return [replace(table, note=textwrap.fill(table.note, WIDTH)) for table in tables]


def returns_sheet(results: Results) -> Sheet:
    summary = results.summary.join(results.runs.groupby("cell")["return"].std().rename("return_sd"), on="cell")
    columns = [
        Column("runs", "runs", None),
        Column("failed", "failed" if summary["failed"].any() else "", None),
        *estimate("return", "return"),
        Column("return_sd"),
        Column("cost_eur", "cost"),
        Column("cost_eur_ci95"),
        Column("penalty_eur", "penalty"),
        Column("penalty_eur_ci95"),
        Column("unsafe_pct", "unsafe %", 2),
    ]
    note = "Discounted means a run. The return is minus the cost and the penalty."
    return Sheet("returns", "Returns, €", summary, keys_of(results), columns, note + interval_note(results))


def paired_sheet(results: Results, baseline: Sequence[str] = ()) -> Sheet | None:
    """None where no two cells share a run."""
    baseline = baseline or default_baseline(results)
    frame = paired_differences(results, baseline)
    if frame[["baseline_pairs", "best_pairs"]].isna().all(axis=None):
        return None
    note = f"Each cell's return less that of the like cell with {' and '.join(baseline)} (baseline)"
    columns = [Column("baseline_pairs", "pairs", None), *_differences("baseline", shown=True)]
    # With two policies, the second comparison would repeat the first.
    has_rivals = results.cells["label"].nunique() > 2
    columns += [Column("best_pairs"), *_differences("best", shown=has_rivals)]
    if has_rivals:
        note += ", and less that of the best policy in its conditions that cannot see the future (best)"
    note += f", run by run.{interval_note(results)}"
    return Sheet("paired", "Paired differences in return, €", frame, keys_of(results), columns, note)


def _differences(role: str, shown: bool) -> list[Column]:
    columns = [*estimate(f"return_vs_{role}", f"vs {role}"), Column(f"verdict_vs_{role}", "verdict", None)]
    parts = [f"{part}_eur_vs_{role}{suffix}" for part in ("cost", "penalty") for suffix in ("", "_ci95")]
    return [*(column if shown else Column(column.name) for column in columns), *map(Column, [*parts, f"{role}_cell"])]


def times_sheet(results: Results) -> Sheet:
    summary = results.summary.copy()
    solves = summary["solver_ms_max"] > 0
    summary.loc[~solves, summary.columns.str.startswith("solver_ms")] = float("nan")
    timed = "solver" if solves.any() else "decision"
    shown = {"p25": "25%", "p50": "median", "p75": "75%", "p95": "95%", "max": "max"}
    columns = [
        Column(f"{clock}_ms_{quantile}", shown.get(quantile, "") if clock == timed else "", 1)
        for clock in ("solver", "decision")
        for quantile in ("min", "p05", "p25", "p50", "p75", "p95", "p99", "max")
    ]
    fell_back = (summary["fallbacks"] > 0).any()
    guarded = (summary["safeguard_steps"] > 0).any()
    columns += [
        Column("solver_ms_mean"),
        Column("decision_ms_mean", "decision" if solves.any() else "mean", 1),
        Column("fallbacks", "fallbacks" if fell_back else "", 1),
        Column("safeguard_steps", "guarded" if guarded else "", 1),
    ]
    note = "Quantiles over all steps of all runs."
    if solves.any():
        note += " Decision: the mean time of all that the policy does in a step, sampling included."
    if fell_back:
        note += " Fallbacks: steps a run in which the plan could not meet every limit, or the solver failed."
    if guarded:
        note += " Guarded: steps a run in which the safeguard changed the orders."
    return Sheet("times", f"{timed.capitalize()} time a step, ms", summary, keys_of(results), columns, note)


def interval_note(results: Results) -> str:
    return " ± is half the width of a 95% interval." if (results.summary["runs"] > 1).any() else ""
