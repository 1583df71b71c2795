"""Each engine against the other, and their plans against the simulator."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anmctl.errors import InputError
from anmctl.formats.locating import load_case
from anmctl.planning.engines import require_solver, solve
from anmctl.planning.settings import PlanSettings
from anmctl.policies.lookahead import Lookahead
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.transition import advance_one
from tests.planning.feeder import EXTRAS, feeder, windy_problem

CASES = {extra: feeder(extra) for extra in EXTRAS}
SMALL_TREE = (-1, -1, 0, 1, 1)
BRANCHING_TREE = (-1, -1, 0, 0, 1, 1, 2, 3, 3, 4, 5)


def on_pyomo(problem, **changes):
    return solve(replace(problem, settings=replace(problem.settings, engine="pyomo", **changes)))


def play(plan):
    """The plan's expected cost and worst violation, with every decision carried out by the simulator."""
    problem, curtailed_mw = plan.problem, plan.schedule.curtailed_mw
    case, tree, decision = problem.case, problem.tree, problem.stages.decision
    devices, cost, violation = {-1: problem.state.devices}, 0.0, 0.0
    for node, d in enumerate(decision):
        before, action = devices[tree.parent[node]], plan.action(d)
        assert not (action.activate & (before.flex_left > 0)).any()
        outcome, devices[node] = advance_one(
            case, problem.outlook.stage_prices[tree.stage[node]], tree.values[node], before, action
        )
        assert outcome.potential_mw - outcome.delivered_mw == pytest.approx(curtailed_mw[node], abs=1e-5)
        assert outcome.battery_mw == pytest.approx(action.battery_mw, abs=1e-5)
        cost -= problem.weight[node] * (outcome.reward + outcome.penalty_eur)
        violation = max(violation, outcome.voltage_excess_pu, outcome.overload_mva)
        if tree.stage[node] == tree.horizon - 1:
            gained_mwh = devices[node].energy_mwh - problem.state.devices.energy_mwh
            cost -= (
                problem.weight[node]
                * problem.settings.discount
                * gained_mwh
                @ case.batteries.value_eur_per_mwh(case.prices)
            )
    return cost, violation


@pytest.mark.parametrize("extra", EXTRAS)
@pytest.mark.parametrize("seed", range(3))
def test_linear_engines_reach_the_same_optimum(extra, seed):
    tree = {"parent": BRANCHING_TREE} if seed == 2 else {}
    problem = windy_problem(CASES[extra], seed, gap=1e-6, node_limit=100_000, **tree)
    fast, written = solve(problem), on_pyomo(problem)
    assert fast.status == written.status == "optimal"
    assert abs(fast.objective_eur) > 0.1
    assert fast.objective_eur == pytest.approx(written.objective_eur, abs=2e-3)
    play(fast), play(written)


@pytest.mark.parametrize("extra", EXTRAS)
@pytest.mark.parametrize(
    "model",
    [{"network": "socp"}, {"network": "ac", "solver": "bonmin"}, {"losses": True}],
    ids=["socp", "ac", "losses"],
)
def test_engines_agree_with_losses(extra, model):
    problem = windy_problem(CASES[extra], 5, SMALL_TREE, **model)
    fast, written = solve(problem), on_pyomo(problem, gap=1e-3)
    assert {fast.status, written.status} <= {"optimal", "local"}
    assert fast.objective_eur == pytest.approx(written.objective_eur, rel=0.01)


@pytest.mark.parametrize("name", ["case5", "case33", "case77"])
def test_linear_engines_agree_on_the_reference_cases(reference, name):
    case = load_case(reference / "benchmark" / f"{name}.yaml", scale={"wind": 1.5})
    policy = Lookahead(case, horizon=3, settings=PlanSettings(polygon_sides=12))
    simulators = (Simulator(case, 1, run=run) for run in range(100))
    plans = (solve(policy.problem(each.state, each.forecaster())) for each in simulators)
    fast = next(plan for plan in plans if plan.objective_eur > 1)
    assert fast.objective_eur == pytest.approx(on_pyomo(fast.problem).objective_eur, rel=0.01)


@given(st.sampled_from(["plain", "battery", "tap"]), st.integers(0, 10_000))
def test_an_ac_plan_is_safe_and_costs_what_it_says(extra, seed):
    plan = solve(windy_problem(CASES[extra], seed, BRANCHING_TREE, network="ac"))
    cost, violation = play(plan)
    assert plan.status in ("local", "node_limit")
    assert violation < 1e-6
    assert cost == pytest.approx(plan.objective_eur, abs=0.01)


@given(st.integers(0, 10_000))
def test_the_relaxation_bounds_the_ac_plan(seed):
    ac = solve(windy_problem(CASES["plain"], seed, network="ac"))
    relaxed = solve(windy_problem(CASES["plain"], seed, network="socp", loss_weight=1))
    assert relaxed.objective_eur * (1 - relaxed.gap) <= ac.objective_eur
    assert 0 <= relaxed.cone_gap <= 1


@pytest.mark.parametrize(
    "settings", [{}, {"engine": "pyomo"}, {"network": "ac"}, {"network": "socp"}, {"losses": True}], ids=str
)
def test_limits_that_cannot_be_met_are_named(settings):
    problem = windy_problem(feeder(load_mw=5.0), 0, SMALL_TREE, **settings)
    problem.tree.values[:] = 1.0
    problem.tree.values[:, problem.case.generators.source] = 0.0
    plan = solve(problem)
    assert plan.status == "infeasible"
    assert "rating of branch trafo" in plan.unmet()
    assert plan.action().q_mvar == pytest.approx([1, 1], abs=1e-4)


def test_a_limit_is_sent_only_if_a_scenario_reaches_it():
    problem = windy_problem(CASES["plain"], 0)
    problem.tree.values[:, problem.case.generators.source] = 0.1
    assert np.isinf(solve(problem).action().p_max_mw).all()


@pytest.mark.parametrize(("solver", "network"), [("no-such-solver", "linear"), ("highs", "ac")])
def test_an_unusable_solver_is_refused_before_any_run(solver, network):
    with pytest.raises(InputError, match="scip"):
        require_solver(PlanSettings(engine="pyomo", solver=solver, network=network))
