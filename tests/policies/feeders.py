"""Seeded random feeders that no policy was tuned on, for the policies' contract and for `benchmarks/no_harm.py`.

A seed settles the voltage level, the loops, which peak congests the feeder, and which devices it has. Demand and
generation are then scaled against the feeder's own limits, so that most feeders are congested some of the time.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document

MARKET = [45, 38, 35, 31, 30, 34, 41, 48, 53, 55, 56, 57, 54, 51, 47, 46, 47, 52, 59, 60, 54, 52, 51, 49]
WIND_CURVE = {"cut_in_ms": 3.5, "rated_ms": 9.35, "cut_out_ms": 25}
TAN_PHI = 0.25
BRIGHT_NOON = 0.4  # of the built-in sun


class Level(NamedTuple):
    name: str
    vn_kv: float
    transformer_mva: tuple
    section_km: tuple
    conductors: tuple  # each is Ω/km, Ω/km and kA
    band_pu: float


LV = Level("LV", 0.4, (0.16, 0.25, 0.4, 0.63), (0.02, 0.09), ((0.21, 0.08, 0.27), (0.64, 0.08, 0.14)), 0.07)
MV = Level("MV", 20, (10, 16, 25), (0.4, 3.0), ((0.16, 0.12, 0.36), (0.31, 0.13, 0.25), (0.59, 0.37, 0.21)), 0.05)


class Traits(NamedTuple):
    level: Level
    meshed: bool
    peak: str  # export, import or both
    batteries: int
    taps: str  # none, ordered or automatic
    services: bool

    def __str__(self):
        words = [self.level.name, "meshed" if self.meshed else "radial", self.peak]
        words += ["battery"] * bool(self.batteries)
        words += [f"{self.taps} tap"] * (self.taps != "none")
        words += ["services"] * self.services
        return ", ".join(words)


def traits_of(seed):
    rng = np.random.default_rng([seed, 0])
    return Traits(
        level=LV if rng.random() < 0.5 else MV,
        meshed=bool(rng.random() < 0.35),
        peak=str(rng.choice(["export", "import", "both"])),
        batteries=int(rng.choice([0, 0, 1, 2])),
        taps=str(rng.choice(["none", "none", "ordered", "automatic"])),
        services=bool(rng.random() < 0.5),
    )


def random_feeder(seed):
    return CaseFile.of(Document(Path("feeder.yaml"), feeder_document(seed))).build("high")


def feeder_document(seed):
    """The keys of a case file."""
    traits = traits_of(seed)
    rng = np.random.default_rng([seed, 1])
    grid = _grid(rng, traits)
    demand_stress = rng.uniform(0.3, 0.6) if traits.peak == "export" else rng.uniform(0.65, 1.0)
    export_stress = rng.uniform(0.3, 0.9) if traits.peak == "import" else rng.uniform(1.2, 2.5)
    load_mw = _spread(rng, grid, count=len(grid["buses"]) * 2 // 3, sign=-1 - 1j * TAN_PHI, stress=demand_stress)
    plant_mw = _spread(rng, grid, count=rng.integers(1, 8), sign=1, stress=export_stress)
    return grid | {
        "name": f"feeder {seed}",
        "processes": {
            "demand": {"model": "builtin:demand", "per_device": bool(rng.random() < 0.7)},
            "wind": {"model": "builtin:wind"},
            "sun": {"model": "builtin:sun"},
        },
        "loads": [_load(rng, traits, bus, mw) for bus, mw in load_mw.items()],
        "generators": [_plant(rng, traits, bus, mw) for bus, mw in plant_mw.items()],
        "batteries": [_battery(rng, grid, number, sum(load_mw.values())) for number in range(traits.batteries)],
        "tap_changers": [] if traits.taps == "none" else [_tap_changer(rng, traits)],
    }


def _grid(rng, traits):
    """A transformer and a random tree of lines, with a tie or two if it is meshed."""
    level = traits.level
    base_mva = float(rng.choice([1, 1, 10]))
    count = int(rng.integers(5, 30))
    rating_mva = float(rng.choice(level.transformer_mva))
    impedance = (0.012 + 0.04j if level is LV else 0.004 + 0.11j) * base_mva / rating_mva
    transformer = {"name": "transformer", "from_bus": "grid", "to_bus": "0", "rating_mva": rating_mva}
    branches = [transformer | {"r_pu": impedance.real, "x_pu": impedance.imag}]
    ends = [(bus - 1 if rng.random() < 0.7 else rng.integers(bus), bus) for bus in range(1, count)]
    if traits.meshed:
        ends += [rng.choice(count, 2, replace=False) for _ in range(rng.integers(1, 3))]
    for start, end in ends:
        r_ohm, x_ohm, ka = level.conductors[rng.integers(len(level.conductors))]
        pu_per_ohm = rng.uniform(*level.section_km) * base_mva / level.vn_kv**2
        line = {"from_bus": str(start), "to_bus": str(end), "rating_mva": 3**0.5 * level.vn_kv * ka}
        branches.append(line | {"r_pu": r_ohm * pu_per_ohm, "x_pu": x_ohm * pu_per_ohm})
    band = {"vn_kv": level.vn_kv, "vm_min_pu": 1 - level.band_pu, "vm_max_pu": 1 + level.band_pu}
    return {
        "format": "anmctl-case/1",
        "name": "grid",
        "base_mva": base_mva,
        "slack": {"bus": "grid", "vm_pu": float(rng.uniform(0.99, 1.03))},
        "prices": {"market": MARKET, "subsidised": [price + 60 for price in MARKET]},
        "loss_price": "market",
        "processes": {"none": {"value": 0}},
        "buses": [band | {"name": name} for name in ["grid", *map(str, range(count))]],
        "branches": branches,
    }


def _spread(rng, grid, count, sign, stress):
    """MW by bus, which to first order use `stress` times the room that the tightest limit leaves."""
    network = CaseFile.of(Document(Path("grid.yaml"), grid)).build("none").network
    free = network.free
    buses = rng.choice(free[1:], min(count, len(free) - 1), replace=False)
    share = rng.uniform(0.3, 1, len(buses))
    injection_pu = np.zeros(network.buses, complex)
    injection_pu[buses] = sign * share / network.base_mva
    rise_pu = network.factor.solve((injection_pu / network.no_load_voltage).conj()[None])[0]
    limit_pu = network.vm_max_pu if sign.real > 0 else network.vm_min_pu
    voltage_use = rise_pu.real[free] / (limit_pu - abs(network.no_load_voltage))[free]
    current_use = abs(network.series_current_matrix @ rise_pu) * network.base_mva / network.rating_mva
    mw = share * stress / max(voltage_use.max(), current_use.max())
    return {network.bus_names[bus]: float(each) for bus, each in zip(buses, mw, strict=True)}


def _load(rng, traits, bus, mw):
    load = {"name": f"load {bus}", "bus": bus, "process": "demand", "scale_mw": mw, "tan_phi": TAN_PHI}
    if traits.services and rng.random() < 0.4:
        half = [rng.uniform(0.2, 0.5) * mw * rng.choice([-1, 1])] * rng.integers(1, 7)
        load["flex"] = {"fee_eur": float(rng.uniform(2, 20) * abs(half[0])), "signal_mw": half + [-x for x in half]}
    return load


def _plant(rng, traits, bus, mw):
    is_wind = rng.random() < (0.6 if traits.level is MV else 0.15)
    mw = mw if is_wind else mw / BRIGHT_NOON
    plant = {"name": f"plant {bus}", "bus": bus, "scale_mw": mw}
    plant |= {"process": "wind", "curve": WIND_CURVE} if is_wind else {"process": "sun"}
    if rng.random() < 0.8:
        plant["control"] = {"price": str(rng.choice(["market", "subsidised"]))}
        if rng.random() < 0.75:
            plant["control"] |= {"q_min_mvar": -0.25 * mw, "q_max_mvar": 0.25 * mw}
            plant["control"] |= {"q_upper": [-0.24, 0.34 * mw], "q_lower": [0.24, -0.34 * mw]}
    return plant


def _battery(rng, grid, number, demand_mw):
    mw = float(rng.uniform(0.15, 0.9) * demand_mw)
    mvar = 0.3 * mw * (rng.random() < 0.5)
    capacity_mwh = mw * float(rng.uniform(1, 4))
    return {
        "name": f"battery {number}",
        "bus": grid["buses"][rng.integers(1, len(grid["buses"]))]["name"],
        "capacity_mwh": capacity_mwh,
        "initial_mwh": capacity_mwh * float(rng.choice([0, 0.5])),
        "charge_mw": mw,
        "discharge_mw": mw,
        "wear_eur_per_mwh": float(rng.choice([0, 2, 10])),
        "q_min_mvar": -mvar,
        "q_max_mvar": mvar,
    }


def _tap_changer(rng, traits):
    changer = {"name": "tap", "branch": "transformer", "step_pct": float(rng.choice([1.25, 1.5, 2.5]))}
    changer |= {"lowest": -4, "highest": 4, "cost_eur": float(rng.choice([0, 0.1, 0.5]))}
    if traits.taps == "automatic":
        changer["regulator"] = {"vm_lower_pu": 0.995, "vm_upper_pu": 1.025}
    return changer
