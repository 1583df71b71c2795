"""Where a grid congests: a single-line diagram, and a table of the limits that are passed most often."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from anmctl.arrays import Bools, Floats, Ints
from anmctl.devices.registry import KINDS
from anmctl.report.layout import Layout, lay_out
from anmctl.report.style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, new_figure, plain, styled
from anmctl.report.table import Table
from anmctl.report.wording import counted, number, one_line

_NEAR_LIMIT_PCT = 80
_MOST_LISTED = 10
_MOST_NAMED_BUSES = 100


@dataclass(frozen=True, eq=False)
class Congestion:
    """The extremes of some runs on one grid, and the share of their steps in which each limit was passed."""

    grid: Mapping[str, Any]
    vm_min_pu: Floats  # (buses,)
    vm_max_pu: Floats
    bus_unsafe_pct: Floats
    loading_max_pct: Floats  # (branches,)
    branch_unsafe_pct: Floats

    @classmethod
    def of(cls, grid: Mapping[str, Any], details: Iterable[Mapping[str, Any]], steps: int) -> "Congestion":
        """`details` are those of `Results.detail`, and `steps` counts the steps of them all."""
        joins = {
            "bus_vm_min_pu": np.fmin,
            "bus_vm_max_pu": np.fmax,
            "bus_unsafe_steps": np.add,
            "branch_loading_max_pct": np.fmax,
            "branch_unsafe_steps": np.add,
        }
        held: dict[str, Floats] = {}
        for detail in details:
            for name, join in joins.items():
                held[name] = join(held[name], detail[name]) if name in held else np.asarray(detail[name], float)
        lowest, highest, bus_steps, loading, branch_steps = held.values()
        return cls(grid, lowest, highest, 100 * bus_steps / steps, loading, 100 * branch_steps / steps)

    @property
    def _excess_pu(self) -> tuple[Floats, Floats]:
        buses = self.grid["buses"]
        return self.vm_max_pu - buses["vm_max_pu"], buses["vm_min_pu"] - self.vm_min_pu

    @property
    def too_high(self) -> Bools:
        """(buses,): whether the upper limit is the one passed further."""
        return np.greater(*self._excess_pu)

    def worst(self) -> list[tuple[str, int]]:
        """The kind and index of the elements most often past a limit. Neither kind crowds out the other."""
        shares = {"branch": self.branch_unsafe_pct, "bus": self.bus_unsafe_pct}
        extent = {"branch": self.loading_max_pct, "bus": np.fmax(*self._excess_pu)}
        found = [
            (kind, int(index))
            for kind, share in shares.items()
            for index in np.lexsort((-extent[kind], -share))[: _MOST_LISTED // 2]
            if share[index] > 0
        ]
        return sorted(found, key=lambda element: -shares[element[0]][element[1]])


def congestion_table(congestion: Congestion) -> Table | None:
    buses, branches, rows = congestion.grid["buses"], congestion.grid["branches"], []
    for rank, (kind, index) in enumerate(congestion.worst(), 1):
        if kind == "branch":
            name, share = branches["name"][index], congestion.branch_unsafe_pct[index]
            limit, worst = f"{number(branches['rating_mva'][index])} MVA", f"{congestion.loading_max_pct[index]:.1f}%"
        else:
            name, share = buses["name"][index], congestion.bus_unsafe_pct[index]
            side = "vm_max_pu" if congestion.too_high[index] else "vm_min_pu"
            limit, worst = f"{buses[side][index]:.4f} p.u.", f"{getattr(congestion, side)[index]:.4f} p.u."
        rows.append([str(rank), kind, one_line(name, 80), limit, worst, number(share)])
    note = (
        f"In all, {counted((congestion.branch_unsafe_pct > 0).sum(), 'branch', 'branches')} and"
        f" {counted((congestion.bus_unsafe_pct > 0).sum(), 'bus', 'buses')} passed a limit."
    )
    header = ["rank", "element", "name", "limit", "worst", "% of steps"]
    return Table("Limits passed most often", header, rows, 3, note) if rows else None


def caption_of(grid: Mapping[str, Any]) -> str:
    kind = "A diagram, not a map: feeders lead away from the substation"
    return (
        f"{kind if layout_of(grid).on_map is None else 'The grid on its coordinates'}. Dashed branches close loops, and"
        " loadings are peaks. The more often a limit is passed, the larger its mark. Boxes hold the table's ranks."
    )


def layout_of(grid: Mapping[str, Any]) -> Layout:
    """A bus that only a third winding feeds hangs on a further link, after the branches."""
    ends = np.column_stack([grid["branches"]["from_bus"], grid["branches"]["to_bus"]]).astype(np.int64)
    further = [pair for pair in grid.get("phases", {}).get("further_ends", []) if pair[1] not in ends[:, 1]]
    links = np.vstack([ends, np.array(further, np.int64).reshape(-1, 2)])
    return lay_out(len(grid["buses"]["name"]), links, np.array(grid["slack"]), grid["buses"].get("xy", ()))


@styled
def congestion_figure(title: str, congestion: Congestion) -> Figure:
    grid = congestion.grid
    layout = layout_of(grid)
    figure, axes = new_figure(
        height_in=_height_in(layout) if layout.is_to_scale else min(10, 1.7 + 0.35 * layout.lanes)
    )
    # Marks shrink as the grid grows, so that neighbours stay apart.
    size = (
        float(np.clip(5 / len(layout.lane) ** 0.5, 0.3, 0.8))
        if layout.is_to_scale
        else float(np.clip(min(22 / layout.lanes, 30 / layout.depth.max()), 0.4, 1))
    )
    lines = layout.branch_lines()
    _draw_branches(axes, congestion, layout, lines, size)
    _draw_buses(axes, congestion, layout, size)
    _draw_ranks(axes, congestion, layout, lines)
    axes.set_axis_off()
    axes.autoscale_view()
    if layout.is_to_scale:
        axes.set_aspect("equal")
    else:
        axes.set_ylim(0.4 - layout.lanes, 0.7)
    figure.legend(loc="outside lower center", ncols=6, fontsize=8)
    figure.suptitle(plain(title, 120), x=0.01, ha="left")
    return figure


def _height_in(layout: Layout) -> float:
    width, height = np.ptp(layout.points, axis=0) + 0.1
    return float(min(1 + 9 * height / width, 10))


def _draw_branches(axes: Axes, congestion: Congestion, layout: Layout, lines: list[Floats], size: float) -> None:
    over = congestion.branch_unsafe_pct > 0
    near = (congestion.loading_max_pct >= _NEAR_LIMIT_PCT) & ~over
    axes.add_collection(
        LineCollection([*layout.busbars(), *lines[len(over) :]], colors=GREY, linewidths=1.2 * size, zorder=1)
    )
    classes: list[tuple[Any, str, Any, str]] = [
        (~over & ~near, GREY, [1.2 * size], f"loading under {_NEAR_LIMIT_PCT}%"),
        (near, BLUE, [1 + 1.2 * size], f"loading {_NEAR_LIMIT_PCT}–100%"),
        (over, VERMILION, 2 + size * (1 + 4 * _weight(congestion.branch_unsafe_pct[over])), "overloaded"),
    ]
    for chosen, colour, widths, label in classes:
        if chosen.any():
            segments = [lines[index] for index in np.flatnonzero(chosen)]
            dashes = ["-" if in_tree else "--" for in_tree in np.isin(np.flatnonzero(chosen), layout.feeding)]
            order = 5 if colour == VERMILION and size < 0.5 else 2  # on a crowded drawing, above the buses
            axes.add_collection(
                LineCollection(segments, colors=colour, linewidths=widths, linestyles=dashes, zorder=order)
            )
            axes.plot([], [], color=colour, linewidth=min(widths), label=label)


def _draw_buses(axes: Axes, congestion: Congestion, layout: Layout, size: float) -> None:
    grid, points = congestion.grid, layout.points

    def mark(buses: Ints | list[int], area: Floats | float, label: str, **style: Any) -> None:
        if len(buses):
            axes.scatter(
                points[buses, 0], points[buses, 1], area, label=label, **{"zorder": 3, "linewidths": 0, **style}
            )

    if not layout.wrapped:
        mark(np.arange(len(points)), 14 * size**2, "_", color=BLACK)
    mark(grid["slack"], 30 + 40 * size, "substation", marker="s", color=BLACK)
    ring = {"facecolors": "none", "linewidths": 0.5 + 0.8 * size}
    mark(grid["generators"]["bus"], 20 + 190 * size**2, "controllable generator", edgecolors=GREEN, **ring)
    labels = {kind.KEY: kind.MAP_LABEL for kind in KINDS if kind.MAP_LABEL and kind.KEY in grid}
    for (key, label), marker in zip(labels.items(), cycle("sDph")):
        mark(grid[key]["bus"], 15 + 190 * size**2, label, marker=marker, edgecolors=BLUE, **ring)
    unsafe, high = congestion.bus_unsafe_pct > 0, congestion.too_high
    area = np.zeros(len(points))
    area[unsafe] = 8 + size**2 * (30 + 90 * _weight(congestion.bus_unsafe_pct[unsafe]))
    for side, marker, colour, label in ((high, "^", ORANGE, "over-voltage"), (~high, "v", PURPLE, "under-voltage")):
        mark(np.flatnonzero(unsafe & side), area[unsafe & side], label, marker=marker, color=colour, zorder=4)
    if len(points) <= _MOST_NAMED_BUSES and not layout.is_to_scale:
        letters = max(4, int(110 / (layout.depth.max() + 1)))
        for name, point in zip(grid["buses"]["name"], points, strict=True):
            place: dict[str, Any] = {"xytext": (4, -7), "textcoords": "offset points", "va": "top"}
            axes.annotate(plain(name, letters), point, size=7, color="#555555", **place)


def _draw_ranks(axes: Axes, congestion: Congestion, layout: Layout, lines: list[Floats]) -> None:
    """Elements too close for a box each share one."""
    apart = (
        np.array([0.09, 0.04]) if layout.is_to_scale else np.array([layout.depth.max() / 45, 0.5 + layout.lanes / 60])
    )
    boxes: list[tuple[Floats, list[str]]] = []
    for rank, (kind, index) in enumerate(congestion.worst(), 1):
        point = layout.points[index] if kind == "bus" else np.median(lines[index], axis=0)
        nearby = next((ranks for place, ranks in boxes if (abs(place - point) < apart).all()), None)
        if nearby is None:
            boxes.append((point, [str(rank)]))
        else:
            nearby.append(str(rank))
    frame = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": BLACK, "linewidth": 0.6}
    for (x, y), ranks in boxes:
        place: dict[str, Any] = {"xytext": (0, 10), "textcoords": "offset points", "ha": "center"}
        axes.annotate(",".join(ranks), (x, y), size=7.5, bbox=frame, zorder=6, **place)


def _weight(share_pct: Floats) -> Floats:
    return np.sqrt(share_pct / share_pct.max(initial=1e-12))
