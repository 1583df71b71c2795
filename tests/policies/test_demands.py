"""`hedged`, `lookahead` and `dim` on chargers and heat pumps."""

import numpy as np
import pytest
from scipy.optimize import linprog

from anmctl import load_case
from anmctl.planning.settings import PlanSettings
from anmctl.policies.dim import Dim
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.simple import NoControl
from anmctl.studies.campaign.shares import jain_index
from tests.devices.lane import lane, loaded, played, total, with_cars

ROOM_KW = 40.5  # that the transformer has beside the homes, at its voltage and after the losses


def least_unserved_kwh(visits, room_kw):
    """With all visits known, by a program of its own. A car waits for the step after its arrival."""
    step = np.arange(96) / 4
    is_there = np.array([(step > arrival) & (step < departure) for _, arrival, departure, _ in visits])
    by_car = np.kron(np.eye(len(visits)), np.full(96, 0.25))
    by_step = np.kron(np.ones(len(visits)), np.eye(96))
    needs = [kwh for *_, kwh in visits]
    bounds = [(0, 11 * there) for there in is_there.ravel()]
    best = linprog(-by_car.sum(axis=0), np.vstack([by_car, by_step]), np.r_[needs, [room_kw] * 96], bounds=bounds)
    return sum(needs) + best.fun


def fleet(seed, fullness):
    """Ten cars that come together. Their needs are scaled to this share of the most that could all be met."""
    rng = np.random.default_rng(seed)
    stays_h = rng.integers(8, 48, 10) / 4
    needs_kwh = 11 * (stays_h - 0.25) * rng.uniform(0.3, 1, 10)

    def scaled(factor):
        return [(f"car{n}", 1, 1 + h, factor * kwh) for n, (h, kwh) in enumerate(zip(stays_h, needs_kwh, strict=True))]

    most = max(factor for factor in np.linspace(0.2, 1, 81) if least_unserved_kwh(scaled(factor), ROOM_KW) < 1e-6)
    return scaled(fullness * most)


@pytest.mark.parametrize("seed", range(3))
def test_hedged_charges_every_car_in_time_where_that_is_only_just_possible(tmp_path, seed):
    case = with_cars(tmp_path, fleet(seed, 0.99))
    assert total(played(case, NoControl(case), 56), "unsafe") >= 4
    steps = played(case, Hedged(case.without_future()), 56)
    assert (total(steps, "unsafe"), total(steps, "unserved_mwh")) == pytest.approx((0, 0), abs=1e-9)


def test_where_it_is_impossible_hedged_keeps_the_limit_and_serves_what_can_be(tmp_path):
    visits = fleet(3, 1.2)
    case = with_cars(tmp_path, visits)
    steps = played(case, Hedged(case.without_future()), 56)
    assert total(steps, "unsafe") == 0
    assert 1e3 * total(steps, "unserved_mwh") == pytest.approx(least_unserved_kwh(visits, ROOM_KW), rel=0.25)


def test_later_visits_leave_earlier_orders_alone(tmp_path):
    early = [(f"car{n}", 1, 9, 40) for n in range(5)]
    runs = []
    for later in ([("late", 4, 6, 20)], [("late", 4, 12, 5)], [("late", 20, 22, 5)]):
        case = with_cars(tmp_path, early + later)
        runs.append([step.after.last_action.charger_max_mw for step in played(case, Hedged(case), 16)])
    assert np.array_equal(runs[0], runs[1])
    assert np.array_equal(runs[0], runs[2])


@pytest.mark.parametrize("network", ["linear", "ac"])
def test_the_look_ahead_is_safe_once_it_has_seen_the_cars(tmp_path, network):
    case = with_cars(tmp_path, fleet(0, 0.6))
    steps = played(case, Lookahead(case, settings=PlanSettings(network=network)), 56)
    assert [step.before.step for step in steps if step.outcome.unsafe] == [3]
    assert total(steps, "unserved_mwh") < 1e-6


def test_hedged_warms_the_homes_before_a_peak(tmp_path):
    peak = "".join(
        f"2030-01-07T{step // 4:02}:{15 * (step % 4):02},{4.8 if 32 <= step < 44 else 1}\n" for step in range(96)
    )
    (tmp_path / "demand.csv").write_text(f"time,demand\n{peak}")
    pump = {"bus": "a", "max_mw": 0.004, "outdoor": "outdoor", "loss_kw_per_k": 0.25, "capacity_kwh_per_k": 8}
    entries = lane(heat_pumps=[{"name": f"pump{n}", **pump} for n in range(8)])
    entries["processes"]["demand"] = {"series": "demand.csv", "column": "demand", "known": True}
    case = loaded(tmp_path, entries)
    assert total(played(case, NoControl(case), 60), "unsafe") == 12
    steps = played(case, Hedged(case.without_future()), 60)
    assert (total(steps, "unsafe"), total(steps, "discomfort_kh")) == pytest.approx((0, 0), abs=1e-3)
    indoor_c = np.array([step.after.devices.indoor_c for step in steps])
    assert indoor_c[30].min() > 21.3
    assert indoor_c[[2, -1]] == pytest.approx(21, abs=1e-3)


