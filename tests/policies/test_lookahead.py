import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.planning.plan import Plan
from anmctl.planning.pyomo import engine as pyomo_engine
from anmctl.planning.settings import PlanSettings
from anmctl.policies import lookahead
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.simulator import Simulator
from tests.planning.feeder import feeder

GALE = {"demand": {"model": "builtin:demand", "per_device": True}, "wind": {"value": 12}}


def run(case, policy, steps=4):
    return list(rollout(Simulator(case, steps), policy))


def test_perfect_information_on_the_ac_model_is_never_unsafe():
    case = feeder(processes=GALE)
    assert all(step.outcome.unsafe for step in run(case, NoControl(case)))
    for step in run(case, Lookahead(case, scenarios="perfect", settings=PlanSettings(network="ac")), 20):
        assert not step.outcome.unsafe
        assert step.decision.binding and not step.decision.fallback


def test_a_solver_out_of_time_falls_back_to_a_safe_action(monkeypatch):
    case = feeder(processes=GALE)
    monkeypatch.setattr(pyomo_engine, "solve_with_pyomo", lambda problem: Plan(problem, "time_limit"))
    settings = PlanSettings(network="ac", engine="pyomo")
    for step in run(case, Lookahead(case, scenarios="perfect", settings=settings), 2):
        assert (step.decision.status, step.decision.fallback, step.outcome.unsafe) == ("time_limit", True, False)


def test_with_no_time_for_any_solver_the_reactive_rule_acts():
    case = feeder(processes=GALE)
    for step in run(case, Lookahead(case, settings=PlanSettings(network="ac", time_limit_s=1e-9)), 2):
        assert (step.decision.status, step.decision.fallback) == ("time_limit", True)
        assert np.isfinite(step.decision.action.p_max_mw).any()


def test_with_no_plan_at_all_the_reactive_rule_acts(monkeypatch):
    case = feeder(processes=GALE)
    monkeypatch.setattr(lookahead, "solve", lambda problem: Plan(problem, "failed"))
    for step in run(case, Lookahead(case, settings=PlanSettings(network="ac"))):
        assert step.decision.fallback and np.isfinite(step.decision.action.p_max_mw).any()


@pytest.mark.parametrize("network", ["linear", "socp", "ac"])
def test_a_grid_with_nothing_to_control_still_runs(network):
    case = feeder(generators=[], loads=[{"name": "load", "bus": "d", "process": "demand", "scale_mw": 22.0}])
    steps = run(case, Lookahead(case, settings=PlanSettings(network=network)))
    assert all(step.decision.status == "infeasible" and step.decision.unmet for step in steps)


@pytest.mark.parametrize("keys", [{"horizon": 0}, {"horizon": 97}, {"scenarios": 5, "samples": 4}])
def test_impossible_settings_are_refused(keys):
    with pytest.raises(InputError):
        Lookahead(feeder(), **keys)
