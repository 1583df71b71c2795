"""Heat pumps against the closed-form solution of their building, and against its numerical integration."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from anmctl import Action, Simulator
from anmctl.policies.simple import NoControl
from tests.devices.lane import lane, loaded, played, total

PUMP = {"name": "pump", "bus": "c", "max_mw": 0.003, "outdoor": "outdoor"}
LOSS_KW_PER_K = 0.25
CAPACITY_KWH_PER_K = 8.0
HOURS = CAPACITY_KWH_PER_K / LOSS_KW_PER_K


def home(tmp_path, outdoor, step_minutes=15, **keys):
    pump = PUMP | {"loss_kw_per_k": LOSS_KW_PER_K, "capacity_kwh_per_k": CAPACITY_KWH_PER_K} | keys
    entries = lane(heat_pumps=[pump], step_minutes=step_minutes)
    entries["processes"]["outdoor"] = outdoor
    return loaded(tmp_path, entries)


@pytest.mark.parametrize("step_minutes", [5, 15, 60])
@pytest.mark.parametrize("limit_kw", [0, 1.2])
def test_a_limited_pump_follows_the_closed_form(tmp_path, step_minutes, limit_kw):
    case = home(tmp_path, {"value": -5}, step_minutes, cop=[[-10, 2], [10, 4]])
    simulator = Simulator(case, 12 * 60 // step_minutes)
    held = Action.idle(case)._replace(heat_pump_max_mw=np.array([limit_kw / 1e3]))
    steady_c = -5 + 2.5 * limit_kw / LOSS_KW_PER_K
    while not simulator.done:
        outcome = simulator.step(held)
        expected_c = steady_c + (21 - steady_c) * np.exp(-simulator.state.step * step_minutes / 60 / HOURS)
        assert simulator.state.devices.indoor_c[0] == pytest.approx(expected_c, abs=1e-10)
        assert outcome.discomfort_eur == pytest.approx(max(20 - expected_c, 0) * step_minutes / 60)


def test_a_thermostat_warms_up_at_full_power_and_then_makes_up_the_loss(tmp_path):
    case = home(tmp_path, {"value": 0}, initial_c=19, cop=[[0, 3]])
    steps = played(case, NoControl(case), 40)
    drawn_kw = np.array([1e3 * step.after.devices.heating_mw[0] for step in steps])
    warm_after = HOURS * np.log((36 - 19) / (36 - 21)) * 4  # full power would hold 36 °C
    assert drawn_kw[: int(warm_after)] == pytest.approx(3)
    assert drawn_kw[int(warm_after) + 1 :] == pytest.approx(21 * LOSS_KW_PER_K / 3)


def test_it_is_off_in_warm_weather_which_is_no_discomfort(tmp_path):
    case = home(tmp_path, {"value": 30})
    steps = played(case, NoControl(case), 96)
    assert steps[-1].after.devices.indoor_c[0] > 22
    assert (total(steps, "heat_wanted_mw"), total(steps, "discomfort_kh")) == (0, 0)


def test_changing_weather_and_orders_agree_with_an_integrator(tmp_path):
    case = home(tmp_path, {"model": "builtin:winter"})
    simulator, rng, indoor_c = Simulator(case, 48), np.random.default_rng(0), 21.0
    while not simulator.done:
        simulator.step(Action(heat_pump_max_mw=rng.uniform(0, 0.004, 1), setpoint_k=rng.normal(0, 2, 1)))
        outdoor_c = case.drivers.sources(simulator.state.history[-1])[case.heat_pumps.outdoor[0]]
        heat_kw = 1e3 * simulator.state.devices.heating_mw[0] * (2 + (outdoor_c + 15) / 12)

        def rate(_, now_c, heat_kw=heat_kw, outdoor_c=outdoor_c):
            return (heat_kw - LOSS_KW_PER_K * (now_c - outdoor_c)) / CAPACITY_KWH_PER_K

        indoor_c = solve_ivp(rate, (0, 0.25), [indoor_c], rtol=1e-11).y[0, -1]
        assert simulator.state.devices.indoor_c[0] == pytest.approx(indoor_c, abs=1e-6)
        assert indoor_c <= 22 + 1e-6
