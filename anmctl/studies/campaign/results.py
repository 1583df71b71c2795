"""Reads a results folder, finished or not."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from anmctl.arrays import Floats
from anmctl.errors import InputError, suggest
from anmctl.experiment.sweep import CONDITION_KEYS
from anmctl.formats.output import unshield
from anmctl.formats.step_columns import STEP_COLUMNS
from anmctl.runner.store import Store, damaged
from anmctl.studies.campaign.grid_file import timeline_of
from anmctl.studies.campaign.summary import Row, Tables
from anmctl.timeline import Timeline

_GRID_KEYS = {"slack", "buses", "branches", "loads", "generators", "services"}


class Results:
    """An experiment's results. A cell is named by its id, which the tables hold in their column `cell`."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self._store = Store(self.folder)
        self._tables = Tables(self._store, snapshot=True)
        self.manifest = self._tables.manifest
        self.name: str = self.manifest["name"]
        self.planned_runs: int = self.manifest["spec"]["runs"]
        self.condition_keys = [key for key in self._tables.keys if key.partition(".")[0] in CONDITION_KEYS]
        self.policy_keys = [key for key in self._tables.keys if key not in self.condition_keys]
        self._grids = {cell["cell"]: cell["grid"] for cell in self.manifest["cells"]}

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    @cached_property
    def cells(self) -> pd.DataFrame:
        """A row a cell: its keys, its id, the name of its conditions (`group`) and of its policy (`label`)."""
        return self._frame(self._tables.cells, list(self._tables.cells[0]))

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row a stored run, as in runs.csv."""
        tables = self._tables
        frame = self._frame([row for cell in tables.cells for row in tables.run_rows(cell)], tables.runs_header)
        return frame.astype({name: float for name in tables.figures if frame[name].dtype == object})

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row a cell, as in summary.csv."""
        rows = [self._tables.summary_row(cell) for cell in self._tables.cells]
        return self._frame(rows, list(rows[0]))

    def steps(self, cell: str, run: int = 0) -> pd.DataFrame:
        """A row a step, as in the run's steps.csv."""
        path = self._store.run_folder(cell, self._finished(cell, run)) / "steps.csv"
        text = dict.fromkeys(("status", "unmet"), unshield)
        try:
            steps = pd.read_csv(path, converters=text, float_precision="round_trip").rename(columns=unshield)
        except ValueError:
            raise damaged(path) from None
        if steps.empty or not set(STEP_COLUMNS) <= set(steps.columns):
            raise damaged(path)
        return steps

    def timings(self, cell: str) -> dict[str, Floats]:
        """`decision_ms` and `solver_ms` of every step of the cell's finished runs."""
        runs = self.runs
        return self._tables.timings(cell, runs["run"][(runs["cell"] == cell) & (runs["status"] == "ok")].tolist())

    def detail(self, cell: str, run: int = 0) -> dict[str, np.ndarray]:
        """The arrays of the run's detail.npz: where the grid was congested and, for the first runs, when."""
        return self._store.detail(cell, self._finished(cell, run))

    def scenarios(self, cell: str, run: int = 0) -> dict[int, tuple[Floats, Floats]]:
        """By step: the scenarios' probabilities, and their potential (scenarios, horizon, generators) in MW."""
        detail = self.detail(cell, run)
        steps = [int(name.rpartition("_")[2]) for name in detail if name.startswith("probability_")]
        return {step: (detail[f"probability_{step}"], detail[f"potential_mw_{step}"]) for step in sorted(steps)}

    def grid(self, cell: str) -> dict[str, Any]:
        """The cell's topology, limits and devices."""
        path = self._store.grid_file(self._grids[self._known(cell)])
        try:
            grid = json.loads(path.read_bytes())
        except ValueError:
            raise damaged(path) from None
        if not isinstance(grid, dict) or not grid.keys() >= _GRID_KEYS:
            raise damaged(path)
        return grid

    def timeline(self, cell: str) -> Timeline:
        return timeline_of(self.grid(cell))

    def _known(self, cell: str) -> str:
        if cell not in self._grids:
            raise InputError(f"has no cell {cell!r}", suggest(str(cell), self._grids), self.folder)
        return cell

    def _finished(self, cell: str, run: int) -> int:
        if (status := self._store.status(self._known(cell), run)) != "ok":
            cause = f"run {run} of cell {cell} {'failed' if status == 'failed' else 'is not there'}"
            raise InputError(cause, "Choose a run whose status is ok in runs.csv.", self.folder)
        return run

    def _frame(self, rows: list[Row], header: list[str]) -> pd.DataFrame:
        """Keys stay as they were given: pandas would turn 3 and None into 3.0 and NaN."""
        frame = pd.DataFrame(rows, columns=header)
        for key in self._tables.keys:
            frame[key] = pd.Series([row[key] for row in rows], dtype=object)
        return frame


def read_results(folder: str | os.PathLike[str]) -> Results:
    """The results that `simulate`, `bench`, `submit` or `run_experiment` left in a folder."""
    return Results(folder)
