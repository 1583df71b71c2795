"""Convex programs over many pairs of unknowns, which only a few rows tie together.

A *hinge* costs price × max(0, value − bound), where the value is linear in the unknowns. Bounds, limits and the bends
of a convex cost are all hinges. `interior.py` solves the program, in a time that is linear in the pairs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.solvers.interior import BoxProgram, solve_in_box

_LEAST_CURVATURE = 1e-6  # of the costs at stake, shared by the pairs: it keeps their elimination accurate
_LEAST_STAKE = 1e-7  # of the rows' hinges: where nothing can move, their round-off is all that is left to close


class OwnHinges(NamedTuple):
    """Each is on one pair. A price may be infinite."""

    pair: Ints
    factors: Floats  # (hinges, 2)
    bound: Floats
    price: Floats

    @classmethod
    def stack(cls, blocks: Sequence["OwnHinges"]) -> "OwnHinges":
        return cls(*map(np.concatenate, zip(*blocks, strict=True)))


class RowHinges(NamedTuple):
    """Each is on one row. Prices are finite."""

    row: Ints
    bound: Floats
    price: Floats

    @classmethod
    def stack(cls, blocks: Sequence["RowHinges"]) -> "RowHinges":
        return cls(*map(np.concatenate, zip(*blocks, strict=True)))


class HingeProgram(NamedTuple):
    """Minimise over x (pairs, 2), between finite bounds, the hinges plus a quadratic in the move d = x − anchor:

    gradient · d + ½ Σ curvature × d² + ½ Σ stiffness × (row · d)².

    Own hinges are on x, and those of rows are on row · d. Every price is above 0.
    """

    lower: Floats
    upper: Floats
    anchor: Floats
    gradient: Floats
    curvature: Floats
    own: OwnHinges
    rows: Floats  # (rows, pairs, 2)
    stiffness: Floats  # (rows,)
    shared: RowHinges


class HingeSolution(NamedTuple):
    x: Floats
    row_prices: Floats  # (rows,): what a unit more of each row would cost through its hinges
    solved: bool


def solve_hinges(program: HingeProgram) -> HingeSolution:
    """A pair's hard hinges must leave it some point within its bounds."""
    span = program.upper - program.lower
    share, row_prices, solved = solve_in_box(_in_unit_box(program, span))
    return HingeSolution(program.lower + span * share.reshape(span.shape), row_prices, solved)


def _in_unit_box(program: HingeProgram, span: Floats) -> BoxProgram:
    """In terms of each unknown's share of its span. A fixed unknown becomes one that has no effect."""
    own, shared = program.own, program.shared
    factors = own.factors * span[own.pair]
    bound = own.bound - (own.factors * program.lower[own.pair]).sum(axis=1)
    reach = abs(factors).sum(axis=1)
    bound[reach == 0] = 1.0

    span = span.ravel()
    origin = (program.lower - program.anchor).ravel()
    rows = program.rows.reshape(len(program.rows), len(span))
    rows_at_origin = rows @ origin
    curvature = program.curvature.ravel()
    cost = span * (program.gradient.ravel() + curvature * origin + (program.stiffness * rows_at_origin) @ rows)
    curvature = curvature * span**2

    is_soft = own.price < np.inf
    at_stake = abs(cost).sum() + curvature.sum() + own.price[is_soft] @ reach[is_soft]
    at_stake = max(at_stake, _LEAST_STAKE * (1 + shared.price @ abs(shared.bound)))
    damping = _LEAST_CURVATURE * at_stake / max(len(program.lower), 1)
    minus_anchor = np.divide(origin, span, out=np.zeros(len(span)), where=span > 0)
    return BoxProgram(
        cost=cost + damping * minus_anchor,
        curvature=curvature + damping,
        rows=rows * span,
        stiffness=program.stiffness,
        pair=own.pair,
        factors=factors,
        row=shared.row,
        bound=np.concatenate(
            [bound, shared.bound - rows_at_origin[shared.row], np.zeros(len(span)), np.ones(len(span))]
        ),
        price=np.concatenate([own.price, shared.price, np.full(2 * len(span), np.inf)]),
        at_stake=float(at_stake),
    )
