"""What sizing returns."""

from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.studies.microgrid.method.dispatch import Dispatch
from anmctl.studies.microgrid.method.equipment import Equipment
from anmctl.studies.microgrid.method.horizon import Horizon


@dataclass(frozen=True)
class Sizing:
    """A feasible dispatch of the same sizes in each scenario, and a proven lower bound on the least worst LEC."""

    dispatches: tuple[Dispatch, ...]
    bound: float

    @property
    def worst_scenario(self) -> int:
        return int(np.argmax([dispatch.lec for dispatch in self.dispatches]))

    @property
    def worst(self) -> Dispatch:
        return self.dispatches[self.worst_scenario]

    @property
    def sizes(self) -> Floats:
        return self.dispatches[0].sizes

    @property
    def lec(self) -> float:
        return self.worst.lec

    @property
    def scale(self) -> float:
        """What the gap is a share of: the LEC, or its investment part if feed-in brings the LEC closer to zero."""
        return max(abs(self.lec), self.worst.costs.investment, 1e-6)

    @property
    def gap(self) -> float:
        return max(self.lec - self.bound, 0) / self.scale


def unbounded(devices: str) -> InputError:
    return InputError(
        f"the problem is unbounded: at these feed-in prices, more {devices} always earns more than it costs",
        "Limit its size (pv.max_kwp, battery.max_kwh, hydrogen.max_kw), or lower feed_in_eur_per_kwh.",
    )


def pv_pays_for_itself(horizon: Horizon, equipment: Equipment) -> bool:
    """Whether PV has no limit, and feed-in alone repays it."""
    revenue = equipment.pv.relative_yield * horizon.present_hours @ (horizon.feed_in_eur_per_kwh * horizon.pv_per_wp)
    return bool(np.isinf(equipment.pv.max_size) and revenue > horizon.investment_eur(equipment)[0])
