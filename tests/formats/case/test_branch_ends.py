"""Ratings that differ by end, negative resistances, and voltages that run away."""

import numpy as np
import pytest
import yaml

from anmctl.errors import InputError
from anmctl.formats.locating import load_case
from anmctl.grid.limits import Limits
from anmctl.simulation.transition import first_snapshot


def write_two_buses(folder, b_pu=0.0, **branch):
    """3 MW over a line of next to no impedance, so that both ends carry 3 p.u."""
    band = {"vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.1}
    case = {
        "format": "anmctl-case/1",
        "name": "two",
        "base_mva": 1,
        "slack": {"bus": "a"},
        "prices": {"flat": [50] * 24},
        "loss_price": "flat",
        "processes": {"one": {"value": 1}},
        "buses": [{"name": "a", **band}, {"name": "b", "b_pu": b_pu, **band}],
        "branches": [{"from_bus": "a", "to_bus": "b", "r_pu": 0, "x_pu": 1e-5, "rating_mva": 4} | branch],
        "loads": [{"name": "town", "bus": "b", "process": "one", "scale_mw": 3}],
    }
    (folder / "case.yaml").write_text(yaml.safe_dump(case))
    return folder / "case.yaml"


@pytest.mark.parametrize("shares", [[0.5, 1], [1, 0.5], [0.5, None], [None, 0.5]])
def test_the_tighter_end_is_the_one_that_simulator_and_planners_see(tmp_path, shares):
    case = load_case(write_two_buses(tmp_path, end_shares=shares))
    outcome = first_snapshot(case)
    assert (outcome.loading_max_pct, outcome.overload_mva) == pytest.approx((150, 1))
    limits = Limits.of(case.network, np.zeros(0, np.int64))
    _, excess = limits.measure(outcome.voltage_pu[None], outcome.current_pu[None])
    assert excess.max() == pytest.approx(0.5)
    assert case.network.rating_mva.tolist() == [4]


@pytest.mark.parametrize(
    ("branch", "words"),
    [({"r_pu": -0.01}, "r_pu is -0.01"), ({"end_shares": [None, None]}, "neither end"), ({"end_shares": [1, 2]}, "1")],
)
def test_a_wrong_branch_is_refused(tmp_path, branch, words):
    with pytest.raises(InputError, match=rf"branches\[0\].*{words}"):
        load_case(write_two_buses(tmp_path, **branch))


def test_a_voltage_that_runs_away_is_no_solution(cli, tmp_path):
    finished = cli("powerflow", str(write_two_buses(tmp_path, b_pu=60, x_pu=0.01)))  # 1 ÷ (1 − x b) = 2.5
    assert finished.status == 1
    assert "runs away, to 2.50 p.u." in " ".join(finished.err.split())
