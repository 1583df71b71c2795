"""Gathers stored runs into runs.csv and summary.csv, a cell at a time, so that memory stays flat."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from anmctl.arrays import Floats
from anmctl.experiment.spec import SAFEGUARDED_POLICIES
from anmctl.formats.output import csv_text, write_atomically
from anmctl.formats.step_columns import TIME_OF_YEAR, cost_headings
from anmctl.runner.store import Store
from anmctl.studies.campaign.release_marks import is_added_later, is_first_release

Row = dict[str, Any]

_NAMES = ("cell", "group", "label")
_NO_FIGURES = ("status", "error", "traceback", TIME_OF_YEAR)
_WITH_INTERVAL = (
    "return", "cost_eur", "penalty_eur", "unsafe_steps", "unsafe_pct", "unsafe_hours",
    "total_cost_eur", "total_penalty_eur", "curtailed_mwh",
)  # fmt: skip
_PERCENTILES = {"min": 0, "p05": 5, "p25": 25, "p50": 50, "p75": 75, "p95": 95, "p99": 99, "max": 100}
# So that the tables have these columns even if every run failed.
_FIRST_FIGURES = (
    "return", "curtailment_eur", "flex_eur", "loss_eur", "penalty_eur", "unsafe_steps", "fallbacks",
    "decision_ms_mean", "decision_ms_max", "solver_ms_mean", "storage_eur", "tap_eur", "cost_eur", "steps",
    "unsafe_pct", "safeguard_steps", "node_limit_steps", "time_limit_steps", "failed_steps", "stalled_steps",
    "inexact_steps",
)  # fmt: skip


def interval(values: ArrayLike) -> tuple[float, float]:
    """The mean, and the half-width of its 95% Student interval. NaN where there are too few values."""
    sample = np.asarray(values, float)
    if len(sample) < 2:
        return float(sample[0]) if len(sample) else math.nan, math.nan
    return float(sample.mean()), float(stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / math.sqrt(len(sample)))


class Tables:
    """The rows of runs.csv and summary.csv, from whatever runs are stored.

    A `snapshot` reads each run once and keeps it, so that its tables agree while workers add to the folder.
    """

    def __init__(self, store: Store, snapshot: bool = False) -> None:
        self.store, self.manifest = store, store.manifest()
        self._record = cache(store.record) if snapshot else store.record
        self.cells = [{key: cell[key] for key in cell if key != "grid"} for cell in self.manifest["cells"]]
        self._first_release = is_first_release(self.manifest)
        if self._first_release:
            _mark_unguarded(self.cells)
        self.keys = [key for key in self.cells[0] if key not in _NAMES]
        # Each case has its own generators, so the columns are those of one good run of every cell.
        good = (next((r for _, r in self._records(cell["cell"]) if r["status"] == "ok"), {}) for cell in self.cells)
        names = dict.fromkeys([*_FIRST_FIGURES, *(name for record in good for name in record)])
        self.figures = [name for name in names if name not in (*_NO_FIGURES, *self.keys)]
        if self._first_release:
            self.figures.append("added_later")
        first_step = [TIME_OF_YEAR] if TIME_OF_YEAR in names else []
        self.runs_header = [*self.keys, "run", "status", *first_step, *self.figures, "steps_file", *_NAMES, "error"]

    def run_rows(self, cell: Mapping[str, Any]) -> Iterator[Row]:
        for run, record in self._records(cell["cell"]):
            steps_file = (self.store.run_folder(cell["cell"], run) / "steps.csv").relative_to(self.store.folder)
            row = record | dict(cell) | {"run": run}
            if record["status"] == "ok":
                row["steps_file"] = steps_file.as_posix()
                if self._first_release:
                    row["added_later"] = int(is_added_later(record))
                    row.setdefault("safeguard_steps", 0)
            yield {name: row.get(name) for name in self.runs_header}

    def summary_row(self, cell: Mapping[str, Any]) -> Row:
        good, failed, figures = [], 0, []
        for run in self.run_rows(cell):
            if run["status"] == "ok":
                good.append(run["run"])
                figures.append(np.array([run[name] for name in self.figures], float))
            else:
                failed += 1
        row = {key: cell[key] for key in self.keys} | {"runs": len(good), "failed": failed}
        for name, values in zip(self.figures, np.reshape(figures, (-1, len(self.figures))).T, strict=True):
            values = values[~np.isnan(values)]
            row[name], half_width = interval(values)
            if name in _WITH_INTERVAL or name in cost_headings():
                row[f"{name}_ci95"] = half_width
            elif len(values) and name in (
                "vm_min_pu",
                "vm_max_pu",
                "loading_max_pct",
                "gap_max",
                "cone_gap_max",
                "drift_max",
            ):
                row[name] = float(values.min() if name == "vm_min_pu" else values.max())
        for name, times in self.timings(cell["cell"], good).items():
            quantiles = np.percentile(times, list(_PERCENTILES.values())) if good else [math.nan] * len(_PERCENTILES)
            row |= {f"{name}_{suffix}": float(value) for suffix, value in zip(_PERCENTILES, quantiles, strict=True)}
        return row | {name: cell[name] for name in _NAMES}

    def timings(self, cell: str, runs: Sequence[int]) -> dict[str, Floats]:
        """Of every step of these runs."""
        parts: dict[str, list[Floats]] = {"solver_ms": [np.empty(0)], "decision_ms": [np.empty(0)]}
        for run in runs:
            for name, values in self.store.detail(cell, run, list(parts)).items():
                parts[name].append(values)
        return {name: np.concatenate(values) for name, values in parts.items()}

    def write(self) -> list[Row]:
        """Write both files, and return the summary."""
        runs = (list(row.values()) for cell in self.cells for row in self.run_rows(cell))
        write_atomically(self.store.folder / "runs.csv", csv_text(self.runs_header, runs))
        summary = [self.summary_row(cell) for cell in self.cells]
        text = csv_text(list(summary[0]), (list(row.values()) for row in summary))
        write_atomically(self.store.folder / "summary.csv", text)
        return summary

    def _records(self, cell: str) -> Iterator[tuple[int, Row]]:
        for run in range(self.manifest["spec"]["runs"]):
            if (record := self._record(cell, run)) is not None:
                yield run, record


def _mark_unguarded(cells: list[Row]) -> None:
    """The first release had no such key, and its policies were those that `safeguard: false` gives now."""
    if any(cell["policy"] in SAFEGUARDED_POLICIES for cell in cells):
        for cell in cells:
            cell["safeguard"] = "false" if cell["policy"] in SAFEGUARDED_POLICIES else None
