"""One congested feeder, whose power is split among any number of generators, batteries, services and chargers.

The totals do not depend on the counts, so the feeder is congested alike at every size: by the sun at noon, in voltage
at the far ends and in current at the head, and on some days by the demand in the evening.
"""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from anmctl import Case, load_case

Entry = dict[str, Any]

BUSES = 100  # besides the slack
TRUNK_BUSES = 20  # every fourth feeds a lateral of the others
DEMAND_MW = 4.0
SUN_MW = 45.0  # the built-in sun gives about a quarter of this at noon
BATTERY_MW = 2.0
BATTERY_HOURS = 2.0
SERVICE_MW = 1.0
CHARGER_MW = 11.0
CHARGING_HOURS = 2.0
FEE_EUR_PER_MW = 5.0
MARKET_EUR_PER_MWH = [45, 38, 35, 31, 30, 34, 41, 48, 53, 55, 56, 57, 54, 51, 47, 46, 47, 52, 59, 60, 54, 52, 51, 49]


def crowded_feeder(
    generators: int = 4, batteries: int = 0, services: int = 0, chargers: int = 0, own_sun: bool = False
) -> Case:
    """With `own_sun`, each plant has a draw of its own. There is at most one service a bus."""
    entries = {
        "format": "anmctl-case/1",
        "name": "crowded",
        "base_mva": 1,
        "slack": {"bus": 0, "vm_pu": 1.01},
        "prices": {"market": MARKET_EUR_PER_MWH},
        "loss_price": "market",
        "processes": {"demand": {"model": "builtin:demand"}, "sun": {"model": "builtin:sun", "per_device": own_sun}},
        "buses": [{"name": bus, "vn_kv": 20, "vm_min_pu": 0.95, "vm_max_pu": 1.05} for bus in range(BUSES + 1)],
        "branches": [_branch(bus) for bus in range(1, BUSES + 1)],
        "loads": _loads(services),
        "generators": [_plant(*each) for each in _shares(generators, SUN_MW)],
        "batteries": [_battery(*each) for each in _shares(batteries, BATTERY_MW)],
        "chargers": [_charger(*each) for each in _shares(chargers, CHARGER_MW)],
    }
    return case_of(entries)


def case_of(entries: Entry) -> Case:
    """From the keys of a case file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.yaml")
        path.write_text(json.dumps(entries))
        return load_case(path)


def _branch(bus: int) -> Entry:
    if bus <= TRUNK_BUSES:
        return {"from_bus": bus - 1, "to_bus": bus, "r_pu": 6e-4, "x_pu": 4e-4, "rating_mva": 6.5}
    lateral, place = divmod(bus - TRUNK_BUSES - 1, (BUSES - TRUNK_BUSES) // 5)
    feeding = bus - 1 if place else 4 * (lateral + 1)
    return {"from_bus": feeding, "to_bus": bus, "r_pu": 1.2e-3, "x_pu": 5e-4, "rating_mva": 3}


def _shares(count: int, total_mw: float) -> list[tuple[int, int, float]]:
    """Each device's number, bus and MW. They are spread evenly along the buses, and no two are alike."""
    sizes = np.random.default_rng(count).uniform(0.5, 1.5, count)
    return [
        (number, 1 + int((number + 0.5) * BUSES / count), float(total_mw * size / sizes.sum()))
        for number, size in enumerate(sizes)
    ]


def _loads(services: int) -> list[Entry]:
    loads: list[Entry] = [
        {"name": f"load{bus}", "bus": bus, "process": "demand", "scale_mw": DEMAND_MW / BUSES, "tan_phi": 0.3}
        for bus in range(1, BUSES + 1)
    ]
    for number, bus, mw in _shares(services, SERVICE_MW):
        steps = 6 + 2 * (number % 5)
        signal_mw = (-1) ** number * mw * np.sin(2 * np.pi * (np.arange(steps) + 0.5) / steps)
        loads[bus - 1]["flex"] = {"fee_eur": FEE_EUR_PER_MW * mw, "signal_mw": signal_mw.tolist()}
    return loads


def _plant(number: int, bus: int, mw: float) -> Entry:
    area = {"q_min_mvar": -0.06 * mw, "q_max_mvar": 0.06 * mw}
    area_edges = {"q_upper": [-0.08, 0.08 * mw], "q_lower": [0.08, -0.08 * mw]}
    control = {"price": "market", **area, **area_edges}
    return {"name": f"plant{number}", "bus": bus, "process": "sun", "scale_mw": mw, "control": control}


def _battery(number: int, bus: int, mw: float) -> Entry:
    size = {"capacity_mwh": BATTERY_HOURS * mw, "initial_mwh": mw, "charge_mw": mw, "discharge_mw": mw}
    area = {"q_min_mvar": -0.3 * mw, "q_max_mvar": 0.3 * mw}
    return {"name": f"battery{number}", "bus": bus, "wear_eur_per_mwh": 5, **size, **area}


def _charger(number: int, bus: int, mw: float) -> Entry:
    need_kwh = 1e3 * CHARGING_HOURS * mw
    habit = {"chance": 0.8, "energy_kwh": need_kwh, "energy_std_kwh": need_kwh / 3}
    return {"name": f"charger{number}", "bus": bus, "max_mw": mw, "visits": habit}
