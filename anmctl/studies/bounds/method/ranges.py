"""Bound tightening, (3.23) and (3.24): the range of a linear function over a period's relaxation."""

import numpy as np
from scipy import sparse

from anmctl.arrays import Floats
from anmctl.planning.opf.deadline import Deadline
from anmctl.studies.bounds.method.conic import ConicSolver, ConvexSet, widened

_TOLERANCE = 1e-4  # a rough solve is enough, since its bound is proven all the same
_MARGIN = 1e-6  # leaves the later programs an interior


def ranges(over: ConvexSet, functions: sparse.csr_array, deadline: Deadline) -> tuple[Floats, Floats]:
    """The least and greatest value of each row. Past the deadline, or if the set is empty, those over its box."""
    functions = widened(functions, over.width)
    centre, spread = functions @ (over.low + over.high) / 2, abs(functions) @ (over.high - over.low) / 2
    least, greatest = centre - spread, centre + spread
    solver = ConicSolver(over, tolerance=_TOLERANCE)
    for row in np.flatnonzero(spread > 0):
        if deadline.passed:
            break
        function = functions[[row]].toarray()[0]
        below, above = solver.minimise(function, deadline).bound, -solver.minimise(-function, deadline).bound
        if below > above + _MARGIN:
            break
        least[row], greatest[row] = max(least[row], below - _MARGIN), min(greatest[row], above + _MARGIN)
    return least, greatest
