"""A battery's earnings over a year of hourly prices: the look-ahead with a day's horizon, against the year's optimum.

    python -m benchmarks.battery_year [--days 365] [--seed 0] [--network linear] [--engine fast]

The optimum is written here for SciPy's HiGHS, and shares no code with the planners. Prices are drawn from a seed.
"""

import argparse
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.signal import lfilter

import anmctl
from anmctl.arrays import Floats

TARGET_SHARE = 0.98
START = datetime(2029, 12, 31, 22, tzinfo=UTC)  # the initial state: the hour before the new year in Brussels

CAPACITY_MWH = 4.0
POWER_MW = 1.0
EFFICIENCY = 0.92  # each way


class Earnings(NamedTuple):
    policy_eur: float
    optimum_eur: float


def hourly_prices(days: int, seed: int) -> Floats:
    """In €/MWh: two daily peaks, a dip at noon that is deepest on sunny summer days, and spells of wind."""
    rng = np.random.default_rng(seed)
    hour = np.arange(24 * days + 1)
    peaks = 25 * np.exp(-(((hour % 24 - 8) / 2) ** 2)) + 45 * np.exp(-(((hour % 24 - 19) / 2.5) ** 2))
    summer = 0.65 - 0.35 * np.cos(2 * np.pi * hour / 8760)
    sunshine = rng.uniform(0.1, 1, days + 1).repeat(24)[: len(hour)]
    noon = 170 * summer * sunshine * np.exp(-(((hour % 24 - 13) / 3) ** 2))
    wind = lfilter([1], [1, -0.97], rng.normal(0, 7, len(hour)))
    return (65 + peaks - noon - wind + rng.normal(0, 4, len(hour))).round(2)


def optimum_eur(prices: Floats) -> float:
    """From empty, knowing every price. It may cycle at a negative price, but not charge and discharge at once."""
    hours = len(prices)
    one = sparse.eye_array(hours)
    # The columns are charge, discharge, the level at the hour's end, and whether it charges.
    rows = sparse.block_array(
        [
            [-EFFICIENCY * one, one / EFFICIENCY, one - sparse.eye_array(hours, k=-1), None],
            [one, None, None, -POWER_MW * one],
            [None, one, None, POWER_MW * one],
        ]
    )
    whole = np.r_[np.zeros(3 * hours), prices < 0]  # at other prices, doing both at once cannot pay
    solved = milp(
        np.r_[prices, -prices, np.zeros(2 * hours)],
        constraints=LinearConstraint(rows, np.repeat([0, -np.inf, -np.inf], hours), np.repeat([0, 0, POWER_MW], hours)),
        bounds=Bounds(0, np.repeat([POWER_MW, POWER_MW, CAPACITY_MWH, 1], hours)),
        integrality=whole,
        options={"mip_rel_gap": 1e-4},
    )
    assert solved.success, solved.message
    return -float(solved.fun)


def write_case(folder: Path, prices: Floats, **battery: Any) -> Path:
    """A battery at the end of a short, strong line. The first price is that of the initial state."""
    lines = [f"{(START + timedelta(hours=hour)).isoformat()},{price}" for hour, price in enumerate(prices)]
    (folder / "prices.csv").write_text("\n".join(["time,price", *lines]))
    sizes = {"capacity_mwh": CAPACITY_MWH, "charge_mw": POWER_MW, "discharge_mw": POWER_MW}
    efficiencies = {"charge_efficiency": EFFICIENCY, "discharge_efficiency": EFFICIENCY}
    case = {
        "format": "anmctl-case/1",
        "name": "arbitrage",
        "step_minutes": 60,
        "timezone": "Europe/Brussels",
        "base_mva": 10,
        "slack": {"bus": "grid"},
        "prices": {"market": {"series": "prices.csv", "column": "price"}},
        "loss_price": "market",
        "processes": {"demand": {"value": 1}},
        "buses": [{"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.1} for name in ("grid", "site")],
        "branches": [{"from_bus": "grid", "to_bus": "site", "r_pu": 0.001, "x_pu": 0.002, "rating_mva": 20}],
        "loads": [{"name": "works", "bus": "site", "process": "demand", "scale_mw": 0.5}],
        "batteries": [{"name": "store", "bus": "site"} | sizes | efficiencies | battery],
    }
    (folder / "case.yaml").write_text(yaml.safe_dump(case))
    return folder / "case.yaml"


def earnings(folder: Path, prices: Floats, **keys: Any) -> Earnings:
    """`keys` are further ones of the spec."""
    spec = {"case": write_case(folder, prices), "scenarios": "perfect", "horizon": 24, "discount": 1, "runs": 1}
    results = anmctl.run_experiment(spec | {"steps": len(prices) - 1} | keys, folder / "results", jobs=1)
    delivered_mw = results.steps(results.cells["cell"][0])["store.delivered_mw"].to_numpy()
    return Earnings(float(delivered_mw @ prices[1:]), optimum_eur(prices[1:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--network", default="linear")
    parser.add_argument("--engine", default="fast")
    parser.add_argument("--scenarios", default="perfect", help="1 knows only the prices that are published")
    parser.add_argument("--discount", type=float, default=1.0)
    keys = vars(parser.parse_args())
    prices = hourly_prices(keys.pop("days"), keys.pop("seed"))
    with tempfile.TemporaryDirectory() as folder:
        earned = earnings(Path(folder), prices, **keys)
    share = earned.policy_eur / earned.optimum_eur
    print(f"{len(prices) - 1:,} hours, {np.count_nonzero(prices[1:] < 0)} of them negative, down to {prices.min():g}")
    print(f"look-ahead {earned.policy_eur:,.0f} EUR, optimum {earned.optimum_eur:,.0f} EUR: {share:.2%}")
    raise SystemExit(share < TARGET_SHARE)


if __name__ == "__main__":
    main()
