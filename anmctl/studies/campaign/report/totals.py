"""What the runs cost and curtail, undiscounted: the equivalent of Table 6.1."""

from anmctl.formats.step_columns import cost_headings
from anmctl.studies.campaign.report.cells import keys_of
from anmctl.studies.campaign.report.comparison import interval_note
from anmctl.studies.campaign.report.sheet import Column, Sheet, estimate
from anmctl.studies.campaign.results import Results

_CURTAILED = ".curtailed_mwh"
_NEGLIGIBLE_MWH = 1e-6


def totals_sheet(results: Results) -> Sheet:
    figures = [
        Column("curtailed_mwh", "curtailed MWh", 1),
        Column("total_cost_eur", "cost €"),
        Column("total_penalty_eur", "penalty €"),
        Column("unsafe_hours", "unsafe h", 1),
        Column("voltage_excess_pu_h", "voltage p.u. h", 3),
        Column("overload_mvah", "overload MVAh", 2),
    ]
    finished = results.runs[results.runs["status"] == "ok"]
    sums = finished.groupby("cell")[[column.name for column in figures]].sum()
    frame = results.cells.join(sums, on="cell")
    steps_a_day = [results.timeline(cell).steps_a_day for cell in results.cells["cell"]]
    frame["days"] = results.summary["runs"] * results.summary["steps"] / steps_a_day
    columns = [Column("days", "days"), *figures]
    note = (
        "Sums over all runs, which span the days given. Unsafe: hours with any limit passed. The last two columns sum"
        " how far the limits were passed, over buses or branches and over time."
    )
    return Sheet("totals", "Undiscounted totals", frame, keys_of(results), columns, note)


def costs_sheet(results: Results) -> Sheet:
    summary = results.summary
    names = {f"total_{name}": heading for name, heading in cost_headings().items() if f"total_{name}" in summary}
    columns = [Column(name, heading if summary[name].abs().max() > 0 else "") for name, heading in names.items()]
    columns += estimate("total_cost_eur", "all")
    note = f"Means, without the penalty.{interval_note(results)}"
    return Sheet("costs", "Undiscounted costs a run, €", summary, keys_of(results), columns, note)


def generators_sheet(results: Results) -> Sheet | None:
    """A row for each generator that each cell curtailed; None where there is none."""
    keys = keys_of(results)
    names = [name for name in results.summary.columns if name.endswith(_CURTAILED)]
    frame = results.summary.melt([*keys, "runs"], names, "generator", "mean_mwh", ignore_index=False)
    frame = frame[frame["mean_mwh"] > _NEGLIGIBLE_MWH].sort_index(kind="stable")
    if frame.empty:
        return None
    frame["generator"] = frame["generator"].str.removesuffix(_CURTAILED)
    frame["sum_mwh"] = frame["mean_mwh"] * frame["runs"]
    columns = [Column("runs"), Column("mean_mwh", "mean a run", 1), Column("sum_mwh", "all runs", 1)]
    note = "Generators that were never curtailed are left out."
    return Sheet("generators", "Curtailed energy by generator, MWh", frame, [*keys, "generator"], columns, note)
