"""The figures of `reinforce`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from anmctl.report.grid_map import GridMap
from anmctl.report.style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, new_figure, plain, styled
from anmctl.report.wording import euros
from anmctl.studies.reinforcement.method import Found
from anmctl.studies.reinforcement.plans import first_years
from anmctl.studies.reinforcement.results import PARTS

PART_NAMES = dict(zip(PARTS, ("investment", "losses", "curtailment", "flexibility", "penalty", "trading"), strict=True))

_PART_COLOURS = (BLUE, GREY, ORANGE, GREEN, VERMILION, PURPLE)
_YEARS = {"no control": "#E6E6E6", "managed": SKY, "leaves violations": VERMILION}
_LABELS_APART = np.array([0.25, 0.06])  # of the drawing's width and height: nearer ones share a box
_LONGEST_UNSAFE = 1.5  # an unsafe plan's bar is cut at this multiple of the dearest other cost


@styled
def timeline_figure(tables: Mapping[str, pd.DataFrame]) -> Figure:
    names = list(tables["strategies"]["strategy"])
    figure, axes = new_figure(height_in=3.2)
    number = {name: str(index) for index, name in enumerate(tables["options"]["option"], 1)}
    for row, name in enumerate(names):
        years = tables["years"][tables["years"]["strategy"] == name].groupby("year")
        kind = np.where(~years["safe"].all(), 2, years["managed"].any())
        axes.barh(row, 0.96, 0.4, np.arange(len(kind)) + 0.02, color=np.array(list(_YEARS.values()))[kind])
        for year, own in tables["plan"][tables["plan"]["strategy"] == name].groupby("year"):
            axes.plot(year, row - 0.2, "v", color=BLACK, markersize=8, clip_on=False)
            label = ", ".join(number[option] for option in own["option"])
            axes.annotate(label, (year, row - 0.2), (-3, 7), textcoords="offset points", size=8)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Year", ylim=(len(names) - 0.6, -0.7), xlim=(-0.2, len(kind)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=16))
    axes.grid(False)
    figure.legend(
        handles=[Patch(color=colour, label=label) for label, colour in _YEARS.items()],
        loc="outside lower center",
        ncols=3,
    )
    return figure


@styled
def cost_figure(strategies: pd.DataFrame) -> Figure:
    figure, axes = new_figure(height_in=2.6)
    left, earned = np.zeros((2, len(strategies)))
    for (part, label), colour in zip(PART_NAMES.items(), _PART_COLOURS, strict=True):
        if (width := strategies[part].to_numpy(float)).any():
            axes.barh(range(len(strategies)), width, 0.6, np.where(width < 0, earned, left), color=colour, label=label)
            left += np.maximum(width, 0)
            earned += np.minimum(width, 0)
    kept = (left - strategies["penalty_eur"].where(~strategies["safe"], 0)).max()
    right = min(left.max(), _LONGEST_UNSAFE * kept) or 1
    for row, own in enumerate(strategies.itertuples()):
        text = euros(own.present_cost_eur) + ("" if own.safe else ", unsafe")
        axes.annotate(
            text, (min(left[row], right), row), (4, 0), textcoords="offset points", va="center", annotation_clip=False
        )
    axes.set(xlabel="Present cost, €", xlim=(earned.min(), right))
    axes.set_yticks(range(len(strategies)), strategies["strategy"])
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    figure.legend(loc="outside lower center", ncols=len(PARTS))
    return figure


@styled
def upgrades_figure(grid: GridMap, found: Found) -> Figure:
    shown = [found.strategies[2], found.strategies[0]]
    figure, panels = grid.new_figure(len(shown))
    apart = _LABELS_APART * np.ptp(grid.layout.points, axis=0)
    was_open = {name for name, _ in grid.open}
    for axes, strategy in zip(panels, shown, strict=True):
        labels: dict[tuple[float, ...], list[str]] = {}
        for index, year in first_years(strategy.plan).items():
            option = found.ledger.options[index]
            wires = [grid.mark_branch(axes, change.branch, color=BLUE, linewidth=4) for change in option.changes]
            taps = [grid.mark_branch(axes, each.branch, color=ORANGE, linewidth=4) for each in option.tap_changers]
            opened = sorted((option.open or frozenset()) - was_open)
            points = [*wires, *taps, *(grid.mark_branch(axes, name, color=VERMILION, linewidth=3) for name in opened)]
            if option.battery:
                grid.mark_buses(axes, [option.battery.bus], s=90, c=GREEN, marker="s", zorder=6)
                points.append(grid.point(option.battery.bus))
            for point in points[len(points) // 2 :][:1]:
                place = next((place for place in labels if (abs(place - point) <= apart).all()), tuple(point))
                labels.setdefault(place, []).append(f"{plain(option.name, 34)}: year {year}")
        for place, lines in labels.items():
            grid.label(axes, np.array(place), lines)
        above_labels_pt = 10 * max(map(len, labels.values()), default=1)
        axes.set_title(strategy.name + ("" if labels else ": nothing is built"), pad=above_labels_pt)
    kinds = {"cable or transformer": BLUE, "tap changer": ORANGE, "battery": GREEN, "newly open": VERMILION}
    figure.legend(
        handles=[Patch(color=colour, label=label) for label, colour in kinds.items()],
        loc="outside lower center",
        ncols=4,
    )
    return figure
