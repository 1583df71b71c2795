"""The files of the first release, and what it means for today's code to hold to them.

`written/` is what commit 44e296b made of `inputs/`, by scripts/write_release_files.py. Never write it with later code.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

INPUTS = Path(__file__).with_name("inputs")
WRITTEN = Path(__file__).with_name("written")
API_PAGE = WRITTEN / "api.md.txt"
GYMNASIUM_PAGE = WRITTEN / "gymnasium.md.txt"


def copy_files(folder):
    """Puts the inputs and what the release wrote side by side, as it had them."""
    for source in (INPUTS, WRITTEN):
        shutil.copytree(source, folder, dirs_exist_ok=True)


def read_json(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def read_columns(path):
    """A CSV file by column, less the times that its work took. A blank cell is None."""
    with Path(path).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return {name: [None if _is_timing(name) else _value(row[name]) for row in rows] for name in rows[0]}


def assert_holds(then, now, tolerance=1e-6, place=""):
    """All that `then` holds is in `now`. Keys may have been added."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{place}/{key} is gone"
            assert_holds(value, now[key], tolerance, f"{place}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for index, value in enumerate(then):
            assert_holds(value, now[index], tolerance, f"{place}[{index}]")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=tolerance, abs=tolerance, nan_ok=True), place
    else:
        assert now == then, place


def _is_timing(column):
    return column == "seconds" or column.startswith(("decision_ms", "solver_ms"))


def _value(text):
    try:
        return float(text)
    except ValueError:
        return text or None
