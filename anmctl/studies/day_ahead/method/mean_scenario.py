"""The mean-scenario approach of section 2.5: reserve for the mean, then plan again at every node."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.opf.conflict import Conflict, find_conflict
from anmctl.planning.opf.problem import Problem, Schedule
from anmctl.planning.opf.search import Search


class DeadEnd(NamedTuple):
    """A node from which the approach finds no plan."""

    node: int
    conflict: Conflict | None  # given for the first only


def mean_future(problem: Problem, paths: Ints, first_period: int = 0) -> Problem:
    """The mean of these scenarios, from a period on."""
    probability = problem.probability[paths[:, -1]]
    ahead = paths[:, first_period:]
    weights = np.zeros((ahead.shape[1], problem.nodes))
    np.add.at(weights, (np.arange(ahead.shape[1]), ahead), (probability / probability.sum())[:, None])
    return problem.blend(weights)


def follow_the_mean(problem: Problem, reserved: Floats) -> tuple[Schedule, list[DeadEnd]]:
    """Each node's orders start the best plan for the mean of its futures. They are NaN from a dead end on."""
    units, loads, buses = len(problem.units.names), len(problem.flexible), problem.network.buses
    p, q, modulation, voltage = (np.full((problem.nodes, width), np.nan) for width in (units, units, loads, buses))
    run = Schedule(reserved, p, q, modulation, voltage.astype(complex))
    dead_ends: list[DeadEnd] = []
    waiting = [(problem.paths[problem.paths[:, 0] == node], 0) for node in np.unique(problem.paths[:, 0])[::-1]]
    while waiting:
        paths, period = waiting.pop()
        future = mean_future(problem, paths, period)
        owed_mwh = -run.modulation_mw[paths[0, :period]].sum(axis=0) * problem.period_hours
        future = replace(future, flexible=replace(future.flexible, owed_mwh=_within_reach(future, owed_mwh)))
        plan = Search(future).with_reservations(reserved)
        if plan is None:
            dead_ends.append(DeadEnd(paths[0, period], None if dead_ends else find_conflict(future, reserved, period)))
            continue
        # Until the tree branches, nothing is learnt, and planning again would give the same plan.
        kept = int((paths[:, period:] == paths[0, period:]).all(axis=0).sum())
        for name in ("p_mw", "q_mvar", "modulation_mw", "voltage"):
            getattr(run, name)[paths[0, period : period + kept]] = getattr(plan, name)[:kept]
        if (period := period + kept) < paths.shape[1]:
            waiting += [(paths[paths[:, period] == node], period) for node in np.unique(paths[:, period])[::-1]]
    return run, dead_ends


def _within_reach(future: Problem, owed_mwh: Floats) -> Floats:
    """The last plan could make up the energy, so any excess is round-off, which must not make this one infeasible."""
    loads, hours = future.flexible, future.period_hours * (1 - 1e-9)
    return np.clip(owed_mwh, -loads.down_mw.sum(axis=0) * hours, loads.up_mw.sum(axis=0) * hours)
