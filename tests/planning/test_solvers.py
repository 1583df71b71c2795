"""The compiled solvers against HiGHS and Clarabel."""

import clarabel
import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse

from anmctl.planning.solvers import milp as milp_module
from anmctl.planning.solvers.milp import Milp, solve_milp
from anmctl.planning.solvers.qp import solve_qp
from anmctl.rows import Rows

seeds = st.integers(0, 100_000)


def dense_rows(a, b, price=np.inf):
    return Rows.of(np.broadcast_to(np.arange(a.shape[1]), a.shape), a, b, price)


def random_milp(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 16), rng.integers(1, 14)
    a = np.round(rng.normal(size=(m, n)), 1) * (rng.random((m, n)) < 0.5)
    b = np.round(rng.normal(0.5, 1, m), 1)
    cost = np.round(rng.normal(size=n), 1) * (rng.random(n) < 0.8)
    lower, upper = -rng.integers(0, 2, n).astype(float), rng.integers(0, 3, n).astype(float)
    integer = rng.random(n) < 0.6
    return a, Milp(cost, lower, upper, integer, dense_rows(a, b), np.zeros(n), np.zeros(n), np.zeros(n), 3.0)


def check_against_highs(seed):
    a, milp = random_milp(seed)
    expected = optimize.milp(
        milp.cost,
        constraints=optimize.LinearConstraint(a, ub=milp.rows.bound),
        integrality=milp.integer,
        bounds=(milp.lower, milp.upper),
        options={"mip_rel_gap": 0, "presolve": False},  # an older HiGHS's presolve calls a few infeasible
    )
    found = solve_milp(milp, gap=0, node_limit=10**6)
    assert (found.x is not None) == expected.success
    if expected.success:
        assert found.objective == pytest.approx(expected.fun + 3, abs=1e-4)
        assert milp.cost @ found.x + 3 == pytest.approx(found.objective, abs=1e-5)
        assert (a @ found.x <= milp.rows.bound + 1e-5).all()
        early = solve_milp(milp, gap=0.05, node_limit=2)
        assert early.bound - 1e-4 <= expected.fun + 3 <= early.objective + 1e-4


@settings(max_examples=200)
@given(seeds)
def test_milp_reaches_the_optimum_of_highs(seed):
    check_against_highs(seed)


def test_a_program_too_large_goes_to_highs(monkeypatch):
    monkeypatch.setattr(milp_module, "MAX_BINDING_ROWS", 1)
    highspy.Highs.resetGlobalScheduler(True)
    users_own = highspy.Highs()  # its threads outlive it
    users_own.setOptionValue("threads", 2)
    users_own.run()
    for seed in range(12):
        check_against_highs(seed)


def test_soft_rows_and_the_pull_are_priced():
    # x ≥ 3 is soft at 3.5 a unit. Leaving the anchor costs 1 a unit up to 2, and 4 beyond.
    one = np.ones(1)
    rows = dense_rows(-np.ones((1, 1)), -3 * one, price=3.5)
    found = solve_milp(Milp(0 * one, -5 * one, 5 * one, one < 0, rows, 0 * one, one, 2 * one), gap=0, node_limit=1)
    assert (found.x[0], found.objective) == pytest.approx((2, 5.5))


@settings(max_examples=100)
@given(seeds)
def test_qp_reaches_the_optimum_of_clarabel(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(3, 14), rng.integers(1, 12)
    columns = np.array([rng.choice(n, 2, replace=False) for _ in range(4)])
    roots = rng.normal(size=(4, 2, 2))
    curvature, damping = roots @ roots.transpose(0, 2, 1), 10 ** rng.uniform(-4, 0, n)
    hessian = np.diag(damping)
    for at, term in zip(columns, curvature, strict=True):
        hessian[np.ix_(at, at)] += term
    x, gradient = rng.uniform(-1, 1, n), rng.normal(size=n) * 5
    fixed = rng.random(n) < 0.2
    lower, upper = np.where(fixed, x, -1.0), np.where(fixed, x, 1.0)
    a = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.25)
    a[-1] = -a[0]  # with no room between them, an equality
    b = a @ rng.uniform(lower, upper) + rng.choice([0, 0.3], m)

    found = solve_qp(x, gradient, columns, curvature, damping, lower, upper, dense_rows(a, b))

    options = clarabel.DefaultSettings()
    options.verbose = False
    every = sparse.csc_matrix(np.vstack([a, np.eye(n), -np.eye(n)]))
    room = np.r_[b - a @ x, upper - x, x - lower] + 1e-9
    cone = [clarabel.NonnegativeConeT(len(room))]
    expected = clarabel.DefaultSolver(sparse.triu(hessian, format="csc"), gradient, every, room, cone, options).solve()
    step = found.x - x
    assert found.solved
    assert (a @ found.x <= b + 1e-6).all()
    assert gradient @ step + step @ hessian @ step / 2 == pytest.approx(expected.obj_val, abs=1e-4)


def test_qp_breaks_soft_rows_as_little_as_it_can():
    rows = dense_rows(np.array([[-1.0, 0]]), np.array([-3.0]), price=1e5)
    two = np.ones(2)
    found = solve_qp(0 * two, two, np.zeros((0, 1), int), np.zeros((0, 1, 1)), two, -2 * two, 2 * two, rows)
    assert found.solved
    assert found.x == pytest.approx([2, -1])


def test_a_block_of_a_qp_is_solved_as_if_it_were_alone():
    # Three blocks of one width, which share their arrays: one impossible, one that breaks a soft row, and one plain.
    a = np.array([[-1.0, 0, 0], [1, 0, 0], [0, -1, 0], [0, 0, -1]])
    rows = dense_rows(a, np.array([-1.0, 0, -3, -1]))._replace(price=np.array([np.inf, np.inf, 10, 10]))
    three = np.ones(3)
    found = solve_qp(three / 2, three, np.zeros((0, 1), int), np.zeros((0, 1, 1)), three, -2 * three, 2 * three, rows)
    assert not found.solved
    assert found.x == pytest.approx([0.5, 2, 1])
    assert found.duals == pytest.approx([0, 0, 20, 1.5])


def test_past_the_deadline_a_qp_leaves_its_large_blocks():
    ones = np.ones(41)
    columns = np.arange(1, 41)[None]  # column 0 is a block of its own
    qp = (0 * ones, ones, columns, np.eye(40)[None], ones, -2 * ones, 2 * ones, Rows.stack([]))
    assert solve_qp(*qp).x == pytest.approx([-1] + 40 * [-0.5])
    late = solve_qp(*qp, deadline=-np.inf)
    assert not late.solved
    assert late.x == pytest.approx([-1] + 40 * [0])
