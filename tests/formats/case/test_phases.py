"""Cases with phases, written by hand."""

import copy
from pathlib import Path

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.policies.curtail import Curtail
from anmctl.policies.rollout import rollout
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.transition import first_snapshot
from tests.policies.feeders import feeder_document

BAND = {"vn_kv": 0.4, "vm_min_pu": 0.9, "vm_max_pu": 1.1}
PHASE_V = 400 / 3**0.5
HOUSE = {
    "format": "anmctl-case/1",
    "name": "house",
    "base_mva": 0.1,
    "slack": {"bus": "pole"},
    "prices": {"flat": [50] * 24},
    "loss_price": "flat",
    "processes": {"one": {"value": 1}},
    "buses": [{"name": "pole", **BAND}, {"name": "house", **BAND}],
    "lines": [{"from_bus": "pole", "to_bus": "house", "r_ohm": 0.5, "rating_a": 40}],
    "loads": [{"name": "heater", "bus": "house", "phases": [2], "process": "one", "scale_mw": 0.01}],
}


def case_of(data):
    return CaseFile.of(Document(Path("case.yaml"), copy.deepcopy(data))).build("high")


def house(**changes):
    """Each change is merged into the last entry of its section."""
    data = copy.deepcopy(HOUSE)
    for key, change in changes.items():
        if isinstance(change, dict):
            data[key][-1] |= change
        else:
            data[key] = change
    return case_of(data)


def volts_across(source_v, loop_ohm, watts=10_000):
    return (source_v + (source_v**2 - 4 * loop_ohm * watts) ** 0.5) / 2


def test_one_phase_of_a_line_drops_by_ohm_s_law_and_is_held_to_its_rating():
    outcome = first_snapshot(house())
    volts = volts_across(PHASE_V, 0.5)
    assert abs(outcome.voltage_pu[3:]) == pytest.approx([1, volts / PHASE_V, 1])
    assert outcome.loss_mw == pytest.approx(0.5 * (10_000 / volts) ** 2 / 1e6)
    assert outcome.loading_max_pct == pytest.approx(100 * 10_000 / volts / 40)


def test_a_delta_load_draws_on_two_conductors():
    voltage = first_snapshot(house(loads={"phases": [1, 2], "connection": "delta"})).voltage_pu
    assert abs(voltage[3] - voltage[4]) * PHASE_V == pytest.approx(volts_across(400, 1.0))


def test_with_a_neutral_the_limits_are_on_what_a_customer_sees():
    four_wires = {"phases": [1, 2, 3, 0], "to_phases": [1, 2, 3, 4]}
    outcome = first_snapshot(house(buses={"neutrals": [4]}, lines=four_wires))
    seen = volts_across(PHASE_V, 1.0) / PHASE_V
    shift = (1 - seen) / 2
    assert outcome.vm_min_pu == pytest.approx(seen)
    assert outcome.vm_max_pu == pytest.approx((1 + shift + shift**2) ** 0.5)


def test_unbalance_past_its_limit_is_a_violation():
    light = {"scale_mw": 0.005}
    negative_pu = (1 - volts_across(PHASE_V, 0.5, 5000) / PHASE_V) / 3
    assert not first_snapshot(house(loads=light, unbalance_max_pct=2)).unsafe
    outcome = first_snapshot(house(loads=light, unbalance_max_pct=1))
    assert outcome.voltage_excess_pu == pytest.approx(negative_pu - 0.01)
    assert outcome.loss_mw == pytest.approx(first_snapshot(house(loads=light)).loss_mw)


@pytest.mark.parametrize("seed", range(8))
def test_a_balanced_case_gives_the_same_with_three_phases(seed):
    data = feeder_document(seed)
    three = data | {"buses": [bus | {"phases": [1, 2, 3]} for bus in data["buses"]]}
    runs = [list(rollout(Simulator(case, 24, first_row=40), Curtail(case))) for case in map(case_of, (data, three))]
    for one, other in zip(*runs, strict=True):
        for name in ("reward", "penalty_eur", "loss_mw", "loading_max_pct", "vm_min_pu", "curtailment_eur"):
            assert other.outcome[name] == pytest.approx(one.outcome[name], rel=1e-6, abs=1e-5)
        np.testing.assert_allclose(other.outcome.voltage_pu[::3], one.outcome.voltage_pu, atol=1e-8)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"loads": {"phases": [4]}}, "has no conductor 4"),
        ({"loads": {"connection": "delta"}}, "a delta cannot lie on 1"),
        ({"loads": {"voltage": {"zip": [30, 30, 40]}}}, "sum to 100"),
        ({"lines": {"phases": [1, 2]}}, "'house.3' is islanded"),
        ({"lines": {"open": True}}, "islanded"),
        ({"lines": {"r_ohm": [[1], [0, 1]]}}, "2 rows, for 3 conductors"),
        ({"lines": {"r_ohm": 0}}, "impedance is zero"),
        ({"buses": {"vn_kv": 11}}, "Check vn_kv"),
        ({"buses": {"neutrals": [3]}}, "lists a conductor twice"),
    ],
)
def test_a_mistake_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        house(**changes)


def test_a_phase_in_a_balanced_case_is_refused():
    data = feeder_document(0)
    data["loads"][0]["phases"] = [1]
    with pytest.raises(InputError, match="is for a case with phases"):
        case_of(data)
