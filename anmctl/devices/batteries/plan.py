"""Batteries in a look-ahead program. A binary keeps charging and discharging apart."""

from collections.abc import Sequence

from anmctl.arrays import Floats
from anmctl.devices.batteries.device import Batteries
from anmctl.devices.contract import Arrays
from anmctl.devices.outlook import Outlook
from anmctl.devices.plan_model import PlanModel, Program, Variable
from anmctl.record import Record
from anmctl.rows import Term

CHARGE = "charge_mw"
DISCHARGE = "discharge_mw"
IS_CHARGING = "is_charging"
REACTIVE = "battery_mvar"


class BatteryPlan(PlanModel[Batteries]):
    RANK = 3

    def variables(self) -> Sequence[Variable]:
        return (
            Variable(CHARGE, injects_mva=-1, ties_steps=True),
            Variable(DISCHARGE, injects_mva=1, ties_steps=True),
            Variable(IS_CHARGING, whole=True),
            Variable(REACTIVE, injects_mva=1j),
        )

    def state(self, outlook: Outlook, program: Program) -> None:
        batteries, columns = self.devices, program.columns
        charge_eur, discharge_eur = self.eur_per_mw(outlook)
        program.price(CHARGE, charge_eur)
        program.price(DISCHARGE, discharge_eur)
        program.bound(CHARGE, 0.0, batteries.charge_mw)
        program.bound(DISCHARGE, 0.0, batteries.discharge_mw)
        program.bound(IS_CHARGING, 0, 1)
        program.bound(REACTIVE, *batteries.area.q_range_mvar)

        gained = self._gained_mwh(outlook, program)
        stored_mwh = outlook.state.energy_mwh
        program.require(gained, at_most=batteries.capacity_mwh - stored_mwh)
        program.require([(column, -factor) for column, factor in gained], at_most=stored_mwh)

        most_in, most_out = batteries.charge_mw, batteries.discharge_mw
        program.require([(columns[CHARGE], 1.0), (columns[IS_CHARGING], -most_in)], at_most=0.0)
        program.require([(columns[DISCHARGE], 1.0), (columns[IS_CHARGING], most_out)], at_most=most_out)
        program.blocks.append(batteries.area.rows(columns[REACTIVE], columns[CHARGE], 1.0, 0.0, most_in))
        program.blocks.append(batteries.area.rows(columns[REACTIVE], columns[DISCHARGE], 1.0, 0.0, most_out))

    def eur_per_mw(self, outlook: Outlook) -> tuple[Floats, Floats]:
        """(decisions, batteries), weighted: the cost of charging and of discharging, net of the energy's end value.

        What a battery loses counts as waste, which never earns. Otherwise a negative price would pay it to cycle.
        """
        batteries = self.devices
        prices = outlook.stage_prices[outlook.stages.stage]
        price = prices[:, batteries.price]
        steps_to_end = outlook.tree.horizon - outlook.stages.stage[:, None]
        value = batteries.value_eur_per_mwh(outlook.prices) * outlook.discount**steps_to_end * outlook.values_end
        charge = batteries.wear_eur_per_mwh + price - value * batteries.charge_efficiency
        discharge = batteries.wear_eur_per_mwh - price + value / batteries.discharge_efficiency
        surcharge = outlook.prices.of_waste(prices, batteries.price) - price
        charge += surcharge * (1 - batteries.charge_efficiency)
        discharge += surcharge * (1 / batteries.discharge_efficiency - 1)
        weighted_hours = outlook.step_hours * outlook.decision_weight[:, None]
        return charge * weighted_hours, discharge * weighted_hours

    def orders(self, outlook: Outlook, values: Record, decision: int) -> Arrays:
        p_mw = values[DISCHARGE][decision] - values[CHARGE][decision]
        return {"battery_mw": p_mw, REACTIVE: values[REACTIVE][decision]}

    def values_of(self, orders: Record) -> Arrays:
        return {DISCHARGE: orders.battery_mw, REACTIVE: orders.battery_mvar}

    def set_point_ranges(self, orders: Record) -> dict[str, tuple[Floats, Floats]]:
        return {REACTIVE: self.devices.area.q_range_at(abs(orders.battery_mw))}

    def _gained_mwh(self, outlook: Outlook, program: Program) -> list[Term]:
        """From now to the end of each decision's step."""
        terms: list[Term] = []
        for earlier in outlook.stages.lineage.T:
            hours = (earlier >= 0)[:, None] * outlook.step_hours
            terms.append((program.columns[CHARGE][earlier], hours * self.devices.charge_efficiency))
            terms.append((program.columns[DISCHARGE][earlier], hours * (-1 / self.devices.discharge_efficiency)))
        return terms
