"""The safeguard never returns set-points that are less safe, on its samples, than those that it was given."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.policies.guarded import Guarded
from anmctl.policies.hedged.outcomes import equally_likely
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.policy import Decision
from anmctl.policies.safeguard.guard import Safeguard
from anmctl.policies.safeguard.trial import Trial, violation_pu
from anmctl.simulation.forecast import Oracle
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from tests.devices.lane import lane, loaded, played, with_cars
from tests.policies.contract import compare_with_no_control
from tests.policies.feeders import feeder_document, random_feeder
from tests.policies.test_safeguard import chain


def with_demands(seed):
    """Return a generated feeder on which chargers and a heat pump add a third to the demand."""
    keys = feeder_document(seed)
    mw, bus = sum(load["scale_mw"] for load in keys["loads"]) / 6, keys["loads"][0]["bus"]
    keys["processes"]["air"] = {"model": "builtin:winter"}
    building = {"outdoor": "air", "loss_kw_per_k": 100 * mw, "capacity_kwh_per_k": 3000 * mw}
    keys["heat_pumps"] = [{"name": "pump", "bus": bus, "max_mw": mw, **building}]
    keys["chargers"] = [{"name": "depot", "bus": bus, "max_mw": mw, "visits": {"chance": 1, "energy_kwh": 3000 * mw}}]
    return CaseFile.of(Document(Path("feeder.yaml"), keys)).build("high")


class Erratic:
    """Gives each kind of set-point at random, half of the time."""

    def __init__(self, case):
        self.case, self.rng = case, np.random.default_rng(0)

    def act(self, state, forecaster):
        case, rng = self.case, self.rng
        orders = {
            "p_max_mw": rng.uniform(0, 0.5, len(case.generators)) * case.generators.scale_mw,
            "q_mvar": rng.uniform(-0.3, 0.3, len(case.generators)) * case.generators.scale_mw,
            "battery_mw": rng.uniform(-1, 1, len(case.batteries)) * case.batteries.charge_mw,
            "tap_move": rng.choice([-1, 1], len(case.taps)) * ~case.taps.automatic,
            "activate": state.devices.flex_left == 0,
            "charger_max_mw": np.zeros(1),
            "heat_pump_max_mw": np.zeros(1),
        }
        return Action.idle(case)._replace(**{name: order for name, order in orders.items() if rng.random() < 0.5})


@pytest.mark.parametrize("build", [Hedged, Lookahead, lambda case: Guarded(case, Erratic(case))])
def test_on_generated_feeders_no_review_spoils_a_sample_or_adds_to_the_violations(monkeypatch, build):
    review, changes = Safeguard.review, []

    def checked(safeguard, given, *more):
        returned = review(safeguard, given, *more)
        if returned.safeguarded:
            trial = safeguard.trial
            outcomes = (trial.run(each.action, safeguard.samples) for each in (given, returned))
            changes.append([violation_pu(trial.case, outcome) for outcome in outcomes])
        return returned

    monkeypatch.setattr(Safeguard, "review", checked)
    for seed in (2, 5, 7, 11, 20):
        case = with_demands(seed)
        played(case, build(case), 16, first_row=68)
    assert len(changes) >= 3
    for before_pu, after_pu in changes:
        assert not after_pu[before_pu == 0].any()
        assert after_pu.sum() <= before_pu.sum() + 2e-6


def reviewed(case, action, samples, future=None):
    """Return the decision of a safeguard that has these samples, and no planner to turn to."""
    simulator = Simulator(case, 1)
    state = simulator.state
    problem = replace(Lookahead(case).problem(state, simulator.forecaster()), tree=equally_likely(samples))
    oracle = Oracle(case, state, samples if future is None else future, case.prices)
    return Safeguard(problem, samples, oracle, lambda *_: None).review(Decision(action))


def test_dimming_that_cures_most_samples_stays_though_it_harms_one(tmp_path):
    """The pump's 30 kW overload the 50 kVA with the homes' 30, but take up the export of one sunny sample."""
    pump = {"name": "pump", "bus": "a", "max_mw": 0.03, "outdoor": "outdoor", "loss_kw_per_k": 9}
    roofs = {"name": "roofs", "bus": "a", "process": "sun", "scale_mw": 0.1}
    case = loaded(tmp_path, lane(heat_pumps=[pump | {"capacity_kwh_per_k": 100}], generators=[roofs]))
    samples = np.zeros((10, 3))
    samples[:, case.loads.source[0]] = 3
    samples[0, case.fixed_generators.source[0]] = 1.05
    given, trial = Action.idle(case)._replace(heat_pump_max_mw=np.zeros(1)), Trial(case, Simulator(case, 1).state)
    assert trial.run(Action.idle(case), samples).unsafe.tolist() == [False] + 9 * [True]

    decision = reviewed(case, given, samples)

    assert trial.run(decision.action, samples).unsafe.tolist() == [True] + 9 * [False]
    assert decision.action.heat_pump_max_mw <= 0.021
    assert decision.fallback
    assert decision.unmet == ("rating of branch trafo",)


def test_of_two_batteries_only_the_harmful_one_is_taken_back():
    store = {"capacity_mwh": 9, "initial_mwh": 4, "charge_mw": 2, "discharge_mw": 2}
    case = chain(
        [(0.001, 0.001, 2), (0.001, 0.001, 1)],
        loads=[{"name": "town", "bus": "2", "process": "flat", "scale_mw": 1}],
        batteries=[{"name": "near", "bus": "1", **store}, {"name": "far", "bus": "2", **store}],
    )
    given = Action.idle(case)._replace(battery_mw=np.array([2.0, 0.45]))
    trial = Trial(case, Simulator(case, 1).state)
    samples = np.array([[0.3], *[[1.4]] * 9])
    assert trial.run(given, samples).unsafe.tolist() == [True] + 9 * [False]
    action = reviewed(case, given, samples).action
    assert not trial.run(action, samples).unsafe.any()
    assert action.battery_mw[0] < 2


@pytest.mark.parametrize(("demand", "starts"), [(0.9, [False, False]), (1.1, [True, False])])
def test_services_that_would_rebound_start_only_if_the_next_step_needs_them(demand, starts):
    signals_mw = {"needed": [-0.2, 0.2], "idle": [0, 0.6, -0.6]}
    loads = [
        {"name": name, "bus": "1", "process": "flat", "scale_mw": 0.5, "flex": {"fee_eur": 0, "signal_mw": signal_mw}}
        for name, signal_mw in signals_mw.items()
    ]
    case = chain([(0.001, 0.001, 1)], loads=loads)
    given = Action.idle(case)._replace(activate=np.ones(2, bool))
    decision = reviewed(case, given, np.array([[demand]]), np.array([[demand], [0.5], [0.5]]))
    assert decision.action.activate.tolist() == starts


def test_a_cap_on_a_charger_that_no_car_has_reached_yet_is_kept(tmp_path):
    """The battery's active and reactive power each overload the transformer, so every set-point is taken back."""
    store = {"name": "store", "bus": "a", "capacity_mwh": 1, "charge_mw": 0.1, "discharge_mw": 0.1, "q_max_mvar": 0.1}
    case = with_cars(tmp_path, [("depot", 0.3, 9, 200)], max_mw=0.1, batteries=[store])
    given = Action.idle(case)._replace(
        battery_mw=np.array([-0.1]), battery_mvar=np.array([0.1]), charger_max_mw=np.array([0.01])
    )
    simulator = Simulator(case, 1)
    action = reviewed(case, given, simulator.forecaster().sample(1, 1).sources[:, 0]).action
    assert action.charger_max_mw == [0.01]
    assert not simulator.step(action).unsafe


def test_hedged_drops_reactive_power_that_would_make_a_regulator_step_the_wrong_way():
    """It cures some samples and harms more, so the safeguard may not take it back."""
    comparison = compare_with_no_control(random_feeder(1052), "hedged", runs=1, steps=96, first_row=160 * 96)
    assert (comparison.unsafe.sum(), comparison.unsafe_without.sum()) == (0, 0)
