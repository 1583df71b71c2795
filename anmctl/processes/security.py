"""The look-ahead security score of section 4.2.2.

One process drives the grid, so whether a state is secure depends on the time of day and one number. The secure
values are found once, as intervals, and each of the millions of draws is then a comparison, not a power flow.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.processes.backtest import Backtest
from anmctl.processes.model import ProcessModel
from anmctl.processes.season import QUARTERS

_CELLS = 128  # the scan can miss a secure or insecure pocket narrower than one of these
_HALVINGS = 24


@dataclass(frozen=True, eq=False)
class SecureSet:
    """The values of a process at which a grid is within its limits, for each slot of the day."""

    lowest_is_secure: Bools  # (slots,)
    edges: Floats  # (slots, most edges): where secure and insecure alternate; padded with infinity

    @classmethod
    def find(
        cls, is_secure: Callable[[Ints, Floats], Bools], lower: float, upper: float, day: int = QUARTERS
    ) -> "SecureSet":
        """Scan from `lower` to `upper`, and bisect each change. `is_secure` takes a batch of slots and values."""
        scan = np.linspace(lower, upper, _CELLS + 1)
        secure = is_secure(np.arange(day).repeat(len(scan)), np.tile(scan, day)).reshape(day, -1)
        changes = secure[:, 1:] != secure[:, :-1]
        slots, cells = np.nonzero(changes)
        left, right = scan[cells], scan[cells + 1]
        for _ in range(_HALVINGS if len(cells) else 0):
            middle = (left + right) / 2
            as_left = is_secure(slots, middle) == secure[slots, cells]
            left, right = np.where(as_left, middle, left), np.where(as_left, right, middle)
        edges = np.full((day, changes.sum(axis=1).max()), np.inf)
        edges[slots, changes.cumsum(axis=1)[changes] - 1] = (left + right) / 2
        return cls(secure[:, 0], edges)

    def contains(self, slots: Ints, values: Floats) -> Bools:
        """`slots` broadcast against `values`, and may run past midnight."""
        slots = slots % len(self.edges)
        secure = np.broadcast_to(self.lowest_is_secure[slots], values.shape)
        for edge in self.edges.T:
            secure = secure ^ (values > edge[slots])
        return secure

    def outcomes(self, test: Backtest) -> Bools:
        """(horizons, origins): whether the grid turned out secure."""
        return self.contains(test.record.first_slot + test.targets, test.record.values[test.targets])


def security_score(
    model: ProcessModel, test: Backtest, secure: SecureSet, samples: int, rng: np.random.Generator
) -> Floats:
    """For each horizon: 1 for perfect estimates, 0 for one half throughout or worse, NaN if one class is missing."""
    slots = test.record.first_slot + test.targets
    estimate = np.empty(slots.shape)
    for places, draws in test.forecasts(model, samples, rng):
        ahead = draws[:, np.array(test.horizons) - 1]
        estimate[:, places] = secure.contains(slots[:, places[:1]], ahead).mean(axis=0)
    ok = secure.outcomes(test)
    squared = (ok - estimate) ** 2
    with np.errstate(invalid="ignore"):
        brier = (squared * ok).sum(axis=1) / ok.sum(axis=1) + (squared * ~ok).sum(axis=1) / (~ok).sum(axis=1)
    # The printed formula lacks the 2, without which an uninformative estimate would score 0.5.
    return np.maximum(0.0, 1 - 2 * brier)
