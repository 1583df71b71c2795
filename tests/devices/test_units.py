"""A device that stands for several units does what that many copies of it do at its bus."""

from pathlib import Path

import numpy as np
import pytest

from anmctl import Action, Simulator
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.policies.dim import Dim
from tests.devices.lane import lane, played

UNITS, STEPS = 3, 192
HABIT = {"chance": 1, "energy_kwh": 90, "energy_std_kwh": 0, "arrival_std_h": 0, "departure_std_h": 0}
BUILDING = {"outdoor": "outdoor", "loss_kw_per_k": 0.9, "capacity_kwh_per_k": 10}
STORE = {"capacity_mwh": 0.01, "initial_mwh": 0.004, "charge_mw": 0.01, "discharge_mw": 0.008, "wear_eur_per_mwh": 5}
AREA = {"q_min_mvar": -0.003, "q_max_mvar": 0.004, "q_upper": [-0.5, 0.005], "q_lower": [0.5, -0.005]}
SERVICE = {"process": "demand", "scale_mw": 0, "tan_phi": 0.3, "flex": {"fee_eur": 2, "signal_mw": [-0.002, 0.002]}}


def grown_and_copied(section, keys, **others):
    """Return a case with one device of several units, and a case with a copy for each unit."""

    def file(count):
        entries = lane(**others)
        entries[section] = entries.get(section, []) + [{"name": f"unit{n}", "bus": "c", **keys} for n in range(count)]
        return CaseFile.of(Document(Path("lane.yaml"), entries))

    return file(1).build("high", units={"unit0": UNITS}), file(UNITS).build("high")


def assert_alike(grown, copied):
    """Compare the grid's voltages and every cost, at each step."""
    for name in ("voltage_pu", *(name for name in grown[0]._fields if name.endswith("_eur"))):
        np.testing.assert_allclose([each[name] for each in grown], [each[name] for each in copied], atol=1e-7)


@pytest.mark.parametrize(
    ("section", "keys", "ranges_mw", "cost"),
    [
        ("chargers", {"max_mw": 0.007, "visits": HABIT}, {"charger_max_mw": (0, 0.009)}, "unserved_eur"),
        ("heat_pumps", {"max_mw": 0.007, **BUILDING}, {"heat_pump_max_mw": (0, 0.009)}, "discomfort_eur"),
        ("batteries", STORE | AREA, {"battery_mw": (-0.015, 0.015), "battery_mvar": (-0.006, 0.006)}, "storage_eur"),
        ("loads", SERVICE, {}, "flex_eur"),
    ],
    ids=["chargers", "heat pumps", "batteries", "services"],
)
def test_under_the_same_set_points_for_each_unit(section, keys, ranges_mw, cost):
    def outcomes(case, units):
        simulator, rng = Simulator(case, STEPS), np.random.default_rng(0)
        for step in range(STEPS):
            action = Action.idle(case)
            action.activate[:] = step % 5 == 0
            for name, (low, high) in ranges_mw.items():
                action[name][:] = units * rng.uniform(low, high)
            yield simulator.step(action)

    grown, copied = grown_and_copied(section, keys)
    of_copies = list(outcomes(copied, 1))
    assert any(outcome[cost] for outcome in of_copies)
    assert_alike(list(outcomes(grown, UNITS)), of_copies)


@pytest.mark.parametrize(
    ("section", "keys", "floor_kw"),
    [
        ("chargers", {"max_mw": 0.011, "visits": HABIT}, 4.2),
        ("heat_pumps", {"max_mw": 0.011, **BUILDING, "loss_kw_per_k": 3}, 4.2),
        ("heat_pumps", {"max_mw": 0.02, **BUILDING, "loss_kw_per_k": 3}, 8),
    ],
    ids=["charger", "small pump", "large pump"],
)
def test_dim_leaves_each_unit_its_own_floor(section, keys, floor_kw):
    cases = grown_and_copied(section, keys, rating_mva=0.03)
    grown, copied = (played(case, Dim(case), STEPS) for case in cases)
    limit = cases[0].demands[0].LIMIT
    assert min(step.decision.action[limit][0] for step in grown) == pytest.approx(UNITS * floor_kw / 1e3)
    assert_alike([step.outcome for step in grown], [step.outcome for step in copied])
