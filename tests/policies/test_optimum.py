"""The whole-run optimum against brute force, an independent linear program, and the other policies."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from anmctl import Action, InputError, Simulator, load_case
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.optimum import MAX_STEPS, Optimum
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.state import DeviceState
from anmctl.simulation.transition import advance
from tests.policies.feeders import MARKET, random_feeder
from tests.policies.scoring import DISCOUNT, PERFECT_LOOKAHEAD, score, score_steps

TAP = {"name": "tap", "branch": "transformer", "step_pct": 1.5, "lowest": -2, "highest": 2, "cost_eur": 0.4}
TOWN = {"name": "town", "bus": "end", "process": "power", "scale_mw": 1, "tan_phi": 0.2}
FARM = {"name": "farm", "bus": "end", "process": "power", "scale_mw": 1}


def tiny_case(power_mw, **devices):
    """A transformer and a line, whose devices all follow these values."""
    band = {"vn_kv": 20, "vm_min_pu": 0.95, "vm_max_pu": 1.05}
    keys = {
        "format": "anmctl-case/1",
        "name": "tiny",
        "base_mva": 10,
        "slack": {"bus": "grid", "vm_pu": 1.0},
        "prices": {"market": MARKET},
        "loss_price": "market",
        "processes": {"power": {"value": 0}},
        "buses": [band | {"name": name} for name in ("grid", "bar", "end")],
        "branches": [
            {"name": "transformer", "from_bus": "grid", "to_bus": "bar", "r_pu": 0.004, "x_pu": 0.1, "rating_mva": 12},
            {"name": "line", "from_bus": "bar", "to_bus": "end", "r_pu": 0.12, "x_pu": 0.06, "rating_mva": 6},
        ],
    }
    case = CaseFile.of(Document(Path("tiny.yaml"), keys | devices)).build("high")
    recorded = replace(case.drivers.processes[0], series=np.r_[0.0, power_mw])
    return replace(case, drivers=replace(case.drivers, processes=(recorded,)))


def brute_force_eur(case, power_mw, **choices):
    """The least cost of all sequences of these orders, for the first device of their kind.

    Of the sequences that reach one state, only the cheapest goes on.
    """
    options = np.array(list(itertools.product(*choices.values())))
    devices = DeviceState.initial(case).repeated(1)
    cost_eur = np.zeros(1)
    for step, mw in enumerate(power_mw):
        state, option = np.divmod(np.arange(len(cost_eur) * len(options)), len(options))
        action = Action.idle(case).repeated(len(state))
        for name, values in zip(choices, options[option].T, strict=True):
            action[name][:, 0] = values
        before = DeviceState.of({name: array[state] for name, array in vars(devices).items()})
        outcome, after = advance(case, case.prices.at(step + 1), np.full((len(state), 1), mw), before, action)
        cost_eur = cost_eur[state] - DISCOUNT**step * outcome.reward
        order = cost_eur.argsort()
        kept = order[np.unique(np.hstack(list(after))[order], axis=0, return_index=True)[1]]
        devices = DeviceState.of({name: array[kept] for name, array in vars(after).items()})
        cost_eur = cost_eur[kept]
    return cost_eur.min()


@pytest.mark.parametrize("seed", range(4))
def test_taps_and_a_service_are_as_cheap_as_brute_force(seed):
    power_mw = np.random.default_rng(seed).uniform(1, 5.3, 10)
    flex = {"fee_eur": 1, "signal_mw": [-0.6, -0.3, 0.9]}
    case = tiny_case(power_mw, loads=[TOWN | {"flex": flex}], tap_changers=[TAP])
    best_eur = brute_force_eur(case, power_mw, tap_move=(-1, 0, 1), activate=(0, 1))
    assert best_eur < 0.9 * score(case, NoControl, 10).cost_eur
    assert best_eur - 1e-6 <= score(case, Optimum, 10).cost_eur <= 1.01 * best_eur


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("regulator", [None, {"vm_lower_pu": 0.985, "vm_upper_pu": 1.01}])
def test_curtailment_and_reactive_power_beside_a_tap_changer_are_as_cheap_as_brute_force(regulator, seed):
    power_mw = np.random.default_rng(seed).uniform(2, 7, 6)
    control = {"price": "market", "q_min_mvar": -1.5, "q_max_mvar": 1.5}
    tap = TAP | ({"regulator": regulator} if regulator else {})
    case = tiny_case(power_mw, generators=[FARM | {"control": control}], tap_changers=[tap])
    orders = {"p_max_mw": np.linspace(3, 7, 101), "q_mvar": np.linspace(-1.5, 1.5, 31)}
    best_eur = brute_force_eur(case, power_mw, **orders, tap_move=(0,) if regulator else (-1, 0, 1))
    assert 0.95 * best_eur <= score(case, Optimum, 6).cost_eur <= 1.001 * best_eur


def test_a_battery_is_as_cheap_as_a_linear_program_says():
    """The line of this case is nearly ideal, so its limit is one on power."""
    case = load_case("evening-peak")
    demands_mw = (4.7 * Simulator(case, 96, run=run).oracle().sample(96, 1).sources[0, :, 0] for run in range(99))
    run, demand_mw = next((run, mw) for run, mw in enumerate(demands_mw) if mw.max() > 5.4)
    weight = DISCOUNT ** np.arange(96)
    each = np.eye(96)
    stored = np.hstack([0.95 * np.tri(96), -np.tri(96) / 0.95]) / 4
    by_hand = linprog(  # charging, then discharging
        np.r_[55 * weight, -45 * weight] / 4,
        np.vstack([stored, -stored, np.hstack([each, -each])]),
        np.r_[np.full(96, 2.5), np.zeros(96), 5 - demand_mw],
        bounds=(0, 1.5),
    )
    played = list(rollout(Simulator(case, 96, run=run), Optimum(case)))
    assert by_hand.fun > 1
    assert weight @ [step.outcome.storage_eur for step in played] == pytest.approx(by_hand.fun, rel=5e-3)
    assert not score_steps(played).unsafe.any()
    assert played[0].decision.objective_eur == pytest.approx(score_steps(played).cost_eur)


def test_what_is_left_in_store_at_the_end_is_worth_nothing():
    battery = {"name": "b", "bus": "bar", "capacity_mwh": 1, "initial_mwh": 1, "charge_mw": 2, "discharge_mw": 2}
    case = tiny_case(np.ones(4), loads=[TOWN], batteries=[battery | {"value_eur_per_mwh": 500}])
    *_, last = rollout(Simulator(case, 4), Optimum(case))
    assert last.after.devices.energy_mwh == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("seed", [3, 10, 12])
def test_no_other_policy_beats_it_on_a_generated_feeder(seed):
    case = random_feeder(seed)
    best_eur = score(case, Optimum, 56, seed).cost_eur
    saving_eur = score(case, NoControl, 56, seed).cost_eur - best_eur
    assert saving_eur > 0
    for rival in (Hedged, PERFECT_LOOKAHEAD):
        assert score(case, rival, 56, seed).cost_eur >= best_eur - 0.005 * saving_eur


def test_it_curtails_a_step_that_has_no_power_flow_solution():
    case = tiny_case([3, 400, 3], generators=[FARM | {"control": {"price": "market"}}])
    assert score(case, NoControl, 3).penalty_eur > 0.9 * case.blackout_eur
    assert not score(case, Optimum, 3).unsafe.any()


def test_it_says_so_if_no_order_gives_a_step_a_solution_and_still_plans_the_others():
    case = tiny_case([1, 400, 4.2], loads=[TOWN], tap_changers=[TAP])
    played = list(rollout(Simulator(case, 3), Optimum(case)))
    assert list(score(case, NoControl, 3).unsafe) == [False, True, True]
    assert list(score_steps(played).unsafe) == [False, True, False]
    assert played[0].decision.fallback
    assert played[0].decision.gap is None


def test_a_steep_discount_leaves_late_steps_safe():
    case = tiny_case(np.full(60, 7.0), generators=[FARM | {"control": {"price": "market"}}])
    played = list(rollout(Simulator(case, 60), Optimum(case, discount=0.5)))
    assert not score_steps(played).unsafe.any()
    assert played[-1].outcome.delivered_mw == pytest.approx(played[0].outcome.delivered_mw, rel=0.01)


def test_a_case_with_nothing_to_order_runs_as_with_no_control():
    case = tiny_case([1, 5, 2], loads=[TOWN])
    assert score(case, Optimum, 3).cost_eur == score(case, NoControl, 3).cost_eur


def test_only_rollout_hands_it_the_future():
    simulator = Simulator(load_case("case5"), 4)
    with pytest.raises(InputError, match="needs the future"):
        Optimum(simulator.case).act(simulator.state, simulator.forecaster())


@pytest.mark.usefixtures("no_workers")
def test_a_spec_takes_it_beside_the_others(cli):
    Path("spec.yaml").write_text("{case: case5, policy: [none, optimum], runs: 1, steps: 48, discount: 0.95}")
    assert cli("simulate", "spec.yaml", "--out", "out").status == 0
    none, optimum = pd.read_csv("out/runs.csv").to_dict("records")
    assert optimum["return"] > none["return"]
    assert optimum["gap_max"] < 0.01

    too_long = cli("simulate", "spec.yaml", "--set", f"steps={MAX_STEPS + 1}")
    assert too_long.status == 2
    assert f"at most {MAX_STEPS} steps" in " ".join(too_long.err.split())
    live = cli("decide", "spec.yaml", "--set", "policy=optimum", "--measurements", "spec.yaml")
    assert live.status == 2
    assert "needs the future" in " ".join(live.err.split())
