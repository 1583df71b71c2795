"""The gap and the time limit reach every solver, and a solve that stops short says so."""

import time
from dataclasses import replace
from types import SimpleNamespace

import highspy
import pyomo.environ as pyo
import pytest

from anmctl.planning.engines import require_solver
from anmctl.planning.pyomo import budget, engine, legacy, solvers
from anmctl.planning.pyomo.engine import solve_with_pyomo
from anmctl.planning.pyomo.result import Result
from anmctl.planning.settings import PlanSettings
from tests.planning.feeder import feeder, windy_problem

CASE = feeder()
ONE_NODE = (-1,)


def problem(case=CASE, parent=(-1, -1, 0, 1), **settings):
    return windy_problem(case, 0, parent, engine="pyomo", polygon_sides=8, **settings)


@pytest.fixture(autouse=True)
def forget_solvers():
    solvers.find_solver.cache_clear()
    yield
    solvers.find_solver.cache_clear()


@pytest.fixture
def stand_in(monkeypatch):
    """Takes the place of every solver of the older interfaces, and keeps the options that it is given."""
    given = {}

    class Factory:
        def __contains__(self, name):
            return True

        def __call__(self, name):
            return SimpleNamespace(available=lambda _: True, solve=solve)

    def solve(m, options, load_solutions):
        given.update(options)
        return SimpleNamespace(solver=SimpleNamespace(termination_condition="maxTimeLimit"), solution=[])

    monkeypatch.setattr(pyo, "SolverFactory", Factory())
    monkeypatch.setattr(solvers, "SolverFactory", ())
    return given


@pytest.mark.parametrize(
    ("solver", "time_limit", "gap"),
    [
        ("gurobi", "TimeLimit", "MIPGap"),
        ("appsi_gurobi", "TimeLimit", "MIPGap"),
        ("xpress", "timelimit", "miprelstop"),
        ("mosek", "dparam.optimizer_max_time", "dparam.mio_tol_rel_gap"),
        ("mosek_persistent", "dparam.optimizer_max_time", "dparam.mio_tol_rel_gap"),
        ("cplex_direct", "timelimit", "mipgap"),
        ("appsi_cplex", "timelimit", "mip_tolerances_mipgap"),
        ("cbc", "seconds", "ratioGap"),
        ("glpk", "tmlim", "mipgap"),
    ],
)
def test_a_solver_gets_both_under_its_own_names(stand_in, caplog, solver, time_limit, gap):
    plan = solve_with_pyomo(problem(parent=ONE_NODE, solver=solver, gap=0.03, time_limit_s=50))
    assert 25 < stand_in[time_limit] < 50
    assert (stand_in[gap], plan.status, caplog.messages) == (0.03, "time_limit", [])


def test_a_solver_whose_names_are_unknown_is_warned_of(stand_in, caplog):
    require_solver(PlanSettings(engine="pyomo", solver="conopt"))
    assert "conopt does not get `time_limit_s` or `gap`" in caplog.text


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
def test_highs_holds_both_when_it_starts(monkeypatch, solver):
    held, run = [], highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: (held.append(highs.getOptions()), run(highs))[1])
    plan = solve_with_pyomo(problem(solver=solver, gap=0.03, time_limit_s=50))
    assert (plan.status, held[0].mip_rel_gap) == ("optimal", 0.03)
    assert 25 < held[0].time_limit < 50


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
def test_a_solve_that_breaks_off_with_a_plan_is_not_called_a_local_optimum(monkeypatch, solver):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kIterationLimit)
    plan = solve_with_pyomo(problem(solver=solver))
    assert plan.status == "stalled"
    assert plan.schedule is not None


@pytest.mark.parametrize(("value", "feasible"), [(1, True), (0.75, False), (0, False)])
def test_a_last_iterate_must_be_whole_and_keep_the_rows(value, feasible):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=pyo.Binary)
    m.x.set_value(value, skip_validation=True)
    m.row = pyo.Constraint(expr=m.x >= 0.5)
    assert legacy._is_feasible(m) == feasible


@pytest.mark.parametrize(("solver", "network"), [("highs", "linear"), ("scip", "socp"), ("bonmin", "ac")])
def test_the_solvers_own_time_leaves_out_building(monkeypatch, solver, network):
    pause_s, build = 0.2, engine.build_model
    monkeypatch.setattr(engine, "build_model", lambda *given: (time.sleep(pause_s), build(*given))[1])
    small = problem(parent=ONE_NODE, solver=solver, network=network)
    began = time.monotonic()
    plan = solve_with_pyomo(small)
    assert 0 < plan.solver_s < time.monotonic() - began - pause_s


class Clock:
    """Only building a node and solving take time."""

    def __init__(self, monkeypatch, node_s):
        self.now, self.nodes = 0.0, 0
        add_node = engine.LinearBlock.add_node

        def slowly(block, node):
            self.now += node_s
            self.nodes += 1
            add_node(block, node)

        monkeypatch.setattr(engine.LinearBlock, "add_node", slowly)
        monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=lambda: self.now))


def test_building_gives_up_before_the_deadline(monkeypatch):
    clock = Clock(monkeypatch, node_s=2)
    plan = solve_with_pyomo(replace(problem(time_limit_s=10), began=0.0))
    assert (plan.status, plan.schedule, clock.nodes) == ("time_limit", None, 2)


@pytest.mark.parametrize(("ending", "status"), [("optimal", "infeasible"), ("time_limit", "time_limit")])
def test_the_elastic_solve_gets_only_the_time_that_is_left(monkeypatch, ending, status):
    clock, limits_s = Clock(monkeypatch, node_s=0), []

    def solver(m, time_limit_s):
        limits_s.append(time_limit_s)
        clock.now += 4
        for variable in m.component_data_objects(pyo.Var):
            variable.value = variable.value or 0
        return Result(ending, True, solver_s=4) if len(m.excess) else Result("infeasible", solver_s=4)

    monkeypatch.setattr(engine, "find_solver", lambda settings: solver)
    plan = solve_with_pyomo(replace(problem(time_limit_s=10), began=0.0))
    assert (limits_s, plan.status, plan.solver_s) == ([10, 6], status, 8)
