"""Sparse constraints A x ≤ b."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints

Term = tuple[Ints, Floats | float]
"""Columns of x, and the factors on them."""


class Rows(NamedTuple):
    """Compressed rows. A row may be broken at its `price` a unit, which is infinite for a hard one."""

    start: Ints  # (rows + 1,)
    column: Ints
    value: Floats
    bound: Floats
    price: Floats

    @classmethod
    def of(cls, column: Ints, value: Floats, bound: Floats, price: float = np.inf) -> "Rows":
        """From (rows, width) arrays, padded with zero values. A row holds a column at most once."""
        kept = value != 0
        start = np.zeros(len(bound) + 1, np.int64)
        np.cumsum(kept.sum(axis=1), out=start[1:])
        return cls(start, column[kept], value[kept], np.asarray(bound, float), np.full(len(bound), price))

    @classmethod
    def summing(cls, terms: Sequence[Term], at_most: Floats | float) -> "Rows":
        """Σ factor × x[column] ≤ at_most, with a row for each entry of the terms' arrays, which broadcast together."""
        shape = terms[0][0].shape
        columns = np.empty((*shape, len(terms)), np.int64)
        factors = np.empty((*shape, len(terms)))
        for position, (column, factor) in enumerate(terms):
            columns[..., position] = column
            factors[..., position] = factor
        bound = np.empty(shape)
        bound[...] = at_most
        return cls.of(columns.reshape(-1, len(terms)), factors.reshape(-1, len(terms)), bound.ravel())

    @classmethod
    def stack(cls, blocks: Sequence["Rows"]) -> "Rows":
        starts, offset = [np.zeros(1, np.int64)], 0
        for block in blocks:
            starts.append(block.start[1:] + offset)
            offset += len(block.column)
        _, *others = zip(_EMPTY, *blocks, strict=True)
        return cls(np.concatenate(starts), *map(np.concatenate, others))


_EMPTY = Rows(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0))
