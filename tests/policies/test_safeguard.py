"""Small grids on which a policy can do harm, each with its right answer."""

import time
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
import pytest

from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.planning.engines import solve
from anmctl.planning.fast import descent
from anmctl.planning.settings import PlanSettings
from anmctl.planning.solvers import milp
from anmctl.policies.curtail import Curtail
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.rollout import rollout
from anmctl.policies.safeguard.harm import HarmTest
from anmctl.policies.safeguard.rebound import starts_do_harm
from anmctl.policies.safeguard.trial import Trial, violation_pu
from anmctl.policies.simple import NoControl
from anmctl.simulation.forecast import Oracle
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from tests.grid.regulated_lane import regulated_lane
from tests.planning.feeder import feeder, windy_problem
from tests.policies.feeders import random_feeder


def chain(branches, slack_pu=1.0, band_pu=0.1, **keys):
    """Buses 0, 1, ... in a row, joined by branches of (r, x, rating)."""
    band = {"vn_kv": 20, "vm_min_pu": 1 - band_pu, "vm_max_pu": 1 + band_pu}
    data = {
        "format": "anmctl-case/1",
        "name": "chain",
        "base_mva": 1,
        "slack": {"bus": "0", "vm_pu": slack_pu},
        "prices": {"market": [20] * 3 + [70] * 21, "subsidised": [150] * 24},
        "loss_price": "market",
        "processes": {"flat": {"value": 1}},
        "buses": [band | {"name": str(bus)} for bus in range(len(branches) + 1)],
        "branches": [
            {"from_bus": str(bus), "to_bus": str(bus + 1), "r_pu": r, "x_pu": x, "rating_mva": rating}
            for bus, (r, x, rating) in enumerate(branches)
        ],
    }
    return CaseFile.of(Document(Path("chain.yaml"), data | keys)).build("high")


def battery_behind_a_weak_line():
    load = {"name": "homes", "bus": "1", "process": "flat", "scale_mw": 0.05}
    battery = {"name": "store", "bus": "1", "capacity_mwh": 0.3, "charge_mw": 0.15, "discharge_mw": 0.15}
    return chain([(0.25, 0.08, 0.12)], loads=[load], batteries=[battery])


def perfect(case, network, safeguard=True, **settings):
    return Lookahead(case, scenarios="perfect", settings=PlanSettings(network, **settings), safeguard=safeguard)


def play(case, policy, steps, **keys):
    return list(rollout(Simulator(case, steps, **keys), policy))


def reward(steps):
    return sum(step.outcome.reward for step in steps)


@pytest.mark.parametrize("network", ["ac", "socp"])
def test_a_battery_charges_up_to_its_lines_rating_as_bonmin_has_it(network):
    case = battery_behind_a_weak_line()
    simulator = Simulator(case, 1, first_row=6)
    problem = perfect(case, network, loss_weight=1).problem(simulator.state, simulator.oracle())
    plan = solve(problem)
    bonmin = solve(replace(problem, settings=PlanSettings("ac", "pyomo", solver="bonmin")))
    assert bonmin.objective_eur < -1
    assert plan.objective_eur == pytest.approx(bonmin.objective_eur, rel=0.01)
    assert plan.status in ("local", "optimal")
    assert 99 < simulator.step(plan.action()).loading_max_pct <= 100


def test_hedged_earns_as_much_with_that_battery():
    case = battery_behind_a_weak_line()
    hedged, best = play(case, Hedged(case), 24), play(case, perfect(case, "ac"), 24)
    assert not any(step.outcome.unsafe for step in hedged)
    assert reward(hedged) == pytest.approx(reward(best), rel=0.02)
    assert reward(hedged) > 5


def test_a_search_that_leaves_its_gap_open_says_so(monkeypatch):
    monkeypatch.setattr(descent, "_ROUNDS", 1)
    case = battery_behind_a_weak_line()
    decision = play(case, perfect(case, "ac"), 1, first_row=6)[0].decision
    assert (decision.status, decision.fallback) == ("stalled", True)


