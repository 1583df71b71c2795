"""A small congested grid with all that a case can hold: a loop, shunts, a shifting transformer, a battery, a tap."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.planning.problem import Problem
from anmctl.planning.settings import PlanSettings
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.simulator import Simulator

AREA = {"q_min_mvar": -1, "q_max_mvar": 1, "q_upper": [-0.2, 1.3], "q_lower": [0.25, -1.4]}
BATTERY = {"name": "store", "bus": "d", "capacity_mwh": 1, "initial_mwh": 0.6, "charge_mw": 1, "discharge_mw": 1.2}
TAP = {"name": "oltc", "branch": "trafo", "step_pct": 1.25, "lowest": -3, "highest": 3, "position": -1}
EXTRAS = {
    "plain": {},
    "battery": {"batteries": [BATTERY | AREA | {"wear_eur_per_mwh": 2}]},
    "tap": {"tap_changers": [TAP | {"cost_eur": 0.5}]},
    "regulator": {"tap_changers": [TAP | {"regulator": {"vm_lower_pu": 1.005, "vm_upper_pu": 1.025}}]},
}


def feeder(extra="plain", load_mw=1.0, more=None, **keys):
    """`keys` replace its sections, and `more` adds to them."""

    def line(start, end, r, x, rating):
        return {"from_bus": start, "to_bus": end, "r_pu": r, "x_pu": x, "b_pu": 0.004, "rating_mva": rating}

    def load(bus, signal):
        flex = {"fee_eur": 0.4, "signal_mw": signal}
        return {
            "name": f"load {bus}",
            "bus": bus,
            "process": "demand",
            "scale_mw": load_mw,
            "tan_phi": 0.3,
            "flex": flex,
        }

    def farm(bus, process, price):
        curve = {"cut_in_ms": 3.5, "rated_ms": 9.35, "cut_out_ms": 25}
        control = AREA | {"price": price}
        return {
            "name": f"farm {bus}",
            "bus": bus,
            "process": process,
            "scale_mw": 4.5,
            "curve": curve,
            "control": control,
        }

    trafo = {"name": "trafo", "from_bus": "hv", "to_bus": "a", "r_pu": 0.002, "x_pu": 0.04, "rating_mva": 7}
    data = {
        "format": "anmctl-case/1",
        "name": "feeder",
        "base_mva": 10,
        "slack": {"bus": "hv", "vm_pu": 1.01},
        "prices": {"market": list(range(40, 64)), "subsidised": [70] * 24},
        "loss_price": "market",
        "processes": {
            "demand": {"model": "builtin:demand", "per_device": True},
            "wind": {"model": "builtin:wind", "per_device": True},
        },
        "buses": [{"name": name, "vn_kv": 20, "vm_min_pu": 0.95, "vm_max_pu": 1.05} for name in ("hv", *"abcd")],
        "branches": [
            trafo | {"g_pu": 0.001, "b_pu": -0.003, "tap": 0.995, "shift_deg": 150},
            line("a", "b", 0.04, 0.03, 5),
            line("b", "c", 0.06, 0.05, 3),
            line("a", "c", 0.09, 0.12, 4),
            line("c", "d", 0.04, 0.02, None),
        ],
        "loads": [load("b", [0.3, -0.3]), load("d", [-0.1, 0.4, 0.1, -0.2, -0.2])],
        "generators": [farm("b", "wind", "market"), farm("d", "wind", "subsidised")],
    }
    data["buses"][3] |= {"g_pu": 0.001, "b_pu": 0.01}
    for key, added in (more or {}).items():
        data[key] = data[key] | added if isinstance(added, dict) else data[key] + added
    return CaseFile.of(Document(Path("feeder.yaml"), data | EXTRAS[extra] | keys)).build("high")


def windy_problem(case, seed, parent=(-1, -1, -1, 0, 1, 2, 3, 4, 5, 6, 7, 8), **settings):
    """A random windy tree, by default a fan of three scenarios over four steps, from a state with a service running."""
    rng, parent = np.random.default_rng(seed), np.array(parent)
    stage, probability = np.zeros(len(parent), np.int64), np.ones(len(parent))
    for node, above in enumerate(parent):
        stage[node] = stage[above] + 1 if above >= 0 else 0
        probability[node] = (probability[above] if above >= 0 else 1) / (parent == above).sum()
    values = rng.uniform(0.3, 1.2, (len(parent), len(case.source_weights)))
    values[:, case.generators.source] = values[:, case.generators.source].clip(0.5, 1)
    state = Simulator(case, 1).state
    state = replace(state, row=int(rng.integers(96)), devices=state.devices._replace(flex_left=rng.integers(0, 3, 2)))
    # The first solve of all compiles, which on a busy machine takes minutes.
    settings = {"time_limit_s": 600} | settings
    return Problem(case, state, ScenarioTree(parent, stage, probability, values), PlanSettings(**settings))
