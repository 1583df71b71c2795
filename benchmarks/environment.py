"""A step of the Gymnasium environment against one of gym-anm, on gym-anm's own six-bus task.

Both take random actions within their action space. Our times include drawing the weather at each reset.
"""

from typing import Any

import numpy as np
from gym_anm.envs import ANM6Easy
from gym_anm.envs.anm6_env.network import network
from gym_anm.simulator.components.constants import DEV_H

from anmctl.gym import GridEnv, VectorGridEnv
from benchmarks.crowded_feeder import case_of
from benchmarks.harness import Targets, best_time

STEPS = 288
BATCH = 256


def six_bus_entries() -> dict[str, Any]:
    """ANM6's buses, branches, three loads, two generators and battery, driven by our process models."""
    loads, generators, batteries = [], [], []
    for row in network["device"]:
        of = {key: row[column] for key, column in DEV_H.items()}
        device = {"name": f"device{of['DEV_ID']}", "bus": of["BUS_ID"]}
        if of["DEV_TYPE"] == -1:
            loads.append(device | {"process": "demand", "scale_mw": -of["PMIN"] / 2, "tan_phi": of["Q/P"]})
        elif of["DEV_TYPE"] > 0:
            slope = (of["Q+"] - of["QMAX"]) / (of["PMAX"] - of["P+"])
            offset = of["QMAX"] - slope * of["P+"]
            area = {"q_min_mvar": of["QMIN"], "q_max_mvar": of["QMAX"]}
            area |= {"q_upper": [slope, offset], "q_lower": [-slope, -offset]}
            if of["DEV_TYPE"] == 3:
                limits = {"capacity_mwh": of["SOC_MAX"], "charge_mw": -of["PMIN"], "discharge_mw": of["PMAX"]}
                batteries.append(device | limits | area)
            else:
                curve = {"cut_in_ms": 3.5, "rated_ms": 9.35, "cut_out_ms": 25}
                drive = {"process": "wind", "curve": curve} if generators else {"process": "sun"}
                generators.append(device | drive | {"scale_mw": of["PMAX"], "control": {"price": "flat", **area}})
    return {
        "format": "anmctl-case/1",
        "name": "anm6",
        "base_mva": network["baseMVA"],
        "slack": {"bus": 0},
        "prices": {"flat": [50] * 24},
        "loss_price": "flat",
        "processes": {p: {"model": f"builtin:{p}", "per_device": p == "demand"} for p in ("wind", "sun", "demand")},
        "buses": [{"name": int(b[0]), "vn_kv": b[2], "vm_min_pu": 0.9, "vm_max_pu": 1.1} for b in network["bus"]],
        "branches": [
            {"from_bus": int(start), "to_bus": int(end), "r_pu": r, "x_pu": x, "b_pu": b, "rating_mva": rating}
            for start, end, r, x, b, rating, _, _ in network["branch"]
        ],
        "loads": loads,
        "generators": generators,
        "batteries": batteries,
    }


def step_seconds(env: Any, steps: int, episodes: int = 1) -> float:
    """CPU time of a step of one environment, over whole episodes."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def play() -> None:
        for episode in range(episodes):
            env.reset(seed=episode)
            for action in actions:
                if np.any(env.step(action)[2]):
                    env.reset()

    return best_time(play, 3) / (episodes * steps * getattr(env, "num_envs", 1))


def main() -> None:
    targets, case = Targets(), case_of(six_bus_entries())
    theirs = step_seconds(ANM6Easy(), 48)
    single = step_seconds(GridEnv(case, steps=STEPS), STEPS, episodes=10)
    vector = step_seconds(VectorGridEnv(case, BATCH, steps=STEPS), STEPS)
    print(f"6 buses: gym-anm {1e6 * theirs:.0f} µs a step, single {1e6 * single:.1f}, vectorised {1e6 * vector:.2f}")
    targets.at_least("single environment, times faster than gym-anm", theirs / single, 200)
    targets.at_least(f"{BATCH} vectorised environments, times faster than gym-anm", theirs / vector, 1000)
    targets.finish()


if __name__ == "__main__":
    main()
