"""A windy feeder with a battery, on a zone's clock, whose series can be written in several forms."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import yaml

import anmctl
from tests.studies.campaign.windy_case import CASE

BRUSSELS = ZoneInfo("Europe/Brussels")
SPRING = datetime(2030, 3, 29, 23, tzinfo=UTC)  # the midnight a day before the short day
AUTUMN = datetime(2030, 10, 25, 22, tzinfo=UTC)
BATTERY = {"name": "store", "bus": "c", "capacity_mwh": 2, "initial_mwh": 1, "charge_mw": 1, "discharge_mw": 1}
FORMS = {
    "utc": lambda time: f"{time:%Y-%m-%dT%H:%MZ}",
    "local": lambda time: f"{time.astimezone(BRUSSELS):%Y-%m-%d %H:%M}",
    "offsets": lambda time: time.astimezone(BRUSSELS).isoformat(),
}


def write_dated(path, start, step_minutes, form="utc", **columns):
    rows = zip(*(np.asarray(values, float).tolist() for values in columns.values()), strict=True)
    lines = [
        ",".join([FORMS[form](start + timedelta(minutes=step_minutes * i)), *("" if x != x else repr(x) for x in row)])
        for i, row in enumerate(rows)
    ]
    path.write_text("\n".join([",".join(["time", *columns]), *lines]) + "\n")
    return path


def weather(hours, seed=0):
    rng = np.random.default_rng(seed)
    return {"wind": rng.uniform(0.2, 0.6, hours).round(3), "demand": rng.uniform(0.5, 1, hours).round(3)}


def market(hours, seed=0):
    return np.random.default_rng(seed).normal(30, 50, hours).round(2)


def write_case(folder, **keys):
    """It reads series.csv, at hourly steps unless the keys say otherwise."""
    entries = yaml.safe_load(CASE) | {"step_minutes": 60, "timezone": "Europe/Brussels"} | keys
    (folder / "case.yaml").write_text(yaml.safe_dump(entries))
    return folder / "case.yaml"


def write_market_case(folder, start, form="utc", hours=72, **keys):
    """With a battery, and recorded prices that start five hours before the weather."""
    folder.mkdir(exist_ok=True)
    write_dated(folder / "series.csv", start, 60, form, **weather(hours))
    write_dated(folder / "prices.csv", start - timedelta(hours=5), 60, form, spot=market(hours + 5))
    prices = {"market": list(range(10, 34)), "spot": {"series": "prices.csv", "column": "spot"}}
    return write_case(folder, **{"prices": prices, "batteries": [BATTERY | {"price": "spot"}]} | keys)


def steps_of(case, out="out", **keys):
    results = anmctl.run_experiment({"case": case, "runs": 1, "policy": "none"} | keys, case.parent / out, jobs=1)
    assert results.runs["status"].tolist() == ["ok"], results.runs["error"][0]
    return results.steps(results.cells["cell"][0]).drop(columns=["decision_ms", "solver_ms"])
