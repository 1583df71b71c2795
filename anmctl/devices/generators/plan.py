"""Curtailment and reactive power in a look-ahead program (section 5.4.4)."""

from collections.abc import Sequence

import numpy as np

from anmctl.arrays import Complexes, Floats
from anmctl.devices.contract import Arrays
from anmctl.devices.generators.device import Generators
from anmctl.devices.outlook import Outlook
from anmctl.devices.plan_model import PlanModel, Program, Variable
from anmctl.record import Record

CURTAILED = "curtailed_mw"
REACTIVE = "q_mvar"

_BITES_MW = 1e-6


class CurtailmentPlan(PlanModel[Generators]):
    RANK = 0

    def variables(self) -> Sequence[Variable]:
        return Variable(CURTAILED, per="node", injects_mva=-1), Variable(REACTIVE, injects_mva=1j)

    def state(self, outlook: Outlook, program: Program) -> None:
        area = self.devices.area
        potential_mw = self.devices.potential_mw(outlook.tree.values)
        program.bound(CURTAILED, 0.0, np.maximum(potential_mw, 0))
        program.price(CURTAILED, self.eur_per_mw(outlook))
        program.bound(REACTIVE, *area.q_range_mvar)
        q_at_nodes = program.columns[REACTIVE][outlook.stages.decision]
        program.blocks.append(area.rows(q_at_nodes, program.columns[CURTAILED], -1.0, potential_mw, potential_mw))

    def eur_per_mw(self, outlook: Outlook) -> Floats:
        """(nodes, generators): the weighted cost of curtailment."""
        weighted_hours = outlook.step_hours * outlook.node_weight[:, None]
        return outlook.waste_eur_per_mwh(self.devices.price) * weighted_hours

    def orders(self, outlook: Outlook, values: Record, decision: int) -> Arrays:
        """A generator gets a limit only if some scenario reaches it: (5.64)."""
        nodes = outlook.stages.decision == decision
        curtailed_mw = values[CURTAILED][nodes]
        delivered_mw = np.maximum(self.devices.potential_mw(outlook.tree.values[nodes]) - curtailed_mw, 0)
        limit_mw = np.where(curtailed_mw > _BITES_MW, delivered_mw, np.inf).min(axis=0)
        return {"p_max_mw": limit_mw, REACTIVE: values[REACTIVE][decision]}

    def add_idle_injection(self, outlook: Outlook, base_mva: float, injection_pu: Complexes) -> None:
        potential_mw = self.devices.potential_mw(outlook.tree.values)
        for outlet, mw in zip(self.devices.outlet, potential_mw.T, strict=True):
            injection_pu[:, outlet] += mw / base_mva

    def rests(self, outlook: Outlook) -> bool:
        return bool((self.devices.potential_mw(outlook.tree.values) <= self.devices.area.most_mw_without_q).all())
