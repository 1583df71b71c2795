"""The figures of `connect`."""

import calendar
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from anmctl.report.grid_map import GridMap
from anmctl.report.style import GREEN, MARKERS, PALETTE, VERMILION, new_figure, plain, styled
from anmctl.report.wording import percent
from anmctl.studies.connection.queue.finding import RULE_NAMES
from anmctl.studies.connection.queue.results import SMALLER_SHARES, Played

_MARKED_CAUSES = 3  # of each site


@styled
def site_figure(played: Played, site: int, rows: pd.DataFrame) -> Figure:
    """`rows` are the site's of connection.csv, with all else as in the first variant. A map by month needs seasons."""
    if played.study.years.has_seasons:
        figure, (when, size) = new_figure(1, 2, height_in=3.4, width_ratios=[3, 2])
        _draw_months(figure, when, played, site)
    else:
        figure, size = new_figure(height_in=3.0)
    _draw_sizes(size, played, site, rows)
    return figure


def _draw_months(figure: Figure, when: Axes, played: Played, site: int) -> None:
    shares_pct = played.month_by_hour_pct(site)
    top_pct = max(np.nan_to_num(shares_pct).max(), 1)
    mesh = when.pcolormesh(np.arange(25), np.arange(13), shares_pct, cmap="YlOrBr", vmin=0, vmax=top_pct)
    when.set_yticks(np.arange(12) + 0.5, calendar.month_abbr[1:])
    when.set(xticks=range(0, 25, 3), xlabel="Hour of the day", ylim=(12, 0), title="When", facecolor="#F0F0F0")
    when.grid(False)
    figure.colorbar(mesh, ax=when, label="Curtailed, %")


def _draw_sizes(axes: Axes, played: Played, site: int, rows: pd.DataFrame) -> None:
    for index, (access, own) in enumerate(rows.sort_values("scale_mw").groupby("access", sort=False)):
        style: dict[str, Any] = {
            "color": PALETTE[list(RULE_NAMES).index(access)],
            "marker": MARKERS[index],
            "clip_on": False,
        }
        axes.plot(own["scale_mw"], own["curtailed_pct"], label=RULE_NAMES[access], **style)
    entry = played.study.spec.queue[site]
    keeps_its_room = not (entry.kind == "battery" or entry.inverter or played.study.siting.case.controlled.can_move)
    if played.access == "lifo" and keeps_its_room:
        axes.plot(SMALLER_SHARES * played.variant.sizes_mw[site], played.smaller_sizes_pct(site), color=PALETTE[0])
    axes.set(xlabel="Size, MW", ylabel="Curtailed, %", title="Against its size")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.legend()


@styled
def map_figure(grid: GridMap, played: Played, rows: pd.DataFrame) -> Figure:
    """`rows` are those of this play."""
    figure, (axes,) = grid.new_figure()
    causes = {row["limit"] for site in played.present for row in played.cause_rows(site)[:_MARKED_CAUSES]}
    for name, _ in (*grid.closed, *grid.open):
        if f"rating of branch {name}" in causes:
            grid.mark_branch(axes, name, color=VERMILION, linewidth=4)
    nodes = {cause.partition(" voltage of bus ")[2] for cause in causes}
    buses = grid.bus.keys() & {*nodes, *(node.rpartition(".")[0] for node in nodes)}
    grid.mark_buses(axes, buses, s=70, c=VERMILION, marker="^", zorder=6, label="a voltage that causes curtailment")
    axes.plot([], [], color=VERMILION, linewidth=4, label="a rating that does")
    grid.mark_buses(axes, rows["bus"], s=150, c="none", edgecolors=GREEN, linewidths=2, zorder=4, label="a site")
    for bus, own in rows.groupby("bus"):
        labels = (f"{plain(row.site, 20)}: {percent(row.curtailed_pct)}" for row in own.itertuples())
        grid.label(axes, grid.point(bus), labels)
    figure.legend(loc="outside lower center", ncols=3)
    return figure
