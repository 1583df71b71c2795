"""The interior-point method for hinge programs, against Clarabel on the same programs written out in full."""

import numpy as np
import pytest

from anmctl.planning.solvers.hinges import HingeProgram, OwnHinges, RowHinges, solve_hinges
from tests.planning.hinges_in_full import objective, solve_in_full


def random_program(seed):
    """Sizes and prices range over many orders, some unknowns are fixed, and some rows are nearly parallel."""
    rng = np.random.default_rng(seed)
    pairs, rows = int(rng.integers(1, 30)), int(rng.integers(0, 12))
    size = 10 ** rng.uniform(-3, 1) * rng.uniform(0.1, 1, (pairs, 1))
    upper = size * (rng.random((pairs, 2)) < 0.85)
    lower = -upper * rng.integers(0, 2, (pairs, 2))
    pair = rng.integers(pairs, size=6 * pairs)
    hard = rng.random(len(pair)) < 0.2
    own = OwnHinges(
        pair,
        rng.normal(size=(len(pair), 2)),
        size[pair, 0] * np.where(hard, rng.uniform(0, 1, len(pair)), rng.normal(size=len(pair))),
        np.where(hard, np.inf, 10 ** rng.uniform(-2, 1.5, len(pair))),
    )
    matrix = rng.normal(size=(rows, pairs, 2)) / size.sum()
    matrix[1::3] = matrix[:1] * (1 + 1e-4 * rng.normal(size=matrix[1::3].shape))
    row = np.repeat(np.arange(rows), 5)
    shared = RowHinges(row, 0.3 * rng.normal(size=len(row)), 10 ** rng.uniform(-1, 5, len(row)) * size.sum())
    anchor = rng.uniform(lower, upper)
    curvature = rng.uniform(0, 0.1, (pairs, 2)) / size * rng.integers(0, 2)
    stiffness = rng.uniform(0, 1, rows) * rng.integers(0, 2, rows)
    return HingeProgram(lower, upper, anchor, rng.normal(size=(pairs, 2)), curvature, own, matrix, stiffness, shared)


@pytest.mark.parametrize("seed", range(60))
def test_it_finds_clarabels_optimum(seed):
    program = random_program(seed)
    solution = solve_hinges(program)
    best = objective(program, solve_in_full(program))
    own = program.own
    hard_excess = ((own.factors * solution.x[own.pair]).sum(axis=1) - own.bound)[np.isinf(own.price)]
    assert solution.solved
    assert hard_excess.max(initial=0) < 1e-7 * program.upper.max() + 1e-12
    assert objective(program, solution.x) <= best + 1e-5 * (abs(best) + program.upper.sum())


def test_a_rows_price_is_that_of_the_last_relief_bought():
    """Two plants at 10 and 30 € a MW must give up 1.5 MW between them."""
    nothing = np.zeros((2, 2))
    top = np.array([[1.0, 0], [1, 0]])
    no_hinges = OwnHinges(np.zeros(0, int), np.zeros((0, 2)), np.zeros(0), np.zeros(0))
    limit = RowHinges(np.array([0]), np.array([-1.5]), np.array([1e4]))
    program = HingeProgram(nothing, top, top, -top * [[10], [30]], nothing, no_hinges, top[None], np.zeros(1), limit)
    solution = solve_hinges(program)
    assert solution.x[:, 0] == pytest.approx([0, 0.5], abs=1e-6)
    assert solution.row_prices == pytest.approx([30], rel=1e-4)


@pytest.mark.parametrize("pairs", [0, 2])
def test_a_broken_row_that_nothing_can_move_costs_its_price(pairs):
    fixed = np.zeros((pairs, 2))
    no_hinges = OwnHinges(np.zeros(0, int), np.zeros((0, 2)), np.zeros(0), np.zeros(0))
    limits = RowHinges(np.array([0, 1]), np.array([-0.08, 0.1]), np.array([1e5, 1e5]))
    program = HingeProgram(fixed, fixed, fixed, fixed, fixed, no_hinges, np.ones((2, pairs, 2)), np.zeros(2), limits)
    solution = solve_hinges(program)
    assert solution.solved
    assert solution.row_prices == pytest.approx([1e5, 0], abs=1e-3)
