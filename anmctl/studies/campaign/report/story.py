"""One run, step by step, as in Figures 5.12 to 5.14."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from anmctl.arrays import Floats
from anmctl.devices.declaration import Panel
from anmctl.devices.registry import KINDS
from anmctl.formats.step_columns import PRICE_SUFFIX, TIME_OF_YEAR
from anmctl.report.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    LIMIT,
    ORANGE,
    SKY,
    VERMILION,
    WIDTH_IN,
    plain,
    styled,
)
from anmctl.report.time_axis import mark_dates
from anmctl.simulation.transition import UNSAFE_PU
from anmctl.studies.campaign.report.capability import draw_operating_points, most_controlled
from anmctl.studies.campaign.report.panels import draw_panel
from anmctl.timeline import QUARTER_HOURS, Timeline

CAPTION = (
    "Left: the run over time; the generation is that of all controllable generators, and dots mark the steps that pass"
    " a limit. Right: the operating points of the most controlled devices, within their capability areas."
)
_MOST_TICKS = 9


@dataclass(frozen=True, eq=False)
class Story:
    """Successive rows of a run's steps, with its grid and scenarios, as `Results` gives them."""

    steps: pd.DataFrame
    grid: Mapping[str, Any]
    scenarios: Mapping[int, tuple[Floats, Floats]]
    timeline: Timeline = QUARTER_HOURS

    @property
    def step(self) -> Floats:
        return self.steps["step"].to_numpy(float)

    @property
    def price_columns(self) -> list[str]:
        return [name for name in self.steps if name.endswith(PRICE_SUFFIX)]

    def of_devices(self, kind: str, figure: str) -> Floats:
        """(steps, devices of the kind)."""
        return self.steps[[f"{name}.{figure}" for name in self.grid[kind]["name"]]].to_numpy(float)

    def has(self, kind: str) -> bool:
        return kind in self.grid and bool(self.grid[kind]["name"])


@styled
def story_figure(title: str, story: Story) -> Figure:
    wanted: list[tuple[Callable[[Axes, Story], None], float, bool]] = [
        (_generation, 1.7, True),
        (_prices, 0.8, bool(story.price_columns)),
        (_modulation, 0.8, story.has("services")),
        *((partial(_declared, kind.KEY, panel), 0.8, story.has(kind.KEY)) for kind in KINDS for panel in kind.PANELS),
        (_voltage, 1.1, True),
        (_loading, 1.0, any(story.grid["branches"]["rating_mva"])),
    ]
    panels = [(draw, height) for draw, height, shown in wanted if shown]
    heights = [height for _, height in panels]
    figure = Figure(figsize=(WIDTH_IN, 0.8 + sum(heights) + 0.35 * len(panels)), layout="constrained")
    devices = most_controlled(story.steps, story.grid)
    halves = figure.add_gridspec(1, 2, width_ratios=[3, 1]) if devices else figure.add_gridspec(1, 1)
    over_time: Any = halves[0].subgridspec(len(panels), 1, height_ratios=heights).subplots(sharex=True)
    for axes, (draw, _) in zip(over_time, panels, strict=True):
        draw(axes, story)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, borderaxespad=0, borderpad=0.1, fontsize=8)
    _mark_time(over_time[-1], story)
    figure.align_ylabels(over_time)
    if devices:
        column = halves[1].subgridspec(max(2, len(devices)), 1)
        for row, (kind, index) in enumerate(devices):
            draw_operating_points(figure.add_subplot(column[row]), story.steps, story.grid[kind], index)
    figure.suptitle(plain(title, 120), x=0.01, ha="left")
    return figure


