"""Finds the firm and the flexible size at one bus.

Where the site moves no regulator or capacitor, each step's room gives the loss of every size. One pass over the years
is then enough, at a size just above the answer, which a few steps estimate. Where it does move one, or where more
power brings a voltage down again, a step's room depends on the size, and sizes are tried on whole runs.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from anmctl.arrays import Floats, Ints
from anmctl.planning.access.crossing import NO_SOLUTION, PRECISION
from anmctl.planning.access.dispatch import Dispatch
from anmctl.planning.access.scheme import Scheme
from anmctl.planning.access.sensitivity import effect_on_excess, sensitivity_factors
from anmctl.planning.access.steps import ControlPath
from anmctl.studies.connection.headroom.rooms import Rooms, find_rooms, is_sound_again
from anmctl.studies.connection.headroom.study import HeadroomStudy
from anmctl.studies.connection.study import OPERATORS_THRESHOLD

_TRIED_STEPS = 500
_SPARE = 1.1  # on the estimate, so that one pass is mostly enough
_GROWTH = 1.5
_MOST_GROWTHS = 40
_NOTHING = 10 * PRECISION  # of the size that is tried
_NEAR_ENOUGH = 2e-3  # of a size that is found on whole runs
_NARROW = 0.02  # of a size: over less, the controls are taken to go straight from one position to the other
_RANGES_WITH_ONE_CONTROL = 8  # into which the sizes are cut at least, if the site moves it
_RANGES_WITH_SEVERAL = 40  # one's move can set off another's, for a narrow range of sizes alone
_LOSES_ENOUGH = 0.99  # of the share that the flexible size may lose


class Firm(NamedTuple):
    size_mw: float
    limit: int = NO_SOLUTION
    sample: int = 0  # the one that sets it
    step: int = 0


class Flexible(NamedTuple):
    size_mw: float
    lost_share: float = 0.0
    limit: int = NO_SOLUTION  # that causes most of the loss
    distant_share: float = 0.0  # of the loss: that at branches which carry little of the site's power


class _Cuts(NamedTuple):
    """Arrays over the steps of all samples in which a site of some size is curtailed."""

    power: Floats  # of a MW of its size, in magnitude
    fit_mw: Floats  # the size that just fits
    limit: Ints
    sample: Ints
    step: Ints
    total: float  # of that power, over all steps
    doubtful_mw: float  # what the size that was tried loses in steps whose limit it takes back within its bound

    @classmethod
    def of(cls, rooms: Rooms, power: Floats, sample: int, total: float, doubtful_mw: float = 0.0) -> "_Cuts":
        samples = np.full(len(rooms.step), sample)
        return cls(abs(power[rooms.step]), rooms.size_mw, rooms.limit, samples, rooms.step, total, doubtful_mw)

    def lost_share(self, size_mw: float) -> float:
        return float(self.power @ np.maximum(size_mw - self.fit_mw, 0) / (size_mw * self.total)) if size_mw else 0.0

    def size_that_loses(self, share: float) -> float:
        """Past the k tightest steps, a size s loses Σ power × (s − fit). It is infinite if no size loses so much."""
        order = np.argsort(self.fit_mw)
        spare = np.cumsum(self.power[order]) - share * self.total
        sizes_mw = np.cumsum((self.power * self.fit_mw)[order])[spare > 0] / spare[spare > 0]
        return float(sizes_mw.min(initial=np.inf))


@dataclass(frozen=True, eq=False)
class Sizer:
    """One bus under one scheme."""

    study: HeadroomStudy
    bus: int
    scheme: Scheme
    _dispatches: dict[int, Dispatch] = field(default_factory=dict, init=False)

    def dispatch(self, sample: int) -> Dispatch:
        if sample not in self._dispatches:
            self._dispatches.clear()
            self._dispatches[sample] = Dispatch(self.study.run_at(self.bus, sample), self.scheme)
        return self._dispatches[sample]

    def power(self, sample: int) -> Floats:
        """Return what a MW of the site injects, with shape (steps,)."""
        siting = self.study.siting
        return self.study.run(sample).base.sources[:, siting.source[0]] * siting.factor[0]

    def sizes(self, share: float) -> tuple[Firm, Flexible]:
        """Return the firm size, and the size that loses this share of its energy."""
        size_mw = self._estimate(share)
        for _ in range(_MOST_GROWTHS):
            if any(self._moves_controls(sample, size_mw) for sample in self._samples):
                firm = self.firm()
                return firm, self._flexible_on_whole_runs(share, firm, size_mw)
            cuts = self._cuts(size_mw)
            if (flexible_mw := cuts.size_that_loses(share)) <= size_mw:
                tightest = int(cuts.fit_mw.argmin())
                firm_mw, flexible_mw = (
                    each * (each > _NOTHING * size_mw) for each in (cuts.fit_mw[tightest], flexible_mw)
                )
                firm = Firm(firm_mw, *(int(each[tightest]) for each in (cuts.limit, cuts.sample, cuts.step)))
                if cuts.doubtful_mw > (1 - _LOSES_ENOUGH) * share * size_mw * cuts.total:
                    return firm, self._flexible_on_whole_runs(share, firm, size_mw)
                return firm, self._flexible(cuts, flexible_mw, firm)
            size_mw = min(_SPARE * flexible_mw, _GROWTH * size_mw)
        return Firm(np.inf), Flexible(np.inf)

    def firm(self) -> Firm:
        """Return the size below which no site is curtailed, in any sample."""
        estimate_mw, firm = self._estimate(0.0), Firm(np.inf)
        for sample in self._samples:
            own = self._firm_in(sample, first_mw := min(estimate_mw, firm.size_mw), firm.size_mw)
            if _NOTHING * estimate_mw < own.size_mw < first_mw / 2:  # the ranges were too wide for so small a size
                own = min(own, self._firm_in(sample, own.size_mw, own.size_mw), key=lambda each: each.size_mw)
            firm = min(firm, own, key=lambda each: each.size_mw)
        return firm._replace(size_mw=firm.size_mw * (firm.size_mw > _NOTHING * estimate_mw))

    def is_distant(self, limit: Ints) -> np.ndarray:
        """Say which of these limits are ratings of branches that carry little of the site's power."""
        case = self.study.siting.case
        factors = sensitivity_factors(case, self.study.siting.sites_on(case).only(self.bus))[0]
        return (limit >= 0) & (factors[np.maximum(limit, 0)] < OPERATORS_THRESHOLD)

    @property
    def _samples(self) -> range:
        return range(self.study.years.samples)

    @property
    def _ranges(self) -> int:
        regulators, switches = self.study.siting.case.controlled.controls
        has_several = np.count_nonzero(regulators.raising) + len(switches.capacitor) > 1
        return _RANGES_WITH_SEVERAL if has_several else _RANGES_WITH_ONE_CONTROL

    def _estimate(self, share: float) -> float:
        """Return a size just above the one that loses this share in a few steps, spread over the year and the day."""
        case, dispatch, power = self.study.siting.case, self.dispatch(0), self.power(0)
        active = np.flatnonzero(power)
        least = len(active) // _TRIED_STEPS + 1
        few = active[:: next(each for each in count(least) if np.gcd(each, case.timeline.steps_a_day) == 1)]
        # The unloaded grid would just bear the first size, so the power flow has a solution.
        room = np.maximum(-case.limits.excess(np.abs(case.limits.no_load)), 0.1)
        steepest = (effect_on_excess(case, dispatch.run.sites_on(case))[0] / room).max()
        first_mw = size_mw = 1 / (max(steepest, 1e-6) * (abs(power).max() or 1))
        for _ in range(_MOST_GROWTHS if len(few) else 0):
            rooms = find_rooms(dispatch, power, dispatch.run.without.end, few, (0, size_mw))
            cuts = _Cuts.of(rooms, power, 0, abs(power[few]).sum())
            if (found_mw := cuts.size_that_loses(share)) <= size_mw:
                return _SPARE * max(found_mw, first_mw / 100)
            size_mw *= _GROWTH
        return size_mw

    def _path(self, sample: int, size_mw: float) -> ControlPath:
        return self.dispatch(sample).run.path(size_mw * self.power(sample)[:, None])

    def _moves_controls(self, sample: int, size_mw: float) -> bool:
        run = self.dispatch(sample).run
        return run.base.controls_move and not np.array_equal(self._path(sample, size_mw).end, run.without.end)

    def _cuts(self, size_mw: float, on_whole_runs: bool = False) -> _Cuts:
        parts = []
        for sample in self._samples:
            dispatch, power, doubtful_mw = self.dispatch(sample), self.power(sample), 0.0
            if on_whole_runs:
                schedule, denied_mw = dispatch.grant(size_mw * power[:, None])
                cut = np.flatnonzero(denied_mw)
                rooms = Rooms(cut, schedule.site_mw[cut, 0] / power[cut], schedule.limit[cut, 0])
            else:
                rooms = find_rooms(dispatch, power, dispatch.run.without.end, np.flatnonzero(power), (0, size_mw))
                lost_mw = abs(power[rooms.step]) * (size_mw - rooms.size_mw)
                doubtful_mw = float(lost_mw @ is_sound_again(dispatch, power, rooms, size_mw))
            parts.append(_Cuts.of(rooms, power, sample, abs(power).sum(), doubtful_mw))
        *arrays, totals, doubtful = zip(*parts, strict=True)
        return _Cuts._make([*map(np.concatenate, arrays), sum(totals), sum(doubtful)])

    def _flexible(self, cuts: _Cuts, size_mw: float, firm: Firm) -> Flexible:
        lost = cuts.power * np.maximum(size_mw - cuts.fit_mw, 0)
        if not lost.any():
            return Flexible(size_mw, limit=firm.limit)
        limits, which = np.unique(cuts.limit, return_inverse=True)
        most_lost = int(limits[np.bincount(which, lost).argmax()])
        return Flexible(
            size_mw, cuts.lost_share(size_mw), most_lost, lost[self.is_distant(cuts.limit)].sum() / lost.sum()
        )

    def _flexible_on_whole_runs(self, share: float, firm: Firm, size_mw: float) -> Flexible:
        """Return the largest size that was tried and loses no more than the share."""
        least_mw = max(firm.size_mw, _NOTHING * size_mw)
        fitting = [Flexible(firm.size_mw, limit=firm.limit)]
        known: dict[float, float] = {least_mw: -share}

        def too_much(size_mw: float) -> float:
            if size_mw not in known:
                cuts = self._cuts(size_mw, on_whole_runs=True)
                lost_share = cuts.lost_share(size_mw)
                fitting.extend([self._flexible(cuts, size_mw, firm)] * (lost_share <= share))
                known[size_mw] = 0.0 if _LOSES_ENOUGH * share <= lost_share <= share else lost_share - share
            return known[size_mw]

        if share and np.isfinite(least_mw):
            size_mw = max(size_mw, _SPARE * least_mw)
            for _ in range(_MOST_GROWTHS):
                if too_much(size_mw) >= 0:
                    brentq(too_much, least_mw, size_mw, xtol=_NEAR_ENOUGH * least_mw, rtol=_NEAR_ENOUGH, disp=False)
                    break
                least_mw, size_mw = size_mw, _GROWTH * size_mw
        return max(fitting, key=lambda each: each.size_mw)

    def _may_violate_between(self, sample: int, at_low: Ints, at_high: Ints, sizes_mw: tuple[float, float]) -> bool:
        """Say whether a step is unsound with its controls one move on from either end of a range, towards the other."""
        moves = np.sign(at_high - at_low)
        has_way = abs(at_high - at_low).sum(axis=1) > 1
        for control, alone in enumerate(np.eye(moves.shape[1], dtype=np.int64)):
            steps = np.flatnonzero(has_way & (moves[:, control] != 0))
            for controls in (at_low + alone * moves, at_high - alone * moves):
                if len(find_rooms(self.dispatch(sample), self.power(sample), controls, steps, sizes_mw, True).step):
                    return True
        return False

    def _firm_in(self, sample: int, high_mw: float, most_mw: float) -> Firm:
        """Clear the sizes from 0 upwards, a range at a time, and stop at `most_mw`.

        A range is clear if every step is sound all through it, with the controls as they stand at either of its ends.
        If a step is not, and its controls are the same at both ends, that sets the size. If not, the range is halved,
        as it is if a position on the way between might be unsound.
        Where the ends differ, a size between may leave the controls in yet other positions, so ranges are kept short.
        A size counts as clear only if the controls, followed at that very size, stand as they were tried.
        """
        dispatch, power = self.dispatch(sample), self.power(sample)
        base = dispatch.run.without.end
        low_mw, at_low, growths, least_way_mw = 0.0, base, 0, _NOTHING * high_mw
        doubted_mw: list[float] = []  # the high ends of ranges that were cut short, to come back to
        path_at = lru_cache(maxsize=8)(lambda size_mw: self._path(sample, size_mw).end)
        first_mw, ranges = high_mw, self._ranges
        while low_mw < most_mw and growths < _MOST_GROWTHS:
            at_high, stride_mw = path_at(high_mw), max(first_mw, high_mw) / ranges
            if high_mw - low_mw > _SPARE * stride_mw and not np.array_equal(at_low, at_high):
                doubted_mw.append(high_mw)
                high_mw = low_mw + stride_mw
                continue
            is_wide = high_mw - low_mw > max(_NARROW * high_mw, least_way_mw)
            if is_wide and self._may_violate_between(sample, at_low, at_high, (low_mw, high_mw)):
                doubted_mw.append(high_mw)
                high_mw = (low_mw + high_mw) / 2
                continue
            differs = (at_low != at_high).any(axis=1)
            same = np.flatnonzero(~differs & ((power != 0) | (at_low != base).any(axis=1)))
            sure = find_rooms(dispatch, power, at_low, same, (low_mw, high_mw), least=True)
            sure_mw = sure.size_mw.min(initial=high_mw)
            ends = [
                find_rooms(dispatch, power, each, np.flatnonzero(differs), (low_mw, sure_mw), least=True)
                for each in (at_low, at_high)
            ]
            rooms = Rooms.joined([sure, *ends])
            clear_mw = rooms.size_mw.min(initial=high_mw)
            if not len(rooms.step):
                growths += not doubted_mw
                above_mw = doubted_mw.pop() if doubted_mw else min(_GROWTH * high_mw, most_mw)
                low_mw, at_low, high_mw = high_mw, at_high, above_mw
                continue
            at_clear = path_at(clear_mw) if clear_mw > low_mw else at_low
            if not ((at_clear == at_low).all(axis=1) | (at_clear == at_high).all(axis=1)).all():
                doubted_mw.append(high_mw)
                high_mw = clear_mw
            elif clear_mw == sure_mw or sure_mw - clear_mw < max(_NEAR_ENOUGH * clear_mw, least_way_mw):
                rooms = sure if len(sure.step) else rooms  # the others may need positions that this size never brings
                tightest = rooms.size_mw.argmin()
                return Firm(float(clear_mw), int(rooms.limit[tightest]), sample, int(rooms.step[tightest]))
            else:
                doubted_mw.append(high_mw)
                low_mw, at_low, high_mw = clear_mw, at_clear, (clear_mw + sure_mw) / 2
        return Firm(np.inf)
