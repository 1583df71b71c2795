"""The fast method against outside values, the written-out LP and problems solved by hand."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anmctl.errors import InputError
from anmctl.studies.microgrid.method.equipment import BATTERY, HYDROGEN, Equipment, Limit, Pv
from anmctl.studies.microgrid.method.horizon import Horizon, Profile
from anmctl.studies.microgrid.method.program import Program
from anmctl.studies.microgrid.method.settle import settle
from anmctl.studies.microgrid.method.sizing import operate, size, with_finite_limits
from anmctl.studies.microgrid.method.written_out import size_written_out

seeds, starts = st.integers(0, 10**6), st.sampled_from(["empty", "cyclic"])


def day_and_night(purchase=(10, 10), feed_in=(0, 0), **horizon):
    """Twelve hours of full sun and no demand, then twelve of 1 kW in the dark."""
    arrays = (np.array(values, float) for values in ([1, 0], [0, 1], purchase, feed_in))
    return Horizon(Profile(12.0, *arrays, (2,), 365), **horizon)


@pytest.mark.parametrize(
    ("price", "lec", "sizes"), [(0.2, 0.164665, [3.728, 3.554, 0]), (2, 0.317503, [13.516, 19.152, 0.787])]
)
def test_belgian_year_gives_the_reference_values(reference, replay, price, lec, sizes):
    file = reference / "microgrid" / "belgium.csv"
    pv, demand = np.loadtxt(file, delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)
    horizon = Horizon(Profile(1.0, pv, demand, np.full(8760, price), np.zeros(8760), (8760,)), start="cyclic")
    found = size(horizon, Equipment(), 1e-6)
    assert found.lec == pytest.approx(lec, abs=1e-6)
    assert found.sizes == pytest.approx(sizes, rel=1e-3)
    assert found.gap <= 1e-6
    assert replay(found.worst) == pytest.approx(found.lec)


@pytest.mark.parametrize("start", ["empty", "cyclic"])
@given(seeds)
def test_sizing_agrees_with_the_written_out_lp(problem, replay, start, seed):
    scenarios, equipment = problem(seed, start)
    fast, written = size(scenarios[0], equipment, 1e-6), size_written_out(scenarios, equipment)
    assert fast.gap <= 1e-6
    assert fast.lec == pytest.approx(written.bound, abs=2e-6 * fast.scale)
    assert replay(fast.worst) == pytest.approx(fast.lec)
    assert replay(written.worst) == pytest.approx(written.bound, abs=1e-6 * fast.scale)


@given(seeds, starts, st.lists(st.sampled_from([0, 0.5, 3, 100]), min_size=3, max_size=3))
def test_operation_agrees_with_the_written_out_lp(problem, replay, seed, start, multiples):
    scenarios, equipment = problem(seed, start)
    sizes = scenarios[0].demand_kw.mean() * np.array(multiples)
    fast = operate(scenarios[0], equipment, sizes, 1e-6)
    assert np.array_equal(fast.sizes, sizes)
    optimum = size_written_out(scenarios, equipment.fixed_at(sizes)).bound
    assert replay(fast.worst) == pytest.approx(optimum, abs=2e-6 * fast.scale)


@given(seeds, starts)
def test_a_loose_gap_still_brackets_the_optimum(problem, seed, start):
    scenarios, equipment = problem(seed, start)
    rough, fine = size(scenarios[0], equipment, 0.1), size(scenarios[0], equipment, 1e-6)
    assert rough.gap <= 0.1
    assert rough.bound <= fine.lec + 1e-12
    assert fine.bound <= rough.lec + 1e-12


@given(seeds, starts)
def test_any_prices_give_a_bound_and_any_levels_a_feasible_dispatch(problem, replay, seed, start):
    (horizon,), equipment = problem(seed, start)
    random, best = np.random.default_rng(seed), size(horizon, equipment)
    program = Program(horizon, with_finite_limits([horizon], equipment))
    cut = program.cut(program.purchase.mean() * random.uniform(-0.2, 1.2, (horizon.steps, 3)))
    assert cut.constant + cut.slope @ best.sizes <= best.lec + 1e-12
    levels = horizon.demand_kw.mean() * random.uniform(-1, 5, (2, horizon.steps + 1))
    assert replay(settle(horizon, equipment, best.sizes, levels)) >= best.bound - 1e-9


@pytest.mark.parametrize("start", ["empty", "cyclic"])
def test_a_battery_carries_the_day_into_the_night(start):
    battery = replace(BATTERY, retention_per_month=1)
    found = size(day_and_night(start=start), Equipment(battery=battery), 1e-6)
    assert found.sizes == pytest.approx([1 / 0.81, 12 / 0.9, 0], rel=1e-4)
    annuity = (1 - 1.02**-20) / 0.02
    assert found.lec == pytest.approx((1000 / 0.81 + 500 * 12 / 0.9) / (12 * 365 * annuity), rel=1e-5)


def test_hydrogen_is_sized_for_its_electrolyser_and_held_by_its_tank():
    hydrogen = replace(HYDROGEN, retention_per_month=1)
    equipment = Equipment(battery=replace(BATTERY, max_size=0), hydrogen=hydrogen)
    assert size(day_and_night(), equipment, 1e-6).sizes == pytest.approx([1 / 0.65**2, 0, 1 / 0.65**2], rel=1e-4)
    small = replace(equipment, hydrogen=replace(hydrogen, level_kwh=Limit(6)))
    assert size(day_and_night(), small, 1e-6).sizes[2] == pytest.approx(6 / 0.65 / 12, rel=1e-4)


def test_a_device_is_bought_again_when_its_life_ends():
    prices = day_and_night().investment_eur(
        Equipment(pv=Pv(lifetime_years=8), battery=replace(BATTERY, lifetime_years=30))
    )
    assert prices == pytest.approx([1000 * (1 + 1.02**-8 + 1.02**-16), 500, 14_000])


@pytest.mark.parametrize("solve", [size, lambda horizon, equipment: size_written_out([horizon], equipment)])
@pytest.mark.parametrize(("feed_in", "pv_limit"), [((0.05, 0), np.inf), ((0, 0.5), 1)])
def test_an_unbounded_problem_says_so(solve, feed_in, pv_limit):
    with pytest.raises(InputError, match=r"unbounded.*max_kwp"):
        solve(day_and_night(purchase=(0.1, 0.5), feed_in=feed_in), Equipment(pv=Pv(max_size=pv_limit)))


def test_off_the_grid_no_store_is_charged_with_unserved_energy():
    night_first = Profile(12.0, np.array([0, 1.0]), np.array([0.1, 1]), np.full(2, 10.0), np.zeros(2), (2,), 365)
    horizon = Horizon(night_first, years=1)
    dispatch = settle(horizon, Equipment(), np.array([1, 10, 1.0]), np.array([[0, 5, 0], [0, 2, 0.0]]))
    assert -dispatch.balance_kw == pytest.approx([0.1, 0])


@pytest.mark.parametrize("start", ["empty", "cyclic"])
@pytest.mark.parametrize("seed", [12, 13, 54, 88, 120, 135])  # efficient stores, for which such a charge is a near tie
def test_at_one_price_no_store_charges_while_demand_is_unserved(problem, replay, seed, start):
    (horizon,), equipment = problem(seed, start)
    price = np.full_like(horizon.profile.demand_kw, horizon.purchase_eur_per_kwh.max())
    horizon = replace(horizon, profile=replace(horizon.profile, purchase_eur_per_kwh=price))
    mean_kw = horizon.demand_kw.mean()
    sizes = mean_kw * np.random.default_rng(seed).choice([0, 0.5, 3, 100], 3)
    for found in (operate(horizon, equipment, sizes), size(horizon, equipment)):
        dispatch = found.worst
        charge_kw = np.maximum(dispatch.store_kw, 0).sum(axis=0)
        assert np.minimum(charge_kw, -dispatch.balance_kw).max() <= 1e-9 * mean_kw
        assert replay(dispatch) == pytest.approx(found.lec)
        assert found.gap <= 1e-4


def test_costs_that_span_many_orders_of_magnitude_still_converge():
    sun = np.random.default_rng(0).uniform(0.02, 0.3, 365)
    profile = Profile(24.0, sun, np.ones(365), np.full(365, 1e4), np.zeros(365), (365,))
    assert size(Horizon(profile, years=25, discount_rate=0.5), Equipment()).gap <= 1e-4
