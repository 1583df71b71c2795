"""A three-bus feeder with a wind farm at its end, driven by recorded series."""

from datetime import datetime, timedelta

import numpy as np

START = datetime(2030, 3, 1)

CASE = """
format: anmctl-case/1
name: windy
base_mva: 1
slack: {bus: a, vm_pu: 1.02}
prices: {market: [45, 38, 35, 31, 30, 34, 41, 48, 53, 55, 56, 57, 54, 51, 47, 46, 47, 52, 59, 60, 54, 52, 51, 49]}
loss_price: market
processes:
  wind: {series: series.csv, column: wind}
  demand: {series: series.csv, column: demand, known: true}
buses:
- {name: a, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: b, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: c, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
branches:
- {name: feed, from_bus: a, to_bus: b, r_pu: 0.001, x_pu: 0.004, rating_mva: 20}
- {name: tail, from_bus: b, to_bus: c, r_pu: 0.004, x_pu: 0.003, rating_mva: 4}
loads:
- {name: mill, bus: c, process: demand, scale_mw: 1, flex: {fee_eur: 0.05, signal_mw: [0.3, 0.3, 0, -0.3, -0.3]}}
generators:
- {name: farm, bus: c, process: wind, scale_mw: 10, control: {price: market}}
"""


def wind_levels(days, mean, gust, seed=0):
    """An autoregression about `mean`, whose steps have the deviation `gust`. Both may be given a quarter-hour."""
    rng, rows = np.random.default_rng(seed), 96 * days
    gusts, away = gust * rng.standard_normal(rows), np.zeros(rows)
    for row in range(1, rows):
        away[row] = 0.9 * away[row - 1] + gusts[row]
    return np.clip(mean + away, 0, 1)


def write_series(path, **columns):
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    lines = [
        ",".join([f"{START + timedelta(minutes=15 * i):%Y-%m-%d %H:%M}", *("" if x != x else repr(x) for x in row)])
        for i, row in enumerate(rows)
    ]
    path.write_text("\n".join([",".join(["time", *columns]), *lines]) + "\n")
    return path


def demand_levels(rows):
    return 0.7 + 0.2 * np.sin(2 * np.pi * np.arange(rows) / 96)


def write_case(folder, wind, more=""):
    write_series(folder / "series.csv", wind=wind, demand=demand_levels(len(wind)))
    (folder / "case.yaml").write_text(CASE + more)
    return folder / "case.yaml"


def regime_change(days, change_day, seed=0):
    """Light, steady wind, and from `change_day` on strong, gusty wind."""
    is_later = np.arange(96 * days) >= 96 * change_day
    return wind_levels(days, np.where(is_later, 0.5, 0.2), np.where(is_later, 0.05, 0.01), seed)
