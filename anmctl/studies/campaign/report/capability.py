"""A device's P-Q operating points within its capability area (5.9)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from anmctl.devices.registry import KINDS
from anmctl.report.style import BLUE, GREY, ORANGE, plain

_MOST_DEVICES = 3
_NEGLIGIBLE_MW = 1e-6


def most_controlled(steps: pd.DataFrame, grid: Mapping[str, Any]) -> list[tuple[str, int]]:
    """The kind and index of the few devices with an area that strayed most from doing nothing."""
    effort = {}
    for kind in (kind.KEY for kind in KINDS if "q_upper" in grid.get(kind.KEY, ())):
        for index, name in enumerate(grid[kind]["name"]):
            change_mw = steps[f"{name}.delivered_mw"] - steps.get(f"{name}.potential_mw", 0)
            effort[kind, index] = np.hypot(change_mw, steps[f"{name}.delivered_mvar"]).sum()
    return sorted(effort, key=lambda device: -effort[device])[:_MOST_DEVICES]


def draw_operating_points(axes: Axes, steps: pd.DataFrame, devices: Mapping[str, Any], index: int) -> None:
    device = {key: values[index] for key, values in devices.items()}
    p_mw, q_mvar = steps[f"{device['name']}.delivered_mw"], steps[f"{device['name']}.delivered_mvar"]
    potential_mw = steps.get(f"{device['name']}.potential_mw", p_mw)
    if "capacity_mwh" in device:
        span_mw = np.linspace(-device["charge_mw"], device["discharge_mw"], 201)
    else:
        span_mw = np.linspace(0, max(device["scale_mw"], potential_mw.max()), 201)
    upper = np.minimum(device["q_max_mvar"], np.polyval(device["q_upper"], abs(span_mw)))
    lower = np.maximum(device["q_min_mvar"], np.polyval(device["q_lower"], abs(span_mw)))
    axes.fill_between(span_mw, lower, upper, lower <= upper, facecolor="#F0F0F0", edgecolor=GREY, linewidth=0.8)
    curtailed = potential_mw - p_mw > _NEGLIGIBLE_MW
    axes.plot(p_mw[~curtailed], q_mvar[~curtailed], ".", color=BLUE, markersize=3)
    if curtailed.any():
        axes.plot(p_mw[curtailed], q_mvar[curtailed], "+", color=ORANGE, markersize=4, label="curtailed")
        axes.legend(loc="upper left", fontsize=8, borderaxespad=0, handletextpad=0)
    axes.set(xlabel="P (MW)", ylabel="Q (Mvar)", title=plain(device["name"], 24))
    axes.margins(0.05, 0.15)
    axes.set_box_aspect(1)
