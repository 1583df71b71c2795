"""A case's grid as the plain ground on which a study marks its buses and branches."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure

from anmctl.arrays import Floats
from anmctl.formats.case.file import CaseFile
from anmctl.report.layout import Layout, lay_out
from anmctl.report.style import BLACK, GREY, new_figure, plain

_LABEL_BOX = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}


@dataclass(frozen=True, eq=False)
class GridMap:
    layout: Layout
    bus: Mapping[str, int]
    closed: list[tuple[str, Floats]]  # a polyline for each winding of each branch, with its name
    open: list[tuple[str, Floats]]

    @classmethod
    def of(cls, file: CaseFile) -> "GridMap":
        buses = file.entries.buses
        bus = {each.name: index for index, each in enumerate(buses)}
        pairs = [(link, [bus[link.buses[0]], bus[other]]) for link in file.links for other in link.buses[1:]]
        closed = [(link.name, ends) for link, ends in pairs if not link.entry.open]
        slack = np.array([bus[each.bus] for each in file.entries.slack])
        layout = lay_out(len(buses), np.array([ends for _, ends in closed]), slack, [each.xy for each in buses])
        lines = [(name, line) for (name, _), line in zip(closed, layout.branch_lines(), strict=True)]
        ties = [(link.name, layout.bow(np.array(ends))) for link, ends in pairs if link.entry.open]
        return cls(layout, bus, lines, ties)

    @property
    def caption(self) -> str:
        kind = "The grid, on its coordinates" if self.layout.on_map is not None else "A diagram of the grid, and no map"
        return f"{kind}. A square is a substation{', and dotted branches are open' if self.open else ''}."

    @property
    def mark_area(self) -> float:
        """For a mark on every bus, in points squared."""
        return float(np.clip(6000 / len(self.bus), 4, 90))

    def new_figure(self, panels: int = 1) -> tuple[Figure, list[Axes]]:
        """With the grid drawn on each of its panels."""
        layout = self.layout
        if layout.is_to_scale:
            width, height = np.ptp(layout.points, axis=0) + 0.2
            is_wide = width > 1.6 * height or panels == 1
            height_in = min(8.5 * height / width, 7) * panels if is_wide else min(4.5 * height / width, 7)
        else:
            is_wide, height_in = True, min(6, 1.4 + 0.3 * layout.lanes) * panels
        shape = (panels, 1) if is_wide else (1, panels)
        figure, axes = new_figure(*shape, height_in=height_in + 0.8, squeeze=False)
        for each in axes.flat:
            self._draw(each)
        return figure, list(axes.flat)

    def point(self, bus: str) -> Floats:
        return np.asarray(self.layout.points[self.bus[bus]])

    def mark_buses(self, axes: Axes, buses: Iterable[str], **style: Any) -> PathCollection:
        x, y = self.layout.points[[self.bus[name] for name in buses]].T
        return axes.scatter(x, y, **style)

    def mark_branch(self, axes: Axes, name: str, **style: Any) -> Floats:
        """Gives its middle."""
        lines = [line for own, line in (*self.closed, *self.open) if own == name]
        for line in lines:
            axes.plot(*line.T, solid_capstyle="round", zorder=3, **style)
        return np.asarray(np.mean(lines[0], axis=0))

    @staticmethod
    def label(axes: Axes, point: Floats, lines: Iterable[str]) -> None:
        text = "\n".join(plain(line, 44) for line in lines)
        place: dict[str, Any] = {"xytext": (0, 11), "textcoords": "offset points", "ha": "center"}
        axes.annotate(text, tuple(point), size=8, bbox=_LABEL_BOX, zorder=7, **place)

    def _draw(self, axes: Axes) -> None:
        layout = self.layout
        width = 1.0 if len(self.bus) < 500 else 0.4
        solid = [*layout.busbars(), *(line for _, line in self.closed)]
        axes.add_collection(LineCollection(solid, colors=GREY, linewidths=width, zorder=1))
        dotted = [line for _, line in self.open]
        axes.add_collection(LineCollection(dotted, colors=GREY, linewidths=width, linestyles=":", zorder=1))
        x, y = layout.points[layout.parent < 0].T
        axes.scatter(x, y, 60, BLACK, marker="s", zorder=5)
        axes.set_axis_off()
        axes.autoscale_view()
        if layout.is_to_scale:
            axes.set_aspect("equal")
        else:
            axes.set_ylim(0.4 - layout.lanes, 0.9)
