"""Seeded feeders with four hourly weeks of series, on which the studies' properties are checked.

They build on the policies' feeders, which are LV or MV, radial or meshed, with or without batteries, services and taps.
A seed also settles whether one has phases, inverters, chargers, heat pumps, a switched capacitor and a tie, and whether
it violates a limit with no site.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml

from anmctl import Action, Simulator, load_case
from tests.policies.feeders import feeder_document

START = "2030-04-01"


class Traits(NamedTuple):
    phases: bool
    violated: bool
    inverters: bool
    chargers: bool
    heat_pumps: bool
    capacitor: bool
    tie: bool


def traits_of(seed):
    draws = np.random.default_rng([seed, 10]).random(len(Traits._fields))
    return Traits._make((draws < [0.35, 0.5, 0.3, 0.4, 0.4, 0.2, 0.4]).tolist())


def write_feeder(folder, seed, days=28):
    """Write case.yaml and its series, and return the case's keys."""
    folder.mkdir(parents=True, exist_ok=True)
    rng, traits = np.random.default_rng([seed, 11]), traits_of(seed)
    series = _series(rng, 24 * days + 1)
    series.to_csv(folder / "series.csv", index=False)
    entries = yaml.safe_load(yaml.safe_dump(_plain(feeder_document(seed))))
    entries |= {
        "step_minutes": 60,
        "processes": {name: {"series": "series.csv", "column": name} for name in series.columns[1:]},
    }
    for load in entries["loads"]:
        load["process"] = str(rng.choice(["demand", "shops"]))
    for plant in entries["generators"]:
        if plant.pop("curve", None) is None:
            plant["scale_mw"] *= 0.4
    _add_devices(rng, traits, entries)
    if traits.phases:
        _give_phases(rng, entries)
    _scale_until(folder, entries, traits.violated)
    return entries


def save(entries, path):
    path.write_text(yaml.safe_dump(_plain(entries)))
    return path


def grow(entries, factors):
    """Return a copy with each device multiplied by `factors(entry)`."""
    entries = _plain(entries)
    sizes = {
        "loads": ["scale_mw"],
        "generators": ["scale_mw"],
        "batteries": ["capacity_mwh", "initial_mwh", "charge_mw", "discharge_mw", "q_min_mvar", "q_max_mvar"],
        "chargers": ["max_mw"],
        "heat_pumps": ["max_mw", "loss_kw_per_k", "capacity_kwh_per_k", "discomfort_eur_per_kh"],
    }
    parts = {
        "control": ["q_min_mvar", "q_max_mvar"],
        "inverter": ["rating_mva"],
        "visits": ["energy_kwh", "energy_std_kwh"],
        "flex": ["fee_eur", "signal_mw"],
    }
    for section, keys in sizes.items():
        for entry in entries.get(section, ()):
            factor = factors(entry)
            for holder, own in [(entry, keys), *((entry.get(part, {}), own) for part, own in parts.items())]:
                holder |= {key: (factor * np.array(holder[key])).tolist() for key in own if key in holder}
            for line in ("q_upper", "q_lower"):
                if line in entry.get("control", {}):
                    entry["control"][line][1] *= factor
    return entries


def _plain(value):
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _series(rng, rows):
    hour = np.arange(rows) % 24

    def drifting(memory):
        values = rng.standard_normal(rows)
        for row in range(1, rows):
            values[row] = memory * values[row - 1] + np.sqrt(1 - memory**2) * values[row]
        return values

    def bump(at, width):
        return np.exp(-(((hour - at) / width) ** 2))

    daylight = np.maximum(np.sin((hour - 6) * np.pi / 13), 0) * (hour >= 6)
    columns = {
        "sun": daylight * (0.6 + 0.3 * drifting(0.9)).clip(0.05, 1),
        "wind": (0.35 + 0.35 * drifting(0.96)).clip(0, 1),
        "demand": (0.35 + 0.2 * bump(8, 2) + 0.5 * bump(19, 2.5)) * (1 + 0.1 * drifting(0.9)),
        "shops": (0.3 + 0.6 * bump(13, 4)) * (1 + 0.1 * drifting(0.8)),
        "air": 3 + 4 * bump(15, 5) + 5 * drifting(0.99),
    }
    return pd.DataFrame({"time": pd.date_range(START, periods=rows, freq="h"), **columns}).round(
        dict.fromkeys(columns, 4)
    )


