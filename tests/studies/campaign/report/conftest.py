"""Small campaigns that were really run, once for all the tests of the report."""

from itertools import pairwise

import numpy as np
import pytest
import yaml

from anmctl.cli.app import main
from anmctl.studies.campaign.results import read_results

POLICIES = '''
import numpy as np
from anmctl.policies.policy import Decision
from anmctl.processes.tree import ward_fan
from anmctl.simulation.state import Action

class Busy:
    """Works every device, and reports two scenarios and a solver time."""

    def __init__(self, case):
        self.case = case

    def act(self, state, forecaster):
        action = Action.idle(self.case)
        action.p_max_mw[:], action.q_mvar[:] = 2.0, -0.3
        action.activate[:] = (state.devices.flex_left == 0) & (state.step % 8 == 1)
        action.battery_mw[:] = np.sin(state.step / 3 - 3)
        action.tap_move[:] = 1 if state.step % 6 < 3 else -1
        tree = ward_fan(forecaster.sample(4, 10).sources, 2, self.case.source_weights)
        return Decision(action, solver_ms=1.0 + state.step, tree=tree)

class Flaky(Busy):
    def act(self, state, forecaster):
        if forecaster._run == 1:  # the number of the run
            raise RuntimeError("<script>alert(1)</script>")
        return super().act(state, forecaster)

class Broken(Busy):
    def act(self, state, forecaster):
        raise RuntimeError("out of order")
'''


def feeder(name, names):
    """A chain whose last branch the wind overloads. `names` are those of its buses, then of its devices."""
    area = {"q_min_mvar": -1, "q_max_mvar": 1, "q_upper": [-0.1, 1], "q_lower": [0.1, -1]}
    flex = {"fee_eur": 1, "signal_mw": [0.2, -0.2]}
    return {
        "format": "anmctl-case/1",
        "name": name,
        "base_mva": 10,
        "slack": {"bus": names[0], "vm_pu": 1.02},
        "prices": {"flat": [50] * 24},
        "loss_price": "flat",
        "processes": {"wind": {"model": "builtin:wind"}, "demand": {"value": 1}},
        "buses": [{"name": bus, "vn_kv": 20, "vm_min_pu": 0.95, "vm_max_pu": 1.05} for bus in names],
        "branches": [
            {
                "name": b,
                "from_bus": a,
                "to_bus": b,
                "r_pu": 0.02,
                "x_pu": 0.02,
                "rating_mva": 2.5 if b == names[-1] else 9,
            }
            for a, b in pairwise(names)
        ],
        "loads": [{"name": names[0], "bus": names[1], "process": "demand", "scale_mw": 1, "flex": flex}],
        "generators": [
            {
                "name": generator,
                "bus": names[-1],
                "process": "wind",
                "scale_mw": 2.5,
                "curve": {"cut_in_ms": 0.5, "rated_ms": 5, "cut_out_ms": 40},
                "control": {"price": "flat", **area},
            }
            for generator in names[1:3]
        ],
        "batteries": [
            {"name": battery, "bus": names[2], "capacity_mwh": 2, "charge_mw": 1, "discharge_mw": 1, **area}
            for battery in names[3:-1]
        ],
        "tap_changers": [{"name": names[-1], "branch": names[1], "step_pct": 1, "lowest": -4, "highest": 4}],
    }


@pytest.fixture(scope="session")
def campaign(tmp_path_factory):
    """Runs a spec on the feeder, and returns its results."""

    def run(case_name="feeder", names="abcde", **spec):
        folder = tmp_path_factory.mktemp("campaign")
        (folder / "case.yaml").write_text(yaml.safe_dump(feeder(case_name, list(names))))
        (folder / "p.py").write_text(POLICIES)
        (folder / "spec.yaml").write_text(yaml.safe_dump({"case": "case.yaml", "runs": 3, "steps": 16} | spec))
        with pytest.raises(SystemExit) as stop:
            main(["simulate", str(folder / "spec.yaml"), "--out", str(folder / "out"), "--jobs", "1"])
        assert stop.value.code in (None, 0, 1)
        return read_results(folder / "out")

    return run


@pytest.fixture(scope="session")
def mixed(campaign):
    """Four policies at two sizes. Flaky fails in run 1, and Broken in every run."""
    return campaign(policy=["none", "p.py:Busy", "p.py:Flaky", "p.py:Broken"], scale={"wind": [1, 1.5]})


@pytest.fixture(scope="session")
def radial():
    """The ends of a random tree's branches: mostly chains, with laterals."""

    def ends(buses, seed):
        rng = np.random.default_rng(seed)
        child = np.arange(1, buses)
        return np.column_stack([np.where(rng.random(buses - 1) < 0.6, child - 1, rng.integers(child)), child])

    return ends
