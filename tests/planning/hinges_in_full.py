"""A hinge program as a sparse quadratic one, for Clarabel."""

import clarabel
import numpy as np
from scipy import sparse


def objective(program, x):
    own, shared, move = program.own, program.shared, x - program.anchor
    of_rows = (program.rows * move).sum(axis=(1, 2))
    soft = np.isfinite(own.price)
    own_excess = ((own.factors * x[own.pair]).sum(axis=1) - own.bound)[soft]
    hinges = own.price[soft] @ own_excess.clip(0) + shared.price @ (of_rows[shared.row] - shared.bound).clip(0)
    return (
        hinges + (program.gradient * move + program.curvature * move**2 / 2).sum() + program.stiffness @ of_rows**2 / 2
    )


def solve_in_full(program):
    """The unknowns are the move, each row's value, and how far each soft hinge is passed."""
    own, shared = program.own, program.shared
    moves, rows, hinges = program.anchor.size, len(program.rows), len(own.pair) + len(shared.row)
    price = np.r_[own.price, shared.price]
    soft = np.flatnonzero(np.isfinite(price))
    size = moves + rows + len(soft)

    def matrix(row, column, value, height):
        return sparse.csr_array((np.broadcast_to(value, len(row)), (row, column)), shape=(height, size))

    at = np.arange(hinges)
    values = (
        matrix(at[: len(own.pair)], 2 * own.pair, own.factors[:, 0], hinges)
        + matrix(at[: len(own.pair)], 2 * own.pair + 1, own.factors[:, 1], hinges)
        + matrix(at[len(own.pair) :], moves + shared.row, 1.0, hinges)
        + matrix(soft, moves + rows + np.arange(len(soft)), -1.0, hinges)
    )
    eye = sparse.eye_array(size, format="csr")
    ties = sparse.csr_array(np.pad(program.rows.reshape(rows, moves), ((0, 0), (0, size - moves))))
    constraints = sparse.vstack(
        [ties - eye[moves : moves + rows], values, eye[:moves], -eye[:moves], -eye[moves + rows :]]
    )
    bounds = np.r_[
        np.zeros(rows),
        own.bound - (own.factors * program.anchor[own.pair]).sum(axis=1),
        shared.bound,
        (program.upper - program.anchor).ravel(),
        (program.anchor - program.lower).ravel(),
        np.zeros(len(soft)),
    ]
    hessian = sparse.diags_array(np.r_[program.curvature.ravel(), program.stiffness, np.zeros(len(soft))])
    cost = np.r_[program.gradient.ravel(), np.zeros(rows), price[soft]]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.ZeroConeT(rows), clarabel.NonnegativeConeT(len(bounds) - rows)]
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix(hessian), cost, sparse.csc_matrix(constraints), bounds, cones, settings
    )
    move = np.reshape(solver.solve().x[:moves], (-1, 2))
    return np.clip(program.anchor + move, program.lower, program.upper)
