"""Chargers in a look-ahead program. It knows the cars that are there, and no others."""

from collections.abc import Sequence

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.chargers.device import Chargers
from anmctl.devices.contract import Arrays
from anmctl.devices.declaration import NO_LIMIT
from anmctl.devices.outlook import Outlook
from anmctl.devices.plan_model import PlanModel, Program, Variable
from anmctl.record import Record

CHARGING = Chargers.DRAWN
SHORT = "short_mwh"  # what a car would lack even at full power after the horizon

_EAGERNESS = 0.03  # of the price of unserved energy: what a MWh is worth at the horizon, and twice that now
_ROUND_OFF_MW = 1e-9


class ChargerPlan(PlanModel[Chargers]):
    RANK = 10

    def variables(self) -> Sequence[Variable]:
        return Variable(CHARGING, injects_mva=-1, ties_steps=True), Variable(SHORT, ties_steps=True)

    def state(self, outlook: Outlook, program: Program) -> None:
        chargers, stages, hours = self.devices, outlook.stages, outlook.step_hours
        need_mwh = outlook.state.need_mwh
        horizon = outlook.tree.horizon
        weighted_eur_per_mwh = outlook.decision_weight[:, None] * chargers.unserved_eur_per_mwh
        program.bound(CHARGING, 0.0, np.minimum(chargers.max_mw * self._present_h(outlook), need_mwh) / hours)
        program.price(CHARGING, -_EAGERNESS * hours * weighted_eur_per_mwh * (2 - stages.stage[:, None] / horizon))

        is_last = stages.stage == horizon - 1
        program.bound(SHORT, 0.0, is_last[:, None] * need_mwh)
        program.price(SHORT, weighted_eur_per_mwh)
        on_the_way = [program.columns[CHARGING][earlier] for earlier in stages.lineage[is_last].T]
        later_mwh = chargers.max_mw * np.maximum(outlook.state.hours_left - horizon * hours, 0)
        program.require([(columns, hours) for columns in on_the_way], at_most=need_mwh)
        lacking = [(program.columns[SHORT][is_last], -1.0), *((columns, -hours) for columns in on_the_way)]
        program.require(lacking, at_most=later_mwh - need_mwh)

    def orders(self, outlook: Outlook, values: Record, decision: int) -> Arrays:
        """A charger gets a limit only if its car would draw more."""
        hours = outlook.step_hours
        earlier = outlook.stages.lineage[decision, : outlook.stages.stage[decision]]
        need_mwh = outlook.state.need_mwh - hours * values[CHARGING][earlier].sum(axis=0)
        present_h = self._present_h(outlook)[decision]
        drawn_mwh = hours * np.maximum(values[CHARGING][decision], 0)
        is_held = drawn_mwh < np.minimum(need_mwh, self.devices.max_mw * present_h) - _ROUND_OFF_MW
        return {Chargers.LIMIT: np.divide(drawn_mwh, present_h, out=np.full(len(is_held), NO_LIMIT), where=is_held)}

    def rests(self, outlook: Outlook) -> bool:
        return not outlook.state.need_mwh.any()

    def _present_h(self, outlook: Outlook) -> Floats:
        """(decisions, chargers)."""
        passed_h = outlook.step_hours * outlook.stages.stage[:, None]
        return (outlook.state.hours_left - passed_h).clip(0, outlook.step_hours)
