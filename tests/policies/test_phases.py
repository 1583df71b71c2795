"""The policies, and the gradients that they plan with, on grids with phases or with devices that heed the voltage."""

from functools import partial

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.locating import load_case
from anmctl.planning.fast.ac import AcModel
from anmctl.planning.fast.levers import levers_of
from anmctl.planning.problem import Problem
from anmctl.planning.settings import PlanSettings
from anmctl.policies.curtail import Curtail
from anmctl.policies.hedged.outcomes import equally_likely
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.simulator import Simulator
from tests.formats.case.test_phases import case_of, house
from tests.grid.regulated_lane import regulated_lane
from tests.policies.feeders import feeder_document
from tests.policies.street_in_opendss import replayed

LINEAR = partial(Lookahead, horizon=2, settings=PlanSettings(network="linear", time_limit_s=600))
AC = partial(Lookahead, horizon=2, scenarios="perfect", settings=PlanSettings(network="ac", time_limit_s=600))
ZIP = {"zip": [0.4, 0.3, 0.3], "zip_q": [1, 0, 0]}


def varied_feeder(seed, has_phases):
    """A generated feeder with loads that follow the voltage and a generator that holds it; and with uneven phases."""
    data = feeder_document(seed)
    rng = np.random.default_rng(seed)
    for load in data["loads"][::2]:
        load["voltage"] = ZIP
    most_mvar = 0.3 * sum(load["scale_mw"] for load in data["loads"])
    hold = {"vm_pu": data["slack"]["vm_pu"], "q_min_mvar": -most_mvar, "q_max_mvar": most_mvar}
    data["generators"].append({"name": "condenser", "bus": "2", "process": "demand", "scale_mw": 0, "hold": hold})
    if has_phases:
        data["buses"] = [bus | {"phases": [1, 2, 3]} for bus in data["buses"]]
        data["unbalance_max_pct"] = 3
        for device in data["loads"] + data["generators"][:-1] + data["batteries"]:
            count = int(rng.integers(2, 4))
            device["phases"] = rng.choice([1, 2, 3], count, replace=False).tolist()
            device["connection"] = str(rng.choice(["wye", "delta"]))
    return case_of(data)


def noon(case, policy, run=0, steps=12):
    return list(rollout(Simulator(case, steps, first_row=44, run=run), policy(case)))


def unsafe(steps):
    return sum(step.outcome.unsafe for step in steps)


@pytest.fixture(scope="module")
def bright_street():
    case = load_case("street", scale={"sun": 2.5})
    return case, next(run for run in range(50) if unsafe(noon(case, NoControl, run)) >= 10)


@pytest.mark.parametrize("has_phases", [False, True])
@pytest.mark.parametrize("seed", [103, 132, 143])
def test_gradients_are_those_of_finite_differences(seed, has_phases):
    case = varied_feeder(seed, has_phases)
    simulator = Simulator(case, 1, first_row=30)
    tree = equally_likely(simulator.forecaster().sample(1, 1).sources[0])
    problem = Problem(case, simulator.state, tree, PlanSettings())
    levers = levers_of(case, False)
    model = AcModel(problem.limits, levers, problem.idle_injection_pu, problem.automatic_taps, problem.tap_step)
    model.tolerance_pu = 1e-12
    positions = np.zeros((1, levers.count))
    positions[:, levers.tap] = 1
    point = model.evaluate(positions)
    limit = np.argsort(-point.excess[0])[[0, 5, 12]]
    ours = np.vstack([model.cuts(point, 0 * limit, limit).gradient, model.loss_gradient(point)])
    nudges = np.eye(levers.count) * 1e-5
    moved = [model.evaluate(positions + nudge) for nudge in nudges]
    changes = [
        [*(each.excess - point.excess)[0, limit], *(model.loss_mw(each) - model.loss_mw(point))] for each in moved
    ]
    right = np.transpose(changes) / 1e-5
    assert (abs(ours - right) <= 0.03 * abs(right).max(axis=1, keepdims=True)).all()


@pytest.mark.parametrize("policy", [Hedged, LINEAR, AC])
def test_a_planner_keeps_every_phase_of_the_street_within_its_limits(bright_street, policy):
    case, run = bright_street
    steps = noon(case, policy, run)
    assert unsafe(steps) == 0
    assert sum(step.outcome.delivered_mw.sum() for step in steps) > 0.5 * sum(
        s.outcome.potential_mw.sum() for s in steps
    )


def test_the_orders_of_hedged_give_the_same_voltages_in_opendss(bright_street, tmp_path):
    pytest.importorskip("opendssdirect")
    case, run = bright_street
    steps = noon(case, Hedged, run)
    assert any(step.outcome.curtailment_eur for step in steps)
    for step, voltage in zip(steps, replayed(case, steps, tmp_path), strict=True):
        assert abs(step.outcome.voltage_pu - voltage).max() < 1e-6


@pytest.mark.parametrize("policy", [Hedged, Curtail, AC])
def test_a_plant_that_eases_another_phase_is_not_the_one_cut(policy):
    """Through the shared return, what phase 1 feeds in lowers phase 2, and what phase 2 feeds in raises it."""
    roof = {"bus": "house", "process": "one", "control": {"price": "flat"}}
    roofs = [
        roof | {"name": "east", "phases": [2], "scale_mw": 0.009},
        roof | {"name": "west", "phases": [1], "scale_mw": 0.003},
    ]
    case = house(lines={"r0_ohm": 2.0, "rating_a": 100}, loads=[], generators=roofs)
    outcome = noon(case, policy, steps=2)[-1].outcome
    assert unsafe(noon(case, NoControl, steps=1)) and not outcome.unsafe
    assert outcome.delivered_mw[1] == pytest.approx(0.003, rel=1e-3)
    assert outcome.vm_max_pu > 1.097


def test_the_look_ahead_allows_for_the_regulators_answer_to_its_curtailment():
    """With no orders they would go lower than they do with them, so a plan made at those taps cuts too little."""
    farm = {"name": "farm", "bus": "end", "process": "one", "scale_mw": 5, "control": {"price": "flat"}}
    case = regulated_lane(generators=[farm])
    steps = noon(case, AC, steps=3)
    assert unsafe(noon(case, partial(AC, safeguard=False), steps=3)) > 0
    assert unsafe(steps) == 0
    assert steps[-1].outcome.vm_max_pu == pytest.approx(1.06, abs=1e-4)


@pytest.mark.parametrize("has_phases", [False, True])
@pytest.mark.parametrize("seed", [101, 116, 125, 143])
@pytest.mark.parametrize("policy", [Hedged, LINEAR])
def test_orders_cause_no_violation(seed, has_phases, policy):
    case = varied_feeder(seed, has_phases)
    with_orders, without = (noon(case, each, steps=6) for each in (policy, NoControl))
    assert not any(
        mine.outcome.unsafe and not idle.outcome.unsafe for mine, idle in zip(with_orders, without, strict=True)
    )


@pytest.mark.parametrize("settings", [PlanSettings(network="socp"), PlanSettings(engine="pyomo")])
def test_what_stays_balanced_says_so(settings):
    with pytest.raises(InputError, match="is for balanced grids, and case 'house' has phases"):
        Lookahead(house(), settings=settings)
    with pytest.raises(InputError, match="follow or hold a voltage"):
        Lookahead(varied_feeder(0, has_phases=False), settings=settings)
