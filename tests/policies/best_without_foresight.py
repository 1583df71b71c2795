"""The best policy without foresight for a day of the case `evening-peak`, by stochastic dynamic programming.

`BestPolicy` reads the case's files itself, and shares no code with the simulator or the planners. A state is the
step, the standardised demand z and the stored energy. An order is given before the next z is drawn.
"""

import json

import numpy as np
import yaml
from scipy.interpolate import RectBivariateSpline

from anmctl.formats.shipped import shipped_folder
from anmctl.simulation.state import Action, DeviceState
from anmctl.simulation.transition import advance
from anmctl.simulation.weather import draw_weather

CASE = "evening-peak"
STEPS = 96
HOURS = 0.25
EFFICIENCY = 0.95  # the default, each way
WIDEST_Z = 6.0
OUTCOMES_A_LEVEL = 4  # the penalty has a kink, so a step's own cost is summed on a finer grid of z
ORDERS = 201  # between which a step's own cost is interpolated
NARROWINGS = 24  # of the range of orders, by a third each, at a state between the grid's points


class BestPolicy:
    def __init__(self, discount, demand_levels=121, energy_levels=501):
        folder = shipped_folder("cases")
        self.keys = yaml.safe_load((folder / f"{CASE}.yaml").read_text("utf-8"))
        model = json.loads((folder / "models" / "evening.json").read_text("utf-8"))
        (self.battery,) = self.keys["batteries"]
        self.mean = np.array(model["mean"])
        self.std = np.array(model["std"])
        self.correlation = model["covariances"][0][0][1]
        self.discount = discount
        self.z = np.linspace(-WIDEST_Z, WIDEST_Z, demand_levels)
        self.fine_z = np.linspace(-WIDEST_Z, WIDEST_Z, demand_levels * OUTCOMES_A_LEVEL)
        self.energy_mwh = np.linspace(0, self.battery["capacity_mwh"], energy_levels)
        self.order_mw = np.linspace(-self.battery["charge_mw"], self.battery["discharge_mw"], ORDERS)
        self._later = [None] * STEPS  # the expected cost after each step, from its first z and its last energy
        self._now = [None] * STEPS  # the expected cost of each step, from its first z and its order

        value_eur = np.zeros((demand_levels, energy_levels))
        for step in reversed(range(STEPS)):
            value_eur = self._value_before(step, value_eur)
        stationary = np.exp(-(self.z**2) / 2)
        self.expected_eur = float(stationary @ value_eur[:, 0] / stationary.sum())

    def orders(self, step, demand, energy_mwh):
        """(runs,): the best MW to discharge, from the demand process's present value and the stored energy."""
        lowest = self._possible(energy_mwh, self.order_mw[0])
        highest = self._possible(energy_mwh, self.order_mw[-1])
        for _ in range(NARROWINGS):  # the cost is convex in the order
            third = (highest - lowest) / 3
            at_low, at_high = self.cost_of(step, demand, energy_mwh, np.array([lowest + third, highest - third]))
            lowest = lowest + third * (at_low > at_high)
            highest = highest - third * (at_low <= at_high)
        return (lowest + highest) / 2

    def cost_of(self, step, demand, energy_mwh, order_mw):
        """The expected cost from this step on, of this order and the best ones after it."""
        order_mw = self._possible(energy_mwh, order_mw)
        z = np.broadcast_to((demand - self.mean[step]) / self.std[step], order_mw.shape)
        drawn_mw = np.where(order_mw > 0, order_mw / EFFICIENCY, order_mw * EFFICIENCY)
        later_eur = self._later[step].ev(z, energy_mwh - drawn_mw * HOURS)
        return self._trade_eur(order_mw) + self._now[step].ev(z, order_mw) + later_eur

    def _value_before(self, step, value_after_eur):
        """(z, energy). Each order here leads from one level of energy to another."""
        later_eur = self.discount * self._chances(self.z) @ value_after_eur
        self._later[step] = RectBivariateSpline(self.z, self.energy_mwh, later_eur, kx=3, ky=1)
        self._now[step] = RectBivariateSpline(self.z, self.order_mw, self._line_eur(step, self.order_mw))

        levels = len(self.energy_mwh)
        gains = np.arange(1 - levels, levels)
        gain_mw = gains * self.energy_mwh[1] / HOURS
        order_mw = np.where(gains > 0, -gain_mw / EFFICIENCY, -gain_mw * EFFICIENCY)
        allowed = (order_mw >= self.order_mw[0]) & (order_mw <= self.order_mw[-1])
        now_eur = self._trade_eur(order_mw[allowed]) + self._line_eur(step, order_mw[allowed])

        value_eur = np.full(later_eur.shape, np.inf)
        for gain, eur in zip(gains[allowed], now_eur.T, strict=True):
            before = value_eur[:, max(-gain, 0) : levels - max(gain, 0)]
            after = later_eur[:, max(gain, 0) : levels - max(-gain, 0)]
            np.minimum(before, eur[:, None] + after, out=before)
        return value_eur

    def _chances(self, next_z):
        """(z, next z): of a Gaussian autoregression of order 1."""
        surprise = (next_z - self.correlation * self.z[:, None]) / np.sqrt(1 - self.correlation**2)
        density = np.exp(-(surprise**2) / 2)
        return density / density.sum(axis=1, keepdims=True)

    def _line_eur(self, step, order_mw):
        """(z, orders): the expected losses and penalty. The current solves the two-bus power flow in closed form."""
        (line,) = self.keys["branches"]
        (load,) = self.keys["loads"]
        base_mva = self.keys["base_mva"]
        slot = (step + 1) % STEPS
        demand_mw = load["scale_mw"] * (self.mean[slot] + self.std[slot] * self.fine_z)
        p_pu = (demand_mw[:, None] - order_mw) / base_mva
        half = self.keys["slack"]["vm_pu"] ** 2 / 2 - line["r_pu"] * p_pu
        squared_vm = half + np.sqrt(half**2 - (line["r_pu"] ** 2 + line["x_pu"] ** 2) * p_pu**2)
        current_pu = abs(p_pu) / np.sqrt(squared_vm)
        loss_eur = line["r_pu"] * current_pu**2 * base_mva * HOURS * self._price
        penalty_eur = self.keys["penalty_eur_per_pu"] * np.maximum(current_pu - line["rating_mva"] / base_mva, 0)
        return self._chances(self.fine_z) @ (loss_eur + penalty_eur)

    def _trade_eur(self, order_mw):
        return (self.battery["wear_eur_per_mwh"] * abs(order_mw) - self._price * order_mw) * HOURS

    def _possible(self, energy_mwh, order_mw):
        room_mwh = self.battery["capacity_mwh"] - energy_mwh
        return np.clip(order_mw, -room_mwh / EFFICIENCY / HOURS, energy_mwh * EFFICIENCY / HOURS)

    @property
    def _price(self):
        return self.keys["prices"]["flat"][0]


