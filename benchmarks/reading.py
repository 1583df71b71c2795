"""The memory and time of reading a year of one-minute data in 100 columns."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from anmctl.formats.series import read_series
from benchmarks.harness import Targets, in_fresh_process, timed

ROWS = 365 * 24 * 60
COLUMNS = 100
TENTH_ROWS = ROWS // 10
DISTINCT_ROWS = 997  # a prime, so that a row out of place changes the values
MOST_MB = 2e9 / 2**20


def values_of(rows: int, column: int) -> np.ndarray:
    return np.resize(np.random.default_rng(column).uniform(0, 1000, DISTINCT_ROWS).round(3), rows)


def write_meters(path: Path, rows: int) -> None:
    """Energy a minute, stamped in local time, so that the clock changes twice and every column is converted."""
    distinct = np.array([values_of(DISTINCT_ROWS, column) for column in range(COLUMNS)]).T
    texts = [",".join(map(str, row)) for row in distinct.tolist()]
    times = pd.date_range("2023-01-01", periods=rows, freq="min", tz="Europe/Brussels").tz_localize(None)
    with path.open("w") as file:
        print("time", *(f"meter {column} (Wh)" for column in range(COLUMNS)), sep=",", file=file)
        for row, time in enumerate(times.astype(str)):
            print(time, texts[row % DISTINCT_ROWS], sep=",", file=file)


def read(path: Path, rows: int) -> float:
    """CPU seconds to read every column in kW, at the file's own step."""
    seconds, series = timed(lambda: read_series(path, unit="kW"))
    assert len(series.columns) == COLUMNS
    for column, values in enumerate(series.columns.values()):
        np.testing.assert_allclose(values, values_of(rows, column) * 60 / 1000)
    return seconds


def main() -> None:
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        tenth, year = Path(folder, "tenth.csv"), Path(folder, "year.csv")
        write_meters(tenth, TENTH_ROWS)
        write_meters(year, ROWS)
        # Each is read in a new process, so that neither finds its memory ready.
        tenth_seconds = min(in_fresh_process(read, tenth, TENTH_ROWS)[1] for _ in range(2))
        megabytes, seconds = in_fresh_process(read, year, ROWS)
        size = year.stat().st_size / 2**20
    print(f"{ROWS:,} rows of {COLUMNS} columns, {size:.0f} MB: {seconds:.1f} s, and {tenth_seconds:.2f} s for a tenth")
    targets.at_most("peak MB of the process", megabytes, round(MOST_MB))
    targets.at_most("time for ten times the rows", seconds / tenth_seconds, 12)
    targets.finish()


if __name__ == "__main__":
    main()