def test_the_linear_models_overload_is_repaired_and_counted():
    case = battery_behind_a_weak_line()
    printed, guarded = (play(case, perfect(case, "linear", safeguard), 24) for safeguard in (False, True))
    assert any(step.outcome.unsafe for step in printed)
    assert not any(step.decision.safeguarded for step in printed)
    assert 99 < max(step.outcome.loading_max_pct for step in guarded) <= 100
    assert any(step.decision.safeguarded for step in guarded)
    assert reward(guarded) > 0.95 * reward(play(case, perfect(case, "ac"), 24))


def test_a_loose_cone_is_not_called_optimal_and_is_as_safe_as_ac():
    farm = {"name": "farm", "bus": "2", "process": "flat", "scale_mw": 12, "control": {"price": "subsidised"}}
    case = chain([(0.0001, 0.006, 30), (0.006, 0.003, 25)], slack_pu=1.02, band_pu=0.05, generators=[farm])
    printed, guarded = (play(case, perfect(case, "socp", safeguard), 2) for safeguard in (False, True))
    assert all(step.outcome.unsafe and step.decision.status == "inexact" for step in printed)
    assert not any(step.outcome.unsafe for step in guarded)
    assert reward(guarded) == pytest.approx(reward(play(case, perfect(case, "ac"), 2)), rel=1e-3)


@pytest.mark.parametrize(("safeguard", "gambles"), [(False, 2), (True, 0)])
def test_a_tap_does_not_trade_a_rare_overload_for_a_sure_overvoltage(safeguard, gambles):
    """A higher voltage carries the same power with less current, so it looks like relief in the worst sample.

    With no safeguard, it may still take a step that pays on average.
    """
    case = chain(
        [(0.0002, 0.004, 20), *[(1e-6, 1e-6, None)] * 40],
        slack_pu=1.05,
        band_pu=0.05,
        processes={"demand": {"model": "builtin:demand"}},
        loads=[{"name": "town", "bus": "41", "process": "demand", "scale_mw": 16, "tan_phi": 0.2}],
        tap_changers=[{"name": "tap", "branch": "0-1", "step_pct": 1.5, "lowest": -9, "highest": 9, "cost_eur": 0.5}],
    )
    hedged = play(case, Hedged(case, safeguard=safeguard), 24, first_row=64)
    alone = play(case, NoControl(case), 24, first_row=64)
    assert any(step.decision.unmet for step in hedged)
    assert sum(step.outcome.unsafe for step in hedged) <= sum(step.outcome.unsafe for step in alone) + gambles
    assert gambles or reward(hedged) > 1.02 * reward(alone)


def test_a_tap_that_was_moved_goes_back_when_that_is_safer():
    load = {"name": "town", "bus": "1", "process": "flat", "scale_mw": 1}
    tap = {"name": "tap", "branch": "0-1", "step_pct": 2, "lowest": -5, "highest": 5}
    case = chain([(0.001, 0.01, 9)], band_pu=0.05, loads=[load], tap_changers=[tap])
    state = Simulator(case, 1).state
    state = replace(state, devices=state.devices._replace(tap_position=np.array([-3])))
    samples = np.ones((1, 1))
    test, idle = HarmTest(Trial(case, state), samples), Action.idle(case)
    assert test.retreat(idle, test.harmed(idle), samples).tap_move == [1]


@pytest.mark.parametrize(("later_demand", "harms"), [(0.5, False), (0.95, True)])
def test_a_rebound_that_would_overload_the_line_is_harm(later_demand, harms):
    flex = {"fee_eur": 0, "signal_mw": [-0.2, 0, 0.2]}
    case = chain(
        [(0.001, 0.001, 1)], loads=[{"name": "town", "bus": "1", "process": "flat", "scale_mw": 1, "flex": flex}]
    )
    state = Simulator(case, 1).state
    oracle = Oracle(case, state, np.array([[0.5], [0.5], [later_demand]]), case.prices)
    assert starts_do_harm(Trial(case, state), np.array([True]), oracle) == harms


