"""Forecasts of recorded series that have no model: `python -m benchmarks.spread`. It downloads demandlib's tables.

It uses the Python API alone. To judge another checkout, run this file by its path with that one on PYTHONPATH.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml

from anmctl import Action, Case, Simulator, load_case
from anmctl.arrays import Floats

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT))
from scripts.fit_builtin_models import SIMBENCH, package_file  # noqa: E402

LEAD_HOURS = (2, 24)  # besides the next step
COURSES = 39  # an outcome then has 40 ranks among them, of which 36 are the 90% interval
TAIL_SAMPLES = 333  # an exact forecast's highest sample is passed once in 334 times: 0.3%
ROUND_OFF = 1e-4
IDLE = 0.01  # of its peak: a series is not scored at a time of day at which it has been below this for a week
LONG_PAST_DAYS = 43

# The method's constants were chosen on other profiles.
SIMBENCH_GROUPS = {
    "Businesses": ["G1-B_pload", "G3-A_pload", "G4-A_pload", "G5-A_pload"],
    "Homes and farms": ["H0-B_pload", "H0-G_pload", "L0-A_pload", "L2-A_pload"],
    "Feeders": ["lv_rural2_pload", "lv_semiurb4_pload", "mv_rural_pload", "mv_urban_pload"],
    "Heat pumps": ["Air_Parallel_1_pload", "Soil_Alternative_2_pload"],
    "Car chargers": ["HLS_A_11.0_pload", "APLS_A_22.0_pload"],
    "PV": ["PV3", "PV7"],
    "Wind power": ["WP4", "WP7", "WP10"],
}


class Data(NamedTuple):
    rows: pd.DataFrame  # by time
    groups: dict[str, list[str]]
    timezone: str | None = None


def simbench_year() -> Data:
    folder = package_file("simbench", "1.6.3", SIMBENCH)
    tables = [
        pd.read_csv(folder / name, sep=";").drop(columns="time") for name in ("LoadProfile.csv", "RESProfile.csv")
    ]
    rows = pd.concat(tables, axis=1).clip(lower=0)
    rows.index = pd.date_range("2016-01-01", periods=len(rows), freq="15min", tz="Europe/Berlin")
    return Data(rows, SIMBENCH_GROUPS, "Europe/Berlin")


def bdew_year() -> Data:
    """The German standard profiles of 2025, which are free of noise, by month and kind of day."""
    times = pd.date_range("2025-01-01", "2026-01-01", freq="15min", inclusive="left")
    kind = np.select([times.weekday == 5, times.weekday == 6], [0, 1], 2)
    rows = pd.DataFrame(index=times)
    for name in ("h25", "g25", "l25"):
        path = package_file("demandlib", "0.2.2", f"demandlib/bdew/bdew_data/{name}.csv")
        table = pd.read_csv(path, skiprows=1, index_col=0).to_numpy()
        rows[name] = table[4 * times.hour + times.minute // 15, 3 * (times.month - 1) + kind]
    return Data(rows, {"BDEW profiles": list(rows)})


def shipped(name: str, column: str, label: str) -> Data:
    rows = pd.read_csv(ROOT / "cases" / name, index_col="time", parse_dates=True)
    return Data(rows, {label: [column]})


def case_of(data: Data, names: list[str]) -> tuple[Case, Floats]:
    """A load for each of these series, as a share of its peak; and the series (rows, names)."""
    rows = (data.rows[names] / data.rows[names].max()).round(5)
    entries = {
        "format": "anmctl-case/1",
        "name": "series",
        "base_mva": 1,
        "step_minutes": (rows.index[1] - rows.index[0]).seconds // 60,
        "slack": {"bus": "grid"},
        "prices": {"market": [0] * 24},
        "loss_price": "market",
        "buses": [{"name": bus, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.1} for bus in ("grid", "loads")],
        "branches": [{"from_bus": "grid", "to_bus": "loads", "r_pu": 1e-4, "x_pu": 1e-4, "rating_mva": 100}],
        "processes": {name: {"series": "rows.csv", "column": name} for name in names},
        "loads": [{"name": name, "bus": "loads", "process": name, "scale_mw": 1} for name in names],
    }
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(Path(folder, "rows.csv"), index_label="time")
        path = Path(folder, "case.yaml")
        path.write_text(yaml.safe_dump(entries | ({"timezone": data.timezone} if data.timezone else {})))
        return load_case(path), rows.to_numpy()


def print_scores(data: Data, forecasts: int) -> None:
    """From random presents, each with all the past that it can use."""
    names = [name for group in data.groups.values() for name in group]
    case, values = case_of(data, names)
    day = case.timeline.steps_a_day
    leads = np.array([1, *(hours * day // 24 for hours in LEAD_HOURS)])
    spread = (2 * np.arange(COURSES) - COURSES + 1) / (COURSES * (COURSES - 1))
    rng = np.random.default_rng(0)
    presents = rng.integers(LONG_PAST_DAYS * day, len(values) - day, forecasts)
    crps, is_inside, is_scored, is_above = [], [], [], []
    for row in presents.tolist():
        forecaster = Simulator(case, 1, run=row, first_row=row).forecaster()
        errors = np.sort(forecaster.sample(day, COURSES).load_mw[:, leads - 1] - values[row + leads], axis=0)
        crps.append(abs(errors).mean(axis=0) - np.tensordot(spread, errors, 1))
        rank = rng.integers((errors < -ROUND_OFF).sum(axis=0), (errors <= ROUND_OFF).sum(axis=0), endpoint=True)
        is_inside.append((rank >= 2) & (rank <= COURSES - 2))
        is_scored.append(values[row + leads - day * np.arange(1, 8)[:, None]].max(axis=0) > IDLE)
        highest = forecaster.sample(1, TAIL_SAMPLES).load_mw[:, 0].max(axis=0)
        is_above.append(values[row + 1] > highest + ROUND_OFF)
    for label, group in data.groups.items():
        columns = [names.index(name) for name in group]
        weights = np.array(is_scored)[..., columns]
        cells = []
        for scores, digits in ((crps, 2), (is_inside, 0)):
            means = 100 * np.average(np.array(scores)[..., columns], (0, 2), weights)
            cells.append(", ".join(f"{mean:.{digits}f}" for mean in means))
        print(f"| {label} | {' | '.join(cells)} | {100 * np.array(is_above)[:, columns].mean():.2f} |", flush=True)


def print_speed(data: Data) -> None:
    names = [name for name in data.rows if name.endswith("pload")][:80] + [f"PV{n}" for n in range(1, 9)]
    names += [f"WP{n}" for n in range(1, 13)]
    case, _ = case_of(data, names)
    simulator = Simulator(case, 3 * 96, first_row=100 * 96)
    seconds = []
    while not simulator.done:
        began = time.process_time()
        forecaster = simulator.forecaster()
        forecaster.sample(1, 300)
        forecaster.sample(96, 32)
        seconds.append(time.process_time() - began)
        simulator.step(Action.idle(case))
    print(f"{1e3 * np.mean(seconds[96:]):.1f} ms a step for 300 next values and 32 days ahead of {len(names)} series")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--forecasts", type=int, default=500, help="for each line; 0 measures the speed alone")
    forecasts = parser.parse_args().forecasts
    year = simbench_year()
    others = (
        bdew_year(),
        shipped("microgrid/colorado.csv", "pv_per_wp", "Measured PV, hourly"),
        shipped("series/wind-mast.csv", "speed_ms", "Wind speed, 10 minutes"),
    )
    for data in (year, *others) if forecasts else ():
        print_scores(data, forecasts)
    print_speed(year)


if __name__ == "__main__":
    main()
