"""Envelopes against every corner, against random use, and against brute force."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anmctl import Simulator
from anmctl.policies.envelopes.allocation import fill_evenly
from anmctl.policies.envelopes.policy import Envelopes
from tests.devices.lane import lane, loaded
from tests.policies.envelope_trials import is_unsafe, shares_unsafe, street

ALLOCATIONS = ["equal", "proportional", "max-total"]
SIZES_MW = (0.13, 0.2, 0.15)


def three_roofs(tmp_path, **keys):
    roofs = [
        {"name": bus, "bus": bus, "process": "sun", "scale_mw": mw, "control": {"price": "market"}}
        for bus, mw in zip("abc", SIZES_MW, strict=True)
    ]
    return loaded(tmp_path, lane(0.32, generators=roofs, **keys))


def envelopes_mw(case, allocation):
    simulator = Simulator(case, 1)
    return Envelopes(case, allocation=allocation).act(simulator.state, simulator.forecaster()).envelopes_mw


def steady(case, used_mw):
    sources = np.tile(case.drivers.sources(case.drivers.first_values()), (len(used_mw), 1))
    return is_unsafe(case, Simulator(case, 1).state.devices, sources, used_mw)


def corners(count):
    return np.array(list(itertools.product((0, 1), repeat=count)))


def loop(tmp_path):
    """A weak tie closes a loop, so its worst corner is where only one side exports."""
    cable = {"r_pu": 0.02, "x_pu": 0.008, "rating_mva": None}
    ends = (("grid", "a"), ("a", "b"), ("a", "c"))
    branches = [{"from_bus": start, "to_bus": end, **cable} for start, end in ends]
    return three_roofs(tmp_path, branches=[*branches, {"from_bus": "b", "to_bus": "c", **cable, "rating_mva": 0.03}])


@pytest.mark.parametrize("build", [three_roofs, loop])
def test_max_total_is_within_2_pct_of_brute_force(tmp_path, build):
    case = build(tmp_path)
    grid = np.array(list(itertools.product(*(np.linspace(0, mw, 41) for mw in SIZES_MW))))
    is_safe = ~steady(case, grid).reshape(41, 41, 41)
    is_robust = np.all([is_safe[np.ix_(*(np.arange(41) * on for on in corner))] for corner in corners(3)], axis=0)
    best_mw = grid[is_robust.ravel()].sum(axis=1).max()
    found_mw = envelopes_mw(case, "max-total")
    assert best_mw < 0.9 * sum(SIZES_MW)
    assert found_mw.sum() >= 0.98 * (best_mw + max(SIZES_MW) / 40)  # the true best may lie a mesh beyond the grid's
    assert not steady(case, corners(3) * found_mw).any()


@pytest.mark.parametrize(("allocation", "pace"), [("equal", np.ones(3)), ("proportional", np.array(SIZES_MW))])
def test_the_others_keep_their_ratio_and_leave_no_room(tmp_path, allocation, pace):
    case = three_roofs(tmp_path)
    found_mw = envelopes_mw(case, allocation)
    assert found_mw / pace == pytest.approx(found_mw[0] / pace[0])
    assert list(steady(case, np.outer([1, 1.01], found_mw))) == [False, True]


@given(st.integers(0, 10_000))
def test_an_even_filling_stops_each_only_at_its_most_or_at_a_full_limit(seed):
    rng = np.random.default_rng(seed)
    pressure = rng.random((4, 6)) * (rng.random((4, 6)) < 0.5)
    room, most = rng.random(4), rng.random(6)
    x = fill_evenly(pressure, room, rng.random(6) + 0.1, most)
    assert (pressure @ x <= room + 1e-9).all()
    assert ((x > most - 1e-9) | pressure[pressure @ x > room - 1e-9].any(axis=0)).all()


@pytest.mark.parametrize("allocation", ALLOCATIONS)
@pytest.mark.parametrize("has_phases", [False, True])
def test_they_hold_within_the_risk_whoever_uses_them(has_phases, allocation):
    found = shares_unsafe(street(has_phases), allocation, risk=0.02, seed=0, steps=(30, 50, 76), outcomes=300)
    assert found.at_random <= found.in_any_corner <= 0.03
    assert found.a_tenth_wider > 0.2


def test_decide_prints_them_with_start_and_duration(tmp_path, cli):
    three_roofs(tmp_path, chargers=[{"name": "depot", "bus": "c", "max_mw": 0.5, "visits": {}}])
    (tmp_path / "now.csv").write_text(
        "time,depot.need_mwh,depot.hours_left\n2030-06-01T11:45,0,0\n2030-06-01T12:00,0.2,3\n"
    )
    finished = cli(
        "decide", "case.yaml", "--measurements", "now.csv", "--set", "policy=envelopes", "--set", "horizon=4"
    )
    decision = json.loads(finished.out)
    periods = decision["envelopes"]["depot"]
    assert [period["start"][11:16] for period in periods] == ["12:15", "12:30", "12:45", "13:00"]
    assert (periods[0]["duration_s"], periods[0]["export_mw"]) == (900, 0)
    assert 0 < periods[0]["import_mw"] == decision["orders"]["chargers"]["depot"] < 0.5
    assert decision["envelopes"]["b"][0]["export_mw"] == decision["orders"]["generators"]["b"]["p_max_mw"]
    assert decision["state"]["need_mwh"]["depot"] == pytest.approx(0.2 - periods[0]["import_mw"] / 4)
