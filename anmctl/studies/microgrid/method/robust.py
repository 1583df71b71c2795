"""Robust sizing (A.35): the sizes whose worst LEC over several scenarios is least."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from anmctl.arrays import Floats
from anmctl.studies.microgrid.method.dispatch import Dispatch
from anmctl.studies.microgrid.method.equipment import Equipment
from anmctl.studies.microgrid.method.horizon import Horizon
from anmctl.studies.microgrid.method.program import Cut, typical_sizes
from anmctl.studies.microgrid.method.sizing import DEFAULT_GAP, require_bounded, solve, with_finite_limits
from anmctl.studies.microgrid.method.solution import Sizing

SEARCH_FACTORS = (1.0, 1.1, 1.2)
MAX_TRIALS = 150


class _Trials:
    """Tries sizes in the scenarios. Keeps the best, and every cut: each one bounds the worst LEC of all sizes."""

    def __init__(self, scenarios: Sequence[Horizon], equipment: Equipment, gap: float) -> None:
        self.scenarios, self.equipment = scenarios, equipment
        self.gap = gap / 4  # of each solve, which leaves room for the search over the sizes
        self.cuts: list[Cut] = []
        self.best: Sizing | None = None
        # The scenarios, the likeliest to be the worst first.
        self.suspects = sorted(
            range(len(scenarios)),
            key=lambda i: scenarios[i].profile.pv_per_wp.sum() / scenarios[i].profile.demand_kw.sum(),
        )

    def size_for(self, scenario: int) -> None:
        sizing, cut = solve(self.scenarios[scenario], self.equipment, self.gap)
        self.cuts.append(cut)
        self.attempt(sizing.sizes, {scenario: sizing.worst})

    def attempt(self, sizes: Floats, known: dict[int, Dispatch] | None = None) -> None:
        """Operate these sizes in each scenario, until one shows that they are no better than the best."""
        found = dict(known or {})
        for i in tuple(self.suspects):
            if i not in found:
                sizing, cut = solve(self.scenarios[i], self.equipment.fixed_at(sizes), self.gap)
                self.cuts.append(cut)
                found[i] = sizing.worst
            if self.best and found[i].lec >= self.best.lec:
                break
        else:
            self.best = Sizing(tuple(found[i] for i in range(len(found))), -np.inf)
        worst = max(found, key=lambda i: found[i].lec)
        self.suspects.sort(key=lambda i: i != worst)

    def bounds_at(self, points: Floats) -> Floats:
        """(points, 3) → (points,)"""
        return np.max([cut.constant + points @ cut.slope for cut in self.cuts], axis=0)

    def result(self, bound: float) -> Sizing:
        assert self.best is not None
        return Sizing(self.best.dispatches, bound)


def search_points(nominal_sizes: Floats, equipment: Equipment) -> Floats:
    """(up to 27, 3): each size as it is, 10% larger and 20% larger, within its limit (section A.4.4)."""
    factors = np.array(list(itertools.product(SEARCH_FACTORS, repeat=3)))
    return np.unique(np.minimum(factors * nominal_sizes, equipment.max_sizes), axis=0)


def size_by_search(
    scenarios: Sequence[Horizon], equipment: Equipment, nominal_sizes: Floats, gap: float = DEFAULT_GAP
) -> Sizing:
    """The best of the 27 points, with a bound over these only. A point is skipped once a cut proves it no better."""
    points = search_points(nominal_sizes, equipment)
    trials = _Trials(scenarios, equipment, gap)
    tried = [len(points) // 2]
    while True:
        trials.attempt(points[tried[-1]])
        bounds = trials.bounds_at(points)
        result = trials.result(float(bounds.min()))
        if result.gap <= gap or len(tried) == len(points):
            return result
        bounds[tried] = np.inf
        tried.append(int(bounds.argmin()))


def size_exactly(
    scenarios: Sequence[Horizon], equipment: Equipment, gap: float = DEFAULT_GAP, to_beat: Sizing | None = None
) -> Sizing:
    """The best of all sizes, and never worse than `to_beat`.

    If the sizes that suit the worst scenario leave it the worst, they are optimal. Otherwise several scenarios share
    the blame, and the level method (Lemaréchal, Nemirovskii and Nesterov, 1995) closes the gap with cuts.
    """
    limited = with_finite_limits(scenarios, equipment)
    trials = _Trials(scenarios, limited, gap)
    trials.best = to_beat
    units = typical_sizes(scenarios[0], equipment)
    sized_for = {trials.suspects[0]}
    trials.size_for(trials.suspects[0])
    for _ in range(MAX_TRIALS):
        result = trials.result(_least_bound(trials.cuts, limited, units))
        if result.gap <= gap:
            break
        if trials.suspects[0] not in sized_for:
            sized_for.add(trials.suspects[0])
            trials.size_for(trials.suspects[0])
        else:
            level = result.lec - min(0.7 * (result.lec - result.bound), 0.5 * result.scale)
            trials.attempt(_nearest_below(trials.cuts, limited, units, result.sizes, level))
    return require_bounded(result, equipment, limited)


def _least_bound(cuts: list[Cut], equipment: Equipment, units: Floats) -> float:
    """The least that the cuts allow. It comes from a mean of the cuts, so no tolerance of the LP overstates it."""
    constants, slopes = np.array([cut.constant for cut in cuts]), np.array([cut.slope for cut in cuts])
    limits = [*zip(equipment.min_sizes / units, equipment.max_sizes / units, strict=True), (None, None)]
    found = linprog([0, 0, 0, 1], np.c_[slopes * units, -np.ones(len(cuts))], -constants, bounds=limits)
    bound = max(cut.least(equipment) for cut in cuts)
    if found.success:
        weights = np.maximum(-found.ineqlin.marginals, 0)
        weights /= weights.sum()
        bound = max(bound, Cut(float(weights @ constants), weights @ slopes).least(equipment))
    return bound


def _nearest_below(cuts: list[Cut], equipment: Equipment, units: Floats, centre: Floats, level: float) -> Floats:
    """The sizes nearest to `centre`, in the sum of their relative changes, at which no cut is above `level`."""
    slopes = np.array([cut.slope for cut in cuts])
    room = level - np.array([cut.constant for cut in cuts]) - slopes @ centre
    reach = np.r_[(equipment.max_sizes - centre) / units, (centre - equipment.min_sizes) / units]
    found = linprog(np.ones(6), np.c_[slopes * units, -slopes * units], room, bounds=[(0, far) for far in reach])
    change = units * (found.x[:3] - found.x[3:]) if found.success else 0
    return np.clip(centre + change, equipment.min_sizes, equipment.max_sizes)
