"""The answer of `headroom` in words, its map and its page."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from anmctl.report.finding import Finding
from anmctl.report.grid_map import GridMap
from anmctl.report.page import Section, publish, saved_picture
from anmctl.report.style import VERMILION, styled
from anmctl.report.table import Table
from anmctl.report.wording import joined, number, one_line, rounded_down
from anmctl.studies.connection.headroom.run import Outcome
from anmctl.studies.connection.headroom.study import HeadroomStudy
from anmctl.studies.connection.study import NOTICED_SHARE, OPERATORS_THRESHOLD
from anmctl.studies.connection.wording import (
    displaced_sentence,
    energy_verb,
    existing_sentence,
    existing_table,
    has_collapse,
    low_peak_warning,
    method_sentences,
    span_warning,
    the,
    threshold_sentence,
    trim_sentence,
    uncontrolled_sentence,
)

_TOP_OF_SCALE = 0.8  # the quantile: the busbars' room would dwarf the rest
_MOST_LABELLED = 20  # buses


def headroom_finding(study: HeadroomStudy, outcome: Outcome) -> Finding:
    spec, buses = study.spec, outcome.buses
    if len(ranged := buses[~buses["bus"].map(study.is_source) & np.isfinite(buses["firm_mw"])]):
        buses = ranged
    where = f"bus {buses['bus'].iloc[0]}" if len(buses) == 1 else f"the median of {len(buses):,} buses"
    answer = (
        f"A {spec.site.kind} that follows the process {spec.site.process} can connect"
        f" {_median(buses['firm_mw'])} MW firmly at {where}"
    )
    warnings = span_warning(study)
    if study.snapshot_of:
        answer += f", with {study.snapshot_of} constant."
        warnings.append(
            f"The process {study.snapshot_of} is constant, day and night, so the sizes are for that one state, and"
            " there is no flexible size. Import the grid with --profiles or --powers for a year."
        )
    else:
        warnings += low_peak_warning(study.years, ["the site"], [outcome.peak])
        answer += (
            f", and {_median(buses['flexible_mw'])} MW with up to {spec.max_curtailed_pct:g}% of its energy"
            f" curtailed, over {study.years.describe()}. {_of_a_megawatt(study, outcome)}"
        )
    paragraphs = [answer, _of_the_range(buses), _of_violations(study, outcome, buses, where)]
    paragraphs += [uncontrolled_sentence(study), _of_the_check(outcome)]
    return Finding(list(filter(None, paragraphs)), warnings)


def _median(sizes_mw: pd.Series) -> str:
    return rounded_down(sizes_mw.median())


def _of_a_megawatt(study: HeadroomStudy, outcome: Outcome) -> str:
    years = study.years
    energy = (
        f"{number(outcome.energy_mwh)} MWh {'in all' if years.is_short and not years.stands_for_year else 'a year'}"
    )
    return f"Each MW of size peaks at {number(outcome.peak)} MW and {energy_verb(study, 0)} {energy}."


def _of_the_range(buses: pd.DataFrame) -> str:
    limits = buses["limit"].value_counts()
    if len(buses) == 1:
        return f"The firm size is set by {the(limits.index[0])}." if limits.index[0] else "The model sets it no limit."
    name = "flexible" if buses["flexible_mw"].notna().any() else "firm"
    sizes_mw = buses.set_index("bus")[f"{name}_mw"]
    most = f" Most often the firm size is set by {the(limits.index[0])}, at {limits.iloc[0]:,} buses."
    return (
        f"The {name} size runs from {rounded_down(sizes_mw.min())} MW at bus {sizes_mw.idxmin()} to"
        f" {rounded_down(sizes_mw.max())} MW at bus {sizes_mw.idxmax()}.{most * int(limits.iloc[0] > 1)} Each size is"
        " for one site alone."
    )


def _of_violations(study: HeadroomStudy, outcome: Outcome, buses: pd.DataFrame, where: str) -> str:
    sentences = []
    if len(outcome.existing):
        sentences.append(existing_sentence(study.years, study.spec, outcome.existing))
        if not has_collapse(outcome.existing) and (buses["firm_ignoring_existing_mw"] != buses["firm_mw"]).any():
            sentences.append(_without_the_violated_limits(buses, where))
    if len(distant := buses[buses["firm_at_threshold_mw"].notna()]):
        where = f"bus {distant['bus'].iloc[0]}" if len(distant) == 1 else f"{len(distant):,} buses"
        sentences.append(
            f"At {where}, the site is held back by a branch that carries under {OPERATORS_THRESHOLD:.0%} of its power."
            " headroom.csv also has the sizes at which it is excused from such branches, and overloads them."
        )
    firm = outcome.checks[outcome.checks["size"] == "firm"].sort_values("displaced_mwh").tail(1)
    for row in firm[firm["displaced_mwh"] > NOTICED_SHARE * outcome.energy_mwh * firm["size_mw"]].itertuples():
        sentences.append(displaced_sentence(study.years, f"the firm size at bus {row.bus}", row.displaced_mwh))
    sentences += filter(None, [trim_sentence(study.spec.scheme())])
    if study.spec.sensitivity_pct:
        sentences.append(threshold_sentence(study.spec))
    return " ".join(sentences)


def _without_the_violated_limits(buses: pd.DataFrame, where: str) -> str:
    ignoring_mw = _median(buses["firm_ignoring_existing_mw"])
    if ignoring_mw == _median(buses["firm_mw"]):
        held = list(buses["bus"][buses["firm_ignoring_existing_mw"] != buses["firm_mw"]])
        return f"Those limits lower the firm size at bus {joined(held)}."
    return (
        f"If those limits are left out, the firm size at {where} is {ignoring_mw} MW. That is no size to offer: once"
        " repaired, they would limit it again, in either direction."
    )


def _of_the_check(outcome: Outcome) -> str:
    buses = list(outcome.checks["bus"].unique())
    return f"The simulator confirms the sizes at bus {joined(buses)}, each run without a break." if buses else ""


def buses_table(buses: pd.DataFrame) -> Table:
    columns = {"firm_mw": "firm, MW", "flexible_mw": "flexible, MW"}
    if (buses["firm_ignoring_existing_mw"] != buses["firm_mw"]).any():
        columns["firm_ignoring_existing_mw"] = "firm without the violated limits, MW"
    rows = [
        [one_line(row["bus"], 40), one_line(row["limit"], 60), *(rounded_down(row[name]) for name in columns)]
        for row in buses.to_dict("records")
    ]
    return Table("Headroom", ["bus", "limit of the firm size", *columns.values()], rows, 2)


@styled
def headroom_figure(grid: GridMap, buses: pd.DataFrame, curtailed_pct: float) -> Figure:
    titles = {"firm_mw": "Firm", "flexible_mw": f"With {curtailed_pct:g}% curtailed"}
    if (buses["firm_ignoring_existing_mw"] != buses["firm_mw"]).any():
        titles["firm_ignoring_existing_mw"] = "Firm without the violated limits"
    titles = {column: title for column, title in titles.items() if buses[column].notna().any()}
    figure, panels = grid.new_figure(len(titles))
    largest_mw = buses[list(titles)].max(axis=1)
    top_mw = float(np.nan_to_num(largest_mw[np.isfinite(largest_mw)].quantile(_TOP_OF_SCALE)))
    scale = PowerNorm(0.5, 0, top_mw or 1, clip=True)
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        size_mw = buses[column].clip(upper=scale.vmax)
        marks = grid.mark_buses(axes, buses["bus"], s=grid.mark_area, c=size_mw, cmap="viridis", norm=scale, zorder=4)
        if len(full := buses["bus"][size_mw == 0]):
            grid.mark_buses(axes, full, s=grid.mark_area / 2, c=VERMILION, marker="x", zorder=5, label="no room")
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1))
        for bus, own_mw in zip(buses["bus"], buses[column], strict=True) if len(buses) <= _MOST_LABELLED else ():
            grid.label(axes, grid.point(bus), [f"{one_line(bus, 12)}: {rounded_down(own_mw)}"])
        axes.set_title(title)
    ticks = [each for each in MaxNLocator(6).tick_values(0, top_mw or 1) if each <= (top_mw or 1)]
    figure.colorbar(marks, ax=panels, label="MW", shrink=0.6, extend="max", ticks=ticks)
    return figure


def write_report(study: HeadroomStudy, outcome: Outcome, finding: Finding, folder: Path) -> Path:
    spec, grid = study.spec, GridMap.of(study.file)
    figure = headroom_figure(grid, outcome.buses, spec.max_curtailed_pct)
    checks = {"bus": "bus", "size": "size", "size_mw": "MW", "curtailed_pct": "lost, %"}
    checks |= {"simulated_curtailed_pct": "in the simulator", "added_violation_hours": "added violations, h"}
    checks |= {"loading_max_pct": "highest loading, %"}
    checked = outcome.checks.assign(size_mw=outcome.checks["size_mw"].map(rounded_down))
    sections = [
        Section("The grid", [saved_picture(figure, grid.caption, folder, "headroom")]),
        Section("Each bus", [buses_table(outcome.buses)]),
        Section("Before any site", existing_table(outcome.existing)),
        Section("Confirmation", [Table.of("Checks", checked, checks, 2)] * bool(len(checked))),
        Section("Method", [method_sentences(study, spec), *(f"Note: {note}." for note in study.file.notes)]),
    ]
    return publish(folder, f"Headroom: {study.name}", finding, sections, [spec.description] if spec.description else [])
