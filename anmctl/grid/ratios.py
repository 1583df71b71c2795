"""Tap positions and phase shifts, which change a few elements from one row of a batch to the next.

A factor on an element's ratio is an ideal transformer in front of its tapped terminals. It divides their voltages by
the factor, and their currents by its conjugate.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Complexes, Ints


class Ratios(NamedTuple):
    """Factors on the ratios of a few elements, which differ within a batch."""

    branch: Ints  # (changed,): the elements, all different
    factor: Complexes  # (batch, changed)

    def rows(self, rows: Ints) -> "Ratios":
        return Ratios(self.branch, self.factor[rows])


@dataclass(frozen=True, eq=False)
class Windings:
    """The elements whose ratios change, padded to the width of the one with the most terminals."""

    present: Bools  # (changed, width): false in the padding
    terminal: Ints  # (changed, width)
    node: Ints  # (changed, width)
    tapped: Bools  # (changed, width)
    admittance_pu: Complexes  # (changed, width, width): 0 in the padding

    @cached_property
    def entry_nodes(self) -> Ints:
        """(changed × width², 2): the row and column of Y to which each entry of `admittance_pu` adds."""
        row, column = np.broadcast_arrays(self.node[:, :, None], self.node[:, None, :])
        return np.column_stack([row.ravel(), column.ravel()])

    @cached_property
    def tapped_entries(self) -> Bools:
        """(3, changed, width, width): entries tapped in both row and column, in the row only, in the column only."""
        row = self.tapped[:, :, None]
        column = self.tapped[:, None, :]
        return np.stack([row & column, row & ~column, ~row & column])

    def change(self, factor: Complexes) -> Complexes:
        """(batch, changed, width, width): what the factors (batch, changed) add to `admittance_pu`."""
        scale = np.where(self.tapped, (1 / factor)[..., None], 1)
        return self.admittance_pu * (scale.conj()[..., :, None] * scale[..., None, :] - 1)
