"""Judges a run's voltages in the manner of EN 50160: by their ten-minute means, a week at a time.

A longer step stands for its own means. What is left after the last whole week is judged with that week.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.grid.phased import AnyNetwork, PhasedNetwork
from anmctl.timeline import Timeline

_MEAN_MINUTES = 10
_MOST_LOW_KV = 1.0
_MOST_MEDIUM_KV = 36.0
_USUAL_PU = (0.9, 1.1)
_LOWEST_PU = 0.85
_ROUND_OFF_PU = 1e-6


class _Level(NamedTuple):
    usual_share: float  # of the means, that must be within `_USUAL_PU`
    highest_pu: float


_LOW = _Level(0.95, 1.1)
_MEDIUM = _Level(0.99, 1.15)


class Quality:
    """Of the voltages that have limits, up to 36 kV. A step with no power-flow solution has 0 volts."""

    def __init__(self, network: AnyNetwork, timeline: Timeline, steps: int) -> None:
        self._nodes = network.free[network.vn_kv[network.free] <= _MOST_MEDIUM_KV]
        self._bus = network.site[self._nodes] if isinstance(network, PhasedNetwork) else self._nodes
        is_low = network.vn_kv[self._nodes] <= _MOST_LOW_KV
        self._usual_share = np.where(is_low, _LOW.usual_share, _MEDIUM.usual_share)
        self._highest_pu = np.where(is_low, _LOW.highest_pu, _MEDIUM.highest_pu)
        self._steps_a_mean = max(_MEAN_MINUTES // timeline.step_minutes, 1)
        self._means_a_week = 7 * timeline.steps_a_day // self._steps_a_mean
        weeks = max(steps // (7 * timeline.steps_a_day), 1)
        self._means = np.zeros(weeks)
        self._usual = np.zeros((weeks, len(self._nodes)))
        self._is_extreme: Bools = np.zeros(len(self._nodes), bool)
        self._waiting = np.zeros((0, len(self._nodes)))

    def add(self, vm_pu: Floats) -> None:
        """(steps, nodes), in order."""
        means = self._means_of(vm_pu[:, self._nodes])
        week = np.minimum((int(self._means.sum()) + np.arange(len(means))) // self._means_a_week, len(self._means) - 1)
        is_usual = (means >= _USUAL_PU[0] - _ROUND_OFF_PU) & (means <= _USUAL_PU[1] + _ROUND_OFF_PU)
        for each in np.unique(week):
            self._means[each] += np.count_nonzero(week == each)
            self._usual[each] += is_usual[week == each].sum(axis=0)
        self._is_extreme |= ((means < _LOWEST_PU) | (means > self._highest_pu + _ROUND_OFF_PU)).any(axis=0)

    def _means_of(self, vm_pu: Floats) -> Floats:
        """The means that these steps complete. The steps that are left over wait for the next ones."""
        if self._steps_a_mean == 1:
            return vm_pu
        steps = np.vstack([self._waiting, vm_pu])
        count = len(steps) // self._steps_a_mean
        whole, self._waiting = np.split(steps, [count * self._steps_a_mean])
        return np.sqrt((whole.reshape(count, self._steps_a_mean, len(self._nodes)) ** 2).mean(axis=1))

    def figures(self) -> dict[str, float | None]:
        """The lowest share within ±10% of any bus in any week, and the buses that fail."""
        if not (self._means.all() and len(self._nodes)):
            return {"quality_within_pct": None, "quality_failed_buses": None}
        share = (self._usual / self._means[:, None]).min(axis=0)
        fails = (share < self._usual_share) | self._is_extreme
        return {"quality_within_pct": 100 * float(share.min()), "quality_failed_buses": len(set(self._bus[fails]))}
