"""The methods for many devices, against the dense ones on feeders that both can solve."""

from dataclasses import replace

import numpy as np
import pytest

from anmctl.planning.fast import engine
from anmctl.planning.fast.ac import AcModel
from anmctl.planning.fast.crowd.modes import loss_modes
from anmctl.planning.settings import PlanSettings
from anmctl.planning.solvers.qp import solve_qp
from anmctl.planning.solvers.sparse_qp import SparseQp, solve_sparse_qp
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.rollout import rollout
from anmctl.policies.safeguard.trial import Trial
from anmctl.policies.simple import NoControl
from anmctl.rows import Rows
from anmctl.simulation.first_release import as_first_released
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.simulator import Simulator
from benchmarks.crowded_feeder import crowded_feeder
from tests.policies.feeders import random_feeder

MODELS = {
    "linear": PlanSettings(),
    "losses": PlanSettings(losses=True),
    "ac": PlanSettings("ac"),
    "socp": PlanSettings("socp"),
}


def worst_problem(case, settings, seed=0, days=1):
    """Just before the step with the largest penalty under no control."""
    steps = rollout(Simulator(case, 96 * days, seed=seed), NoControl(case))
    state = max(steps, key=lambda step: step.outcome.penalty_eur).before
    return Lookahead(case, horizon=6, settings=settings).problem(state, Forecaster(case, state))


def solved(monkeypatch, problem, crowded):
    monkeypatch.setattr(engine, "MOST_DENSE_LEVERS", -1 if crowded else np.inf)
    return engine.solve_fast(problem)


def merit_eur(plan):
    return plan.objective_eur + (0 if plan.excess is None else 1e5 * plan.excess[plan.excess > 1e-6].sum())


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", [0, 3, 9, 16, 19, 20, 25])  # with loops, taps, batteries and services that are needed
def test_a_plan_costs_what_the_dense_methods_one_does(monkeypatch, seed, model):
    problem = worst_problem(random_feeder(seed), MODELS[model], seed)
    dense, crowd = (merit_eur(solved(monkeypatch, problem, crowded)) for crowded in (False, True))
    assert crowd <= dense + 0.015 * abs(dense) + 1e-3


@pytest.mark.parametrize("model", ["linear", "ac"])
@pytest.mark.parametrize("devices", [{"generators": 18, "own_sun": True}, {"batteries": 9, "services": 5}], ids=str)
def test_a_crowded_plan_is_within_the_gap_and_its_orders_do_as_planned(monkeypatch, devices, model):
    case = crowded_feeder(**devices)
    problem = worst_problem(case, MODELS[model], days=3)
    plan = engine.solve_fast(problem)
    assert plan.binding() and not plan.fell_short()
    assert plan.objective_eur == pytest.approx(solved(monkeypatch, problem, False).objective_eur, rel=0.015)

    first = problem.tree.stage == 0
    outcome = Trial(case, problem.state).run(plan.action(), problem.tree.values[first])
    curtailed_mw = outcome.potential_mw - outcome.delivered_mw
    assert curtailed_mw == pytest.approx(plan.schedule["curtailed_mw"][first], abs=1e-4)
    assert not outcome.unsafe.any()


def test_a_folder_of_the_first_release_keeps_the_dense_methods(monkeypatch):
    problem = worst_problem(crowded_feeder(18), PlanSettings("ac"), days=3)
    old = engine.solve_fast(replace(problem, case=as_first_released(problem.case)))
    assert old.objective_eur != engine.solve_fast(problem).objective_eur
    assert old.objective_eur == solved(monkeypatch, problem, False).objective_eur


@pytest.mark.parametrize("count", [0, 2, 6])
def test_the_modes_bound_the_curvature_of_the_losses_and_meet_it_at_its_largest(count):
    problem = worst_problem(crowded_feeder(30), PlanSettings("ac"))
    levers = engine.layout_for(problem).levers
    model = AcModel(problem.limits, levers, problem.idle_injection_pu, problem.automatic_taps, problem.tap_step)
    exact, _ = model._response(np.arange(levers.count))
    reach = np.random.default_rng(0).uniform(0.1, 2, levers.count)
    shapes, diagonal = loss_modes(model, reach, 6).leading(count)
    ratios = np.linalg.eigvals(np.linalg.solve(shapes.T @ shapes + np.diag(diagonal), exact)).real
    assert ratios.max() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_the_sparse_qp_agrees_with_the_dense_one(seed):
    rng = np.random.default_rng(seed)
    width = 12
    every = np.arange(width)
    shapes = rng.normal(size=(3, width))
    lower = -rng.uniform(0, 1, width)
    upper = np.where(every < 2, lower, rng.uniform(0.5, 1, width))
    x = rng.uniform(lower, upper)
    gradient = rng.normal(size=width)
    diagonal = rng.uniform(0.1, 1, width)
    matrix = rng.normal(size=(4, width))
    rows = Rows.of(np.tile(every, (4, 1)), matrix, matrix @ x + 0.1, price=1e5)
    squares = Rows.of(np.tile(every, (3, 1)), shapes, np.zeros(3))

    ours = solve_sparse_qp(SparseQp(x, gradient, diagonal, squares, lower, upper, rows))
    dense = solve_qp(x, gradient, every[None], (shapes.T @ shapes)[None], diagonal, lower, upper, rows)
    assert ours.x == pytest.approx(dense.x, abs=1e-4)
    assert ours.duals == pytest.approx(dense.duals, abs=1e-3)
