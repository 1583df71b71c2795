"""Places the buses of a grid: on their coordinates, or else as a single-line diagram.

A bus's depth is its number of branches from a slack bus. Each feeder's longest path keeps one lane, and laterals take
the nearest free lane beyond it, so no two branches of the spanning tree cross. A grid with too many lanes for a page
is wrapped around its substation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anmctl.arrays import Floats, Ints

_MOST_STRAIGHT_LANES = 60
_LEAST_PLACED = 0.8  # the share of buses that must have coordinates. The others stand at the bus that feeds them
_MOST_DEGREES_ACROSS = 2.0


@dataclass(frozen=True, eq=False)
class Layout:
    ends: Ints  # (branches, 2)
    parent: Ints  # (buses,): the next bus towards the slack; −1 at a slack bus
    feeding: Ints  # (buses,): the branch from the parent; −1 at a slack bus
    depth: Floats  # (buses,)
    lane: Ints  # (buses,)
    on_map: Floats | None = None  # (buses, 2): to scale, and at most 1 from the middle

    @cached_property
    def lanes(self) -> int:
        return int(self.lane.max()) + 1

    @property
    def wrapped(self) -> bool:
        return self.on_map is None and self.lanes > _MOST_STRAIGHT_LANES

    @property
    def is_to_scale(self) -> bool:
        """Whether its two axes have one scale."""
        return self.wrapped or self.on_map is not None

    @cached_property
    def points(self) -> Floats:
        """(buses, 2)."""
        return self._project(self.depth, self.lane) if self.on_map is None else self.on_map

    def branch_lines(self) -> list[Floats]:
        """A polyline for each branch. One that closes a loop is bowed, to stand clear of the feeders."""
        if self.on_map is not None:
            return list(self.on_map[self.ends])
        fed = np.flatnonzero(self.feeding >= 0)
        starts = self._project(self.depth[self.parent[fed]], self.lane[fed])
        straight = dict(zip(self.feeding[fed].tolist(), np.stack([starts, self.points[fed]], axis=1), strict=True))
        return [straight[index] if index in straight else self.bow(ends) for index, ends in enumerate(self.ends)]

    def busbars(self) -> list[Floats]:
        """A polyline for each bus with laterals, across the lanes that it feeds."""
        if self.on_map is not None:
            return []
        fed = self.parent >= 0
        last = self.lane.copy()
        np.maximum.at(last, self.parent[fed], self.lane[fed])
        bars = []
        for bus in np.flatnonzero(last > self.lane):
            corners = 2 + 120 * (last[bus] - self.lane[bus]) // self.lanes if self.wrapped else 2
            lanes = np.linspace(self.lane[bus], last[bus], corners)
            bars.append(self._project(np.full(corners, self.depth[bus]), lanes))
        return bars

    def _project(self, depth: Floats, lane: Ints | Floats) -> Floats:
        if not self.wrapped:
            return np.column_stack([depth, -lane]).astype(float)
        radius = 0.1 + 0.9 * np.sqrt(depth / self.depth.max())  # the root gives the crowded inner rings more room
        angle = 1.96 * np.pi * lane / self.lanes
        return radius[:, None] * np.column_stack([np.cos(angle), -np.sin(angle)])

    def bow(self, ends: Ints) -> Floats:
        """A polyline between two buses, which is straight only on a map."""
        if self.on_map is not None:
            return self.on_map[ends]
        start, end = self.points[ends]
        along = end - start
        rise = 0.15 if self.wrapped else 0.4 / np.hypot(*along)
        share = np.linspace(0, 1, 13)[:, None]
        return start + share * along + 4 * share * (1 - share) * rise * np.array([-along[1], along[0]])


def lay_out(buses: int, ends: Ints, slack: Ints, xy: Sequence[Sequence[float] | None] = ()) -> Layout:
    """For a grid in which every bus has a path to a slack bus."""
    order, parent, feeding, depth = _spanning_forest(buses, ends, slack)
    reach = depth.copy()  # the depth of the farthest bus that each one feeds
    children: list[list[int]] = [[] for _ in range(buses)]
    for bus in reversed(order):
        if parent[bus] >= 0:
            reach[parent[bus]] = max(reach[parent[bus]], reach[bus])
            children[parent[bus]].append(bus)

    lane = np.zeros(buses, np.int64)
    stub = np.zeros(buses, bool)  # a lateral of one bus; half a step long, so that those in a row share a lane
    next_free = np.zeros(depth.max() + 1, np.int64)  # the first free lane at each depth
    waiting = [(int(bus), True) for bus in reversed(slack)]
    while waiting:
        bus, opens_lane = waiting.pop()
        if opens_lane:
            stub[bus] = parent[bus] >= 0 and not children[bus]
            span = slice(max(depth[bus] - 1, 0), reach[bus] + 1 - stub[bus])
            lane[bus] = next_free[span].max()
            next_free[span] = lane[bus] + 1
        else:
            lane[bus] = lane[parent[bus]]
        longest_last = sorted(children[bus], key=lambda child: reach[child])
        waiting += [(child, child != longest_last[-1]) for child in longest_last]
    return Layout(ends, parent, feeding, depth - stub / 2, lane, _on_map(xy, order, parent))


def _on_map(xy: Sequence[Sequence[float] | None], order: list[int], parent: Ints) -> Floats | None:
    """None where too few buses have coordinates of their own."""
    given = [tuple(point) for point in xy if point]
    if len(given) < _LEAST_PLACED * len(order) or len(set(given)) < max(len(order) / 4, 2):
        return None
    points = np.tile(np.mean(given, axis=0), (len(order), 1))
    for bus in order:
        if xy[bus] or parent[bus] >= 0:
            points[bus] = xy[bus] or points[parent[bus]]
    middle = (points.max(axis=0) + points.min(axis=0)) / 2
    points -= middle
    if abs(points).max() < _MOST_DEGREES_ACROSS / 2 and (abs(middle) < (180, 80)).all():  # longitude and latitude
        points[:, 0] *= np.cos(np.radians(middle[1]))
    return np.asarray(points / abs(points).max())


def _spanning_forest(buses: int, ends: Ints, slack: Ints) -> tuple[list[int], Ints, Ints, Ints]:
    """Breadth first from all slack buses at once: the order of visit, and each bus's parent, branch and depth."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(buses)]
    for branch, (one, other) in enumerate(ends.tolist()):
        neighbours[one].append((other, branch))
        neighbours[other].append((one, branch))
    parent, feeding, depth = np.full((3, buses), -1, np.int64)
    depth[slack] = 0
    order: list[int] = slack.tolist()
    for bus in order:
        for neighbour, branch in neighbours[bus]:
            if depth[neighbour] < 0:
                parent[neighbour], feeding[neighbour], depth[neighbour] = bus, branch, depth[bus] + 1
                order.append(neighbour)
    return order, parent, feeding, depth
