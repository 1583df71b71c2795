from dataclasses import replace
from itertools import combinations
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from anmctl.grid.flows import end_currents
from anmctl.planning.opf.deadline import Deadline
from anmctl.planning.opf.search import Search
from anmctl.planning.opf.statement import Rows, Statement
from anmctl.studies.bounds.method.bundle import lagrangian_bound
from anmctl.studies.bounds.method.conic import ConicSolver, ConvexSet
from anmctl.studies.bounds.method.lagrangian import DualFunction
from anmctl.studies.bounds.method.periods import JoinedPeriods
from anmctl.studies.bounds.method.semidefinite import Semidefinite, chordal_cliques
from anmctl.studies.bounds.method.study import Method, bound_instance
from anmctl.studies.bounds.spec import bounds_document, read_bounds_study
from tests.studies.bounds.random_problems import global_optimum, random_problem

METHODS = get_args(Method)
seeds = st.integers(0, 10_000)


def instance(spec, *settings):
    (only,) = read_bounds_study(bounds_document(spec, settings)).instances
    return only.problem


@given(seeds)
def test_the_statement_agrees_with_the_grids_admittances(seed):
    problem, rng = random_problem(seed, buses=4), np.random.default_rng(seed)
    network, products = problem.network, Statement(problem).products
    voltage = rng.uniform(0.9, 1.1, 4) * np.exp(1j * rng.uniform(-0.3, 0.3, 4))
    values, rebase = products.of(voltage), products.unit_mva / network.base_mva
    currents = end_currents(network, voltage[None])[0].T.ravel()
    assert products.outflow @ values * rebase == pytest.approx(voltage * (network.admittance @ voltage).conj())
    assert products.end_currents_squared @ values * rebase**2 == pytest.approx(abs(currents) ** 2)
    assert products.across @ values == pytest.approx(voltage[network.from_bus] * voltage[network.to_bus].conj())
    assert products.voltage_drop @ values == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("seed", [1, 2, 5, 7, 10, 11])  # both costs, shapes and kinds of rating; SCIP closes these
def test_the_global_optimum_lies_between_the_bounds(seed):
    problem = random_problem(seed)
    bounds = bound_instance(problem, METHODS, 60, 1e-4)
    proven, found = global_optimum(problem, seconds=30)
    assert found - proven < 2e-3 + 2e-4 * found
    assert bounds.best_lower_eur <= found + 2e-3  # SCIP meets the equations to 1e-6 only
    assert bounds.upper.cost_eur == pytest.approx(found, rel=2e-4, abs=2e-3)
    assert bounds.gap(bounds.best_lower_eur) < 0.02


@settings(max_examples=8)
@given(seeds)
def test_no_lower_bound_passes_the_upper_bound(seed):
    bounds = bound_instance(random_problem(seed, buses=4), METHODS, 60, 0.0)
    assert bounds.schedule
    assert bounds.lower["sdp"].cost_eur <= bounds.lower["sdp-cuts"].cost_eur
    assert bounds.best_lower_eur <= bounds.upper.cost_eur


@pytest.mark.parametrize("seed", [0, 1, 5, 11])
def test_the_bundle_method_reaches_the_dual_optimum(seed):
    """Which is the SDP's with continuous reservations. A power rating would give the SDP a bound on current too."""
    statement = Statement(replace(random_problem(seed), rates_power=False))
    joined = JoinedPeriods(statement, [Semidefinite(statement).period(period) for period in range(2)])
    solver = ConicSolver(joined.within(np.zeros(2), np.ones(2)), joined.quadratic)
    optimum = (solver.minimise(joined.linear, Deadline()).bound + statement.constant) * statement.unit_eur
    assert lagrangian_bound(statement, Deadline()).cost_eur == pytest.approx(optimum, rel=1e-3)


@given(seeds)
def test_the_power_subproblem_keeps_each_loads_energy_and_limits(seed):
    problem = random_problem(seed, periods=5)
    dual = DualFunction(statement := Statement(problem), 1)
    schedule = dual(dual.admissible(np.random.default_rng(seed).normal(size=statement.rows.lower.shape))).schedule
    assert schedule.modulation_mw.sum(axis=0) == pytest.approx(0, abs=1e-12)
    assert (abs(schedule.modulation_mw) <= problem.flexible.up_mw * schedule.reserved + 1e-12).all()


