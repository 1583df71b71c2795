"""Cases at the edges of what the format allows. A warning is a failure."""

import numpy as np
import pytest

from anmctl.policies.hedged import next_step
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.simulator import Simulator
from benchmarks.crowded_feeder import crowded_feeder
from tests.planning.feeder import AREA, BATTERY, EXTRAS, TAP, feeder

pytestmark = pytest.mark.filterwarnings("error")

GALE = {"demand": {"model": "builtin:demand", "per_device": True}, "wind": {"value": 12}}
EVERY_KIND = {"processes": GALE, "batteries": [BATTERY | AREA], "tap_changers": [TAP | {"cost_eur": 0.5}]}
FREE = {"market": [0] * 24, "subsidised": [0] * 24}


def plants(scale_mw, value):
    """An odd plant, beside one that congests the feeder."""
    plant = {"bus": "d", "control": AREA | {"price": "market"}}
    odd = plant | {"name": "odd", "process": "odd", "scale_mw": scale_mw}
    usual = plant | {"name": "usual", "process": "steady", "scale_mw": 9}
    return {"generators": [odd, usual], "processes": GALE | {"odd": {"value": value}, "steady": {"value": 1}}}


ODD = {
    "no generators": {"generators": []},
    "no generators and too much demand": {"generators": [], "load_mw": 4.0},
    "no loads": {"loads": []},
    "a battery that cannot charge": {"batteries": [BATTERY | {"charge_mw": 0}]},
    "a battery that cannot discharge": {"batteries": [BATTERY | {"discharge_mw": 0}]},
    "a battery with reactive power alone": {"batteries": [BATTERY | AREA | {"charge_mw": 0, "discharge_mw": 0}]},
    "a plant of no size": plants(0, 1),
    "a plant that draws power": plants(2, -0.1),
    "no penalty": {"penalty_eur_per_pu": 0},
    "no prices": {"prices": FREE},
    "nothing at stake": {"prices": FREE, "penalty_eur_per_pu": 0},
}


def played(case, policy, steps):
    steps = list(rollout(Simulator(case, steps), policy))
    assert all(step.decision.status != "failed" and np.isfinite(step.outcome.reward) for step in steps)
    return steps


def violation(steps):
    return sum(step.outcome.voltage_excess_pu + step.outcome.overload_mva for step in steps)


@pytest.mark.parametrize("name", ODD)
def test_an_odd_case_runs_and_is_no_less_safe_than_with_no_control(name):
    case = feeder(**EVERY_KIND | ODD[name])
    assert violation(played(case, Hedged(case), 4)) <= violation(played(case, NoControl(case), 4)) + 1e-6


def test_one_sample_is_enough_to_be_safe():
    case = feeder(**EVERY_KIND)
    assert not any(step.outcome.unsafe for step in played(case, Hedged(case, samples=1), 4))


@pytest.mark.parametrize("minutes", [5, 60])
def test_other_steps_are_safe_with_a_battery_and_services(minutes):
    demand = GALE["demand"] if minutes > 15 else {"value": 0.6}  # its model has no shorter steps
    case = feeder("battery", processes=GALE | {"demand": demand}, step_minutes=minutes)
    assert all(step.outcome.unsafe for step in played(case, NoControl(case), 12))
    assert not any(step.outcome.unsafe for step in played(case, Hedged(case), 12))


@pytest.mark.parametrize("extra", EXTRAS)
def test_a_fresh_policy_repeats_a_decision(extra):
    case = feeder(extra, processes=GALE)
    simulator = Simulator(case, 5)
    used = Hedged(case)
    for _ in range(4):
        simulator.step(used.act(simulator.state, simulator.forecaster()).action)
    first, again = (policy.act(simulator.state, simulator.forecaster()).action for policy in (used, Hedged(case)))
    np.testing.assert_equal(vars(first), vars(again))


@pytest.fixture
def solutions(monkeypatch):
    """Of every hinge program that is run."""
    found = []
    solve = next_step.solve_hinges
    monkeypatch.setattr(next_step, "solve_hinges", lambda program: found.append(solve(program)) or found[-1])
    return found


def test_every_program_of_a_bright_noon_with_400_plants_is_solved(solutions):
    case = crowded_feeder(400)
    steps = (step for run in range(3) for step in rollout(Simulator(case, 60, run=run), NoControl(case)))
    state = max(steps, key=lambda step: step.outcome.penalty_eur).before
    assert Hedged(case).act(state, Forecaster(case, state)).binding
    assert {solution.solved for solution in solutions} == {True}


@pytest.mark.parametrize(("has_reactive_power", "most_programs"), [(False, 0), (True, 1)])
def test_a_calm_night_with_160_plants_orders_no_limit(solutions, has_reactive_power, most_programs):
    """Reactive power can lower the losses even at night, which takes a program."""
    case = night_feeder(has_reactive_power)
    steps = played(case, Hedged(case), 4)
    assert all(np.isinf(step.decision.action.p_max_mw).all() for step in steps)
    assert len(solutions) <= most_programs * len(steps)


def night_feeder(has_reactive_power):
    if has_reactive_power:
        return crowded_feeder(160)
    plant = {"process": "sun", "scale_mw": 0.2, "control": {"price": "market"}}
    generators = [plant | {"name": f"roof {number}", "bus": "abcd"[number % 4]} for number in range(160)]
    return feeder(generators=generators, processes={"demand": GALE["demand"], "sun": {"model": "builtin:sun"}})