def play_days(best, case, runs):
    """(runs,): the discounted cost of its orders in the simulator's transition, on the weather of runs 0, 1, ..."""
    weather = np.stack([draw_weather(case.drivers, STEPS, 0, run, horizon=0) for run in range(runs)], axis=1)
    devices = DeviceState.initial(case).repeated(runs)
    action = Action.idle(case).repeated(runs)
    cost_eur = np.zeros(runs)
    for step in range(STEPS):
        action.battery_mw[:, 0] = best.orders(step, weather[step, :, 0], devices.energy_mwh[:, 0])
        sources = case.drivers.sources(weather[step + 1])
        outcome, devices = advance(case, case.prices.at(step + 1), sources, devices, action)
        cost_eur -= best.discount**step * outcome.reward
    return cost_eur


def regret_eur(best, played):
    """What a day's orders add to the expected cost, each against the best at its state: `played` is from `rollout`.

    Its mean is the policy's expected cost less the best one, without the noise of which peaks happened to come.
    """
    total_eur = 0.0
    for step in played:
        state = (step.before.step, step.before.history[-1], step.before.devices.energy_mwh)
        extra_eur = best.cost_of(*state, step.outcome.battery_mw) - best.cost_of(*state, best.orders(*state))
        total_eur += best.discount**step.before.step * extra_eur.item()
    return total_eur
