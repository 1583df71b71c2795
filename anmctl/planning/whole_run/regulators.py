"""Automatic tap changers in a whole run's program. They take no orders, but orders move the voltage that they hold.

One stays where it is while that voltage is within its band. If it moves, it stops at the first position that is.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Floats, Ints
from anmctl.grid.limits import VOLTAGE_SCALE_PU
from anmctl.planning.fast.model import Point
from anmctl.planning.whole_run.grid import RunGrid, Tangent
from anmctl.planning.whole_run.programs import SoftRows

_MARGIN_PU = 3e-5  # from the ends of a window, so that round-off does not decide a move
_PRICE_OF_A_WRONG_MOVE = 10  # times the penalty on as much voltage at every bus


class Windows(NamedTuple):
    """(steps, regulators): the voltages at which each ends a step where a plan has it."""

    lower_pu: Floats
    upper_pu: Floats


def windows_for(grid: RunGrid, point: Point, moves: Floats | Ints) -> Windows:
    """For the positions of `point`, where `moves` (steps, tap changers) have brought the tap changers."""
    taps = grid.problem.case.taps
    which = np.flatnonzero(taps.automatic)
    rise = (moves * taps.raising)[:, which]
    band_low = taps.vm_lower_pu[which]
    band_high = taps.vm_upper_pu[which]
    lower_pu = np.where(rise < 0, band_high * _gain_from(grid, point, 1), band_low)
    upper_pu = np.where(rise > 0, band_low * _gain_from(grid, point, -1), band_high)

    position = grid.problem.state.devices.tap_position + point.positions[:, grid.levers.tap]
    at_top = position == np.where(taps.raising > 0, taps.highest, taps.lowest)
    at_bottom = position == np.where(taps.raising > 0, taps.lowest, taps.highest)
    lower_pu[at_top[:, which]] = -np.inf
    upper_pu[at_bottom[:, which]] = np.inf
    return Windows(lower_pu + _MARGIN_PU, upper_pu - _MARGIN_PU)


def window_rows(grid: RunGrid, tangent: Tangent, windows: Windows) -> SoftRows:
    """To first order around the tangent's x, in units of excess."""
    case = grid.problem.case
    bus = case.taps.bus[case.taps.automatic]
    step = np.arange(grid.steps).repeat(len(bus))
    upper_limit = np.tile(np.searchsorted(case.network.free, bus), grid.steps)
    slope = grid.in_columns(step, grid.model.cuts(tangent.point, step, upper_limit).gradient)
    offset = abs(tangent.point.voltage[:, bus]).ravel() / VOLTAGE_SCALE_PU - slope @ tangent.x
    ceiling = windows.upper_pu.ravel() / VOLTAGE_SCALE_PU - offset
    floor = windows.lower_pu.ravel() / VOLTAGE_SCALE_PU - offset

    bound = np.r_[ceiling, -floor]
    kept = np.flatnonzero(np.isfinite(bound))
    step = np.tile(step, 2)[kept]
    eur_per_pu = _PRICE_OF_A_WRONG_MOVE * case.penalty_eur_per_pu * case.network.buses
    price = eur_per_pu * VOLTAGE_SCALE_PU * grid.problem.weight[step]
    return SoftRows(sparse.vstack([slope, -slope], format="csr")[kept], bound[kept], np.arange(len(kept)), price, step)


def strays(rows: SoftRows, x: Floats, steps: int) -> Bools:
    """(steps,): where x leaves some regulator outside the window of these rows, and not just in its margin."""
    outside_pu = (rows.matrix @ x - rows.bound) * VOLTAGE_SCALE_PU
    return np.bincount(rows.step, outside_pu > _MARGIN_PU, steps) > 0


def _gain_from(grid: RunGrid, point: Point, rise: int) -> Floats:
    """(steps, regulators): each one's voltage, over what it would be were it alone one position up or down."""
    taps = grid.problem.case.taps
    which = np.flatnonzero(taps.automatic)
    gain = np.empty((grid.steps, len(which)))
    for regulator, tap in enumerate(which):
        positions = point.positions.copy()
        positions[:, grid.levers.tap[tap]] += rise * taps.raising[tap]
        moved = grid.model.evaluate(positions, point) or point
        gain[:, regulator] = abs(point.voltage[:, taps.bus[tap]] / moved.voltage[:, taps.bus[tap]])
    return gain
