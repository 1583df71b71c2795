"""The voltage of each phase along a feeder, and the unbalance."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from anmctl.arrays import Floats
from anmctl.report.layout import Layout
from anmctl.report.style import BLACK, LIMIT, PALETTE, new_figure, plain, styled
from anmctl.studies.campaign.report.congestion import layout_of

CAPTION = (
    "Each phase's highest and lowest voltage at every bus, over all steps, against the bus's distance from the"
    " source. The unbalance is the negative sequence over the positive, at the buses that have three phases."
)


class Profile(NamedTuple):
    grid: Mapping[str, Any]
    vm_max_pu: Floats  # of the voltages in `grid["phases"]`
    vm_min_pu: Floats
    unbalance_pct: Floats  # (buses,): the highest; NaN without three phases

    @classmethod
    def of(cls, grid: Mapping[str, Any], details: Iterable[Mapping[str, Any]]) -> "Profile":
        """`details` are those of `Results.detail`."""
        keys = ("phase_vm_max_pu", "phase_vm_min_pu", "bus_unbalance_max_pct")
        highest, lowest, unbalance = zip(*([detail[key] for key in keys] for detail in details), strict=True)
        return cls(grid, np.fmax.reduce(highest), np.fmin.reduce(lowest), np.fmax.reduce(unbalance))


@styled
def profile_figure(title: str, profile: Profile) -> Figure:
    grid = profile.grid
    layout = layout_of(grid)
    length_km = np.zeros(len(layout.ends))
    length_km[: len(grid["branches"]["name"])] = grid["phases"]["length_km"]
    distance = _distances(layout, length_km if length_km.any() else np.ones(len(length_km)))
    figure, (high, low, unbalance) = new_figure(3, height_in=7.5, sharex=True)

    site, phase = np.array(grid["phases"]["bus"]), np.array(grid["phases"]["phase"])
    panels = ((high, profile.vm_max_pu, "highest", "vm_max_pu"), (low, profile.vm_min_pu, "lowest", "vm_min_pu"))
    for axes, values, word, limit in panels:
        for colour, number in zip(PALETTE, np.unique(phase), strict=False):
            by_bus = np.full(len(distance), np.nan)
            by_bus[site[phase == number]] = values[phase == number]
            _draw_along(axes, layout, distance, by_bus, colour, f"phase {number}")
        for level in np.unique(np.array(grid["buses"][limit])[site]):
            axes.axhline(level, **LIMIT)
        axes.set_ylabel(f"{word} voltage, p.u.")
    _draw_along(unbalance, layout, distance, profile.unbalance_pct, BLACK, "_")
    if limit_pct := grid["phases"]["unbalance_max_pct"]:
        unbalance.axhline(limit_pct, **LIMIT)
    unbalance.set(ylabel="highest unbalance, %", ylim=(0, None))
    unbalance.set_xlabel("distance from the source, km" if length_km.any() else "branches from the source")
    figure.legend(*high.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    figure.suptitle(plain(title, 120), x=0.01, ha="left")
    return figure


def _distances(layout: Layout, length: Floats) -> Floats:
    """(buses,), from each branch's length."""
    distance = np.zeros(len(layout.parent))
    for bus in np.argsort(layout.depth, kind="stable"):
        if layout.parent[bus] >= 0:
            distance[bus] = distance[layout.parent[bus]] + length[layout.feeding[bus]]
    return distance


def _draw_along(axes: Any, layout: Layout, distance: Floats, values: Floats, colour: str, label: str) -> None:
    points = np.column_stack([distance, values])
    fed = np.flatnonzero((layout.parent >= 0) & np.isfinite(values) & np.isfinite(values[layout.parent]))
    segments = np.stack([points[layout.parent[fed]], points[fed]], axis=1)
    axes.add_collection(LineCollection(list(segments), colors=colour, linewidths=0.9))
    axes.plot(distance, values, ".", color=colour, markersize=5 if len(points) < 200 else 1.5, label=label)
