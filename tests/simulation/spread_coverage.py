"""How often recorded series leave their learned forecasts. `python -m tests.simulation.spread_coverage` prints it."""

import time
from pathlib import Path

import numpy as np

from anmctl.formats.importing.simbench_source import TYPICAL_GRID, recorded_year, simbench_tables
from anmctl.formats.series import read_series
from anmctl.processes.season import QUARTERS
from anmctl.processes.spread import WINDOW_ROWS, LearnedSpread

SAMPLES = 333  # an exact forecast's highest sample is passed once in 334 times: 0.3%
LONG_HORIZON = 8
LONG_SAMPLES = 39  # an exact forecast's range is left twice in 40 times: 5%
ROUND_OFF = 1e-4
MAST = Path(__file__).parents[2] / "cases" / "series" / "wind-mast.csv"
MAST_RATED_MS = 9.35
PASTS = {"1 to 96 rows": (1, QUARTERS), "1 to 4 days": (QUARTERS, 4 * QUARTERS), "14 days": (WINDOW_ROWS, WINDOW_ROWS)}

# None of these was looked at while the method's constants were chosen.
HELD_OUT = {
    "Sun": ["PV3", "PV7"],
    "Wind power": ["WP4", "WP7"],
    "Feeder sun": ["lv_rural1", "lv_rural2", "lv_rural3", "lv_semiurb4"],
    "Demand, P and Q": [f"{name}_{part}load" for name in ("G3-A", "L0-A", "lv_rural2") for part in "pq"],
}


def mast_speeds():
    return read_series(MAST, ["speed_ms"], step_minutes=15).require_complete("speed_ms")[:, None]


def misses_pct(series, nominal, past, trials):
    """At random presents of `series` (rows, columns), which start at midnight, with `past[0]` to `past[1]` rows."""
    rng, misses = np.random.default_rng(0), []
    for row in rng.integers(WINDOW_ROWS, len(series) - LONG_HORIZON, trials):
        seen = series[row + 1 - rng.integers(*past, endpoint=True) : row + 1]
        spread = LearnedSpread.of(seen, int(row % QUARTERS), np.full(series.shape[1], nominal))
        errors = spread.sample(1, SAMPLES, rng)[:, 0] - series[row + 1]
        later = spread.sample(LONG_HORIZON, LONG_SAMPLES, rng)[:, -1] - series[row + LONG_HORIZON]
        above = errors.max(axis=0) < -ROUND_OFF
        below = errors.min(axis=0) > ROUND_OFF
        sum_above = errors.sum(axis=1).max() < -ROUND_OFF
        outside_later = (later.max(axis=0) < -ROUND_OFF) | (later.min(axis=0) > ROUND_OFF)
        misses.append([above.mean(), below.mean(), sum_above, outside_later.mean()])
    return dict(zip(("above", "below", "sum above", "outside later"), 100 * np.mean(misses, axis=0), strict=True))


def main(trials=4000):
    year = recorded_year(simbench_tables(TYPICAL_GRID)).columns
    tables = {kind: np.column_stack([year[name] for name in names]) for kind, names in HELD_OUT.items()}
    for kind, series in (tables | {"Wind speed": mast_speeds()}).items():
        for label, past in PASTS.items():
            misses = misses_pct(series, MAST_RATED_MS if kind == "Wind speed" else 1.0, past, trials)
            print(f"| {kind} | {label} | " + " | ".join(f"{share:.2f}" for share in misses.values()) + " |", flush=True)
    window = np.hstack(list(tables.values()))[:WINDOW_ROWS]
    began = time.process_time()
    for _ in range(100):
        LearnedSpread.of(window, 0, np.ones(window.shape[1])).sample(1, SAMPLES, np.random.default_rng(0))
    print(f"{10 * (time.process_time() - began):.1f} ms to learn and sample {window.shape[1]} series")


if __name__ == "__main__":
    main()
