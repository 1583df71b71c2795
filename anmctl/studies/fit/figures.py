"""The figures of a fit report."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from anmctl.arrays import Floats
from anmctl.processes.backtest import LEVELS
from anmctl.processes.fitting import MixtureShape, Shape
from anmctl.processes.likeness import autocorrelation, weekly_z
from anmctl.processes.record import Record, by_day
from anmctl.processes.selection import Selection
from anmctl.report.style import BLACK, BLUE, GREY, ORANGE, PALETTE, VERMILION, log_ticks, new_figure, styled
from anmctl.report.time_axis import mark_dates
from anmctl.report.wording import number
from anmctl.studies.fit.tables import ahead, fixed
from anmctl.timeline import Timeline

_RIVAL_LOOKS: tuple[dict[str, Any], ...] = (  # the first two often coincide, and both must show
    {"color": BLUE, "marker": "o"},
    {"color": ORANGE, "marker": "s", "markersize": 9, "markerfacecolor": "none", "linestyle": "--"},
    {"color": GREY, "marker": "^"},
)


@styled
def selection_figure(selection: Selection) -> Figure:
    """Each candidate's score on a grid of its two sizes: Figures 4.2 to 4.5."""
    panels: dict[str, dict[tuple[tuple[int, ...], int], int]] = {}
    for index, shape in enumerate(selection.candidates):
        kind, cell = (
            ("Mixtures", (shape.lags, shape.components))
            if isinstance(shape, MixtureShape)
            else ("ARMA", (tuple(range(1, shape.order + 1)), shape.ma_order))
        )
        panels.setdefault(kind + ", differenced" * shape.differenced, {})[cell] = index
    tallest = max(len({lags for lags, _ in cells}) for cells in panels.values())
    figure, all_axes = new_figure(1, len(panels), 1.3 + 0.35 * tallest, squeeze=False)
    limits = selection.scores.min(), selection.scores.max()
    for axes, (title, cells) in zip(all_axes[0], panels.items(), strict=True):
        rows = sorted({lags for lags, _ in cells}, key=lambda lags: (len(lags), lags))
        columns = sorted({size for _, size in cells})
        scores = np.array([[selection.scores[cells[lags, size]] for size in columns] for lags in rows])
        _heat_map(axes, (scores - limits[0]) / (np.ptp(limits) or 1), [list(map(fixed, row)) for row in scores])
        for (lags, size), index in cells.items():
            if selection.candidates[index] == selection.chosen:
                x, y = columns.index(size) - 0.5, rows.index(lags) - 0.5
                axes.fill([x, x + 1, x + 1, x], [y, y, y + 1, y + 1], fill=False, ec=VERMILION, lw=2.5, clip_on=False)
        axes.set_xticks(range(len(columns)), map(str, columns))
        names = [str(len(lags)) if lags[-1] == len(lags) else f"lags {','.join(map(str, lags))}" for lags in rows]
        axes.set_yticks(range(len(rows)), names)
        axes.set(title=title, ylabel="order", xlabel="components" if "Mix" in title else "moving-average order")
    return figure


@styled
def horizon_figure(
    scores: Mapping[Shape | None, Floats], minutes_ahead: Sequence[int], higher_is_better: bool
) -> Figure:
    """Each candidate at each horizon, shaded column by column: Figures 4.6 and 4.7."""
    table = np.array(list(scores.values()))
    ranks = (table if higher_is_better else -table).argsort(axis=0).argsort(axis=0) / max(len(table) - 1, 1)
    figure, axes = new_figure(height_in=0.9 + 0.2 * len(table))
    texts = [list(map(fixed if higher_is_better else number, row)) for row in table]
    _heat_map(axes, np.where(np.isnan(table), 0, ranks), texts)
    axes.set_xticks(range(len(minutes_ahead)), map(ahead, minutes_ahead))
    axes.set_yticks(range(len(table)), [str(shape or "persistence") for shape in scores])
    axes.xaxis.tick_top()
    axes.set_title("Security score" if higher_is_better else "Forecast error (CRPS)")
    return figure


