"""A line whose limit is a number of MW: so short that its voltage is 1 p.u. and it loses nothing."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import yaml

from anmctl.formats.document import Document
from anmctl.studies.connection.headroom.run import run_headroom
from anmctl.studies.connection.headroom.study import HeadroomStudy
from anmctl.studies.connection.queue.method import Task, play
from anmctl.studies.connection.queue.run import run_queue
from anmctl.studies.connection.queue.study import QueueStudy

START = datetime(2030, 6, 1)
RATING_MW = 5.0
SHORT = {"r_pu": 1e-7, "x_pu": 1e-7}


def line(folder, series, hours_a_step=1, **keys):
    """Buses a and b lie behind the branch `head`, and c on a feeder of its own. The load at a follows `demand`."""
    folder.mkdir(exist_ok=True)
    table = pd.DataFrame({"demand": 0.0} | series)
    table.insert(0, "time", [START + timedelta(hours=hours_a_step * row) for row in range(len(table))])
    table.to_csv(folder / "series.csv", index=False)
    entries = {
        "format": "anmctl-case/1",
        "name": "line",
        "base_mva": 1,
        "step_minutes": int(60 * hours_a_step),
        "slack": {"bus": "grid"},
        "prices": {"market": [50] * 24},
        "loss_price": "market",
        "processes": {name: {"series": "series.csv", "column": name} for name in table.columns[1:]},
        "buses": [{"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.1} for name in ("grid", *"abc")],
        "branches": [
            {"name": "head", "from_bus": "grid", "to_bus": "a", "rating_mva": RATING_MW, **SHORT},
            {"name": "spur", "from_bus": "a", "to_bus": "b", "rating_mva": 100, **SHORT},
            {"name": "other", "from_bus": "grid", "to_bus": "c", "rating_mva": 100, **SHORT},
            {"name": "tie", "from_bus": "b", "to_bus": "c", "rating_mva": 2, "open": True, "switchable": True, **SHORT},
        ],
        "loads": [{"name": "village", "bus": "a", "process": "demand", "scale_mw": 1}],
    }
    (folder / "case.yaml").write_text(yaml.safe_dump(entries | keys))
    return folder / "case.yaml"


def site(name, scale_mw, bus="a", process="wind", **keys):
    return {"name": name, "bus": bus, "process": process, "scale_mw": scale_mw} | keys


def branch(name, from_bus, to_bus, r_pu, x_pu=0.0, rating_mva=None, **keys):
    return {
        "name": name,
        "from_bus": from_bus,
        "to_bus": to_bus,
        "r_pu": r_pu,
        "x_pu": x_pu,
        "rating_mva": rating_mva,
    } | keys


def visits(folder, days, from_h, to_h, energy_kwh):
    """Write the same visit for each of the first days, and return the file's name. `to_h` may be past 24."""
    midnights = pd.date_range(START, periods=days)
    times = {"arrival": midnights + timedelta(hours=from_h), "departure": midnights + timedelta(hours=to_h)}
    pd.DataFrame(times | {"energy_kwh": energy_kwh}).to_csv(folder / "visits.csv", index=False)
    return "visits.csv"


def spec_file(folder, **keys):
    (folder / "spec.yaml").write_text(yaml.safe_dump({"case": "case.yaml"} | keys))
    return folder / "spec.yaml"


def _run(kind, run, case, keys):
    out = next(folder for number in range(999) if not (folder := case.parent / f"out-{number}").exists())
    return run(kind.read(Document(case.parent / "spec.yaml", {"case": str(case), **keys})), out, 1, lambda *_: None)


def connect(case, *queue, **keys):
    return _run(QueueStudy, run_queue, case, {"queue": list(queue), **keys})


def ledger(case, *queue, **keys):
    """Every step of the first run of the queue, which the simulator must confirm."""
    study = QueueStudy.read(Document(case.parent / "spec.yaml", {"case": str(case), "queue": list(queue), **keys}))
    steps, simulated = play(study, Task(study.variants[0], study.spec.access[0], 0))
    assert not simulated.refutation
    assert simulated.moved_mwh == near(abs(steps.delivered_mw).sum(axis=0) * study.years.timeline.step_hours)
    return steps


def granted(case, *queue, **keys):
    """(rows, sites)."""
    return ledger(case, *queue, **keys).granted_mw


def headroom(case, **keys):
    return _run(HeadroomStudy, run_headroom, case, keys).buses.set_index("bus")


def near(values):
    return pytest.approx(np.array(values, float), abs=5e-4)