def _mark_time(axes: Axes, story: Story) -> None:
    timeline, steps = story.timeline, len(story.step)
    day = timeline.steps_a_day
    axes.set_xlim(story.step[0] - 0.5, story.step[-1] + 0.5)
    if "time" in story.steps:
        first_time = datetime.fromisoformat(story.steps["time"].iloc[0])
        clock = mark_dates(axes, replace(timeline, start=first_time).from_row(-int(story.step[0])))
        axes.set_xlabel(f"{clock}; steps {story.step[0]:.0f} to {story.step[-1]:.0f}")
        return
    within_a_day = (1, day // 24, day // 8, day // 4, day // 2)
    spacing = next((n for n in within_a_day if _MOST_TICKS * n > steps), day * (1 + steps // 1000))
    axes.xaxis.set_major_locator(MultipleLocator(spacing))
    first = story.steps.iloc[0]
    if TIME_OF_YEAR in first:
        axes.set_xlabel(f"step ({timeline.step_minutes} min each; step {first['step']} is at {first[TIME_OF_YEAR]})")
        return
    # With no series a run starts at midnight, unless its folder was written before steps had dates.
    slot = int(first["quarter"]) - int(first["step"]) if timeline == QUARTER_HOURS else 1
    clock = timeline.clock(slot)
    axes.set_xlabel(f"step ({timeline.step_minutes} min each; step 0 is at {clock})")


def _generation(axes: Axes, story: Story) -> None:
    step = story.step
    if story.has("generators"):
        potential, delivered = (story.of_devices("generators", f"{x}_mw").sum(1) for x in ("potential", "delivered"))
        axes.plot(step, potential, color=ORANGE, linewidth=1, label="potential")
        axes.plot(step, delivered, color=BLUE, label="delivered")
        axes.fill_between(step, delivered, potential, color=ORANGE, alpha=0.5, linewidth=0)
    lines = [
        np.column_stack([first + np.arange(len(course)), course])
        for first, (_, potential_mw) in story.scenarios.items()
        if first in step
        for course in potential_mw.sum(axis=2)
    ]
    if lines:
        axes.add_collection(LineCollection(lines, colors=BLACK, linewidths=0.7, linestyles="--", label="scenarios"))
    if story.steps["fixed_generation_mw"].any():
        axes.plot(step, story.steps["fixed_generation_mw"], color=GREEN, linewidth=1, label="uncontrolled")
    axes.plot(step, story.steps["demand_mw"], color=GREY, linewidth=1, linestyle=":", label="demand")
    axes.update_datalim([(step[0], 0)])
    axes.autoscale_view()
    axes.set_ylabel("power (MW)")


def _prices(axes: Axes, story: Story) -> None:
    for column in story.price_columns:
        label = plain(column.removesuffix(PRICE_SUFFIX), 20)
        axes.step(story.step, story.steps[column], where="mid", linewidth=1, label=label)
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.set_ylabel("price\n(€/MWh)")


def _modulation(axes: Axes, story: Story) -> None:
    started = story.of_devices("services", "activate").any(axis=1)
    modulation = story.steps["modulation_mw"]
    label = "extra consumption of flexible loads" if started.any() or modulation.any() else "no flexible load was used"
    axes.fill_between(story.step, modulation, step="mid", color=GREEN, linewidth=0.5, label=label)
    if started.any():
        axes.plot(story.step[started], np.zeros(started.sum()), "|", color=BLACK, label="activation")
    axes.set_ylabel("modulation\n(MW)")


def _declared(kind: str, panel: Panel, axes: Axes, story: Story) -> None:
    draw_panel(axes, panel, kind, story.grid[kind], story.step, partial(story.of_devices, kind))


def _voltage(axes: Axes, story: Story) -> None:
    steps, step = story.steps, story.step
    axes.fill_between(step, steps["vm_min_pu"], steps["vm_max_pu"], color=SKY, alpha=0.25, linewidth=0)
    axes.plot(step, steps[["vm_max_pu", "vm_min_pu"]], color=BLUE, linewidth=1, label=["highest and lowest bus", "_"])
    lower, upper = (np.delete(story.grid["buses"][side], story.grid["slack"]) for side in ("vm_min_pu", "vm_max_pu"))
    limits = {lower.min(), lower.max(), upper.min(), upper.max()}
    for index, limit in enumerate(limits):
        axes.axhline(limit, **LIMIT, label="_" if index else "limits" if len(limits) == 2 else "range of the limits")
    outside = steps["voltage_excess_pu"] > UNSAFE_PU
    high = steps["vm_max_pu"] - upper.min() > lower.max() - steps["vm_min_pu"]
    _mark(axes, step[outside], steps["vm_max_pu"].where(high, steps["vm_min_pu"])[outside])
    if (collapsed := steps["converged"] == 0).any():
        axes.plot(step[collapsed], np.full(collapsed.sum(), lower.min()), "x", color=BLACK, label="no power flow")
    axes.set_ylabel("voltage (p.u.)")


def _loading(axes: Axes, story: Story) -> None:
    loading, over = story.steps["loading_max_pct"], story.steps["overload_mva"] > UNSAFE_PU * story.grid["base_mva"]
    axes.plot(story.step, loading, color=BLUE, linewidth=1, label="most loaded branch")
    axes.axhline(100, **LIMIT, label="limit")
    _mark(axes, story.step[over], loading[over])
    axes.set(ylim=(0, 1.08 * np.fmax(100, loading.max())), ylabel="loading (%)")


def _mark(axes: Axes, step: Floats, values: pd.Series) -> None:
    axes.plot(step, values, ".", color=VERMILION, markersize=4)
