"""The picture of a scenario tree, over the samples that it stands for."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from anmctl.arrays import Floats
from anmctl.formats.instants import shown
from anmctl.processes.tree import ScenarioTree
from anmctl.report.style import BLACK, GREY, PALETTE, new_figure, plain, styled
from anmctl.report.wording import counted, number
from anmctl.studies.tree.method import BuiltTree

_SHOWN_SAMPLES = 300
_LABELLED_LEAVES = 20


@styled
def tree_figure(built: BuiltTree) -> Figure:
    """Total generation and demand along each scenario, and the tree's shape. Thicker lines are likelier."""
    case, tree = built.case, built.tree
    groups = {"Possible generation": (case.generators, case.fixed_generators), "Demand": (case.loads,)}
    figure, (*panels, shape) = new_figure(1, 3, 3.8, width_ratios=[3, 3, 2])
    timeline = case.timeline
    hours = np.linspace(0, tree.horizon * timeline.step_hours, tree.horizon + 1)
    for axes, (title, kinds) in zip(panels, groups.items(), strict=True):
        mw = sum(np.bincount(devices.source, devices.scale_mw, len(built.present)) for devices in kinds)
        now = float(built.present @ mw)
        paths = np.insert(built.samples[:_SHOWN_SAMPLES] @ mw, 0, now, axis=1)
        axes.plot(hours, paths.T, color=GREY, linewidth=0.5, alpha=0.3)
        _draw(axes, tree, hours, tree.values @ mw, now)
        axes.set(title=title, xlabel="hours ahead", ylabel="MW")

    leaves = tree.paths[np.lexsort(tree.paths.T[::-1])]
    rank = np.arange(len(leaves)).repeat(tree.horizon)
    heights = np.bincount(leaves.ravel(), rank) / np.bincount(leaves.ravel())
    _draw(shape, tree, hours, heights, (len(leaves) - 1) / 2)
    labelled = leaves[:, -1] if len(leaves) <= _LABELLED_LEAVES else leaves[:0, -1]
    shape.set_yticks(heights[labelled], [f"{share:.0%}" for share in tree.probability[labelled]])
    shape.set(title="Branches and probabilities", xlabel="hours ahead")
    shape.tick_params(axis="y", labelleft=False, labelright=True, length=0)
    shape.spines["left"].set_visible(False)
    shape.grid(False)

    distance = number(built.distance_mw(tree))
    now_row = built.row - 1
    clock = shown(timeline.time_of_row(now_row)) if timeline.start else timeline.clock(timeline.slot_of_row(now_row))
    if case.drivers.has_nominal_year:
        clock = timeline.time_of_year(now_row)
    figure.suptitle(
        f"{plain(case.name, 30)} at {clock}: {counted(len(leaves), 'scenario')} "
        f"({built.keys['tree']}) from {counted(len(built.samples), 'sample')}, at a distance of {distance} MW"
    )
    return figure


def _draw(axes: Any, tree: ScenarioTree, hours: Floats, heights: Floats, present: float) -> None:
    """A line into each node, in the colour of the first-stage branch that it grows from."""
    branch = np.empty(len(heights), np.int64)
    branch[tree.paths] = tree.paths[:, :1]
    starts = np.column_stack([hours[tree.stage], np.append(heights, present)[tree.parent]])
    ends = np.column_stack([hours[tree.stage + 1], heights])
    colours = [PALETTE[index % len(PALETTE)] for index in branch]
    widths = 0.8 + 3.5 * tree.probability
    axes.add_collection(
        LineCollection(list(np.stack([starts, ends], 1)), colors=colours, linewidths=widths, capstyle="round", zorder=3)
    )
    axes.plot(0, present, "o", color=BLACK, zorder=4)
    axes.autoscale_view()