def _heat_map(axes: Any, shades: Floats, texts: list[list[str]]) -> None:
    """`shades` run from 0, light, to 1, dark."""
    rows, columns = shades.shape
    axes.pcolormesh(np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5, shades, cmap="Blues", vmin=0, vmax=1.15)
    axes.invert_yaxis()
    axes.grid(False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for (row, column), shade in np.ndenumerate(shades):
        colour = "white" if shade > 0.65 else BLACK
        axes.text(
            column, row, texts[row][column], ha="center", va="center", color=colour, size=8 if columns < 12 else 5
        )


@styled
def rivals_figure(measures: Mapping[str, Mapping[str, Floats]], minutes_ahead: Sequence[int]) -> Figure:
    """A panel a measure, and in it a line a model: Figures 4.8 and 4.9."""
    figure, all_axes = new_figure(1, len(measures), 3.3, squeeze=False)
    for axes, (title, lines) in zip(all_axes[0], measures.items(), strict=True):
        for (label, scores), look in zip(lines.items(), _RIVAL_LOOKS, strict=False):
            axes.plot(list(map(ahead, minutes_ahead)), scores, label=label, **look)
        axes.set(title=title, xlabel="horizon")
        axes.legend()
    return figure


@styled
def coverage_figure(coverage: Floats, minutes_ahead: Sequence[int]) -> Figure:
    figure, axes = new_figure(height_in=3.0)
    for level, shares, colour in zip(LEVELS, coverage.T, PALETTE, strict=False):
        axes.axhline(100 * level, color=colour, linestyle=":", linewidth=1)
        axes.plot(
            list(map(ahead, minutes_ahead)), 100 * shares, marker="o", color=colour, label=f"{level:.0%} interval"
        )
    axes.set(xlabel="horizon", ylabel="outcomes inside, %")
    axes.grid(False)
    figure.legend(loc="outside right upper", reverse=True)
    return figure


@styled
def likeness_figure(measured: Record, sampled: Record, label: str) -> Figure:
    """The daily profile, the distribution of values and of their changes, and the autocorrelation."""
    figure, ((profile, levels), (changes, memory)) = new_figure(2, 2, 6.0)
    day = measured.season.day
    hours = np.arange(day) * 24 / day
    lags = list(range(1, day + 1))
    value_edges = np.histogram_bin_edges(_known(np.append(measured.values, sampled.values)), 40)
    change_edges = np.histogram_bin_edges(_known(np.diff(measured.values)), 61)
    for record, name, colour in ((measured, "measured", BLACK), (sampled, "sampled", BLUE)):
        days = by_day(record.values, record.first_slot, record.season.day)
        profile.plot(hours, np.nanmean(days, axis=0), color=colour, label=name)
        profile.plot(hours, np.nanquantile(days, [0.05, 0.95], axis=0).T, color=colour, linestyle=":", linewidth=1)
        steps = np.diff(record.values, prepend=np.nan)
        steps[:: measured.season.week] = np.nan  # where one sampled week ends and the next begins
        for axes, values, edges in ((levels, record.values, value_edges), (changes, steps, change_edges)):
            known = _known(values[record.varies])
            axes.stairs(100 * np.histogram(known, edges)[0] / len(known), edges, color=colour, linewidth=1.4)
        memory.plot(np.array(lags) * 24 / day, autocorrelation(weekly_z(record), lags), color=colour)
    profile.set(title="Daily profile: mean, 5% and 95%", xlabel="hour of the day", ylabel=label, xticks=range(0, 25, 6))
    levels.set(title="Distribution", xlabel=label, ylabel="% of values")
    changes.set(
        title=f"Changes in {measured.season.step_minutes} minutes", xlabel=label, ylabel="% of changes", yscale="log"
    )
    log_ticks(changes.yaxis)
    memory.set(title="Autocorrelation, less the daily profile", xlabel="lag, hours", xticks=range(0, 25, 6))
    figure.legend(loc="outside upper right", ncols=2)
    return figure


@styled
def weeks_figure(measured: Record, sampled: Record, label: str, start: datetime) -> Figure:
    """The first week with the fewest gaps, above a sampled one. The records begin at `start`."""
    first = measured.season.week * int(np.isfinite(weekly_z(measured)).sum(axis=1).argmax())
    figure, both = new_figure(2, 1, 3.6, sharex=True, sharey=True)
    for axes, record, name, colour in zip(
        both, (measured, sampled), ("Measured", "Sampled"), (BLACK, BLUE), strict=True
    ):
        values = record.values[first : first + measured.season.week]
        axes.plot(first + np.arange(len(values)), values, color=colour, linewidth=0.9)
        axes.set(title=name, ylabel=label)
    both[1].set_xlabel(mark_dates(both[1], Timeline(measured.season.step_minutes, start)))
    return figure


def _known(values: Floats) -> Floats:
    return values[np.isfinite(values)]
