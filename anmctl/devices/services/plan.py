"""Services in a look-ahead program: (5.65) to (5.70)."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.devices.outlook import Outlook
from anmctl.devices.plan_model import PlanModel, Program, Variable
from anmctl.devices.services.device import Services
from anmctl.processes.stages import Stages
from anmctl.rows import Rows

START = "activate"


class ServicePlan(PlanModel[Services]):
    RANK = 1

    def variables(self) -> Sequence[Variable]:
        consumes_mva = -1 - 1j * self.devices.tan_phi
        return (Variable(START, whole=True, injects_mva=consumes_mva, signal=self.devices.signal_mw),)

    def state(self, outlook: Outlook, program: Program) -> None:
        program.bound(START, 0, self.can_start(outlook))
        program.price(START, outlook.decision_weight[:, None] * self.devices.fee_eur)
        windows, is_within = _windows(self.devices, outlook.stages)
        columns = program.columns[START].take(windows)
        program.blocks.append(Rows.of(columns, is_within, np.ones(len(columns))))

    def can_start(self, outlook: Outlook) -> Bools:
        """(decisions, services): (5.10)."""
        has_ended = outlook.state.flex_left <= outlook.stages.stage[:, None]
        return outlook.may_start & has_ended

    def add_idle_injection(self, outlook: Outlook, base_mva: float, injection_pu: Complexes) -> None:
        services, horizon = self.devices, outlook.tree.horizon
        if not outlook.state.flex_left.any():
            return
        modulation_mw = services.modulation_mw(outlook.state.flex_left, horizon + 1)[1:]
        consumed_mva = np.zeros((horizon, injection_pu.shape[1]), complex)
        np.add.at(consumed_mva.T, services.outlet, (modulation_mw * (1 + 1j * services.tan_phi)).T)
        injection_pu -= (consumed_mva / base_mva)[outlook.tree.stage]

    def rests(self, outlook: Outlook) -> bool:
        return True


@lru_cache(maxsize=16)
def _windows(services: Services, stages: Stages) -> tuple[Ints, Floats]:
    """A service of T steps starts at most once in any T + 1 successive decisions: (5.65) to (5.69) come to that.

    Both arrays are (windows, horizon): places in a flattened (decisions, services), and 1 where they are in the window.
    """
    stage = stages.stage[:, None]
    ends_a_window = (stage >= services.duration) | (stage == stages.stage[-1])
    decision, service = np.nonzero(ends_a_window)
    age = stage[decision] - np.arange(stages.lineage.shape[1])
    is_within = (age >= 0) & (age <= services.duration[service, None])
    return stages.lineage[decision] * len(services) + service[:, None], is_within.astype(float)
