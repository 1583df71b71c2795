"""Draws a series so that a misreading shows: a wrong unit or a gap in the whole, and a wrong clock in the mean day."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from anmctl.arrays import Floats
from anmctl.formats.series import Series
from anmctl.formats.series.regular import runs
from anmctl.report.style import BLUE, SKY, VERMILION, WIDTH_IN, plain, styled
from anmctl.timeline import MINUTES_A_DAY

_MOST_DRAWN = 2000  # steps. More are drawn as the range and the mean of groups of steps
_FIRST_DAYS = 2
_HEIGHT_IN = 5.6
_SPREAD = (0.1, 0.9)


@styled
def draw_series(series: Series, name: str, times: pd.DatetimeIndex) -> Figure:
    """`times` are the starts of the steps."""
    values = series.columns[name]
    figure = Figure(figsize=(WIDTH_IN, _HEIGHT_IN), layout="constrained")
    panels = figure.subplot_mosaic([["whole", "whole"], ["start", "day"]])
    figure.suptitle(f"{plain(series.path.name, 40)}, {plain(name, 40)}: {plain(series.meanings[name], 90)}")

    first_steps = _FIRST_DAYS * MINUTES_A_DAY // series.step_minutes
    gaps = len(runs(np.isnan(values))[0])
    missing = f"{np.isnan(values).sum():,} missing, in {gaps:,} gap{'s' * (gaps > 1)} (shaded)" if gaps else "no gap"
    panels["whole"].set_title(f"{len(values):,} steps of {series.step_minutes} minutes, {missing}")
    panels["start"].set_title("The first steps")
    _draw_over_time(panels["whole"], times, values, series.step_minutes)
    _draw_over_time(panels["start"], times[:first_steps], values[:first_steps], series.step_minutes)
    _draw_mean_day(panels["day"], times, values, series.step_minutes)
    for axes in panels.values():
        axes.set_ylabel(series.units[name] or plain(name, 30))
    return figure


def _draw_over_time(axes: Axes, times: pd.DatetimeIndex, values: Floats, step_minutes: int) -> None:
    edges = dates.date2num(times[0]) + np.arange(len(values) + 1) * step_minutes / MINUTES_A_DAY
    size = -(-len(values) // _MOST_DRAWN)
    groups = pd.Series(values).groupby(np.arange(len(values)) // size)
    group_edges = np.append(edges[:-1:size], edges[-1])
    if size > 1:
        axes.fill_between(group_edges, _closed(groups.min()), _closed(groups.max()), step="post", color=SKY, lw=0)
    axes.step(group_edges, _closed(groups.mean()), where="post", color=BLUE, linewidth=0.5 if size > 1 else 1.0)

    starts, lengths = runs(np.isnan(values))
    spans = np.column_stack([edges[starts], edges[starts + lengths] - edges[starts]])
    # The outline keeps a gap of one step in a year visible.
    axes.broken_barh(spans.tolist(), (0, 1), transform=axes.get_xaxis_transform(), color=VERMILION, alpha=0.4, lw=1)

    locator = dates.AutoDateLocator(tz=times.tz, minticks=3, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=times.tz))
    axes.set_xlim(edges[0], edges[-1])


def _draw_mean_day(axes: Axes, times: pd.DatetimeIndex, values: Floats, step_minutes: int) -> None:
    by_slot = pd.Series(values).groupby((times.hour * 60 + times.minute) // step_minutes)
    slots = range(MINUTES_A_DAY // step_minutes)
    hours = np.linspace(0, 24, len(slots) + 1)
    low, high = (_closed(by_slot.quantile(share).reindex(slots)) for share in _SPREAD)
    axes.fill_between(hours, low, high, step="post", color=SKY, alpha=0.5, lw=0)
    axes.step(hours, _closed(by_slot.mean().reindex(slots)), where="post", color=BLUE)
    axes.set_title(f"The mean day, and the range from {_SPREAD[0]:.0%} to {_SPREAD[1]:.0%}")
    axes.set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel=f"Hour, {times.tz or 'as the file has it'}")


def _closed(values: pd.Series) -> Floats:
    """With the last value once more, for the edge that ends its step."""
    return np.append(values, values.iloc[-1])
