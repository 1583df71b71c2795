import csv
import json
from pathlib import Path

import numpy as np
import pytest
import yaml


@pytest.fixture(autouse=True)
def in_this_process(request):
    """Only the tests that ask for `real_workers` have them."""
    if "real_workers" not in request.fixturenames:
        request.getfixturevalue("no_workers")


@pytest.fixture
def real_workers():
    pass


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes text, or keys as YAML, into the test's folder, which is the current one."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False))
        return path

    return write


@pytest.fixture
def feeder(write):
    """Writes a three-bus case with every kind of device, and 13 rows of wind. Returns the case's keys."""
    times = (f"2021-06-01 {6 + row // 4:02}:{row % 4 * 15:02}" for row in range(13))
    wind = [0.2, 0.5, 1, 1, 0.9, 0.3, 0, 0.6, 1, 1, 0.4, 0.2, 0.8]
    write("wind.csv", "time,wind\n" + "".join(f"{time},{value}\n" for time, value in zip(times, wind, strict=True)))
    case = {
        "format": "anmctl-case/1",
        "name": "feeder",
        "base_mva": 10,
        "slack": {"bus": "a"},
        "prices": {"flat": [40] * 24},
        "loss_price": "flat",
        "processes": {"wind": {"series": "wind.csv", "column": "wind"}, "demand": {"value": 1}},
        "buses": [{"name": name, "vn_kv": 20, "vm_min_pu": 0.95, "vm_max_pu": 1.03} for name in "abc"],
        "branches": [
            {"name": "ab", "from_bus": "a", "to_bus": "b", "r_pu": 0.01, "x_pu": 0.03, "rating_mva": None},
            {"name": "bc", "from_bus": "b", "to_bus": "c", "r_pu": 0.08, "x_pu": 0.04, "rating_mva": 5},
        ],
        "loads": [
            {"name": "town", "bus": "b", "process": "demand", "scale_mw": 1}
            | {"flex": {"level": "medium", "fee_eur": 2, "signal_mw": [-0.4, 0.4]}}
        ],
        "generators": [
            {"name": "farm", "bus": "c", "process": "wind", "scale_mw": 6}
            | {"control": {"price": "flat", "q_min_mvar": -2, "q_max_mvar": 2}}
        ],
        "batteries": [
            {
                "name": "store",
                "bus": "c",
                "capacity_mwh": 2,
                "charge_mw": 1,
                "discharge_mw": 1,
                "charge_efficiency": 0.9,
            }
        ],
        "tap_changers": [{"name": "oltc", "branch": "ab", "step_pct": 1, "lowest": -3, "highest": 3, "cost_eur": 5}],
    }
    write("feeder.yaml", case)
    return case


@pytest.fixture
def rows():
    def read(path):
        with Path(path).open(newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def untimed(rows):
    """All that a results folder holds, but for its timings, its manifest and its finding."""

    def kept(mapping):
        return {key: value for key, value in mapping.items() if "_ms" not in key and key != "seconds"}

    def content(path):
        if path.suffix == ".csv":
            return [kept(row) for row in rows(path)]
        if path.suffix == ".npz":
            with np.load(path) as arrays:
                return {name: array.tobytes() for name, array in kept(arrays).items()}
        return kept(json.loads(path.read_text()))

    def read(folder):
        left_out = ("manifest.json", "summary.md")
        paths = (path for path in Path(folder).rglob("[!.]*.*") if path.is_file() and path.name not in left_out)
        found = {str(path.relative_to(folder)): content(path) for path in paths}
        assert {"runs.csv", "summary.csv"} < found.keys()
        return found

    return read
