"""What `NextStep` solves for: where each unknown sits in the vector x, and what the devices allow."""

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.generators.plan import CURTAILED, REACTIVE
from anmctl.planning.fast.levers import Levers
from anmctl.policies.hedged.first_release.curtailment import ExpectedCurtailment
from anmctl.rows import Rows
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action

_OUT_OF_REACH = 2  # times the highest sample, for a source with no power curve
_BELOW_TOP_MW = 1e-9


class Unknowns:
    """x holds the generators' limits, their reactive set-points, other devices' set-points, and expected curtailments.

    All but the last move a lever of the grid: `levers` gives each one's. `timed` holds the orders already chosen.
    """

    def __init__(self, case: Case, levers: Levers, timed: Action, expected: ExpectedCurtailment) -> None:
        generators = case.generators
        self.timed = timed
        self.highest_mw = np.maximum(expected.potential_mw.max(axis=0), 0)
        # A power curve tops out at the rating.
        self._has_curve = ~np.isnan(case.drivers.source_curve[generators.source, 0])
        beyond_samples_mw = np.where(self._has_curve, 0, _OUT_OF_REACH * self.highest_mw)
        self.top_mw = np.maximum(generators.scale_mw, beyond_samples_mw)

        nothing = np.zeros(len(generators))
        ranges = {CURTAILED: (nothing, self.top_mw), REACTIVE: generators.area.q_range_mvar}
        for model in case.present_plan_models:
            ranges |= model.set_point_ranges(timed)
        self.levers = np.concatenate([levers.of[name] for name in ranges])
        self.moving = len(self.levers)
        self.lower = np.concatenate([*(lower for lower, _ in ranges.values()), nothing])
        self.upper = np.concatenate([*(upper for _, upper in ranges.values()), nothing + np.inf])

        ends = np.cumsum([len(lower) for lower, _ in ranges.values()])
        *blocks, self.curtailed = np.split(np.arange(len(self.lower)), ends)
        self._set_points: dict[str, Ints] = dict(zip(ranges, blocks, strict=True))
        self.limit = self._set_points.pop(CURTAILED)

        q = self._set_points[REACTIVE]
        within_area = generators.area.rows(q[None], self.limit[None], 1.0, 0.0, self.top_mw)
        self.rows = Rows.stack([self._tangents(expected), within_area])

        # What a move of each unknown is measured against.
        self.span = self.upper[: self.moving] + 1
        self.span[self.limit] = self.span[q] = self.top_mw
        self.span = self.span.clip(1e-6)

    def start(self) -> Floats:
        """Limits that no sample reaches, and no reactive power."""
        x = np.zeros(len(self.lower))
        x[self.limit] = self.highest_mw
        return x

    def action(self, x: Floats) -> Action:
        limit_mw = x[self.limit]
        is_reachable = self._has_curve | (limit_mw < self.top_mw - _BELOW_TOP_MW)
        set_points = {name: x[columns] for name, columns in self._set_points.items()}
        return self.timed._replace(p_max_mw=np.where(is_reachable, limit_mw, np.inf), **set_points)

    def _tangents(self, expected: ExpectedCurtailment) -> Rows:
        """Each expected curtailment lies above the tangents of its convex curve."""
        height, chance = expected.tangents
        columns = np.tile(np.column_stack([self.limit, self.curtailed]), (len(height), 1))
        factors = np.column_stack([-chance.ravel(), np.full(chance.size, -1.0)])
        return Rows.of(columns, factors, -height.ravel())
