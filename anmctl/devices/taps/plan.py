"""Ordered tap changers in a look-ahead program. Positions count from the present ones."""

from collections.abc import Sequence

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.contract import Arrays
from anmctl.devices.outlook import Outlook
from anmctl.devices.plan_model import PlanModel, Program, Variable
from anmctl.devices.taps.device import TapChangers
from anmctl.record import Record

POSITION = "tap"
TRAVEL = "tap_travel"

_LEAST_MOVE_EUR = 1e-4  # so that a free tap changer rests when it can


class TapPlan(PlanModel[TapChangers]):
    RANK = 4

    def variables(self) -> Sequence[Variable]:
        return Variable(POSITION, whole=True, turns_tap=True), Variable(TRAVEL, ties_steps=True)

    def state(self, outlook: Outlook, program: Program) -> None:
        program.bound(POSITION, *self.reach(outlook))
        program.bound(TRAVEL, 0, self.devices.max_moves)
        program.price(TRAVEL, self.eur_per_move(outlook))

        position, travel = program.columns[POSITION], program.columns[TRAVEL]
        before = position[outlook.stages.previous]
        has_before = (outlook.stages.stage > 0)[:, None].astype(float)
        for way in (1.0, -1.0):
            program.require([(position, way), (before, -way * has_before), (travel, -1.0)], at_most=0.0)

    def reach(self, outlook: Outlook) -> tuple[Ints, Ints]:
        """(decisions, tap changers): the lowest and highest position that orders can reach."""
        taps, now = self.devices, outlook.state.tap_position
        moves = (outlook.stages.stage[:, None] + 1) * taps.max_moves * taps.takes_orders
        return np.maximum(taps.lowest - now, -moves), np.minimum(taps.highest - now, moves)

    def eur_per_move(self, outlook: Outlook) -> Floats:
        """(decisions, tap changers), weighted."""
        return outlook.decision_weight[:, None] * np.maximum(self.devices.cost_eur, _LEAST_MOVE_EUR)

    def orders(self, outlook: Outlook, values: Record, decision: int) -> Arrays:
        position = np.round(values[POSITION])
        before = position[outlook.stages.previous[decision]] if decision else 0
        return {"tap_move": position[decision] - before}

    def values_of(self, orders: Record) -> Arrays:
        return {POSITION: orders.tap_move}

    def rests(self, outlook: Outlook) -> bool:
        return True

    @property
    def needs_tree(self) -> bool:
        return bool(self.devices.takes_orders.any())
