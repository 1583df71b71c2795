"""Whole numbers for a relaxed plan. With many devices, few are fractional and each matters little."""

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.devices.batteries.plan import CHARGE, DISCHARGE, IS_CHARGING
from anmctl.devices.generators.plan import CURTAILED
from anmctl.devices.generators.shared_limit import BITES_BELOW
from anmctl.devices.services.plan import START
from anmctl.planning.fast.devices import DeviceProgram
from anmctl.planning.fast.layout import Layout
from anmctl.planning.problem import Problem

SEARCHES = 3
"""Over the lumpy columns, where rounding leaves the gap open. Each knows the limits that the last one's plan broke."""

_CURTAILS_MW = 1e-7


def rounded(problem: Problem, layout: Layout, program: DeviceProgram, x: Floats) -> Floats:
    """x with its whole columns whole. They keep the rows among themselves, but the others may have to follow."""
    columns = layout.columns
    whole = _with_shared_limits(problem, layout, np.where(layout.integer, np.floor(x + 0.5), x))
    whole[columns[START]] = _starts(layout, x[columns[START]])
    whole[columns[IS_CHARGING]] = x[columns[CHARGE]] > x[columns[DISCHARGE]]
    return whole.clip(program.lower, program.upper)


def lumpy_columns(layout: Layout, program: DeviceProgram) -> Bools:
    """The whole columns that move the grid, such as starts and taps. Rounding one can break a limit for good."""
    lumpy = layout.integer & (program.lower < program.upper)
    lumpy[layout.columns[BITES_BELOW]] = False
    lumpy[layout.columns[IS_CHARGING]] = False
    return lumpy


def _starts(layout: Layout, starts: Floats) -> Floats:
    """(decisions, services). Rounding the count so far gathers a start that is spread over several steps."""
    stages = layout.stages
    so_far = (starts[stages.lineage] * (stages.lineage >= 0)[..., None]).sum(axis=1)
    count = np.floor(so_far + 0.5)
    return count - count[stages.previous] * (stages.stage > 0)[:, None]


def _with_shared_limits(problem: Problem, layout: Layout, x: Floats) -> Floats:
    """Siblings all take the lowest limit that any of them needs."""
    stages = problem.stages
    decision = stages.decision[stages.shared]
    potential_mw = np.maximum(problem.potential_mw[stages.shared], 0)
    curtailed = layout.columns[CURTAILED][stages.shared]
    limit_mw = np.full((len(stages.stage), potential_mw.shape[1]), np.inf)
    np.minimum.at(limit_mw, decision, np.where(x[curtailed] > _CURTAILS_MW, potential_mw - x[curtailed], np.inf))

    limited = x.copy()
    limited[curtailed] = np.maximum(potential_mw - limit_mw[decision], 0)
    order = np.lexsort((potential_mw, np.broadcast_to(decision[:, None], potential_mw.shape)), axis=0)
    limited[layout.columns[BITES_BELOW]] = np.take_along_axis(limited[curtailed] > _CURTAILS_MW, order, axis=0)
    return limited
