"""A low-voltage lane behind a small transformer, for tests of chargers, heat pumps and inverters."""

from datetime import datetime, timedelta

import yaml

from anmctl import Simulator, load_case
from anmctl.policies.rollout import rollout

START = datetime(2030, 1, 7, 12)
TRANSFORMER_MVA = 0.05


def lane(rating_mva=TRANSFORMER_MVA, **keys):
    """Its homes draw 10 kW. Cables have no rating, and at 0.02 p.u. a section they drop little."""
    cable = {"r_pu": 0.02, "x_pu": 0.008, "rating_mva": None}
    return {
        "format": "anmctl-case/1",
        "name": "lane",
        "base_mva": 0.1,
        "slack": {"bus": "grid", "vm_pu": 1.02},
        "prices": {"market": [50] * 24},
        "loss_price": "market",
        "processes": {"demand": {"value": 1.0}, "sun": {"value": 1.0}, "outdoor": {"value": 0.0}},
        "buses": [{"name": name, "vn_kv": 0.4, "vm_min_pu": 0.9, "vm_max_pu": 1.1} for name in ("grid", *"abc")],
        "branches": [
            {"name": "trafo", "from_bus": "grid", "to_bus": "a", "r_pu": 0.01, "x_pu": 0.04, "rating_mva": rating_mva},
            {"from_bus": "a", "to_bus": "b", **cable},
            {"from_bus": "b", "to_bus": "c", **cable},
        ],
        "loads": [{"name": "homes", "bus": "b", "process": "demand", "scale_mw": 0.01}],
    } | keys


def at(hours):
    return (START + timedelta(hours=hours)).isoformat(" ", "minutes")


def with_cars(folder, visits, max_mw=0.011, hours=24, **keys):
    """`visits` are (charger, arrival, departure, kWh), in hours from the start of a steady series."""
    rows = "".join(f"{at(step / 4)},1\n" for step in range(4 * hours + 1))
    (folder / "demand.csv").write_text(f"time,demand\n{rows}")
    lines = "".join(f"{name},{at(arrival)},{at(departure)},{kwh}\n" for name, arrival, departure, kwh in visits)
    (folder / "visits.csv").write_text(f"charger,arrival,departure,energy_kwh\n{lines}")
    names = dict.fromkeys(name for name, *_ in visits)
    chargers = [{"name": name, "bus": "a", "max_mw": max_mw, "visits": "visits.csv"} for name in names]
    entries = lane(chargers=chargers, **keys)
    entries["processes"]["demand"] = {"series": "demand.csv", "column": "demand", "known": True}
    return loaded(folder, entries)


def loaded(folder, entries):
    (folder / "case.yaml").write_text(yaml.safe_dump(entries))
    return load_case(folder / "case.yaml")


def played(case, policy, steps, **keys):
    return list(rollout(Simulator(case, steps, **keys), policy))


def total(steps, name):
    return sum(step.outcome[name].sum() for step in steps)