def test_in_a_calm_hedged_gives_no_orders(tmp_path):
    case = with_cars(tmp_path, [("garage", 1, 5, 20)])
    assert all(np.isinf(step.after.last_action.charger_max_mw).all() for step in played(case, Hedged(case), 12))


def test_hedged_keeps_a_street_with_phases_safe_warm_and_charged():
    case = load_case("homes-winter")
    assert total(played(case, NoControl(case), 96, seed=5), "unsafe") >= 4
    steps = played(case, Hedged(case.without_future()), 96, seed=5)
    assert (total(steps, "unsafe"), total(steps, "unserved_mwh"), total(steps, "discomfort_kh")) == (0, 0, 0)


@pytest.mark.parametrize("floor_kw", [4.2, 2])
def test_dim_holds_chargers_to_the_floor_while_they_would_overload(tmp_path, floor_kw):
    case = with_cars(tmp_path, [(f"car{n}", 1, 9, 11) for n in range(6)])
    steps = played(case, Dim(case, floor_kw=floor_kw), 32)
    drawn_kw = [1e3 * step.after.devices.charging_mw[0] for step in steps]
    assert drawn_kw[3:6] == pytest.approx([11, floor_kw, floor_kw])
    assert (total(steps, "unsafe"), total(steps, "unserved_mwh")) == (1, 0)
    assert np.isinf(steps[-1].after.last_action.charger_max_mw).all()


@pytest.mark.parametrize(
    ("keys", "pumps_kw", "charger_kw"),
    [
        ({}, [4.2, 4.2, 4.8, 12], 4.2),
        ({"floor_kw": 0}, [0, 0, 0, 0], 0),
        ({"floor_kw": 2.1}, [2.1, 2.1, 2.4, 6], 2.1),
        ({"floor_kw": 6}, [6, 6, 6, 12], 6),
        ({"floor_kw": 15}, [15, 15, 15, 15], 15),
    ],
)
def test_dim_leaves_a_heat_pump_of_over_11_kw_four_tenths_of_its_power(tmp_path, keys, pumps_kw, charger_kw):
    building = {"bus": "a", "outdoor": "outdoor", "loss_kw_per_k": 9, "capacity_kwh_per_k": 100}
    pumps = [{"name": f"pump{kw}", "max_mw": kw / 1e3, **building} for kw in (8, 11, 12, 30)]
    charger = {"name": "depot", "bus": "a", "max_mw": 0.05, "visits": {}}
    case = loaded(tmp_path, lane(heat_pumps=pumps, chargers=[charger]))
    action = played(case, Dim(case, **keys), 1)[0].decision.action
    assert 1e3 * action.heat_pump_max_mw == pytest.approx(pumps_kw)
    assert 1e3 * action.charger_max_mw == pytest.approx([charger_kw])


def test_dim_leaves_alone_a_charger_on_another_feeder_and_an_overload_by_export(tmp_path):
    branches = lane()["branches"]
    branches[2]["from_bus"] = "grid"
    chargers = [{"name": bus, "bus": bus, "max_mw": 0.06, "visits": {"chance": 1, "energy_kwh": 400}} for bus in "ac"]
    case = loaded(tmp_path, lane(branches=branches, chargers=chargers))
    limits_mw = np.array([step.after.last_action.charger_max_mw for step in played(case, Dim(case), 96)])
    assert limits_mw.min(axis=0) == pytest.approx([0.0042, np.inf])
    plant = {"name": "field", "bus": "a", "process": "sun", "scale_mw": 0.2}
    case = loaded(tmp_path, lane(chargers=chargers, generators=[plant]))
    assert all(np.isinf(step.after.last_action.charger_max_mw).all() for step in played(case, Dim(case), 96))


def test_fairness_trades_curtailment_for_an_even_share(tmp_path):
    roof = {"process": "sun", "scale_mw": 0.12, "control": {"price": "market"}}
    case = loaded(tmp_path, lane(None, generators=[{"name": bus, "bus": bus, **roof} for bus in "abc"]))
    outcomes = [played(case, Hedged(case, fairness=fairness), 3)[-1].outcome for fairness in (0, 0.5, 1)]
    assert not any(outcome.unsafe for outcome in outcomes)
    indices = [jain_index(outcome.delivered_mw) for outcome in outcomes]
    costs = [outcome.curtailment_eur for outcome in outcomes]
    assert indices[0] < indices[1] < indices[2] > 0.995
    assert costs[0] < costs[1] < costs[2]


def test_fairness_spreads_a_shortage_over_the_cars(tmp_path):
    case = with_cars(tmp_path, [(f"car{n}", 1, 4, 28) for n in range(8)])
    runs = (played(case, Hedged(case, fairness=fairness), 17) for fairness in (0, 1))
    cheapest, even = (1e3 * sum(step.outcome.unserved_mwh for step in steps) for steps in runs)
    assert even.sum() == pytest.approx(cheapest.sum(), rel=0.02)
    assert np.ptp(even) <= 28 / 4
