"""Heat pumps in a look-ahead program. The set-point goes to the top of the band, and the limit then sets the power."""

from collections.abc import Sequence

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.contract import Arrays
from anmctl.devices.heat_pumps.device import SETPOINT, HeatPumps
from anmctl.devices.outlook import Outlook
from anmctl.devices.plan_model import PlanModel, Program, Variable
from anmctl.record import Record
from anmctl.rows import Term

HEATING = HeatPumps.DRAWN
COLD = "cold_k"  # below the comfort band
ADRIFT = "adrift_k"  # from the thermostat's set-point, either way

_ADRIFT_SHARE = 0.1  # of the price of discomfort, so that a plan leaves the set-point only for the grid's sake
_MOST_K = 250.0


class HeatPumpPlan(PlanModel[HeatPumps]):
    RANK = 11

    def variables(self) -> Sequence[Variable]:
        return (
            Variable(HEATING, injects_mva=-1, ties_steps=True),
            Variable(COLD, per="node", ties_steps=True),
            Variable(ADRIFT, per="node", ties_steps=True),
        )

    def state(self, outlook: Outlook, program: Program) -> None:
        pumps, columns = self.devices, program.columns
        eur_per_k = outlook.step_hours * outlook.node_weight[:, None] * pumps.discomfort_eur_per_kh
        program.bound(HEATING, 0.0, pumps.max_mw)
        program.bound(COLD, 0.0, _MOST_K)
        program.bound(ADRIFT, 0.0, _MOST_K)
        program.price(COLD, eur_per_k)
        program.price(ADRIFT, _ADRIFT_SHARE * eur_per_k)

        unheated_c, heated = self._indoors(outlook, program)
        unheated = [(column, -factor) for column, factor in heated]
        program.require(heated, at_most=np.maximum(pumps.highest_c - unheated_c, 0))
        program.require([*unheated, (columns[COLD], -1.0)], at_most=unheated_c - pumps.lowest_c)
        program.require([*unheated, (columns[ADRIFT], -1.0)], at_most=unheated_c - pumps.thermostat_c)
        program.require([*heated, (columns[ADRIFT], -1.0)], at_most=pumps.thermostat_c - unheated_c)

    def orders(self, outlook: Outlook, values: Record, decision: int) -> Arrays:
        to_the_top_k = self.devices.highest_c - self.devices.thermostat_c
        return {HeatPumps.LIMIT: np.maximum(values[HEATING][decision], 0), SETPOINT: to_the_top_k}

    def _indoors(self, outlook: Outlook, program: Program) -> tuple[Floats, list[Term]]:
        """(nodes, pumps): the temperature with no heating, and the terms that the heating on the way adds to it."""
        tree = outlook.tree
        warming = self.devices.warming(tree.values, outlook.step_hours)
        unheated_c = outlook.state.indoor_c * warming.kept ** (tree.stage[:, None] + 1)
        heated: list[Term] = []
        ancestor = np.arange(len(tree.stage))
        for age in range(tree.horizon):
            left = (age <= tree.stage)[:, None] * warming.kept**age
            unheated_c += left * warming.from_outdoor_c[ancestor]
            heating = program.columns[HEATING][outlook.stages.decision[ancestor]]
            heated.append((heating, left * warming.k_per_mw[ancestor]))
            ancestor = tree.parent[ancestor]
        return unheated_c, heated
