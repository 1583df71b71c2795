"""A small feeder with a device of every kind, as data that a test can change before it is read."""

from pathlib import Path

import numpy as np
import yaml

from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.formats.yaml_tree import parse_yaml
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action

FEEDER = """\
format: anmctl-case/1
name: feeder
base_mva: 10
slack: {bus: grid, vm_pu: 1.01}
prices:
  market: [30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51, 52, 53]
loss_price: market
processes:
  wind: {value: 0.8}
  demand: {value: 0.5}
buses:
- {name: grid, vn_kv: 110, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: busbar, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: village, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: hill, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
branches:
- {name: transformer, from_bus: grid, to_bus: busbar, r_pu: 0.002, x_pu: 0.05, rating_mva: 20}
- {from_bus: busbar, to_bus: village, r_pu: 0.04, x_pu: 0.03, rating_mva: 8}
- {from_bus: village, to_bus: hill, r_pu: 0.05, x_pu: 0.03, rating_mva: 8}
loads:
- name: homes
  bus: village
  process: demand
  scale_mw: 3
  tan_phi: 0.3
  flex: {level: low, fee_eur: 2, signal_mw: [0.4, 0.1, -0.5]}
- name: dairy
  bus: busbar
  process: demand
  scale_mw: 1
  flex: {level: medium, fee_eur: 3, signal_mw: [-0.2, -0.1, 0, 0.1, 0.2]}
generators:
- name: farm
  bus: hill
  process: wind
  scale_mw: 5
  control: {price: market, q_min_mvar: -1.5, q_max_mvar: 1, q_upper: [-0.2, 1.3], q_lower: [0.3, -2.1]}
batteries:
- name: store
  bus: hill
  capacity_mwh: 2
  initial_mwh: 0.5
  charge_mw: 1.5
  discharge_mw: 2
  charge_efficiency: 0.9
  discharge_efficiency: 0.8
  wear_eur_per_mwh: 4
  q_min_mvar: -1
  q_max_mvar: 1
  q_upper: [-0.5, 1.5]
  q_lower: [0.5, -1.5]
tap_changers:
- {name: oltc, branch: transformer, step_pct: 1.25, lowest: -6, highest: 6, max_moves: 2, cost_eur: 0.5}
"""


def feeder(**values):
    """The entries, with these constant processes."""
    entries = parse_yaml(FEEDER, "feeder.yaml")[0]
    entries["processes"] |= {name: {"value": value} for name, value in values.items()}
    return entries


def build(entries, **options):
    return CaseFile.of(Document(Path("feeder.yaml"), entries)).build(**options)


def write_case(folder, entries):
    path = folder / "case.yaml"
    path.write_text(yaml.safe_dump(entries, sort_keys=False))
    return path


def write_series(path, start="2024-03-01T00:00", **columns):
    rows = zip(*columns.values(), strict=True)
    times = (np.datetime64(start) + np.timedelta64(15 * step, "m") for step in range(10**6))
    lines = [",".join(map(str, [next(times), *row])) for row in rows]
    path.write_text("\n".join([",".join(["time", *columns]), *lines]) + "\n")


def orders(case, **given):
    """The idle action, but for the arrays given."""
    return Action.idle(case)._replace(**given)


def first_step(case, **given):
    return Simulator(case, 1).step(orders(case, **given))
