"""The CSV files that `anmctl bounds` writes."""

from collections.abc import Mapping, Sequence

import numpy as np

from anmctl.formats.output import csv_text
from anmctl.planning.opf.problem import Problem, Schedule
from anmctl.studies.bounds.method.study import Bounds, Result
from anmctl.studies.bounds.spec import Instance

FORMAT = "anmctl-bounds-results/1"
_COLUMNS = "case cost periods method status bound_eur gap_pct seconds squared_infeasibility schedule_file conflict"


def schedule_file(index: int) -> str:
    return f"schedules/{index + 1}.csv"


def bounds_csv(instances: Sequence[Instance], finished: Mapping[int, Bounds]) -> str:
    """A row for each finished instance's upper bound, and one for each of its lower bounds."""
    rows = []
    for index, bounds in sorted(finished.items()):
        keys, upper = instances[index][:3], bounds.upper
        file, conflict = schedule_file(index) if bounds.schedule else None, str(bounds.conflict or "")
        rows.append([*keys, "upper", *_figures(bounds, upper, bounds.best_lower_eur), file, conflict])
        rows += [
            [*keys, name, *_figures(bounds, each, each.cost_eur), None, None] for name, each in bounds.lower.items()
        ]
    return csv_text(_COLUMNS.split(), rows)


def schedule_csv(problem: Problem, schedule: Schedule) -> str:
    """A row a period."""
    units, loads, buses = problem.units.names, problem.flexible.names, problem.network.bus_names
    blocks = [
        (units, "{}.p_mw", schedule.p_mw),
        (units, "{}.q_mvar", schedule.q_mvar),
        (loads, "load {}.reserved", np.tile(schedule.reserved.astype(int), (problem.nodes, 1))),
        (loads, "load {}.modulation_mw", schedule.modulation_mw),
        (buses, "bus {}.vm_pu", abs(schedule.voltage)),
        (buses, "bus {}.va_deg", np.angle(schedule.voltage, deg=True)),
    ]
    header = ["period", "cost_eur", *(column.format(name) for names, column, _ in blocks for name in names)]
    rows = [
        [period + 1, cost, *(value for _, _, values in blocks for value in values[period].tolist())]
        for period, cost in enumerate(problem.running_cost_eur(schedule).tolist())
    ]
    return csv_text(header, rows)


def _figures(bounds: Bounds, result: Result, lower_eur: float) -> list[object]:
    status = "time limit" if result.timed_out else "ok"
    if result.cost_eur == np.inf:
        status = "infeasible" if bounds.is_infeasible else "no schedule"
    cost = result.cost_eur if np.isfinite(result.cost_eur) else None
    return [status, cost, 100 * bounds.gap(lower_eur), result.seconds, result.squared_infeasibility]
