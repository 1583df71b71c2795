"""The layout of a results folder, and the storing of one run.

A run's files are its own, so any number of processes share a folder with no lock. `run.json` is written last, and
atomically: a run without it is not there.
"""

import io
import json
import time
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from anmctl.devices.registry import KINDS
from anmctl.errors import InputError
from anmctl.formats.json_file import read_json
from anmctl.formats.output import csv_text, write_atomically

FORMAT = "anmctl-results/1"
MAX_RUNS = 100_000

_PARTS = ("steps.csv", "detail.npz")


_Id = Annotated[str, Field(pattern=r"^[0-9][^/\\:\x00]*$")]  # one path component


class _Cell(BaseModel):
    cell: _Id
    grid: _Id
    group: str
    label: str


class _Spec(BaseModel):
    runs: int = Field(ge=1, le=MAX_RUNS)


class _Manifest(BaseModel):
    """What readers rely on."""

    name: str
    spec: _Spec
    inputs: dict[str, str]
    cells: list[_Cell] = Field(min_length=1)


@dataclass(frozen=True)
class Store:
    folder: Path

    @property
    def manifest_file(self) -> Path:
        return self.folder / "manifest.json"

    def manifest(self) -> dict[str, Any]:
        if not self.manifest_file.is_file():
            raise InputError(
                "is not a results folder", "Give the folder that `simulate` or `bench` wrote.", self.folder
            )
        document = read_json(self.manifest_file, FORMAT)
        document.validate(_Manifest)
        return document.data

    def grid_file(self, grid: str) -> Path:
        return self.folder / "grids" / f"{grid}.json"

    def run_folder(self, cell: str, run: int) -> Path:
        return self.folder / "runs" / cell / f"{run:04}"

    def write_run(
        self,
        cell: str,
        run: int,
        record: Mapping[str, Any],
        columns: Mapping[str, np.ndarray],
        detail: Mapping[str, Any],
    ) -> None:
        folder = self.run_folder(cell, run)
        for draft in folder.glob(".*.part"):
            with suppress(FileNotFoundError):
                if time.time() - draft.stat().st_mtime > 1:  # left by a killed process
                    draft.unlink()
        # Orders keep every digit, so that a replay of steps.csv is exact.
        in_full = tuple(f".{order.column}" for kind in KINDS for order in kind.ORDERS)
        cells = [_cells(name, values, name.endswith(in_full)) for name, values in columns.items()]
        write_atomically(folder / "steps.csv", csv_text(list(columns), zip(*cells, strict=True)))
        archive = io.BytesIO()
        np.savez_compressed(archive, **detail)
        write_atomically(folder / "detail.npz", archive.getvalue())
        self.write_record(cell, run, record)

    def write_record(self, cell: str, run: int, record: Mapping[str, Any]) -> None:
        write_atomically(self.run_folder(cell, run) / "run.json", json.dumps(record, indent=1) + "\n")

    def record(self, cell: str, run: int) -> dict[str, Any] | None:
        """None for a run that is missing, or that has lost a part: it is then done again."""
        folder = self.run_folder(cell, run)
        try:
            record = json.loads((folder / "run.json").read_bytes())
            whole = record["status"] == "failed" or all((folder / name).stat().st_size for name in _PARTS)
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None
        return record if whole else None

    def detail(self, cell: str, run: int, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        path = self.run_folder(cell, run) / "detail.npz"
        try:
            with np.load(path, allow_pickle=False) as archive:
                return {name: archive[name] for name in names or archive}
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            raise damaged(path) from None

    def status(self, cell: str, run: int) -> str:
        """ok, failed or missing."""
        return (self.record(cell, run) or {"status": "missing"})["status"]


def damaged(path: Path) -> InputError:
    return InputError("is damaged", "Remove it, and run the experiment's command again to make it anew.", path)


def _cells(name: str, values: np.ndarray, in_full: bool) -> list[Any]:
    if values.dtype.kind != "f":
        return (values.astype(int) if values.dtype == bool else values).tolist()
    if not in_full:
        values = values.round(3 if name.endswith("_ms") else 10)
    return np.where(np.isposinf(values), np.nan, values + 0.0).tolist()  # adding 0 turns −0 into 0
