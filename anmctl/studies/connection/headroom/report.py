"""The answer of `headroom` in words, its map and its page."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from anmctl.report.finding import Finding
from anmctl.report.grid_map import GridMap
from anmctl.report.page import Section, publish, saved_picture
from anmctl.report.style import VERMILION, styled
from anmctl.report.table import Table
from anmctl.report.wording import counted, number, one_line
from anmctl.studies.connection.headroom.run import Outcome
from anmctl.studies.connection.headroom.study import HeadroomStudy
from anmctl.studies.connection.wording import prior_table, prior_warning, span_warning, the

_TOP_OF_SCALE = 0.95  # the quantile: a busbar's room would dwarf the rest


def headroom_finding(study: HeadroomStudy, outcome: Outcome) -> Finding:
    buses, spec = outcome.buses, study.spec
    what = f"{'Demand' if spec.site.kind == 'demand' else 'Generation'} that follows {spec.site.process}"
    loss = f"with {spec.max_curtailed_pct:g}% of its energy curtailed"
    firm, flexible = (number(buses[column].median()) for column in ("firm_mw", "flexible_mw"))
    where = f"bus {buses['bus'][0]}" if len(buses) == 1 else f"the median of {len(buses):,} buses"
    paragraphs = [
        f"{what} can connect {firm} MW firmly at {where}, and {flexible} MW {loss}, over {study.years.describe()}."
    ]
    limits = buses["limit"].value_counts()
    if len(buses) == 1:
        paragraphs.append(f"The firm size is set by {the(limits.index[0])}.")
    else:
        least, most = (buses.loc[index] for index in (buses["flexible_mw"].idxmin(), buses["flexible_mw"].idxmax()))
        paragraphs.append(
            f"The flexible size runs from {number(least['flexible_mw'])} MW at bus {least['bus']} to"
            f" {number(most['flexible_mw'])} MW at bus {most['bus']}. Most often the firm size is set by"
            f" {the(limits.index[0])}, at {counted(limits.iloc[0], 'bus', 'buses')}. Each size is for one site alone."
        )
    warnings = span_warning(study.years) + prior_warning(outcome.prior)
    if len(outcome.prior) and (blocked := (buses["firm_mw"] == 0).sum()):
        warnings[-1] += f" But no site may worsen it, so {counted(blocked, 'bus has', 'buses have')} no firm room."
    return Finding(paragraphs, warnings)


def buses_table(buses: pd.DataFrame) -> Table:
    rows = [
        [one_line(row.bus, 40), one_line(row.limit, 60), number(row.firm_mw), number(row.flexible_mw)]
        for row in buses.itertuples()
    ]
    return Table("Headroom", ["bus", "limit of the firm size", "firm, MW", "flexible, MW"], rows, 2)


@styled
def headroom_figure(grid: GridMap, buses: pd.DataFrame, curtailed_pct: float) -> Figure:
    figure, panels = grid.new_figure(2)
    finite_mw = buses["flexible_mw"][np.isfinite(buses["flexible_mw"])]
    scale = PowerNorm(0.5, 0, float(np.nan_to_num(finite_mw.quantile(_TOP_OF_SCALE))) or 1, clip=True)
    titles = {"firm_mw": "Firm", "flexible_mw": f"With {curtailed_pct:g}% curtailed"}
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        size_mw = buses[column].clip(upper=scale.vmax)
        marks = grid.mark_buses(axes, buses["bus"], s=grid.mark_area, c=size_mw, cmap="viridis", norm=scale, zorder=4)
        if len(full := buses["bus"][size_mw == 0]):
            grid.mark_buses(axes, full, s=grid.mark_area / 2, c=VERMILION, marker="x", zorder=5, label="no room")
            axes.legend(loc="lower left")
        axes.set_title(title)
    figure.colorbar(marks, ax=panels, label="MW", shrink=0.6, extend="max")
    return figure


def write_report(study: HeadroomStudy, outcome: Outcome, finding: Finding, folder: Path) -> Path:
    spec, grid = study.spec, GridMap.of(study.file)
    figure = headroom_figure(grid, outcome.buses, spec.max_curtailed_pct)
    method = (
        f"Every step of case {study.file.entries.name} is solved on the AC model, with its own devices not controlled."
        f" The site is curtailed at {spec.trim_pct:g}% of a rating, or {spec.trim_pu:g} p.u. inside a voltage limit."
    )
    sections = [
        Section("The grid", [saved_picture(figure, grid.caption, folder, "headroom")]),
        Section("Each bus", [buses_table(outcome.buses)]),
        Section("Before any site", prior_table(outcome.prior)),
        Section("Method", [method, *(f"Note: {note}." for note in study.file.notes)]),
    ]
    return publish(folder, f"Headroom: {study.name}", finding, sections, [spec.description] if spec.description else [])
