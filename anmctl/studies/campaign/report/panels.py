"""Draws the panels that the kinds of device declare, for the figure of one run."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from anmctl.arrays import Floats
from anmctl.devices.declaration import Panel
from anmctl.report.style import BLUE, LIMIT, PALETTE, SKY, plain

_MOST_NAMED = 4  # devices that a panel draws one by one


def draw_panel(
    axes: Axes, panel: Panel, kind: str, devices: Mapping[str, Any], step: Floats, column: Callable[[str], Floats]
) -> None:
    """`devices` is what the results folder keeps of that kind, and `column` gives their (steps, devices)."""
    values = column(panel.column)
    if panel.style == "flow":
        _flow(axes, panel, step, values.sum(axis=1))
    elif panel.style == "level":
        _levels(axes, panel, kind, devices, step, values)
    elif panel.style == "demand":
        axes.fill_between(step, values.sum(axis=1), step="mid", color=SKY, linewidth=0, label=panel.labels[0])
        axes.step(step, column(panel.labels[1]).sum(axis=1), where="mid", color=BLUE, linewidth=0.8, label="wanted")
    elif panel.style == "reading":
        _readings(axes, panel, devices, step, values)
    else:
        _positions(axes, panel, devices, step, values)
    axes.set_ylabel(panel.axis)


def _flow(axes: Axes, panel: Panel, step: Floats, total: Floats) -> None:
    positive, negative = panel.labels
    axes.fill_between(step, np.maximum(total, 0), step="mid", color=BLUE, linewidth=0, label=positive)
    axes.fill_between(step, np.minimum(total, 0), step="mid", color=SKY, linewidth=0, label=negative)


def _levels(axes: Axes, panel: Panel, kind: str, devices: Mapping[str, Any], step: Floats, levels: Floats) -> None:
    capacity_key, unit = panel.labels
    names = devices["name"]
    capacity = np.array(devices[capacity_key])
    if len(names) > _MOST_NAMED:
        names = [f"all {len(names)} {kind.replace('_', ' ')}"]
        levels = levels.sum(axis=1, keepdims=True)
        capacity = capacity.sum(keepdims=True)
    for name, level, full, colour in zip(names, levels.T, capacity, PALETTE, strict=False):
        axes.plot(step, 100 * level / full, color=colour, label=f"{plain(name, 16)} ({full:.3g} {unit})")
    axes.set_ylim(-5, 105)


def _readings(axes: Axes, panel: Panel, devices: Mapping[str, Any], step: Floats, values: Floats) -> None:
    axes.fill_between(step, values.min(axis=1), values.max(axis=1), color=SKY, linewidth=0, label="lowest to highest")
    axes.plot(step, values.mean(axis=1), color=BLUE, linewidth=1, label="mean")
    lowest_key, highest_key = panel.labels
    axes.axhline(min(devices[lowest_key]), **LIMIT, label="band")
    axes.axhline(max(devices[highest_key]), **LIMIT)


def _positions(axes: Axes, panel: Panel, devices: Mapping[str, Any], step: Floats, position: Floats) -> None:
    travel = abs(np.diff(position, axis=0)).sum(axis=0)
    busiest_first = np.argsort(-travel, kind="stable")
    for device in busiest_first[:_MOST_NAMED]:
        axes.step(step, position[:, device], where="mid", label=plain(devices["name"][device], 20))
    if len(others := busiest_first[_MOST_NAMED:]):
        band = position[:, others].min(axis=1), position[:, others].max(axis=1)
        axes.fill_between(step, *band, step="mid", color="#CCCCCC", label=f"{len(others)} more")
    lowest_key, highest_key = panel.labels
    axes.set_ylim(min(devices[lowest_key]) - 0.5, max(devices[highest_key]) + 0.5)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
