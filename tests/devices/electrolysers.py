"""A kind of device that anmctl does not have, whole in one file: it makes hydrogen until its tank is full."""

from dataclasses import dataclass

import numpy as np

from anmctl.devices.contract import Devices, Stepped
from anmctl.devices.declaration import Cost, Dial, Gauge, Memory, Order, Panel, Reading
from anmctl.devices.injection import inject
from anmctl.devices.plan_model import PlanModel, Variable
from anmctl.schema import Name, NonNegative, Positive, Schema, column


class ElectrolyserEntry(Schema):
    name: Name
    bus: Name
    max_mw: Positive
    tank_mwh: Positive
    cost_eur_per_mwh: NonNegative


@dataclass(frozen=True, eq=False)
class Electrolysers(Devices):
    KEY = SECTION = ORDERS_KEY = "electrolysers"
    ENTRY = ElectrolyserEntry
    ORDERS = (Order("intake_mw", "intake_mw", lasts=True),)
    READINGS = (Reading("intake_mw", "taken_mw"),)
    STATE = (Memory("hydrogen_mwh", key="hydrogen_mwh", column="hydrogen_mwh"),)
    COST = Cost("hydrogen_eur", "hydrogen")
    STORED = ("tank_mwh",)
    PANELS = (Panel("level", "hydrogen_mwh", "hydrogen (%)", ("tank_mwh", "MWh")),)
    MAP_LABEL = "electrolyser"

    max_mw: np.ndarray
    tank_mwh: np.ndarray
    cost_eur_per_mwh: np.ndarray

    @classmethod
    def read(cls, section):
        figures = (column(section.entries, key) for key in ("max_mw", "tank_mwh", "cost_eur_per_mwh"))
        return cls(tuple(entry.name for entry in section.entries), section.buses(), *figures)

    def step(self, now, state, orders, injection_pu):
        room_mw = (self.tank_mwh - state.hydrogen_mwh) / now.hours
        taken_mw = np.clip(orders.intake_mw, 0, np.minimum(self.max_mw, room_mw))
        inject(self.outlet, -taken_mw, np.zeros_like(taken_mw), now.base_mva, injection_pu)
        hydrogen_mwh = np.minimum(state.hydrogen_mwh + taken_mw * now.hours, self.tank_mwh)
        cost_eur = taken_mw @ self.cost_eur_per_mwh * now.hours
        return Stepped({"intake_mw": taken_mw}, {"hydrogen_mwh": hydrogen_mwh}, cost_eur)

    def dials(self, source_peaks):
        return (Dial("intake", "intake_mw", 0.0, self.max_mw),)

    def gauges(self, source_peaks):
        return (Gauge("tank", "hydrogen_mwh", self.tank_mwh),)

    def initial_state(self):
        return {"hydrogen_mwh": np.zeros(len(self))}

    def state_range(self):
        return {"hydrogen_mwh": (0.0, self.tank_mwh)}

    def rewound(self, state, orders, hours, sources):
        return {"hydrogen_mwh": state.hydrogen_mwh - orders.intake_mw * hours}


class ElectrolyserPlan(PlanModel):
    def variables(self):
        return (Variable("intake_mw", injects_mva=-1, ties_steps=True),)

    def state(self, outlook, program):
        hours = outlook.step_hours
        program.bound("intake_mw", 0.0, self.devices.max_mw)
        program.price("intake_mw", outlook.decision_weight[:, None] * self.devices.cost_eur_per_mwh * hours)
        intake = program.columns["intake_mw"]
        so_far = [(intake[earlier], (earlier >= 0)[:, None] * hours) for earlier in outlook.stages.lineage.T]
        program.require(so_far, at_most=self.devices.tank_mwh - outlook.state.hydrogen_mwh)
