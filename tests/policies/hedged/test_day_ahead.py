"""What a battery and services do for congestion that lies hours beyond the horizon."""

from itertools import count

import numpy as np
import pytest

from anmctl.formats.locating import load_case
from anmctl.planning.problem import Problem
from anmctl.planning.settings import PlanSettings
from anmctl.policies.hedged.outcomes import equally_likely
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.hedged.services import are_due
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.forecast import Oracle
from anmctl.simulation.simulator import Simulator
from tests.planning.feeder import feeder
from tests.policies.scoring import score

PEAK = slice(40, 44)  # ten hours ahead, and one long
PEAK_MWH = 0.8  # beyond the line's rating
CAPACITY_MWH = 1.5


def full_line(flow_mw, prices, initial_mwh):
    """A line of 5 MVA with so little to spare that the battery cannot undo a trade before the peak."""
    device = {"name": "town", "bus": "town", "process": "flow", "scale_mw": abs(flow_mw)}
    battery = {"name": "store", "bus": "town", "capacity_mwh": CAPACITY_MWH, "charge_mw": 1, "discharge_mw": 1}
    return feeder(
        slack={"bus": "grid"},
        prices={"market": prices},
        processes={"flow": {"value": 1}},
        buses=[{"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.1} for name in ("grid", "town")],
        branches=[{"from_bus": "grid", "to_bus": "town", "r_pu": 2e-4, "x_pu": 2e-3, "rating_mva": 5}],
        loads=[device] if flow_mw > 0 else [],
        generators=[] if flow_mw > 0 else [device],
        batteries=[battery | {"initial_mwh": initial_mwh}],
    )


def stored_after_two_hours(case, has_peak):
    future = np.ones((120, len(case.source_weights)))
    future[PEAK] += has_peak * PEAK_MWH / 5
    future[PEAK.stop :] = 0.5
    policy = Hedged(case)
    simulator = Simulator(case, 8)
    for step in range(8):
        oracle = Oracle(case, simulator.state, future[step:], case.prices)
        simulator.step(policy.act(simulator.state, oracle).action)
    return simulator.state.devices.energy_mwh[0]


def test_a_battery_keeps_what_a_late_peak_needs_and_sells_the_rest():
    case = full_line(4.99, prices=[100] * 2 + [20] * 22, initial_mwh=CAPACITY_MWH)
    assert stored_after_two_hours(case, has_peak=False) < 0.15
    assert 0.9 * PEAK_MWH < stored_after_two_hours(case, has_peak=True) < 1.4 * PEAK_MWH


def test_a_battery_keeps_the_room_that_a_late_surplus_needs_and_fills_the_rest():
    case = full_line(-4.99, prices=[10] * 2 + [60] * 22, initial_mwh=0)
    assert CAPACITY_MWH - stored_after_two_hours(case, has_peak=False) < 0.15
    assert 0.8 * PEAK_MWH < CAPACITY_MWH - stored_after_two_hours(case, has_peak=True) < 1.4 * PEAK_MWH


def test_services_pay_on_a_sunny_day_of_noon_peak():
    """Three starts move 1.2 MWh, which at the dearest price and less the fees is worth €60."""
    cases = [load_case("noon-peak", flex=flex) for flex in ("none", "high")]
    sunny = next(run for run in count() if score(cases[0], NoControl, 96, run=run).unsafe.sum() >= 12)
    without, with_services = (score(case, Hedged, 96, run=sunny) for case in cases)
    assert 20 < without.cost_eur - with_services.cost_eur < 60
    assert with_services.penalty_eur == pytest.approx(without.penalty_eur, abs=1)


def test_services_are_weighed_at_every_step_near_a_limit_and_less_often_in_a_calm():
    def weighed_steps(demand_mw):
        flex = {"fee_eur": 1, "signal_mw": [-0.1] * 8 + [0.1] * 8}
        case = feeder(
            slack={"bus": "grid"},
            processes={"flow": {"value": 1}},
            buses=[{"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.1} for name in ("grid", "town")],
            branches=[{"from_bus": "grid", "to_bus": "town", "r_pu": 2e-4, "x_pu": 2e-3, "rating_mva": 5}],
            loads=[{"name": "town", "bus": "town", "process": "flow", "scale_mw": demand_mw, "flex": flex}],
            generators=[],
        )
        states = [step.before for step in rollout(Simulator(case, 8), NoControl(case))]
        tree = equally_likely(np.ones((1, 1)))
        return [state.step for state in states if are_due(Problem(case, state, tree, PlanSettings()))]

    assert weighed_steps(demand_mw=3) == [0, 4]
    assert weighed_steps(demand_mw=4.95) == list(range(8))
