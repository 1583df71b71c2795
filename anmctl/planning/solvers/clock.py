"""The clock, for compiled solvers that must keep to a deadline."""

import time

import numba

from anmctl.compiled import kernel

ITERATIONS_A_LOOK = 32
"""Reading the clock leaves compiled code, so an inner loop does it only this often."""


@kernel
def is_past(deadline: float) -> bool:
    """Whether `time.monotonic()` has passed the deadline."""
    with numba.objmode(now="float64"):
        now = time.monotonic()
    return now > deadline
