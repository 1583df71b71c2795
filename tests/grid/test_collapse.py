"""A line with phases that is loaded up to the nose of its curve and past it, against the closed form."""

from functools import partial

import numpy as np
import pytest

from anmctl.grid import outlet_flow
from anmctl.grid.powerflow import solve_power_flow
from tests.formats.case.test_phases import HOUSE, case_of

NOSE_MW = 10**2 / (2 * 10)  # V² ÷ 2X, for 10 kV and 10 Ω


def case_with(r_ohm):
    line = {
        "base_mva": 1,
        "slack": {"bus": "a"},
        "buses": [{"name": name, "vn_kv": 10, "vm_min_pu": 0.9, "vm_max_pu": 1.1} for name in "ab"],
        "transformers": [],
        "lines": [{"from_bus": "a", "to_bus": "b", "r_ohm": r_ohm, "x_ohm": 10, "rating_a": 400}],
        "loads": [{"name": "works", "bus": "b", "process": "one", "scale_mw": NOSE_MW}],
    }
    return case_of(HOUSE | line)


def solve(case, shares, **keys):
    return solve_power_flow(case.network, case.fixed_injection_pu(np.c_[shares]), **keys)


@pytest.fixture
def flow_at():
    return partial(solve, case_with(0))


def test_newton_alone_finds_the_upper_solution_right_up_to_the_nose(flow_at, monkeypatch):
    iterate = outlet_flow.iterate_outlets
    monkeypatch.setattr(outlet_flow, "iterate_outlets", lambda *given: (iterate(*given)[0], np.zeros(4, bool)))
    shares = np.array([0.5, 0.9, 0.999, 0.99999])
    flow = flow_at(shares)
    assert flow.converged.all()
    assert abs(flow.voltage).min(axis=1) ** 2 == pytest.approx((1 + np.sqrt(1 - shares**2)) / 2, abs=1e-7)


@pytest.mark.parametrize("share", [1.01, 1.5, 3, 30])
def test_a_state_past_the_nose_is_given_up_in_few_steps(flow_at, monkeypatch, share):
    steps, step = [], outlet_flow._Newton._step
    monkeypatch.setattr(outlet_flow._Newton, "_step", lambda *given: steps.append(1) or step(*given))
    assert not flow_at([share]).converged.any()
    assert 0 < len(steps) < 30


def test_a_caller_that_needs_all_rows_waits_for_one_failure_only(flow_at, monkeypatch):
    tried = []
    monkeypatch.setattr(outlet_flow, "_by_newton", lambda *_: tried.append(1))
    assert flow_at([2.0, 0.5, 3.0, 4.0], needs_all=True).converged.tolist() == [False, True, False, False]
    assert len(tried) == 1


def test_a_state_with_no_solution_is_tried_once(flow_at, monkeypatch):
    tried, by_newton = [], outlet_flow._by_newton
    monkeypatch.setattr(outlet_flow, "_by_newton", lambda *given: tried.append(1) or by_newton(*given))
    assert flow_at([2.0, 3.0, 2.0, 0.5]).converged.tolist() == [False, False, False, True]
    assert len(tried) == 2


@pytest.mark.parametrize("r_ohm", [0, 3, 5, 20])
def test_a_plant_near_the_nose_has_the_upper_solution(r_ohm):
    """On 10 kV and 1 MVA, V² is h + √(h² − P² Z²), where h is ½ + P R."""
    r, z = r_ohm / 100, np.hypot(r_ohm, 10) / 100
    p = (1 - np.geomspace(1e-4, 0.3, 100)) / (2 * (z - r))
    flow = solve(case_with(r_ohm), -p / NOSE_MW)
    assert flow.converged.all()
    assert abs(flow.voltage[:, -1]) ** 2 == pytest.approx(
        0.5 + p * r + np.sqrt((0.5 + p * r) ** 2 - (p * z) ** 2), rel=1e-4
    )
