import gc

import numpy as np
import pytest

import anmctl
from anmctl.experiment.assembly import start_run
from anmctl.experiment.experiment import load_experiment
from benchmarks import battery_year
from tests.studies.campaign.dated_case import BATTERY, SPRING, market, steps_of, write_case, write_market_case

AREA = {"q_min_mvar": -1, "q_max_mvar": 1}
TAP = {"name": "oltc", "branch": "feed", "step_pct": 1, "lowest": -1, "highest": 1}
PLANNERS = [
    {"network": "linear"},
    {"network": "linear", "losses": True},
    {"network": "socp"},
    {"network": "ac"},
    {"network": "linear", "engine": "pyomo"},
    {"network": "socp", "engine": "pyomo"},
    {"policy": "hedged"},
]


@pytest.mark.parametrize("keys", PLANNERS, ids=lambda keys: " ".join(map(str, keys.values())))
def test_a_negative_price_tempts_no_planner_to_waste(tmp_path, keys):
    """The battery is full, so that it could take more only by cycling."""
    case = write_case(
        tmp_path,
        prices={"market": [-200] * 24},
        processes={"wind": {"value": 0.3}, "demand": {"value": 0.5}},
        generators=[
            {"name": "farm", "bus": "c", "process": "wind", "scale_mw": 10, "control": {"price": "market"} | AREA}
        ],
        batteries=[BATTERY | AREA | {"initial_mwh": 2, "charge_efficiency": 0.8, "value_eur_per_mwh": -200}],
        tap_changers=[] if keys == {"network": "socp", "engine": "pyomo"} else [TAP],  # SCIP is slow with one
    )
    idle = steps_of(case, "idle", steps=2)
    planner = {"policy": "lookahead", "scenarios": 1, "safeguard": False, "horizon": 4, "discount": 1, "flex": "none"}
    steps = steps_of(case, steps=2, **planner | keys)
    assert steps["store.delivered_mw"].abs().max() < 1e-4
    assert steps["farm.delivered_mw"].tolist() == pytest.approx([3, 3], abs=1e-4)
    assert (steps["loss_mw"] <= 1.001 * idle["loss_mw"]).all()
    assert not steps["fallback"].any() and not (steps["cone_gap"] > 1e-3).any()


def test_at_a_negative_price_losses_and_curtailment_earn_nothing_and_charging_does(tmp_path):
    processes = {"wind": {"value": 0.3}, "demand": {"value": 0.5}}
    case = anmctl.load_case(
        write_case(tmp_path, prices={"market": [-20] * 24}, processes=processes, batteries=[BATTERY])
    )
    action = anmctl.Action.idle(case)
    action.p_max_mw[:] = 0
    action.battery_mw[:] = -1
    outcome = anmctl.Simulator(case, 1).step(action)
    assert outcome.loss_mw > 0
    assert (outcome.loss_eur, outcome.curtailment_eur, outcome.storage_eur) == (0, 0, -20)


@pytest.mark.parametrize(("engine", "days"), [("fast", 14), ("pyomo", 1)])
def test_a_battery_earns_nearly_the_optimum(tmp_path, engine, days):
    prices = battery_year.hourly_prices(200, seed=3)[-24 * days - 1 :]
    assert (prices < 0).mean() > 0.05
    prices[-5:] = 200  # so that both end empty: the look-ahead keeps energy for the days after the run
    earned = battery_year.earnings(tmp_path, prices, engine=engine, horizon=24)
    assert 0.98 * earned.optimum_eur < earned.policy_eur < 1.0002 * earned.optimum_eur


def reachable_numbers(*roots):
    """Those of every array that the objects lead to, through attributes, containers and the bases of views."""
    seen, waiting, numbers = set(), list(roots), set()
    while waiting:
        if id(each := waiting.pop()) in seen or isinstance(each, type) or callable(each):
            continue
        seen.add(id(each))
        if isinstance(each, np.ndarray):
            numbers |= set(each.ravel().tolist()) if each.dtype == float else set()
            waiting.append(each.base)
        else:
            waiting += gc.get_referents(each)
    return numbers


def test_a_policy_can_reach_no_price_before_it_is_published(tmp_path):
    case = write_market_case(tmp_path, SPRING)
    simulator, policy = start_run(load_experiment({"case": case}).cells[0], 0)
    prices = market(77)[5:]
    for step in range(14):
        known = 24 if step < 13 else 24 + 23
        state = simulator.state
        reached = reachable_numbers(policy, state, simulator.forecaster())
        assert reached >= set(prices[step:known]) and not reached & set(prices[known:]) - set(prices[:known])
        coming = state.price_eur_per_mwh("spot", known - step + 1)
        assert coming.tolist() == [*prices[step + 1 : known], *prices[known - 24 : known - 22]]
        simulator.step(anmctl.Action.idle(simulator.case))
    assert state.time.isoformat() == "2030-03-30T13:00:00+01:00"
