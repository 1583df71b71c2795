"""The three studies on a few generated feeders. `benchmarks/study_properties.py` runs the same checks on 200 others."""

import pytest

from tests.studies.connection.line import headroom
from tests.studies.generated import Traits, traits_of, write_feeder
from tests.studies.properties import check_connect, check_headroom, check_reinforce, connect, random_queue

SEEDS = (0, 5, 11)
DAYS = 10


@pytest.fixture(scope="module", params=SEEDS)
def feeder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("feeder")
    return folder, request.param, write_feeder(folder, request.param, DAYS)


def test_each_trait_is_present_in_one_feeder_and_absent_in_another():
    for trait in Traits._fields:
        assert {getattr(traits_of(seed), trait) for seed in SEEDS} == {False, True}, trait


def test_a_queue_breaks_no_limit_and_later_sites_cost_earlier_ones_nothing(feeder):
    assert check_connect(*feeder) > 0


def test_every_size_below_a_firm_one_is_firm(feeder):
    check_headroom(*feeder)


@pytest.mark.parametrize("policy", ["lifo", "curtail"])
def test_a_plan_costs_what_the_simulator_says(feeder, policy):
    costs = check_reinforce(*feeder, policy)
    assert costs["reported_eur"].to_numpy() == pytest.approx(costs["simulated_eur"].to_numpy(), rel=0.05)


def test_a_battery_that_plans_again_leaves_no_capacitor_where_a_later_step_is_unsafe(tmp_path):
    queue = random_queue(8180, write_feeder(tmp_path, 8180, 14))
    spec = {"case": str(tmp_path / "case.yaml"), "queue": queue, "access": "optimal", "years": 1}
    assert connect(spec, tmp_path / "out").checks["confirmed"].all()


def test_a_size_near_the_nose_is_confirmed(tmp_path):
    """With its overloaded transformer left out, the room ends where the power flow has two close solutions."""
    check_headroom(tmp_path, 7017, write_feeder(tmp_path, 7017))


def test_a_firm_size_stops_where_only_middling_sizes_leave_a_capacitor_open(tmp_path):
    """From 3.5 to 5.5 MW, the capacitor is still open in two calm hours, and the transformer is overloaded."""
    write_feeder(tmp_path, 10153)
    sizes = headroom(tmp_path / "case.yaml", site={"process": "wind"}, buses=["4"], years=1)
    assert 3.25 < sizes["firm_mw"]["4"] < 3.5
