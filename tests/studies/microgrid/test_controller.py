from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anmctl.studies.microgrid.method.controller import Controller, tune
from anmctl.studies.microgrid.method.equipment import BATTERY, HYDROGEN, Equipment
from anmctl.studies.microgrid.method.horizon import Horizon, Profile
from anmctl.studies.microgrid.method.sizing import operate

seeds = st.integers(0, 10**6)


@given(seeds, st.sampled_from(["empty", "cyclic"]))
def test_the_rule_keeps_the_limits_and_never_beats_foresight(problem, replay, seed, start):
    (horizon,), equipment = problem(seed, start)
    sizes = horizon.demand_kw.mean() * np.array([8, 3, 0.5])
    equipment = equipment.fixed_at(sizes)
    controller, lec = tune([horizon], equipment, sizes)
    assert replay(controller.run(horizon, equipment, sizes), closes=False) == pytest.approx(lec)
    assert lec >= operate(horizon, equipment, sizes).bound - 1e-9


@given(seeds)
def test_the_rule_does_not_see_the_future(problem, seed):
    (horizon,), equipment = problem(seed, "empty")
    now = len(horizon.profile.demand_kw) // 2
    demand = horizon.profile.demand_kw.copy()
    demand[now:] *= 5
    other = replace(horizon, profile=replace(horizon.profile, demand_kw=demand))
    sizes = horizon.demand_kw.mean() * np.array([8, 3, 0.5])
    one, two = (Controller(0.2, 0.7).run(future, equipment, sizes).store_kw for future in (horizon, other))
    assert np.array_equal(one[:, :now], two[:, :now])


def test_hydrogen_keeps_the_battery_between_the_thresholds():
    ideal = {"charge_efficiency": 1, "discharge_efficiency": 1, "retention_per_month": 1}
    equipment = Equipment(battery=replace(BATTERY, **ideal), hydrogen=replace(HYDROGEN, **ideal))
    profile = Profile(1.0, np.array([4, 4, 0, 0, 0.0]), np.array([0, 0, 0, 2, 3.0]), np.ones(5), np.zeros(5), (5,))
    dispatch = Controller(0.2, 0.5).run(Horizon(profile, years=1), equipment, np.array([1, 10, 1.0]))
    assert dispatch.levels_kwh.tolist() == [[0, 4, 7, 6, 4, 2], [0, 0, 1, 2, 2, 1]]