@pytest.mark.parametrize(("farm_mw", "harms"), [(0.0, True), (0.5, False)])
def test_a_rebound_may_spoil_only_a_step_that_no_control_would_break_too(farm_mw, harms):
    """It takes 0.2 MW off a deep overload by the roofs, and later adds 0.05 MW of overload where there was none."""
    flex = {"fee_eur": 0, "signal_mw": [0.2, -0.2]}
    case = chain(
        [(0.001, 0.001, 1)],
        processes={"flat": {"value": 1}, "sun": {"value": 1}},
        loads=[{"name": "town", "bus": "1", "process": "flat", "scale_mw": 0.2, "flex": flex}],
        generators=[
            {"name": "roofs", "bus": "1", "process": "sun", "scale_mw": 1},
            {"name": "farm", "bus": "1", "process": "flat", "scale_mw": farm_mw, "control": {"price": "market"}},
        ],
    )
    state = Simulator(case, 1).state
    future = np.ones((2, 2))
    future[:, case.fixed_generators.source[0]] = [1.7, 1.05]
    oracle = Oracle(case, state, future, case.prices)
    assert starts_do_harm(Trial(case, state), np.array([True]), oracle) == harms


@pytest.mark.parametrize("seed", range(12))
def test_random_orders_come_back_harmless_in_every_sample(seed):
    case, rng = random_feeder(seed), np.random.default_rng(seed)
    simulator = Simulator(case, 1, first_row=int(rng.integers(28, 80)))
    samples = simulator.forecaster().sample(1, 50).sources[:, 0]
    trial, idle = Trial(case, simulator.state), Action.idle(case)
    wild = idle._replace(
        p_max_mw=rng.uniform(0, 1, len(case.generators)) * case.generators.scale_mw,
        q_mvar=rng.choice([-9.0, 9.0], len(case.generators)),
        battery_mw=-case.batteries.charge_mw,
        tap_move=rng.choice([-1, 1], len(case.taps)),
    )
    test = HarmTest(trial, samples)
    tamed = test.retreat(wild, harmed, samples) if len(harmed := test.harmed(wild)) else wild
    assert not (trial.run(tamed, samples).unsafe & ~trial.run(idle, samples).unsafe).any()


def test_with_regulators_a_trial_runs_the_same_orders_in_the_same_outcome_once(monkeypatch):
    farm = {"name": "farm", "bus": "end", "process": "one", "scale_mw": 9, "control": {"price": "flat"}}
    case = regulated_lane(generators=[farm])
    state = Simulator(case, 1).state
    actions = [Action.idle(case)._replace(p_max_mw=np.array([limit_mw])) for limit_mw in (8.0, np.inf)]
    outcomes = np.linspace(0.2, 1.4, 7)[:, None]
    right_pu = np.array([violation_pu(case, Trial(case, state).run(action, outcomes)) for action in actions])
    assert right_pu[0, 0] == 0 < right_pu[0, -1] < right_pu[1, -1]

    counts = []
    run = Trial.run
    monkeypatch.setattr(Trial, "run", lambda *given: counts.append(len(given[2])) or run(*given))
    trial = Trial(case, state)
    np.testing.assert_allclose(trial.violation_pu(actions[0], outcomes[[6, 1, 6]]), right_pu[0, [6, 1, 6]], atol=1e-8)
    np.testing.assert_allclose(trial.compare(actions, outcomes), right_pu, atol=1e-8)
    assert counts == [2, 5, 7]


@pytest.mark.parametrize("network", ["linear", "socp", "ac"])
def test_a_plan_past_its_deadline_says_so(network):
    problem = windy_problem(feeder("battery"), 0, network=network)
    plan = solve(replace(problem, began=time.monotonic() - 2 * problem.settings.time_limit_s))
    assert plan.status == "time_limit"
    assert plan.fell_short()


def test_highs_is_given_the_time_that_is_left(monkeypatch):
    given, run = [], highspy.Highs.run

    def run_and_note(highs):
        given.append(highs.getOptionValue("time_limit")[1])
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", run_and_note)
    monkeypatch.setattr(milp, "MAX_BINDING_ROWS", 1)
    assert solve(windy_problem(feeder(), 0, time_limit_s=600)).schedule is not None
    assert given and 0 < given[-1] <= given[0] < 600


def test_curtail_reaches_a_generator_that_its_capability_area_holds_back():
    control = {"price": "market", "q_min_mvar": -1, "q_max_mvar": 1, "q_upper": [-0.25, 2]}  # 8 MW at most
    farm = {"name": "farm", "bus": "1", "process": "flat", "scale_mw": 10, "control": control}
    case = chain([(1e-4, 1e-4, 5)], generators=[farm])
    assert play(case, Curtail(case), 1)[0].outcome.delivered_mw == pytest.approx([5])
