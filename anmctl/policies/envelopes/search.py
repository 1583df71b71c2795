"""Finds one period's envelopes on the AC model.

A limit's worst *corner* is where all who press it use their whole envelopes, and all who ease it use none. Each round
runs the power flow in the corners found so far, makes the near limits linear there, and shares out their room. The
uncertain powers move each limit as they do in samples in which no envelope is used.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.policies.envelopes.allocation import Allocation, allocate, fill_evenly
from anmctl.policies.envelopes.connections import ways_of
from anmctl.policies.hedged.peaks import peaks
from anmctl.policies.hedged.tails import Distribution
from anmctl.simulation.case import Case
from anmctl.simulation.sounding import Sounding
from anmctl.simulation.state import DeviceState
from anmctl.simulation.transition import run_devices

_FREE_ROUNDS = 6  # after these, envelopes only shrink
_ROUNDS = 24
_NEW_CORNERS = 8  # a round
_NEW_LIMITS = 16
_NEAR = -0.05
_DEEPEST_START = 0.5  # of a lower voltage limit's excess
_MARGIN = 2e-4  # of a limit's excess
_SETTLED = 2e-3  # of the total
_UNDER_LOAD = 1.2  # at most, by how much a power moves a limit more in a corner than on the idle grid
_NO_EFFECT = 1e-6  # of a limit's steepest slope


class Found(NamedTuple):
    limit_mw: Floats  # (ways,)
    binding: Ints  # limits
    unmet: Ints  # those that may be broken though none who press them get any room


class _Cuts(NamedTuple):
    """Limits, each linear about the corner that is worst for it."""

    limit: Ints
    level: Floats  # of the excess that the risk holds at 0, in that corner
    pressure: Floats  # (cuts, ways)
    room: Floats  # with no envelope used; negative if that is already too much


class Search:
    """`samples` (count, sources) are the period's, and `devices` is the state before it."""

    def __init__(self, case: Case, devices: DeviceState, samples: Floats, risk: float) -> None:
        self.case = case
        self.ways = ways_of(case)
        self.devices = devices
        self.risk = risk
        sources = np.vstack([samples.mean(axis=0), samples])
        unused = self.ways.ordered(np.zeros(len(self.ways))).repeated(len(sources))
        injection_pu, _ = run_devices(case, sources, devices.repeated(len(sources)), unused)
        self._mean_pu = injection_pu[0]
        self._idle = Sounding.of(case, injection_pu, devices, settles=False)
        self._deviations = _UNDER_LOAD * (self._idle.phasors[1:] - self._idle.phasors[0])
        self._reach = abs(self._deviations).max(axis=0) * abs(case.limits.slope)
        self._corners: dict[bytes, Bools] = {}
        self._watched: Ints = np.zeros(0, np.int64)

    def run(self, rule: Allocation, rated_mw: Floats, usable_mw: Floats) -> Found:
        """What can be used in this period is shared out first. The rest of the ratings get what is then left."""
        nobody = np.zeros(0, np.int64)
        if not self._idle.flow.converged.all():
            return Found(0 * rated_mw, nobody, nobody)
        idle_excess = self.ways.facets.excess(self._idle.phasors[:1])[0] + 2 * self._reach[self.ways.facets.limit]
        self._add_corners(np.stack([self.ways.exports, ~self.ways.exports]))
        x = self._short_of_collapse(idle_excess, rated_mw)
        has_settled = False
        for rounds in range(_ROUNDS):
            has_new_corners = self._screen(idle_excess, x)
            if (cuts := self._cuts(x)) is None:
                x = x / 2
                continue
            is_relievable = cuts.pressure @ x > 0
            is_safe = not (cuts.level[is_relievable] > 0).any()
            has_new_corners = self._add_corners(cuts.pressure[cuts.level > _NEAR] > 0) or has_new_corners
            room = np.maximum(cuts.room, 0)
            if rounds < _FREE_ROUNDS and not has_settled:
                usable = allocate(rule, cuts.pressure, room, rated_mw, usable_mw)
                spare = np.maximum(room - cuts.pressure @ usable, 0)
                moved = usable + allocate(rule, cuts.pressure, spare, rated_mw, rated_mw - usable)
                has_settled = abs(moved - x).sum() <= _SETTLED * x.sum() and not has_new_corners
            else:
                moved = fill_evenly(cuts.pressure, room, x, x)
                has_settled = True
            if is_safe and has_settled:
                is_binding = (cuts.level > -10 * _MARGIN) & cuts.pressure.any(axis=1)
                return Found(x, cuts.limit[is_binding], cuts.limit[cuts.level > 0])
            x = moved
        return Found(0 * rated_mw, self._watched, nobody)

    def _short_of_collapse(self, idle_excess: Floats, x: Floats) -> Floats:
        """The search starts so, since a power flow is slow to find that it has no solution."""
        facets = self.ways.facets
        is_lower = self.case.limits.slope[facets.limit] < 0
        drop = x.astype(np.float32) @ facets.pressure[:, is_lower]
        room = np.maximum(-idle_excess[is_lower], 0) + _DEEPEST_START
        return x / max(float((drop / room).max(initial=0)), 1)

    def _screen(self, idle_excess: Floats, x: Floats) -> bool:
        """Add the corners of the limits that the unloaded grid's slopes say may be passed."""
        pressure = self.ways.facets.pressure
        excess = idle_excess + _UNDER_LOAD * (x.astype(np.float32) @ pressure)
        doubtful = np.flatnonzero(excess > _NEAR)
        worst_first = doubtful[np.argsort(-excess[doubtful], kind="stable")]
        return self._add_corners((pressure[:, worst_first] > _NO_EFFECT * pressure[:, worst_first].max(axis=0)).T, True)

    def _add_corners(self, corners: Bools, is_guess: bool = False) -> bool:
        """The first few that are new. Guesses stop once there are many."""
        known = len(self._corners)
        for corner in corners if not is_guess or known < 4 * _NEW_CORNERS else ():
            self._corners.setdefault(corner.tobytes(), corner)
            if is_guess and len(self._corners) == known + _NEW_CORNERS:
                break
        return len(self._corners) > known

    def _cuts(self, x: Floats) -> _Cuts | None:
        """None if some corner has no power-flow solution."""
        case, limits = self.case, self.case.limits
        used_mw = np.array(list(self._corners.values())) * x
        injection_pu = self._mean_pu + self.ways.injection_pu(used_mw)
        # A regulator moves only past its band, so customers may hold it where it is, or make it move.
        has_controls = case.controlled.can_move
        grids = [Sounding.of(case, injection_pu, self.devices, settles) for settles in {False, has_controls}]
        if not all(grid.flow.converged.all() for grid in grids):
            return None
        worst = np.max([grid.excess.max(axis=0) for grid in grids], axis=0) + 2 * self._reach
        near = peaks(limits, worst, _NEAR)
        level = np.max([self._levels(grid, near, self.risk)[0] for grid in grids], axis=0)
        pressed = near[np.argsort(-level, kind="stable")][: np.count_nonzero(level > _NEAR)]
        self._watched = np.r_[self._watched, pressed[~np.isin(pressed, self._watched)][:_NEW_LIMITS]]

        # Limits that are near at once may break in different outcomes, so they share the risk.
        chance = self.risk / self._sharing(pressed)
        cuts = [self._cuts_on(grid, used_mw, rows, chance) for grid in grids for rows in self._sides(grid)]
        return _Cuts._make(map(np.concatenate, zip(*cuts, strict=True)))

    def _sharing(self, pressed: Ints) -> int:
        limits = self.case.limits
        along = (self._deviations[:, pressed] * limits.reference[pressed].conj()).real * limits.slope[pressed]
        return max(len(set(along.argmax(axis=0).tolist())), 1)

    def _levels(self, grid: Sounding, limit: Ints, chance: float, row: Ints | None = None) -> tuple[Floats, Ints]:
        """The excess that each limit passes with this chance, in its row: by default its worst corner."""
        limits = self.case.limits
        row = grid.excess[:, limit].argmax(axis=0) if row is None else row
        magnitudes = abs(grid.phasors[row, limit] + self._deviations[:, limit])
        excess = (magnitudes - limits.bound[limit]) * limits.slope[limit]
        return Distribution(excess).passed_with(np.array([chance]))[0], row

    def _sides(self, grid: Sounding) -> list[Ints]:
        """For the watched limits: the worst corner of each, and the worst that drives a current the other way."""
        watched = self._watched
        excess = grid.excess[:, watched]
        worst = excess.argmax(axis=0)
        is_opposite = (grid.phasors[:, watched] * grid.phasors[worst, watched].conj()).real < 0
        return [worst, np.where(is_opposite.any(axis=0), np.where(is_opposite, excess, -np.inf).argmax(axis=0), -1)]

    def _cuts_on(self, grid: Sounding, used_mw: Floats, row: Ints, chance: float) -> _Cuts:
        limit = self._watched[row >= 0]
        row = row[row >= 0]
        if not len(limit):
            return _Cuts(limit, np.zeros(0), np.zeros((0, len(self.ways))), np.zeros(0))
        level, _ = self._levels(grid, limit, chance, row)
        slopes = grid.slopes(row, limit).real[:, self.ways.outlet] * self.ways.sign
        pressure = np.where(slopes > _NO_EFFECT * abs(slopes).max(axis=1, keepdims=True), slopes, 0)
        return _Cuts(limit, level, pressure, (slopes * used_mw[row]).sum(axis=1) - level - _MARGIN)