@given(st.sets(st.tuples(st.integers(0, 8), st.integers(0, 8)).filter(lambda pair: pair[0] < pair[1])))
def test_the_cliques_are_maximal_and_hold_every_edge(edges):
    cliques = chordal_cliques(9, list(edges))
    assert edges <= {pair for clique in cliques for pair in combinations(clique, 2)}
    assert not any(set(a) <= set(b) or set(b) <= set(a) for a, b in combinations(cliques, 2))


def test_a_conic_bound_holds_even_when_the_solver_is_stopped():
    rows = Rows(sparse.csr_array([[1.0, 1.0]]), np.array([0.5]), np.array([np.inf]))
    segment = ConvexSet.polyhedron(np.full(2, -2.0), np.full(2, 2.0), rows).in_discs(sparse.eye_array(2, format="csr"))
    cost, optimum = np.array([-1.0, 0.0]), -1.0
    assert ConicSolver(segment).minimise(cost, Deadline()).bound == pytest.approx(optimum)
    assert -2 <= ConicSolver(segment).minimise(cost, Deadline(0)).bound < optimum
    beyond = segment.cut(rows._replace(lower=np.array([1.5])))
    assert ConicSolver(beyond).minimise(cost, Deadline()).bound == np.inf


def test_a_time_limit_gives_weaker_bounds_that_still_hold():
    problem = instance("chapter3", "case=ww6", "cost=curtailment", "periods=4")
    bounds = bound_instance(problem, METHODS, 1e-4, 0.0)
    assert all(result.timed_out and -np.inf < result.cost_eur < 24_692 for result in bounds.lower.values())
    assert 24_692 < bounds.upper.cost_eur < np.inf


@pytest.mark.parametrize("ratings", ["power", "current"])
@pytest.mark.parametrize(("name", "theirs"), [("ww6", "case6ww"), ("ch9", "case9"), ("ieee14", "case14")])
def test_one_period_matches_pypower(name, theirs, ratings):
    api = pytest.importorskip("pypower.api")
    case = getattr(api, theirs)()
    case["gen"] = case["gen"].astype(float)
    options = api.ppoption(VERBOSE=0, OUT_ALL=0, OPF_FLOW_LIM={"power": 0, "current": 2}[ratings])
    expected = api.runopf(case, options)
    found = Search(instance(name, f"ratings={ratings}")).best()
    assert expected["success"]
    assert found.cost_eur == pytest.approx(expected["f"], rel=1e-6)
    assert found.schedule.p_mw[0] == pytest.approx(expected["gen"][:, 1], abs=0.02)


def test_the_shipped_instances_are_those_of_table_3_1():
    instances = read_bounds_study(bounds_document("chapter3")).instances
    sizes = {i.case: (i.problem.network.buses, len(i.problem.flexible)) for i in instances}
    assert len(instances) == 14
    assert sizes == {"ww6": (6, 3), "ch9": (9, 3), "ieee14": (14, 4), "anm6": (6, 2)}


@pytest.mark.parametrize(
    ("case", "cost", "target"),
    [("ieee14", "generation", 0.01), ("ch9", "curtailment", 0.1), ("anm6", "curtailment", 0.1)],
)
def test_the_best_bound_meets_its_target(case, cost, target):
    problem = instance("chapter3", f"case={case}", f"cost={cost}", "periods=4")
    bounds = bound_instance(problem, ["sdp", "sdp-cuts"], 600, 0.005)
    assert 0 <= bounds.gap(bounds.lower["sdp-cuts"].cost_eur) < target
    assert cost == "generation" or bounds.gap(bounds.lower["sdp"].cost_eur) > target


def test_parallel_branches_are_bounded_as_their_equivalent():
    problem = random_problem(2)
    network, twice = problem.network, np.r_[0, 1, 2, 1]
    half = np.where(twice == 1, 0.5, 1.0)
    doubled = replace(
        network,
        branch_names=("0", "1", "2", "1 again"),
        from_bus=np.r_[network.from_bus, network.to_bus[1]],
        to_bus=np.r_[network.to_bus, network.from_bus[1]],
        impedance_pu=network.impedance_pu[twice] / half,
        branch_shunt_pu=network.branch_shunt_pu[twice] * half,
        ratio=network.ratio[twice],
        rating_mva=network.rating_mva[twice] * half,
    )
    one, two = (bound_instance(replace(problem, network=n), ["sdp"], 60, 0.0) for n in (network, doubled))
    assert two.upper.cost_eur == pytest.approx(one.upper.cost_eur)
    assert two.best_lower_eur == pytest.approx(one.best_lower_eur, rel=1e-5)
