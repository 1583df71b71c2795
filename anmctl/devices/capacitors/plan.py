"""Capacitors in a look-ahead program: they stay as they stand. The safeguard sees their switching."""

from collections.abc import Sequence

import numpy as np

from anmctl.arrays import Complexes
from anmctl.devices.capacitors.device import Capacitors
from anmctl.devices.outlook import Outlook
from anmctl.devices.plan_model import PlanModel, Program, Variable


class CapacitorPlan(PlanModel[Capacitors]):
    def variables(self) -> Sequence[Variable]:
        return ()

    def state(self, outlook: Outlook, program: Program) -> None:
        """There is nothing to choose."""

    def add_idle_injection(self, outlook: Outlook, base_mva: float, injection_pu: Complexes) -> None:
        self.devices.inject(np.tile(outlook.state.switched_on, (len(injection_pu), 1)), base_mva, injection_pu)

    def rests(self, outlook: Outlook) -> bool:
        return True
