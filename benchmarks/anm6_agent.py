"""Our look-ahead as an agent of gym-anm's ANM6-Easy: an adapter for its states, forecasts and actions.

The reward charges one price for losses, for curtailed energy and for what the battery takes in, so the case does too.
Its ratings bound apparent power, which is what the linear model's currents are at 1 p.u. The AC model and the
safeguard bound true currents, and would raise the voltage to pass more power.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from anmctl import Case, Simulator
from anmctl.arrays import Floats
from anmctl.planning.settings import PlanSettings
from anmctl.policies.lookahead import Lookahead
from anmctl.simulation.forecast import Forecast, Forecaster
from anmctl.simulation.state import State
from benchmarks.crowded_feeder import case_of
from benchmarks.environment import six_bus_entries

EFFICIENCY = 0.9
POLYGON_SIDES = 12


def easy_case(margin: float, end_value: float) -> Case:
    """Each load and generator follows a process of its own, in MW.

    Ratings are cut to `margin`, as gym-anm's agents cut theirs. Energy left at the horizon is worth `end_value` times
    the price.
    """
    entries = six_bus_entries()
    followers = entries["loads"] + entries["generators"]
    entries["processes"] = {device["name"]: {"value": 1} for device in followers}
    for device in followers:
        device.pop("curve", None)
        device |= {"process": device["name"], "scale_mw": 1}
    for branch in entries["branches"]:
        branch["rating_mva"] *= margin
    (battery,) = entries["batteries"]
    battery |= {"charge_efficiency": EFFICIENCY, "discharge_efficiency": EFFICIENCY}
    battery["value_eur_per_mwh"] = end_value * entries["prices"]["flat"][0]
    return case_of(entries)


class GivenForecast(Forecaster):
    def __init__(self, case: Case, state: State, course_mw: Floats) -> None:
        super().__init__(case, state)
        self.forecast = Forecast(case, case.drivers.sources(course_mw[None]))

    def sample(self, horizon: int, samples: int) -> Forecast:
        return replace(self.forecast, sources=self.forecast.sources[:, :horizon].repeat(samples, axis=0))


class LookaheadAgent:
    """It is told what `rival`, one of gym-anm's MPC agents, is told: its forecast, and the energy in the battery."""

    def __init__(self, rival: Any, margin: float, end_value: float) -> None:
        self.rival = rival
        self.case = easy_case(margin, end_value)
        settings = PlanSettings(discount=rival.gamma, polygon_sides=POLYGON_SIDES)
        self.policy = Lookahead(
            self.case, scenarios="perfect", horizon=rival.planning_steps, settings=settings, safeguard=False
        )
        self.first_state = Simulator(self.case, 1).state

    def act(self, env: Any) -> Floats:
        rival = self.rival
        load_pu, potential_pu = rival.forecast(env)
        course_mw = rival.baseMVA * np.hstack([-load_pu.T, np.minimum(potential_pu.T, rival.P_gen_max)])
        energy_mwh = rival.baseMVA * np.array([env.simulator.state["des_soc"]["pu"][i] for i in rival.des_ids])
        state = replace(self.first_state, devices=self.first_state.devices._replace(energy_mwh=energy_mwh))
        forecaster = GivenForecast(self.case, state, course_mw)
        orders = self.policy.act(state, forecaster).action

        # gym-anm takes a set-point where we give a limit.
        p_mw = np.minimum(orders.p_max_mw, forecaster.forecast.potential_mw[0, 0])
        action = np.concatenate([p_mw, orders.q_mvar, orders.battery_mw, orders.battery_mvar])
        return action.clip(env.action_space.low, env.action_space.high)
