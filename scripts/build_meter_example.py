"""Writes examples/meters/: a small grid, and two weeks of its meters across a change of clock. All of it is made up."""

from pathlib import Path

import numpy as np
import pandapower
import pandas as pd
from scipy.signal import lfilter

FOLDER = Path(__file__).resolve().parents[1] / "examples" / "meters"
ZONE = "Europe/Brussels"
TIMES = pd.date_range("2025-03-24", "2025-04-07", freq="30min", tz=ZONE, inclusive="left")
STEP_HOURS = 0.5
CABLE = "NA2XS2Y 1x95 RM/25 12/20 kV"

SECTIONS = (  # from, to, km
    ("Substation", "Village", 3),
    ("Village", "School", 2),
    ("School", "Dairy", 4),
    ("Dairy", "Ridge", 5),
    ("Village", "Sawmill", 3),
    ("Sawmill", "Meadow", 2),
)
LOADS_MW = {"Village": 1.6, "School": 0.2, "Dairy": 0.5, "Sawmill": 0.9}
TAN_PHI = 0.3


def grid():
    net = pandapower.create_empty_network(name="valley")
    supply = pandapower.create_bus(net, 110, name="Supply")
    names = ["Substation", *(end for _, end, _ in SECTIONS)]
    buses = {name: pandapower.create_bus(net, 20, name=name) for name in names}
    pandapower.create_ext_grid(net, supply, vm_pu=1.02)
    pandapower.create_transformer(net, supply, buses["Substation"], "25 MVA 110/20 kV", name="Transformer")
    for start, end, length_km in SECTIONS:
        pandapower.create_line(net, buses[start], buses[end], length_km, CABLE, name=f"{start}-{end}")
    for name, p_mw in LOADS_MW.items():
        pandapower.create_load(net, buses[name], p_mw, TAN_PHI * p_mw, name=name)
    pandapower.create_load(net, buses["Meadow"], 0.04, 0.01, name="Water pump")  # it has no meter
    pandapower.create_sgen(net, buses["Ridge"], 5, name="Ridge wind", type="WP")
    pandapower.create_sgen(net, buses["Meadow"], 3, name="Meadow solar", type="PV")
    net.std_types = {kind: {} for kind in net.std_types}  # the library of types is most of a small file
    return net


def wander(random, memory):
    """Noise of unit variance, of which `memory` is left after a step."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=len(TIMES)))


def bump(hours, at, width):
    return np.exp(-(((hours - at) / width) ** 2))


def powers_mw(random):
    hours = TIMES.hour.to_numpy() + TIMES.minute.to_numpy() / 60
    solar_hours = (TIMES.tz_convert("UTC").hour.to_numpy() + TIMES.minute.to_numpy() / 60 + 0.5) % 24
    at_work = (TIMES.dayofweek < 5) * bump(hours, 12, 4.5)
    shapes = {
        "Village": 0.35 + 0.3 * bump(hours, 8, 2) + 0.55 * bump(hours, 19, 2.5),
        "School": 0.15 + 0.75 * at_work,
        "Dairy": 0.3 + 0.6 * bump(hours, 6, 1.2) + 0.6 * bump(hours, 17, 1.2),
        "Sawmill": 0.1 + 0.8 * at_work,
    }
    powers = {name: LOADS_MW[name] * shape * (1 + 0.04 * wander(random, 0.7)) for name, shape in shapes.items()}
    powers["Ridge wind"] = 5 / (1 + np.exp(-2 * wander(random, 0.985)))
    clear_sky = np.maximum(np.cos((solar_hours - 12) * np.pi / 12.5), 0)
    powers["Meadow solar"] = 3 * clear_sky * np.clip(0.65 + 0.2 * wander(random, 0.95), 0.1, 0.9)
    return powers


def meter_export(random):
    """As a metering system might write it: kWh a half-hour, in local time, with generation negative."""
    energy_kwh = {name: 1000 * STEP_HOURS * p_mw for name, p_mw in powers_mw(random).items()}
    columns = {
        "Village (kWh)": energy_kwh["Village"],
        "SCHOOL (kWh)": energy_kwh["School"],
        "Dairy (kWh)": energy_kwh["Dairy"],
        "Sawmill (kWh)": energy_kwh["Sawmill"],
        "Sawmill (kvarh)": 0.45 * energy_kwh["Sawmill"] + 10,
        "Ridge_wind (kWh)": -energy_kwh["Ridge wind"],
        "M-20417 (kWh)": -energy_kwh["Meadow solar"],
        "Check meter (kWh)": sum(energy_kwh[name] for name in LOADS_MW),
    }
    return pd.DataFrame(columns, TIMES.tz_localize(None).rename("Start")).round(1) + 0.0


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    pandapower.to_json(grid(), str(FOLDER / "valley.json"))
    export = meter_export(np.random.default_rng(7))
    export.to_csv(FOLDER / "meters.csv", date_format="%d/%m/%Y %H:%M", lineterminator="\n")
