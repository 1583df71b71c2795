"""The last-in, first-off rule."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anmctl.formats.locating import load_case
from anmctl.policies.curtail import Curtail
from anmctl.policies.rollout import rollout
from anmctl.simulation.simulator import Simulator
from tests.simulation.small_cases import build, feeder, first_step, write_case, write_series


def with_farms(*farms, **values):
    entries = feeder(**values)
    entries["generators"] = [
        {"name": f"farm{i}", "bus": bus, "process": "wind", "scale_mw": size, "control": {"price": "market"}}
        for i, (bus, size) in enumerate(farms)
    ]
    return entries


def curtailed(case, steps=1):
    """Each step's limits and outcome."""
    simulator, policy = Simulator(case, steps), Curtail(case)
    while not simulator.done:
        action = policy.act(simulator.state, simulator.forecaster())
        yield action.p_max_mw, simulator.step(action)


def test_a_safe_grid_is_left_alone():
    ((limits, outcome),) = curtailed(build(with_farms(("hill", 3), ("hill", 2))))
    assert np.isinf(limits).all()
    assert not outcome.unsafe


@given(st.lists(st.floats(2.5, 6), min_size=3, max_size=3))
def test_the_last_in_is_cut_first_and_no_more_than_it_takes(sizes):
    case = build(with_farms(*(("hill", size) for size in sizes), wind=1))
    ((limits, outcome),) = curtailed(case)
    first_cut = np.isfinite(limits).argmax()
    assert np.isfinite(limits[first_cut:]).all()
    assert (limits[first_cut + 1 :] == 0).all()
    assert not outcome.unsafe
    limits[first_cut] += 0.021 * sizes[first_cut]
    assert first_step(case, p_max_mw=limits).unsafe


def test_a_generator_that_does_not_relieve_the_grid_is_passed_over():
    entries = with_farms(("hill", 8), ("grid", 5), wind=1)
    ((limits, outcome),) = curtailed(build(entries))
    assert list(np.isfinite(limits)) == [True, False]
    assert not outcome.unsafe


def test_nothing_is_cut_when_the_load_is_at_fault():
    ((limits, outcome),) = curtailed(build(with_farms(("hill", 1), demand=5)))
    assert outcome.unsafe
    assert np.isinf(limits).all()


def test_it_recovers_a_grid_that_has_no_power_flow_solution():
    ((limits, outcome),) = curtailed(build(with_farms(("hill", 3), ("hill", 3000), wind=1)))
    assert np.isinf(limits[0])
    assert not outcome.unsafe


def test_it_reacts_a_step_late_and_releases_a_step_late(tmp_path):
    write_series(tmp_path / "series.csv", wind=[0.2, 1, 1, 0.2, 0.2])
    entries = with_farms(("hill", 8))
    entries["processes"]["wind"] = {"series": "series.csv", "column": "wind"}
    steps = list(curtailed(load_case(write_case(tmp_path, entries)), 4))
    assert [bool(np.isfinite(limits[0])) for limits, _ in steps] == [False, True, True, False]
    assert [outcome.unsafe for _, outcome in steps] == [True, False, False, False]
    assert steps[2][1].curtailment_eur == pytest.approx(0)


def test_a_generator_is_not_cut_further_for_another_feeder_that_it_barely_affects():
    entries = with_farms(("hill", 9), ("coast", 4), wind=1)
    entries["buses"].append(entries["buses"][-1] | {"name": "coast"})
    entries["branches"][0]["r_pu"] = 0.01
    entries["branches"].append({"from_bus": "busbar", "to_bus": "coast", "r_pu": 0.01, "x_pu": 0.01, "rating_mva": 3})
    ((limits, outcome),) = curtailed(build(entries))
    assert not outcome.unsafe
    assert 2.8 < limits[1] < 3.1


def test_a_generator_with_a_slight_effect_is_cut_when_the_others_are_not_enough():
    entries = with_farms(("hill", 1), ("busbar", 12), wind=1, demand=0)
    entries["branches"][0] |= {"r_pu": 0.015, "x_pu": 0.001}
    entries["buses"][3]["vm_max_pu"] = 1.02
    ((limits, outcome),) = curtailed(build(entries))
    assert limits[0] == 0
    assert 6 < limits[1] < 7
    assert not outcome.unsafe


@pytest.mark.parametrize("name", ["case33", "street"])
def test_a_step_that_was_seen_gives_the_orders_of_one_that_is_played_again(name):
    case = load_case(name, scale={"sun": 2.5} if name == "street" else {})
    policy = Curtail(case)
    cuts = 0
    for run in range(3):
        for step in rollout(Simulator(case, 96, run=run), policy):
            unseen = policy.act(replace(step.before, outcome=None), None)
            np.testing.assert_array_equal(step.decision.action.p_max_mw, unseen.p_max_mw)
            cuts += np.isfinite(unseen.p_max_mw).any()
    assert 0 < cuts < 3 * 96
