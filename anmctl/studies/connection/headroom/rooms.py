"""Finds, for each step of a run, the first size at which a growing site violates a limit.

It is the first, since a larger size may be sound again. A voltage can rise with a site's power and then fall with the
reactive losses, and a regulator can move. So the controls stand still here, and a voltage that turns is searched for
its top.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.planning.access.ascent import Bounds
from anmctl.planning.access.crossing import NO_SOLUTION, find_crossing
from anmctl.planning.access.dispatch import Dispatch
from anmctl.planning.access.steps import Steps

_PROBED_STEPS = 6  # of a batch, in which the limits' curvature is measured
_BULGES = 12  # how far a turning excess is taken to rise above its ends, in its bulge at the middle. A parabola's is 4
_ROUND_OFF = 5e-8  # of an excess. A size stays so far inside what `connect` permits that it is never curtailed there
_LEAST_BULGE = 1e-6
_CLEAR_OF_COLLAPSE = 0.999


class Rooms(NamedTuple):
    """Arrays over the steps in which a site meets a limit."""

    step: Ints
    size_mw: Floats  # that just fits
    limit: Ints

    @classmethod
    def joined(cls, parts: list["Rooms"]) -> "Rooms":
        none = cls(np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64))
        return cls._make(map(np.concatenate, zip(none, *parts, strict=True)))


def find_rooms(
    dispatch: Dispatch, power: Floats, controls: Ints, chosen: Ints, sizes_mw: tuple[float, float], least: bool = False
) -> Rooms:
    """Search the `chosen` steps between two sizes, with the `controls` (steps, controls) standing still.

    `power` (steps,) is what a MW of the site injects. For only the `least` room, the search narrows as it goes.
    """
    low_mw, high_mw = sizes_mw
    parts = []
    for case, at in dispatch.run.base.batches(chosen):
        steps = dispatch.run.steps(case, at, controls[at])
        parts.append(_Search(dispatch, steps, at, power[at], low_mw).up_to(high_mw))
        if least and (high_mw := parts[-1].size_mw.min(initial=high_mw)) <= low_mw:
            break
    return Rooms.joined(parts)


def is_sound_again(dispatch: Dispatch, power: Floats, rooms: Rooms, size_mw: float) -> Bools:
    """Say in which of these steps the voltage that sets the room is back within its bound at this larger size."""
    run = dispatch.run
    is_sound = np.zeros(len(power), bool)
    limit = np.full(len(power), NO_SOLUTION)
    limit[rooms.step] = rooms.limit
    for case, at in run.base.batches(np.flatnonzero((limit >= 0) & (limit < run.base.case.limits.first_current))):
        rows = np.arange(len(at))
        bounds, _ = dispatch.bounds(run.steps(case, at, run.without.end[at]), rows, at)
        over = bounds.excess(rows, size_mw * power[at, None], settles=False) - bounds.ceiling
        is_sound[at] = over[rows, limit[at]] < 0
    return is_sound[rooms.step]


class _Search:
    """One batch. A row's sizes run from the low one, at a part of 0, to its own high one, at 1."""

    def __init__(self, dispatch: Dispatch, steps: Steps, at: Ints, power: Floats, low_mw: float) -> None:
        self.dispatch, self.steps, self.at, self.power, self.low_mw = dispatch, steps, at, power, low_mw

    def up_to(self, high_mw: float) -> Rooms:
        every = np.arange(len(self.steps))
        terms = self.dispatch.terms(self.steps.case)
        heeded = terms.heeded(np.ones((1, 1), bool))[0]
        at_high = self._excess(every, high_mw)
        may_violate = (at_high > np.where(heeded, terms.trim - self._hidden_rise(high_mw), 1e300)).any(axis=1)
        rows = np.flatnonzero(may_violate)
        if not len(rows):
            return Rooms.joined([])
        bounds, at_low = self.dispatch.bounds(self.steps, rows, self.at[rows])
        allowed = np.where(
            heeded & np.isfinite(at_low), np.maximum(bounds.ceiling - 4 * _ROUND_OFF, at_low) + _ROUND_OFF, 1e300
        )
        if self.low_mw or self.dispatch.run.base.controls_move:
            at_low = self._bounded(bounds, np.arange(len(rows)), np.full(len(rows), self.low_mw))

        size_mw, limit = np.full(len(rows), high_mw), np.full(len(rows), NO_SOLUTION)
        is_over = ~(at_low <= allowed).all(axis=1) & ((self.power[rows] != 0) | np.isfinite(bounds.ceiling[:, 0]))
        size_mw[is_over], limit[is_over] = self.low_mw, _worst(at_low[is_over], allowed[is_over])
        among = np.flatnonzero(~is_over & np.isfinite(at_low[:, 0]))
        while len(among):
            at_end = self._cross(bounds, among, at_low, allowed, size_mw, limit)
            among = self._lower_to_tops(bounds, among, at_low[among], at_end, allowed[among], size_mw)
        is_met = size_mw < high_mw
        size_mw[limit == NO_SOLUTION] *= _CLEAR_OF_COLLAPSE
        return Rooms(self.at[rows[is_met]], np.maximum(size_mw[is_met], self.low_mw), limit[is_met])

    def _excess(self, rows: Ints, size_mw: float) -> Floats:
        return self.steps.solve(rows, size_mw * self.power[rows, None], settles=False).excess

    def _bounded(self, bounds: Bounds, among: Ints, size_mw: Floats) -> Floats:
        return bounds.excess(among, (size_mw * self.power[bounds.rows[among]])[:, None], settles=False)

    def _hidden_rise(self, high_mw: float) -> Floats:
        """Return how far each limit's excess may lie above its value at the high size, at some size on the way."""
        rows = np.argsort(-abs(self.power))[: len(self.power) // 2 + 1][:: len(self.power) // (2 * _PROBED_STEPS) + 1]
        low, middle, high = (self._excess(rows, size) for size in np.linspace(self.low_mw, high_mw, 3))
        with np.errstate(invalid="ignore"):
            bulge = np.nan_to_num(middle - (low + high) / 2, posinf=0, neginf=0)
            may_turn = (bulge > _LEAST_BULGE) & (high - low < _BULGES * bulge)
            # An excess that falls all the way can hide a violation only at the low size, by controls that have moved.
            fall = np.nan_to_num(low - high, posinf=0, neginf=0) * self.dispatch.run.base.controls_move
        return np.asarray(np.maximum(_BULGES * bulge * may_turn, 2 * fall).max(axis=0, initial=0))

    def _cross(
        self, bounds: Bounds, among: Ints, at_low: Floats, allowed: Floats, size_mw: Floats, limit: Ints
    ) -> Floats:
        """Lower these rows' sizes to where a limit is met, enter that limit, and return the excess there."""
        way_mw = size_mw[among] - self.low_mw

        def excess_on_the_way(rows: Ints, part: Floats) -> Floats:
            return self._bounded(bounds, among[rows], self.low_mw + part * way_mw[rows])

        found = find_crossing(excess_on_the_way, at_low[among], allowed[among])
        stopped = found.safe < 1
        size_mw[among[stopped]] = self.low_mw + (found.safe * way_mw)[stopped]
        limit[among[stopped]] = found.limit[stopped]
        return found.excess

    def _lower_to_tops(
        self, bounds: Bounds, among: Ints, at_low: Floats, at_end: Floats, allowed: Floats, size_mw: Floats
    ) -> Ints:
        """Find the rows in which an excess tops out in a violation on the way. Lower their sizes to that top."""
        way_mw = size_mw[among] - self.low_mw
        top = _top_of_parabola(at_low, self._bounded(bounds, among, self.low_mw + way_mw / 2), at_end, allowed)
        turning = np.flatnonzero((top < 1) & (way_mw > 0))
        if not len(turning):
            return turning
        top_mw = self.low_mw + top[turning] * way_mw[turning]
        violates = (self._bounded(bounds, among[turning], top_mw) > allowed[turning]).any(axis=1)
        size_mw[among[turning[violates]]] = top_mw[violates]
        return among[turning[violates]]


def _top_of_parabola(low: Floats, middle: Floats, high: Floats, allowed: Floats) -> Floats:
    """Return, for each row, where between 0 and 1 an excess has a top that may be a violation, or 1 if none has."""
    with np.errstate(invalid="ignore", divide="ignore"):
        bulge = middle - (low + high) / 2
        where = 0.5 + (high - low) / (8 * bulge)
        over = low + 4 * bulge * where**2 + bulge / 4 - allowed  # with a quarter of the bulge to spare
        over = np.where((bulge > _LEAST_BULGE) & (where > 0) & (where < 1), over, -np.inf)
    worst = over.argmax(axis=1)[:, None]
    return np.where(over.max(axis=1) > 0, np.take_along_axis(where, worst, axis=1)[:, 0], 1.0)


def _worst(excess: Floats, allowed: Floats) -> Ints:
    return np.where(np.isinf(excess[:, 0]), NO_SOLUTION, (np.minimum(excess, 1e300) - allowed).argmax(axis=1))