def _add_devices(rng, traits, entries):
    buses = [bus["name"] for bus in entries["buses"][1:]]
    demand_mw = sum(load["scale_mw"] for load in entries["loads"])
    for plant in entries["generators"][:2] * traits.inverters:
        plant["inverter"] = {"rating_mva": 1.05 * plant["scale_mw"], "volt_var": "ieee1547-b", "volt_watt": "ieee1547"}
        if "control" in plant:
            plant["control"] = {"price": plant["control"]["price"]}
    mw = 0.08 * demand_mw
    habit = {"chance": 0.8, "energy_kwh": 4e3 * mw, "energy_std_kwh": 1e3 * mw}
    entries["chargers"] = [
        {"name": f"cars {number}", "bus": rng.choice(buses), "max_mw": mw, "visits": dict(habit)}
        for number in range(2 * traits.chargers)
    ]
    building = {"loss_kw_per_k": 90 * mw, "capacity_kwh_per_k": 3e3 * mw, "discomfort_eur_per_kh": 300 * mw}
    entries["heat_pumps"] = [
        {"name": f"pump {number}", "bus": rng.choice(buses), "max_mw": mw, "outdoor": "air", **building}
        for number in range(2 * traits.heat_pumps)
    ]
    if traits.capacitor:
        switch = {"by": "vm_pu", "close_at": 0.985, "open_at": 1.025}
        entries["capacitors"] = [{"name": "bank", "bus": buses[-1], "rated_mvar": 0.2 * demand_mw, "switch": switch}]
    for branch in entries["branches"][1:]:
        branch["switchable"] = traits.tie
    if traits.tie:
        ends = {"name": "tie", "from_bus": buses[0], "to_bus": buses[-1], "open": True}
        entries["branches"].append(entries["branches"][-1] | ends)
    for number, branch in enumerate(entries["branches"]):
        branch.setdefault("name", f"line {number}")


def _give_phases(rng, entries):
    """Turn the branches into lines and a transformer, and put a third of the loads on one phase."""
    kv, (source, *branches) = entries["buses"][0]["vn_kv"], entries.pop("branches")
    ohm, pct = kv**2 / entries["base_mva"], 100 * source["rating_mva"] / entries["base_mva"]
    winding = {"kv": kv, "r_pct": source["r_pu"] * pct / 2}
    windings = [winding | {"bus": "grid", "connection": "delta"}, winding | {"bus": "0"}]
    entries["transformers"] = [
        {"name": "transformer", "mva": source["rating_mva"], "x_pct": source["x_pu"] * pct, "windings": windings}
    ]
    entries["lines"] = [
        {key: branch[key] for key in ("name", "from_bus", "to_bus", "open", "switchable") if key in branch}
        | {"r_ohm": branch["r_pu"] * ohm, "x_ohm": branch["x_pu"] * ohm, "r0_ohm": 3 * branch["r_pu"] * ohm}
        | {"x0_ohm": 3 * branch["x_pu"] * ohm, "rating_a": 1e3 * branch["rating_mva"] / (3**0.5 * kv)}
        for branch in branches
    ]
    for load in entries["loads"][::3]:
        load["phases"] = [int(rng.integers(1, 4))]


def _scale_until(folder, entries, violated):
    """Scale all devices until the grid violates a limit with no control in some steps, or in none."""
    for _ in range(12):
        case = load_case(save(entries, folder / "case.yaml"), flex="none")
        simulator, idle = Simulator(case, case.rows - 1), Action.idle(case)
        share = np.mean([simulator.step(idle).unsafe for _ in range(simulator.steps)])
        if (0 < share < 0.15) if violated else not share:
            return
        entries |= grow(entries, lambda entry, factor=0.82 if share else 1.15: factor)
    save(entries, folder / "case.yaml")
