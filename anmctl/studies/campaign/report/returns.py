"""The bars and box plots of Tables 5.3 to 5.5: each cell's cost and penalty, and its times."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from anmctl.report.style import BLACK, BLUE, GREY, SKY, VERMILION, log_ticks, new_figure, plain, styled
from anmctl.report.wording import number
from anmctl.studies.campaign.report.cells import describe, telling_keys

CAPTION = (
    "Bars: mean discounted cost and penalty, with the 95% interval of their sum from three runs on; an arrow"
    " marks one that is cut short. Boxes: quartiles and median of the time a step; whiskers span the whole"
    " range, from 0.01 ms up."
)
_LONGEST_BAR = 3  # times the upper quartile
_FEWEST_RUNS = 3  # for an interval: that of two runs is six times as wide as they are apart
_SHORTEST_MS = 0.01


@styled
def returns_figure(name: str, cells: pd.DataFrame, keys: Sequence[str]) -> Figure:
    """`cells` are rows of the summary, at least one of them with a finished run."""
    clocks = ["solver", "decision"] if (cells["solver_ms_max"] > 0).any() else ["decision"]
    figure, (bars, *boxes) = new_figure(
        1, 1 + len(clocks), 1.3 + 0.23 * len(cells), sharey=True, width_ratios=[2, *[1] * len(clocks)]
    )
    records, shown = cells.to_dict("records"), telling_keys(cells, keys)
    bars.set_yticks(range(len(cells)), [plain(describe(cell, shown), 70) for cell in records])
    bars.set_ylim(len(cells) - 0.4, -0.6)
    _draw_bars(bars, cells)
    for axes, clock in zip(boxes, clocks, strict=True):
        _draw_boxes(axes, cells, clock)
    conditions = cells["group"].tolist()
    changes = [row - 0.5 for row in range(1, len(cells)) if conditions[row] != conditions[row - 1]]
    for axes in (bars, *boxes):
        axes.grid(False, axis="y")
        axes.tick_params(axis="y", length=0)
        for between in changes if len(changes) < len(cells) / 2 else ():
            axes.axhline(between, color=GREY, linewidth=0.5)
    figure.suptitle(plain(name), x=0.01, ha="left")
    bars.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    return figure


def _draw_bars(axes: Axes, cells: pd.DataFrame) -> None:
    cost, penalty, half_width = cells[["cost_eur", "penalty_eur", "return_ci95"]].to_numpy(float).T
    half_width = np.where(cells["runs"] < _FEWEST_RUNS, np.nan, half_width)
    rows, total = np.arange(len(cells)), cost + penalty
    start = np.maximum(cost, 0)  # earnings can make the cost negative
    ends = np.fmax(start + penalty, total + half_width)
    # With no control, the penalty can be a thousand times the costs that the figure is there to compare.
    usual = _LONGEST_BAR * np.nanquantile(start + penalty, 0.75, method="lower")
    edge = min(np.nanmax(ends), max(usual, 1.05 * np.nanmax(cost)) or np.inf) or 1.0
    axes.barh(rows, np.minimum(cost, edge), 0.7, color=BLUE, label="cost")
    shown_penalty = np.minimum(penalty, np.maximum(edge - start, 0))
    axes.barh(rows, shown_penalty, 0.7, np.minimum(start, edge), color=VERMILION, label="penalty")
    axes.hlines(rows, np.minimum(total - half_width, edge), np.minimum(total + half_width, edge), BLACK, linewidth=1)
    cut = ends > edge
    axes.plot(np.full(cut.sum(), edge), rows[cut], ">", color=BLACK, markersize=5)
    for row, failed in enumerate(cells["failed"]):
        label = number(total[row]) if np.isfinite(total[row]) else "failed" if failed else "not run yet"
        axes.text(np.nan_to_num(min(ends[row], edge)) + 0.025 * edge, row, label, va="center", size=8, in_layout=False)
    axes.set_xlim(min(0, np.nanmin(cost)), 1.25 * edge)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.set_xlabel("cost + penalty = −return (€)")


def _draw_boxes(axes: Axes, cells: pd.DataFrame, clock: str) -> None:
    quantiles = cells[[f"{clock}_ms_{name}" for name in ("min", "p25", "p50", "p75", "max")]].to_numpy(float)
    rows = np.flatnonzero(quantiles[:, -1] > 0)
    least, lower, median, upper, most = np.maximum(quantiles[rows], _SHORTEST_MS).T
    axes.set_xscale("log")
    if len(rows):
        axes.set_xlim(10 ** np.floor(np.log10(least.min() / 1.2)), 10 ** np.ceil(np.log10(most.max() * 1.2)))
    axes.hlines(rows, least, most, BLACK, linewidth=0.8)
    axes.barh(rows, upper - lower, 0.6, lower, color=SKY, edgecolor=BLACK, linewidth=0.6, zorder=2)
    axes.vlines(median, rows - 0.3, rows + 0.3, VERMILION, linewidth=1.8, zorder=3)
    axes.xaxis.set_major_locator(LogLocator(numticks=5))
    axes.xaxis.set_minor_locator(NullLocator())
    log_ticks(axes.xaxis)
    axes.set_xlabel(f"{clock} time (ms)")
