from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from anmctl.formats.document import Document
from anmctl.grid.flows import assess, end_currents
from anmctl.grid.powerflow import solve_power_flow
from anmctl.planning.opf.search import Search
from anmctl.studies.day_ahead.method.approaches import compare
from anmctl.studies.day_ahead.method.mean_scenario import follow_the_mean, mean_future
from anmctl.studies.day_ahead.method.replay import replay, without_control
from anmctl.studies.day_ahead.method.sweep import sweep_prices
from anmctl.studies.day_ahead.spec import read_day_ahead_study


def day_of(*settings, **keys):
    document = Document.read_spec("chapter2", settings)
    document.data |= keys
    return read_day_ahead_study(document).day


def random_day(seed):
    rng = np.random.default_rng(seed)

    def branches(depth):
        share = rng.uniform(0.2, 0.8)
        return [
            {"probability": p, "values": {"wind": rng.uniform(0.3, 1), "sun": rng.uniform(0.2, 1)}}
            | ({"then": branches(depth - 1)} if depth else {})
            for p in ((share, 1 - share) if depth < 2 else (1,))
        ]

    return day_of(tree=branches(2), flex_price=rng.uniform(1, 40), reactive_control=bool(seed % 2))


def by_enumeration(problem):
    """Each choice solved on its own, from a flat start."""
    choices = product((0.0, 1.0), repeat=len(problem.flexible))
    costs = {choice: problem.cost_eur(Search(problem).with_reservations(np.array(choice))) for choice in choices}
    return min(costs, key=costs.get), min(costs.values())


def assert_sound(outcome):
    state, day = replay(outcome), outcome.day
    assert state.vm_min_pu.min() >= 0.95 - 1e-6 and state.vm_max_pu.max() <= 1.05 + 1e-6
    assert state.loading_max_pct.max() <= 100 + 1e-4
    assert outcome.curtailed_mw.min() >= -1e-9
    loads = day.problem.flexible
    for path, schedule in zip(day.problem.paths, outcome.schedules, strict=True):
        assert schedule.modulation_mw.sum(axis=0) == pytest.approx(0, abs=1e-6)
        assert (schedule.modulation_mw <= loads.up_mw[path] * schedule.reserved + 1e-7).all()
        assert (schedule.modulation_mw >= -loads.down_mw[path] * schedule.reserved - 1e-7).all()


@pytest.fixture(scope="module")
def shipped():
    day = day_of()
    search = Search(day.problem)
    return day, search, compare(day, search)


@settings(max_examples=5)
@given(st.integers(0, 10_000))
def test_random_days_match_enumeration_and_keep_the_order_of_the_approaches(seed):
    day = random_day(seed)
    problem = day.problem
    comparison = compare(day, Search(problem))
    choice, cost = by_enumeration(problem)
    assert tuple(comparison.tree.reserved[0]) == choice
    # Which of two equally dear generators to curtail changes the losses, so each can be a local optimum.
    assert comparison.tree.statistics.expected_eur == pytest.approx(cost, rel=1e-3, abs=1e-3)
    # Solved alone, without the schedule that `compare` hands from one approach to the next.
    knowing = [Search(mean_future(problem, path[None])).best().cost_eur for path in problem.paths]
    assert comparison.perfect.cost_eur == pytest.approx(knowing, abs=1e-3)
    assert day.scenario_probability @ knowing - 1e-3 <= cost <= comparison.mean_scenario.statistics.expected_eur + 1e-3
    for outcome in comparison.outcomes.values():
        assert_sound(outcome)


def test_the_shipped_case_tells_the_story_of_section_2_6(shipped):
    day, _, comparison = shipped
    assert day.problem.paths.shape == (8, 3)
    assert comparison.mean_scenario.reserved[0].tolist() == [0, 0]
    assert comparison.tree.reserved[0].tolist() == [1, 0] == list(by_enumeration(day.problem)[0])
    mean, tree = comparison.mean_scenario.statistics, comparison.tree.statistics
    assert comparison.stochastic_value_eur > 10 and comparison.information_value_eur > 10
    assert tree.greatest_eur < mean.greatest_eur and tree.deviation_eur < mean.deviation_eur
    assert (mean.least_eur, tree.least_eur) == pytest.approx((0, 30), abs=1e-4)
    uncontrolled = replay(without_control(day))
    assert uncontrolled.loading_max_pct[-1, 2] > 110 and uncontrolled.vm_max_pu[-1, 2] > 1.05
    for outcome in comparison.outcomes.values():
        assert_sound(outcome)


