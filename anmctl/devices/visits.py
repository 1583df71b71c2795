"""The visits of cars to one charger."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats


class Visits(NamedTuple):
    """In order. They do not overlap, and no two begin in one step. Hours count from the start of row 0."""

    arrival_h: Floats
    departure_h: Floats
    energy_mwh: Floats

    def repeated(self, period_h: float, until_h: float) -> "Visits":
        """Return visits that all begin within one period, again in each period from row 0 until then."""
        if not len(self.arrival_h):
            return self
        periods = np.arange(np.floor(-self.arrival_h[-1] / period_h), np.ceil((until_h - self.arrival_h[0]) / period_h))
        arrival_h, departure_h = ((each + period_h * periods[:, None]).ravel() for each in self[:2])
        departure_h[:-1] = np.minimum(departure_h[:-1], arrival_h[1:])
        return Visits(arrival_h, departure_h, np.tile(self.energy_mwh, len(periods)))
