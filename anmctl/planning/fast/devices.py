"""The part of the program that does not depend on the network: costs, bounds, and the devices' own constraints."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.fast.layout import Layout
from anmctl.planning.plan import Schedule
from anmctl.planning.problem import Problem
from anmctl.processes.model import STEP_HOURS
from anmctl.rows import Rows
from anmctl.simulation.devices import Area, Services


class DeviceProgram(NamedTuple):
    cost: Floats
    lower: Floats
    upper: Floats
    rows: Rows


def device_program(problem: Problem, layout: Layout) -> DeviceProgram:
    case, weight = problem.case, problem.decision_weight[:, None]
    cost, lower, upper = np.zeros((3, layout.size))
    cost[layout.curtail], upper[layout.curtail] = problem.curtailment_eur_per_mw, np.maximum(problem.potential_mw, 0)
    lower[layout.q], upper[layout.q] = case.generators.area.q_range_mvar
    cost[layout.activate], upper[layout.activate] = weight * case.services.fee_eur, problem.can_start
    delivered = (layout.curtail, -1.0, problem.potential_mw)
    rows = [
        area_rows(case.generators.area, layout.q[problem.stages.decision], *delivered, problem.potential_mw),
        _one_start_a_window(case.services, layout),
    ]
    if layout.bites_below.size:
        rows.append(_shared_limit_rows(problem, layout, lower, upper))
    if len(case.batteries):
        cost[layout.charge], cost[layout.discharge] = problem.battery_eur_per_mw
        upper[layout.charge], upper[layout.discharge] = case.batteries.charge_mw, case.batteries.discharge_mw
        upper[layout.charging] = 1
        lower[layout.battery_q], upper[layout.battery_q] = case.batteries.area.q_range_mvar
        rows += _battery_rows(problem, layout)
    if len(case.taps):
        lower[layout.tap], upper[layout.tap] = problem.tap_range
        cost[layout.tap_moves] = problem.tap_move_eur
        upper[layout.tap_moves] = case.taps.max_moves
        rows += _tap_rows(layout)
    return DeviceProgram(cost, lower, upper, Rows.stack(rows))


def schedule_of(layout: Layout, x: Floats) -> Schedule:
    return Schedule(
        x[layout.curtail],
        x[layout.q],
        x[layout.activate] > 0.5,
        x[layout.discharge] - x[layout.charge],
        x[layout.battery_q],
        np.round(x[layout.tap]).astype(np.int64),
    )


def _rows(terms: list[tuple[Ints, Floats | float]], bound: Floats | float) -> Rows:
    """Σ value × x[column] ≤ bound, with a row for each entry of the arrays of columns."""
    shape = terms[0][0].shape
    columns, values = np.empty((*shape, len(terms)), np.int64), np.empty((*shape, len(terms) + 1))
    for position, (column, value) in enumerate(terms):
        columns[..., position], values[..., position] = column, value
    values[..., -1] = bound
    values = values.reshape(-1, len(terms) + 1)
    return Rows.of(columns.reshape(-1, len(terms)), values[:, :-1], values[:, -1])


def area_rows(area: Area, q: Ints, power: Ints, sign: float, offset_mw: Floats | float, most_mw: Floats) -> Rows:
    """The sloped lines of (5.9) for P = offset_mw + sign × x[power], where P ≤ most_mw can reach them."""
    side = np.array([1.0, -1.0])
    edge, slope, offset = area.table[:, [1, 0]] * side, area.table[:, [2, 4]] * side, area.table[:, [3, 5]] * side
    row, device, line = np.nonzero(np.broadcast_to(slope * most_mw[..., None] + offset < edge, (*q.shape, 2)))
    slope, start_mw = slope[device, line], np.broadcast_to(offset_mw, q.shape)[row, device]
    terms = [(power[row, device], -sign * slope), (q[row, device], side[line])]
    return _rows(terms, offset[device, line] + slope * start_mw)


@lru_cache(maxsize=16)
def _one_start_a_window(services: Services, layout: Layout) -> Rows:
    """At most one activation in any T + 1 successive decisions, which is what (5.65) to (5.69) come to."""
    stages = layout.stages
    stage = stages.stage[:, None]
    decision, service = np.nonzero((stage >= services.duration) | (stage == stages.stage[-1]))
    age = stage[decision] - np.arange(stages.lineage.shape[1])
    within = (age >= 0) & (age <= services.duration[service, None])
    columns = layout.activate[stages.lineage[decision], service[:, None]]
    return Rows.of(columns, within.astype(float), np.ones(len(decision)))


def _shared_limit_rows(problem: Problem, layout: Layout, lower: Floats, upper: Floats) -> Rows:
    """Siblings share one limit: (5.57) to (5.63), in a form whose relaxation is tighter. Sets the binaries' bounds.

    Sort the siblings by potential, and cut the range into slices, each from one's potential down to the next's.
    A limit takes slices from the top, and `bites_below` says that it has taken all those above a node's potential.
    """
    shared, generator = problem.stages.shared, np.arange(layout.curtail.shape[1])
    decision, potential = problem.stages.decision[shared], np.maximum(problem.potential_mw[shared], 0)
    order = np.lexsort((potential, np.broadcast_to(decision[:, None], potential.shape)), axis=0)
    potential, cut, bites = potential[order, generator], layout.curtail[shared[order], generator], layout.bites_below
    decision = np.sort(decision)
    above_another = np.r_[False, decision[1:] == decision[:-1]]
    top = potential[np.searchsorted(decision, decision, side="right") - 1]
    lower[bites], upper[bites] = potential >= top, 1

    low, high = np.flatnonzero(~above_another), np.flatnonzero(above_another)
    slice_mw = potential[high] - potential[high - 1]
    return Rows.stack(
        [
            _rows([(cut[low], 1.0), (bites[low], -potential[low])], 0.0),
            _rows([(cut[high], 1.0), (cut[high - 1], -1.0), (bites[high], -slice_mw)], 0.0),
            _rows([(cut[high - 1], 1.0), (cut[high], -1.0), (bites[high - 1], slice_mw)], 0.0),
            _rows([(bites[high - 1], 1.0), (bites[high], -1.0)], 0.0),
        ]
    )


def _battery_rows(problem: Problem, layout: Layout) -> list[Rows]:
    batteries, lineage, energy_mwh = problem.case.batteries, problem.stages.lineage, problem.state.devices.energy_mwh
    stored = [
        (power[earlier], (earlier >= 0)[:, None] * STEP_HOURS * efficiency)
        for earlier in lineage.T
        for power, efficiency in (
            (layout.charge, batteries.charge_efficiency),
            (layout.discharge, -1 / batteries.discharge_efficiency),
        )
    ]
    return [
        _rows(list(stored), batteries.capacity_mwh - energy_mwh),
        _rows([(column, -value) for column, value in stored], energy_mwh),
        _rows([(layout.charge, 1.0), (layout.charging, -batteries.charge_mw)], 0.0),
        _rows([(layout.discharge, 1.0), (layout.charging, batteries.discharge_mw)], batteries.discharge_mw),
        area_rows(batteries.area, layout.battery_q, layout.charge, 1.0, 0.0, batteries.charge_mw),
        area_rows(batteries.area, layout.battery_q, layout.discharge, 1.0, 0.0, batteries.discharge_mw),
    ]


def _tap_rows(layout: Layout) -> list[Rows]:
    stages = layout.stages
    before = layout.tap[stages.lineage[np.arange(len(stages.stage)), stages.stage - 1]]
    has_before = (stages.stage > 0)[:, None].astype(float)
    return [
        _rows([(layout.tap, way), (before, -way * has_before), (layout.tap_moves, -1.0)], 0.0) for way in (1.0, -1.0)
    ]
