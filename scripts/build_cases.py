"""Writes the built-in test systems to cases/. Needs the `grids` extra, for the Baran-Wu feeder.

The figures are those of section 5.5 and Table 5.1 of the dissertation, and of the benchmark published with it.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from pandapower.networks import case33bw

Entry = dict[str, Any]

CASES = Path(__file__).resolve().parents[1] / "cases"
HEADER = "# Written by scripts/build_cases.py. docs/cases.md describes the keys and the systems.\n"
PRICE_EUR_PER_MWH = (45, 38, 35, 31, 30, 34, 41, 48, 53, 55, 56, 57, 54, 51, 47, 46, 47, 52, 59, 60, 54, 52, 51, 49)
LEVELS = ("low", "medium", "high")


def case(
    name: str, description: str, base_mva: float, slack: Entry, processes: Sequence[str], **sections: Any
) -> Entry:
    return {
        "format": "anmctl-case/1",
        "name": name,
        "description": description,
        "base_mva": base_mva,
        "slack": slack,
        "penalty_eur_per_pu": 10_000,
        "prices": {"market": list(PRICE_EUR_PER_MWH)},
        "loss_price": "market",
        "processes": {
            p: {"model": f"builtin:{p}"} | ({"per_device": True} if p == "demand" else {}) for p in processes
        },
        **sections,
    }


def buses(numbers: Iterable[int], vn_kv: float, vm_min_pu: float, vm_max_pu: float) -> list[Entry]:
    return [{"name": str(n), "vn_kv": vn_kv, "vm_min_pu": vm_min_pu, "vm_max_pu": vm_max_pu} for n in numbers]


def branch(ends: tuple[int, int], impedance_pu: complex, rating_mva: float) -> Entry:
    r_pu, x_pu = round(impedance_pu.real, 6), round(impedance_pu.imag, 6)
    return {"from_bus": str(ends[0]), "to_bus": str(ends[1]), "r_pu": r_pu, "x_pu": x_pu, "rating_mva": rating_mva}


def device(kind: str, bus: int | str, process: str, scale_mw: float, **keys: Any) -> Entry:
    return {"name": f"{kind}{bus}", "bus": str(bus), "process": process, "scale_mw": round(scale_mw, 5), **keys}


def wind_farm(bus: int, rating_mw: float = 4.5, q_mvar: float = 1, slope: float = 0.2, offset: float = 1.3) -> Entry:
    area = {"q_min_mvar": -q_mvar, "q_max_mvar": q_mvar, "q_upper": [-slope, offset], "q_lower": [slope, -offset]}
    curve = {"cut_in_ms": 3.5, "rated_ms": 9.35, "cut_out_ms": 25}
    return device("wind", bus, "wind", rating_mw, curve=curve, control={"price": "market", **area})


def service(level: str, fee_eur: float, amplitude_mw: float, duration: int, downward: bool) -> Entry:
    """One period of a sine. Its second half mirrors its first, so that it sums to zero after rounding too."""
    half = [math.sin(2 * math.pi * (step + 0.5) / duration) for step in range(duration // 2)]
    half = [round((-1 if downward else 1) * amplitude_mw * value / max(half), 5) for value in half]
    signal = half + [0.0] * (duration % 2) + [-value for value in reversed(half)]
    return {"level": level, "fee_eur": round(fee_eur, 3), "signal_mw": signal}


def add_services(loads: list[Entry], every: int, totals_mw: Sequence[float], fee_eur_per_mw: float) -> None:
    """Each level makes one more load in `every` flexible, and brings the sum of amplitudes to its total."""
    count = 0
    for first, (level, (before_mw, after_mw)) in enumerate(zip(LEVELS, pairwise([0, *totals_mw]), strict=True)):
        joining = loads[first::every]
        share = (after_mw - before_mw) / sum(load["scale_mw"] for load in joining)
        for load in joining:
            amplitude_mw = share * load["scale_mw"]
            duration = 6 + 7 * count % 19  # visits 6 to 24 in a scattered order
            load["flex"] = service(level, fee_eur_per_mw * amplitude_mw, amplitude_mw, duration, count % 2 == 0)
            count += 1


def case5() -> Entry:
    offers = zip((3, 4, 5), (2.9, 3.2, 3.7), LEVELS, (0.5, 0.3, 0.2), strict=True)
    return case(
        "case5",
        "A toy radial grid with one large wind farm",
        100,
        {"bus": "1", "vm_pu": 1.04},
        ["wind", "demand"],
        buses=buses(range(1, 6), 13.8, 0.9, 1.1),
        branches=[
            branch((1, 2), 0.035 + 0.02j, 14),
            branch((2, 3), 0.5 + 0.4j, 14),
            branch((3, 4), 0.5 + 0.4j, 7),
            branch((3, 5), 0.5 + 0.4j, 7),
        ],
        loads=[
            device("load", bus, "demand", peak_mw, tan_phi=0.25, flex=service(level, fee_eur, 0.3, 7, bus % 2 == 1))
            for bus, peak_mw, level, fee_eur in offers
        ],
        generators=[wind_farm(2, rating_mw=20, q_mvar=5, slope=0.24, offset=6.8)],
    )


def case33() -> Entry:
    feeder, base_mva, vn_kv = case33bw(), 100, 12.66
    impedance_pu = {
        (line.from_bus + 1, line.to_bus + 1): complex(line.r_ohm_per_km, line.x_ohm_per_km)
        * (line.length_km * base_mva / vn_kv**2)
        for line in feeder.line.itertuples()
    }
    for ends in ((2, 3), (3, 4), (4, 5), (2, 19), (3, 23), (6, 26)):
        impedance_pu[ends] /= 2
    impedance_pu |= {(5, 6): 0.2555 + 0.0218j, (7, 8): 1.068 + 0.771j}
    rating_mva = {(1, 2): 20, (2, 3): 13.32, (2, 19): 6.66}
    growth = 8.2 / float(feeder.load.p_mw.sum())
    loads = [
        device("load", load.bus + 1, "demand", growth * load.p_mw, tan_phi=round(load.q_mvar / load.p_mw, 4))
        for load in feeder.load.itertuples()
    ]
    add_services(loads, every=3, totals_mw=(0.62, 1.3, 2), fee_eur_per_mw=30)
    return case(
        "case33",
        "The Baran-Wu feeder, meshed, with four wind farms",
        base_mva,
        {"bus": "1", "vm_pu": 1.02},
        ["wind", "demand"],
        buses=buses(range(1, 34), vn_kv, 0.9, 1.05),
        branches=[branch(ends, impedance, rating_mva.get(ends, 15)) for ends, impedance in impedance_pu.items()],
        loads=loads,
        generators=[wind_farm(bus) for bus in (4, 19, 22, 23)],
    )


def case33_battery() -> Entry:
    """Bus 22 is where the voltage first passes its limit."""
    size = {"capacity_mwh": 4, "charge_mw": 2, "discharge_mw": 2, "wear_eur_per_mwh": 5}
    area = {"q_min_mvar": -1, "q_max_mvar": 1, "q_upper": [-0.5, 1.5], "q_lower": [0.5, -1.5]}
    return case33() | {
        "name": "case33-battery",
        "description": "case33 with a 2 MW, 4 MWh battery beside the wind farm at bus 22",
        "batteries": [{"name": "battery22", "bus": "22", **size, **area}],
    }


def case33_tap() -> Entry:
    return case33() | {
        "name": "case33-tap",
        "description": "case33 with an on-load tap changer at the head of the feeder, which takes orders",
        "tap_changers": [{"name": "oltc", "branch": "1-2", "step_pct": 1, "lowest": -4, "highest": 4, "cost_eur": 1}],
    }


class Feeder(NamedTuple):
    sections: int
    section_pu: complex
    rating_mva: float
    spurs_leave: tuple[int, ...]
    spur_pu: complex
    peak_mw: float


FEEDERS = (
    Feeder(2, 0.002245 + 0.001164j, 6.82, (1102,), 0.000688 + 0.000187j, 0.7),
    Feeder(2, 0.002245 + 0.001164j, 6.82, (1105,), 0.000688 + 0.000187j, 0.6),
    Feeder(2, 0.002245 + 0.001164j, 6.82, (1108,), 0.000688 + 0.000187j, 0.7),
    Feeder(3, 0.002931 + 0.001519j, 6.82, (1111, 1112), 0.000731 + 0.000199j, 1.05),
    Feeder(7, 0.000821 + 0.000632j, 8.86, (1116, 1118, 1119, 1121), 0.000597 + 0.000161j, 2.75),
    Feeder(7, 0.000821 + 0.000632j, 8.86, (1127, 1129, 1130, 1132), 0.000597 + 0.000161j, 2.65),
    Feeder(9, 0.001011 + 0.000777j, 8.86, (1138, 1140, 1141, 1143, 1145), 0.000629 + 0.000171j, 3.65),
    Feeder(
        16,
        0.000733 + 0.000564j,
        8.86,
        (1152, 1154, 1155, 1157, 1159, 1161, 1162, 1164, 1166),
        0.000803 + 0.000219j,
        5.55,
    ),
)
OHM_PER_KM = {4.84: 0.32, 6.82: 0.164, 8.86: 0.1}  # made up, by a cable's rating
LOADED_JUNCTIONS = {1111, 1154, 1157, 1161, 1164}


def case77() -> Entry:
    branches, loads, tan_phi = [branch((1000, 1100), 0.004667j, 25)], [], 0.2031
    edges = list(accumulate((feeder.sections + len(feeder.spurs_leave) for feeder in FEEDERS), initial=1101))
    for feeder, (first, end) in zip(FEEDERS, pairwise(edges), strict=True):
        chain, spur_ends = range(first, first + feeder.sections), range(first + feeder.sections, end)
        branches += [branch(ends, feeder.section_pu, feeder.rating_mva) for ends in pairwise([1100, *chain])]
        branches += [branch(ends, feeder.spur_pu, 4.84) for ends in zip(feeder.spurs_leave, spur_ends, strict=True)]
        loaded = [bus for bus in range(first, end) if bus not in feeder.spurs_leave or bus in LOADED_JUNCTIONS]
        loads += [device("load", bus, "demand", feeder.peak_mw / len(loaded), tan_phi=tan_phi) for bus in loaded]
    add_services(loads, every=5, totals_mw=(1.71, 3.41, 5.01), fee_eur_per_mw=15)
    pv_share = 19.7 / sum(feeder.peak_mw for feeder in FEEDERS)
    panels = [device("pv", load["bus"], "sun", pv_share * load["scale_mw"], tan_phi=tan_phi) for load in loads]
    return case(
        "case77",
        "The UKGDS urban 11 kV network, with six wind farms and PV beside every load",
        1,
        {"bus": "1000", "vm_pu": 1.02},
        ["wind", "sun", "demand"],
        buses=buses([1000], 33, 0.95, 1.05) + buses(range(1100, edges[-1]), 11, 0.95, 1.05),
        branches=branches,
        loads=loads,
        generators=[wind_farm(bus) for bus in (1102, 1105, 1108, 1116, 1127, 1152)] + panels,
    )


def case77_year() -> Entry:
    """The same grid through the seasons, with so few plants that it keeps its limits all year with no control."""
    entries = case77()
    loads = [{key: value for key, value in load.items() if key != "flex"} for load in entries["loads"]]
    panels = [device("pv", load["bus"], "sun", 0.3 * load["scale_mw"]) for load in loads]
    for each in entries["branches"][1:]:
        each["length_km"] = round(each["r_pu"] * 11**2 / OHM_PER_KM[each["rating_mva"]], 2)
    return entries | {
        "name": "case77-year",
        "description": "The UKGDS urban 11 kV network through the seasons, with three wind farms and rooftop PV",
        "step_minutes": 60,
        "processes": {name: {"model": f"builtin:seasonal-{name}"} for name in ("wind", "sun", "demand")},
        "loads": loads,
        "generators": [wind_farm(bus) for bus in (1102, 1116, 1152)] + panels,
    }


def as_text(entries: Entry) -> str:
    return HEADER + yaml.safe_dump(entries, sort_keys=False, default_flow_style=None, width=110)


def built_in_cases() -> list[Entry]:
    return [case5(), case33(), case33_battery(), case33_tap(), case77(), case77_year()]


if __name__ == "__main__":
    for entries in built_in_cases():
        (CASES / f"{entries['name']}.yaml").write_text(as_text(entries), encoding="utf-8")
