"""No policy but the perfect-information look-ahead and the optimum can see the future."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from anmctl import Action, InputError, load_case
from anmctl.experiment.assembly import start_run
from anmctl.experiment.experiment import load_experiment
from anmctl.planning.settings import PlanSettings
from anmctl.policies.curtail import Curtail
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.rollout import rollout
from anmctl.simulation.simulator import Simulator
from tests.planning.feeder import feeder
from tests.studies.campaign.windy_case import wind_levels, write_case

FORK = 6  # the last row that the two futures share
POLICIES = {
    "curtail": Curtail,
    "hedged": Hedged,
    "mean": lambda case: Lookahead(case, scenarios=1),
    "linear": Lookahead,
    "multistage": lambda case: Lookahead(case, scenarios=4, tree="multistage"),
    "socp": lambda case: Lookahead(case, settings=PlanSettings(network="socp")),
    "ac": lambda case: Lookahead(case, settings=PlanSettings(network="ac")),
    "pyomo": lambda case: Lookahead(case, horizon=2, settings=PlanSettings(engine="pyomo", polygon_sides=8)),
}


def actions(make_policy, later_wind_ms, has_model=True):
    """The orders of each step, on recorded wind. The policy is given the whole case, as a careless caller would."""
    processes = {"demand": {"model": "builtin:demand", "per_device": True}, "wind": {"model": "builtin:wind"}}
    case = feeder("battery", processes=processes)
    demand, wind = case.drivers.processes
    wind = replace(wind, series=np.r_[np.linspace(9, 10, FORK + 1), np.full(20, later_wind_ms)])
    wind = wind if has_model else replace(wind, model=None)
    case = replace(case, drivers=replace(case.drivers, processes=(demand, wind)))
    steps = rollout(Simulator(case, FORK + 3), make_policy(case))
    return np.array([np.concatenate(step.decision.action) for step in steps])


@pytest.mark.parametrize("has_model", [True, False])
@pytest.mark.parametrize("name", POLICIES)
def test_later_outcomes_leave_earlier_actions_alone(name, has_model):
    calm, stormy = (actions(POLICIES[name], speed, has_model) for speed in (0.0, 14.0))
    assert np.array_equal(calm[: FORK + 1], stormy[: FORK + 1])
    assert not np.array_equal(calm[FORK + 1 :], stormy[FORK + 1 :])


def test_perfect_information_does_see_them():
    calm, stormy = (actions(lambda case: Lookahead(case, scenarios="perfect"), speed) for speed in (0.0, 14.0))
    assert not np.array_equal(calm[: FORK + 1], stormy[: FORK + 1])


@pytest.mark.parametrize("name", POLICIES)
def test_a_later_peak_of_a_power_leaves_earlier_actions_alone(name, tmp_path):
    def actions_before(later_level):
        case = load_case(write_case(tmp_path, np.r_[np.linspace(0.5, 0.7, FORK + 1), np.full(20, later_level)]))
        steps = rollout(Simulator(case, FORK + 1), POLICIES[name](case))
        return np.array([np.concatenate(step.decision.action) for step in steps]), case.rated_mw

    (calm, calm_rating), (stormy, stormy_rating) = actions_before(0.1), actions_before(1.37)
    assert np.isfinite(calm[:, 0]).any()
    assert np.array_equal(calm, stormy)
    assert calm_rating == stormy_rating


@pytest.mark.parametrize("learn", ["null", "{days: 3, order: 1, components: 1}"])
def test_nothing_handed_to_a_policy_holds_a_later_row(learn, tmp_path):
    wind = wind_levels(5, 0.4, 0.03)
    wind[-90:] = later = 1.2345678
    write_case(tmp_path, wind)
    (tmp_path / "spec.yaml").write_text(f"case: case.yaml\npolicy: hedged\nlearn: {learn}\nruns: 1\nsteps: 150")
    simulator, policy = start_run(load_experiment(tmp_path / "spec.yaml").cells[0], 0)
    simulator.step(Action.idle(simulator.case))
    forecaster = simulator.forecaster()

    def holds_later(*things):
        return np.float64(later).tobytes() in pickle.dumps(things)

    assert holds_later(simulator.case.drivers)
    for case in (policy.case, forecaster.sample(1, 1).case):
        assert not holds_later(case.drivers, case.rated_mw / 10)
        assert case.drivers.processes[0].series.base is None
    assert not holds_later(simulator.state, simulator.state.seen.rows.base)


def test_a_policys_case_cannot_be_simulated_and_says_why(tmp_path):
    with pytest.raises(InputError, match="The case that a policy gets has no later rows"):
        Simulator(load_case(write_case(tmp_path, wind_levels(1, 0.4, 0.03))).without_future(), 1)
