"""When the fixed point of a circuit with outlets is done, and how much of each pass's move it takes.

Heavy loads that draw less at a lower voltage make the passes swing ever wider about a solution that does exist.
Aitken's relaxation takes less of moves that swing, and more of those that creep. A collapse stays one.
"""

from anmctl.compiled import inner_loop

MOST_PASSES = 150

# Where only stray admittance holds a winding to the ground, round-off keeps the voltages moving by up to this much.
_ROUND_OFF_PU = 1e-8
_LEAST_SHARE = 0.1
_MOST_SHARE = 1.5


@inner_loop
def has_converged(moved_pu: float, before_pu: float, tolerance_pu: float) -> bool:
    """From the largest moves of the last pass, and of the one before."""
    return moved_pu < tolerance_pu or before_pu <= moved_pu < _ROUND_OFF_PU


@inner_loop
def next_share(share: float, along_last: float, change_squared: float) -> float:
    """`share` of the last move was taken, and the new move differs from that one by some change.

    The other two are the change's scalar products with the last move, and with itself.
    """
    if along_last >= 0:  # there was no last move, or no share would shorten the next
        return min(share, 1.0)
    return min(max(-share * along_last / change_squared, _LEAST_SHARE), _MOST_SHARE)
