"""The three studies on a few generated feeders. `benchmarks/study_properties.py` runs the same checks on 200 others."""

import pytest

from tests.studies.generated import Traits, traits_of, write_feeder
from tests.studies.properties import check_connect, check_headroom, check_reinforce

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
