"""Writes the cases on a made-up low-voltage feeder with phases.

They are `street`, its balanced model, and the same street with chargers and heat pumps, in winter and in summer.
"""

import math
from pathlib import Path

import numpy as np

from anmctl.formats.importing.draft import Entry
from anmctl.formats.importing.homes import CHARGER_MW, HEAT_PUMP, devices_at
from anmctl.formats.importing.options import MARKET_EUR_PER_MWH
from anmctl.formats.importing.writer import case_text

CASES = Path(__file__).resolve().parents[1] / "cases"
KV = 0.4
BASE_MVA = 0.1
TRANSFORMER = {"mva": 0.25, "r_pct": 1.2, "x_pct": 3.8}
CABLE = {"r_ohm": 0.32, "x_ohm": 0.075, "r0_ohm": 1.28, "x0_ohm": 0.3}  # a km; the neutral is as thick as a phase
RATING_A = 220
SECTION_KM = 0.045
SECTIONS = [("0", "1"), *((str(bus), str(bus + 1)) for bus in range(1, 8)), ("4", "9"), ("9", "10"), ("10", "11")]
HOMES_A_BUS = 3
PHASE_CHANCES = (0.45, 0.33, 0.22)
HOME_MW = 0.0012
ROOF_MW = 0.006
SEASONS_ROOF_MW = {"winter": 0.004, "summer": 0.016}  # the model of PV pools all seasons, and peaks near 0.63
INVERTER = {"rating_mva": 0.011, "volt_var": "ieee1547-b", "volt_watt": "ieee1547"}


def street(has_phases: bool) -> Entry:
    rng = np.random.default_rng(0)
    plots = [(bus, f"{bus}{letter}") for _, bus in SECTIONS for letter in "abc"[:HOMES_A_BUS]]
    places = [{"bus": bus, "phases": [int(rng.choice(3, p=PHASE_CHANCES)) + 1]} for bus, _ in plots]
    places = places if has_phases else [{"bus": bus} for bus, _ in plots]
    band = {"vm_min_pu": 0.9, "vm_max_pu": 1.1}
    names = ["0", *(bus for _, bus in SECTIONS)]
    return {
        "format": "anmctl-case/1",
        "name": "street" if has_phases else "street-balanced",
        "description": f"A low-voltage street of {len(plots)} homes with rooftop PV, "
        + ("each on one phase" if has_phases else "as if each were spread over the three phases"),
        "base_mva": BASE_MVA,
        "slack": {"bus": "grid", "vm_pu": 1.04},
        "penalty_eur_per_pu": 1000,
        "prices": {"market": list(MARKET_EUR_PER_MWH)},
        "loss_price": "market",
        "processes": {"sun": {"model": "builtin:pv"}, "demand": {"model": "builtin:demand", "per_device": True}},
        "buses": [{"name": "grid", "vn_kv": 20, **band}, *({"name": name, "vn_kv": KV, **band} for name in names)],
        **(equipment() if has_phases else {"branches": branches()}),
        "loads": [
            {"name": f"home {name}", **place, "process": "demand", "scale_mw": HOME_MW, "tan_phi": 0.2}
            for (_, name), place in zip(plots, places, strict=True)
        ],
        "generators": [
            {"name": f"roof {name}", **place, "process": "sun", "scale_mw": ROOF_MW, "control": {"price": "market"}}
            for (_, name), place in zip(plots, places, strict=True)
        ],
    }


def homes(season: str) -> Entry:
    """Heat pumps and PV are on their homes' phases. Chargers are on all three."""
    case = street(has_phases=True)
    loads = case["loads"]
    roof = {"process": "sun", "scale_mw": SEASONS_ROOF_MW[season], "control": {"price": "market"}, "inverter": INVERTER}
    garages = [{"name": load["name"], "bus": load["bus"]} for load in loads]
    return case | {
        "name": f"homes-{season}",
        "description": f"A street whose {len(loads)} homes take up PV, chargers and heat pumps, in {season}",
        "processes": case["processes"] | {"outdoor": {"model": f"builtin:{season}"}},
        "generators": devices_at(loads, "roof", 0, [roof] * len(loads)),
        "chargers": devices_at(garages, "charger", 0, [{"max_mw": CHARGER_MW[3], "visits": {}}] * len(loads)),
        "heat_pumps": devices_at(loads, "heat pump", 0, [HEAT_PUMP | {"outdoor": "outdoor"}] * len(loads)),
    }


def equipment() -> Entry:
    half_pct = TRANSFORMER["r_pct"] / 2
    windings = [
        {"bus": "grid", "connection": "delta", "kv": 20, "r_pct": half_pct},
        {"bus": "0", "kv": KV, "r_pct": half_pct},
    ]
    cable = CABLE | {"length_km": SECTION_KM, "rating_a": RATING_A}
    transformer = {"name": "transformer", "mva": TRANSFORMER["mva"], "x_pct": TRANSFORMER["x_pct"]}
    return {
        "transformers": [transformer | {"leads": True, "windings": windings}],
        "lines": [{"from_bus": start, "to_bus": end, **cable} for start, end in SECTIONS],
    }


def branches() -> list[Entry]:
    """The positive sequence alone."""
    pu_a_pct = BASE_MVA / TRANSFORMER["mva"] / 100
    transformer = {"name": "transformer", "from_bus": "grid", "to_bus": "0", "rating_mva": TRANSFORMER["mva"]}
    transformer |= {"r_pu": TRANSFORMER["r_pct"] * pu_a_pct, "x_pu": TRANSFORMER["x_pct"] * pu_a_pct}
    pu_an_ohm = SECTION_KM * BASE_MVA / KV**2
    cable = {"r_pu": CABLE["r_ohm"] * pu_an_ohm, "x_pu": CABLE["x_ohm"] * pu_an_ohm}
    cable["rating_mva"] = math.sqrt(3) * KV * RATING_A / 1e3
    return [transformer, *({"from_bus": start, "to_bus": end, **cable} for start, end in SECTIONS)]


if __name__ == "__main__":
    for case in (street(has_phases=True), street(has_phases=False), *map(homes, SEASONS_ROOF_MW)):
        head = ["Made up, and written by scripts/build_street.py. See docs/phases.md and docs/homes.md"]
        (CASES / f"{case['name']}.yaml").write_text(case_text(case, head), "utf-8")
