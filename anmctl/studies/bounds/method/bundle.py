"""Maximises the Lagrangian dual by a proximal bundle method.

Each voltage subproblem is modelled on a small subspace of past eigenvectors and an aggregate of the rest, after
Helmberg and Rendl's spectral bundle method. The power subproblem is kept whole. The master program is solved in its
primal form, where the proximal term is a quadratic price on the priced rows' residuals.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import orth

from anmctl.arrays import Complexes, Floats
from anmctl.planning.opf.deadline import Deadline
from anmctl.planning.opf.local import LocalSolver
from anmctl.planning.opf.statement import Rows, Statement
from anmctl.studies.bounds.method.conic import ConicSolver, ConvexSet, hermitian_cone
from anmctl.studies.bounds.method.lagrangian import DualFunction
from anmctl.studies.bounds.method.periods import Bound, JoinedPeriods, period_rows

_NEW, _KEPT = 2, 4  # directions of each period's subspace
_ITERATIONS = 80
_TOLERANCE = 1e-4  # on the rise that the model promises, relative to the bound
_SERIOUS, _GOOD = 0.1, 0.5  # shares of the promised rise that move the centre, and that lengthen the step
_PATIENCE = 4  # null steps before the step is shortened


class _Model(NamedTuple):
    """A period's V Vᴴ is basis × S × basisᴴ, for a small Hermitian S, plus a multiple of the aggregate."""

    basis: Complexes  # (buses, size), orthonormal
    aggregate: Floats  # the products of a matrix of trace 1


def lagrangian_bound(statement: Statement, deadline: Deadline) -> Bound:
    dual, loads = DualFunction(statement, _NEW), len(statement.fee)
    # As in section 3.5.2, the multipliers start at those of the continuous relaxation.
    start = LocalSolver(statement, max(deadline.left / 2, 1e-3)).solve(np.zeros(loads), np.ones(loads))
    centre = dual.admissible(start.row_price * start.solved)
    if dual(centre).value < dual(0 * centre).value:  # a local optimum's multipliers can be very poor for the dual
        centre = 0 * centre
    best = at_centre = dual(centre)
    # With that solution's voltages in the first subspaces, the first master program can balance every bus.
    voltage = start.schedule.voltage if start.solved else np.ones_like(start.schedule.voltage)
    models = [
        _Model(orth(np.column_stack([own, new])), statement.products.of(new[:, 0]))
        for own, new in zip(voltage, best.directions, strict=True)
    ]
    step, null_steps = 1.0, 0
    for _ in range(_ITERATIONS):
        if deadline.passed:
            break
        prices, promised, kept = _solve_master(dual, models, centre, step, deadline)
        promise = promised - at_centre.value
        if deadline.passed or not promise > _TOLERANCE * (abs(at_centre.value + statement.constant) + 1e-3):
            break
        trial = dual(prices)
        best = max(best, trial, key=lambda each: each.value)
        models = [
            model._replace(basis=orth(np.hstack([model.basis, new]), 1e-7))
            for model, new in zip(kept, trial.directions, strict=True)
        ]
        rise = trial.value - at_centre.value
        if rise >= _SERIOUS * promise:
            centre, at_centre, null_steps = prices, trial, 0
            step = min(step * (3 if rise >= _GOOD * promise else 1), 1e4)
        elif (null_steps := null_steps + 1) % _PATIENCE == 0:
            step /= 2
    return Bound((best.value + statement.constant) * statement.unit_eur, best.schedule)


def _solve_master(
    dual: DualFunction, models: list[_Model], centre: Floats, step: float, deadline: Deadline
) -> tuple[Floats, float, list[_Model]]:
    """The next multipliers, the model's value at them, and the models less the directions that mattered least."""
    statement, loads = dual.statement, len(dual.statement.fee)
    joined = JoinedPeriods(statement, [_period_set(dual, period, model) for period, model in enumerate(models)])
    residuals = joined.own[:, -1:] + 1 + np.arange(centre.shape[1])
    linear, quadratic = joined.linear.copy(), joined.quadratic.copy()
    linear[residuals], quadratic[residuals] = centre, step / 2
    x = ConicSolver(joined.within(np.zeros(loads), np.ones(loads)), quadratic).minimise(linear, deadline).point
    prices = dual.admissible(centre + step * x[residuals])
    value = x @ (joined.linear + joined.quadratic * x) + (prices * x[residuals]).sum()
    weights = [x[start + 1 : stop] for start, stop in zip(residuals[:, -1], joined.starts[1:], strict=True)]
    return prices, value, [_compressed(statement, *pair) for pair in zip(models, weights, strict=True)]


def _period_set(dual: DualFunction, period: int, model: _Model) -> ConvexSet:
    """Variables: the statement's, a residual for each of its rows, the aggregate's weight, and S's coordinates."""
    statement, size = dual.statement, model.basis.shape[1]
    rows, coordinates = period_rows(statement, period), _hermitian_basis(size)
    left, right = (factor @ model.basis for factor in statement.products.factors)
    spanned = np.einsum("ka,kb,abc->kc", left, right.conj(), coordinates).real
    own = statement.on_products(sparse.eye_array(len(spanned), format="csr"))
    trace = np.r_[1.0, np.trace(coordinates).real][None]
    matrix = sparse.block_array(
        [
            [rows.matrix, -sparse.eye_array(len(rows.lower)), None],
            [own, None, sparse.csr_array(-np.column_stack([model.aggregate, spanned]))],
            [None, None, sparse.csr_array(trace)],
        ],
        format="csr",
    )
    defined, (least, greatest) = np.zeros(len(spanned)), dual.norm_range
    low, high = np.full(matrix.shape[1], -np.inf), np.full(matrix.shape[1], np.inf)
    low[: statement.orders], high[: statement.orders], low[-trace.size] = dual.low[period], dual.high[period], 0.0
    entries = sparse.hstack([sparse.csr_array((size**2, len(low) - size**2)), coordinates.reshape(size**2, -1)])
    cone_matrix, cone = hermitian_cone(entries.tocsr(), size)
    sides = np.r_[rows.lower, defined, least], np.r_[rows.upper, defined, greatest]
    polyhedron = ConvexSet.polyhedron(low, high, Rows(matrix, *sides))
    return polyhedron.in_cones(cone_matrix, [cone]).in_discs(matrix[statement.discs])


def _compressed(statement: Statement, model: _Model, weights: Floats) -> _Model:
    """Keep S's strongest directions. The others join the aggregate, so the last solution stays possible."""
    shares, directions = np.linalg.eigh(_hermitian_basis(model.basis.shape[1]) @ weights[1:])
    basis = model.basis @ directions
    folded = np.maximum(np.r_[weights[0], shares[:-_KEPT]], 1e-12)
    parts = np.vstack([model.aggregate, statement.products.of(basis[:, :-_KEPT].T)])
    return _Model(basis[:, -_KEPT:], folded @ parts / folded.sum())


def _hermitian_basis(size: int) -> Complexes:
    """(size, size, size²): Hermitian matrices whose real combinations are all of them."""
    unit = np.eye(size**2, dtype=complex).reshape(size, size, -1)
    return ((1 + 1j) * unit + (1 - 1j) * unit.transpose(1, 0, 2)) / 2