def test_the_sweep_shows_three_regimes_and_matches_enumeration(shipped):
    day, search, _ = shipped
    sweep = sweep_prices(day, search, range(0, 85, 5))
    assert list(dict.fromkeys(tuple(o.reserved[0]) for o in sweep.values())) == [(1, 1), (1, 0), (0, 0)]
    assert sweep[5].curtailed_share < 1e-8 < sweep[30].curtailed_share < sweep[80].curtailed_share
    for price in (5, 10, 55, 60):
        choice, cost = by_enumeration(day.problem.with_fees(price * day.fee))
        assert (tuple(sweep[price].reserved[0]), sweep[price].statistics.expected_eur) == (choice, pytest.approx(cost))


def test_scenarios_with_a_common_past_get_the_same_orders(shipped):
    day, _, comparison = shipped
    paths = day.problem.paths
    modulation = np.array([schedule.modulation_mw for schedule in comparison.tree.schedules])
    assert abs(modulation[:, 0]).max() > 0.1
    for node in np.unique(paths):
        assert np.ptp(modulation[paths == node], axis=0).max() == 0


def test_curtailment_is_what_a_search_on_the_power_flow_gives():
    day = day_of(tree=[{"values": {"wind": 1, "sun": 0}}], profiles={"homes": 0.2, "industry": 0.2}, flexible_loads={})
    network = day.problem.network

    def overload(wind_mw):
        voltage = solve_power_flow(network, np.array([[0, 0, wind_mw, 0, -0.4 - 0.08j, -0.5 - 0.15j]])).voltage
        return assess(network, voltage, end_currents(network, voltage)).loading_max_pct[0] - 100

    two_hours_from_eight = 53 + 55
    assert Search(day.problem).best().cost_eur == pytest.approx((12 - brentq(overload, 5, 12)) * two_hours_from_eight)


def test_the_mean_scenario_approach_plans_again_and_pays_for_what_it_did_not_see():
    """The mean of the two afternoons needs no help, so the load is not lowered in time for the windy one."""
    afternoons = [{"probability": 0.5, "values": {"wind": wind, "sun": 0.4}} for wind in (0.3, 0.85)]
    tree = [{"values": {"wind": 0.3, "sun": 0.2}, "then": afternoons}]
    offer = {"residential": {"fee": 0, "down_mw": 1.5, "up_mw": 1.5}}
    problem = day_of(tree=tree, profiles={"homes": [1, 0.7], "industry": 0.6}, flexible_loads=offer).problem
    run, dead_ends = follow_the_mean(problem, np.ones(1))
    assert not dead_ends
    assert run.modulation_mw == pytest.approx(0, abs=0.01)
    assert problem.cost_eur(run) > 20 > 1e-3 > Search(problem).best().cost_eur


def test_the_mean_scenario_approach_may_meet_a_dead_end():
    """Only a dark, calm evening needs the load to be moved, and the mean evening is neither."""
    evenings = [{"probability": p, "values": {"wind": 0, "sun": sun}} for p, sun in ((0.9, 0.4), (0.1, 0))]
    tree = [{"values": {"wind": 0.2, "sun": 0.3}, "then": evenings}]
    offer = {"residential": {"fee": 1, "down_mw": 1, "up_mw": 1}}
    day = day_of(tree=tree, profiles={"homes": [0.5, 1.5], "industry": 1}, flexible_loads=offer)
    comparison = compare(day, Search(day.problem))
    (dead_end,) = comparison.dead_ends
    assert dead_end.node == 2 and "lower voltage limit of bus 4" in str(dead_end.conflict)
    assert np.isnan(comparison.mean_scenario.cost_eur).tolist() == [False, True]
    assert comparison.tree.statistics.expected_eur == pytest.approx(30)
    assert_sound(comparison.tree)


def test_a_time_limit_still_gives_a_feasible_schedule():
    day = day_of()
    comparison = compare(day, Search(day.problem, 1e-6))
    assert not comparison.tree.complete
    assert comparison.tree_floor_eur < by_enumeration(day.problem)[1] <= comparison.tree.statistics.expected_eur + 1e-4
    assert comparison.information_value_eur >= 0 and comparison.stochastic_value_eur >= 0
    assert_sound(comparison.tree)
