from dataclasses import replace

import numpy as np
import pytest

from anmctl.studies.microgrid.method.equipment import BATTERY, HYDROGEN, Equipment, Limit, Pv
from anmctl.studies.microgrid.method.horizon import Horizon, Profile


def draw_profile(random, steps, step_h, scale_kw):
    sun = np.maximum(np.sin(np.arange(steps) * 2 * np.pi / random.integers(4, 13)), 0) * random.random(steps)
    purchase = random.choice([0.2, 2, 20]) * (random.random(steps) if random.random() < 0.5 else np.ones(steps))
    feed_in = purchase * random.choice([0, 0, 0.2, 1]) * (random.random(steps) < random.choice([0.5, 1]))
    demand = scale_kw * (0.01 + random.random(steps)) * (np.arange(steps) % 7 < 6)
    return Profile(step_h, sun, demand, purchase, feed_in, (steps,), 8760 / (steps * step_h))


def draw_equipment(random, scale_kw, bounded):
    def device(default, price_eur, **more):
        low = scale_kw * random.choice([0, 0, 0, 0.3])
        high = low + scale_kw * random.choice([0, 1, 30, 30, 30] + [np.inf] * (0 if bounded else 5))
        price_eur *= 10 ** random.uniform(-1.5, 0.3)
        lifetime = random.choice([20, 1.5])
        return replace(default, price_eur=price_eur, lifetime_years=lifetime, min_size=low, max_size=high, **more)

    def physics():
        return {
            "charge_efficiency": random.choice([0.6, 0.9, 1]),
            "discharge_efficiency": random.choice([0.5, 0.95, 1]),
            "retention_per_month": random.choice([1, 0.99, 1e-6]),
        }

    power = [None, Limit(0.3 * scale_kw), Limit(per_size=0.25)][random.integers(3)]
    tank = [None, None, Limit(2 * scale_kw), Limit(0)][random.integers(4)]
    return Equipment(
        device(Pv(), 1000, relative_yield=random.choice([1, 0.8])),
        device(BATTERY, 500, power_kw=power, **physics()),
        device(HYDROGEN, 1500, level_kwh=tank, **physics()),
    )


def draw_problem(seed, start, scenarios=1):
    """Short scenarios and equipment, with every option of the model drawn at random."""
    random = np.random.default_rng(seed)
    steps, step_h, scale_kw = random.integers(2, 40), random.choice([0.25, 1, 3]), random.choice([0.05, 1, 1000])
    years, rate = int(random.integers(1, 4)), random.choice([0, 0.02, 0.2])
    horizons = [Horizon(draw_profile(random, steps, step_h, scale_kw), years, rate, start) for _ in range(scenarios)]
    feeds_in = any(horizon.feed_in_eur_per_kwh.any() for horizon in horizons)
    return horizons, draw_equipment(random, scale_kw, bounded=feeds_in)


def replay_dispatch(dispatch, closes=True):
    """Apply the powers through (A.17) and (A.18), check every limit, and return the LEC by (A.22) and (A.31)."""
    horizon, step_h = dispatch.horizon, dispatch.horizon.step_h
    slack = 1e-8 * max(horizon.demand_kw.max(), dispatch.levels_kwh.max())
    assert np.all(dispatch.sizes >= dispatch.equipment.min_sizes)
    assert np.all(dispatch.sizes <= dispatch.equipment.max_sizes)
    stores = zip(dispatch.equipment.stores, dispatch.sizes[1:], dispatch.store_kw, dispatch.levels_kwh, strict=True)
    for store, size, powers, reported in stores:
        levels = [reported[0] if horizon.cyclic else 0]
        for power in powers.tolist():
            factor = store.charge_efficiency if power >= 0 else 1 / store.discharge_efficiency
            levels.append(store.retention_per_month ** (step_h / 730) * levels[-1] + factor * power * step_h)
        assert np.abs(np.array(levels) - reported).max() <= slack
        assert min(levels) >= -slack
        assert store.level_kwh is None or max(levels) <= store.level_kwh.at(size) + slack
        assert store.power_kw is None or np.abs(powers).max() <= store.power_kw.at(size) + slack
        assert not horizon.cyclic or -slack <= levels[-1] - levels[0] <= (slack if closes else np.inf)

    pv_kw = dispatch.sizes[0] * dispatch.equipment.pv.relative_yield * horizon.pv_per_wp
    balance = pv_kw - horizon.demand_kw - dispatch.store_kw.sum(axis=0)
    assert np.abs(balance - dispatch.balance_kw).max() <= slack
    spent = -balance * np.where(balance >= 0, horizon.feed_in_eur_per_kwh, horizon.purchase_eur_per_kwh)
    eur, kwh = horizon.investment_eur(dispatch.equipment) @ dispatch.sizes, 0
    for year in range(1, horizon.years + 1):
        within = horizon.year == (1 if horizon.cyclic else year)
        hours = step_h * horizon.profile.repeats_per_year / (1 + horizon.discount_rate) ** year
        eur, kwh = eur + hours * spent[within].sum(), kwh + hours * horizon.demand_kw[within].sum()
    return eur / kwh


@pytest.fixture(scope="session")
def problem():
    return draw_problem


@pytest.fixture(scope="session")
def replay():
    return replay_dispatch
