"""The control actions of section 5.4.4, and batteries and tap changers. Powers are in MW and Mvar."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from anmctl.devices.area import Area
from anmctl.devices.batteries import plan as battery_plan
from anmctl.devices.generators import plan as generator_plan
from anmctl.devices.services import plan as service_plan
from anmctl.devices.taps import plan as tap_plan
from anmctl.errors import InputError
from anmctl.planning.problem import Problem
from anmctl.record import Record
from anmctl.simulation.case import Case


def add_controls(m: Any, problem: Problem) -> Any:
    """Returns their cost: (5.47) but for the losses."""
    case = problem.case
    _require_known_devices(case)
    m.nodes, m.decisions = pyo.RangeSet(0, len(problem.weight) - 1), pyo.RangeSet(0, len(problem.stages.stage) - 1)
    m.generators, m.services = pyo.RangeSet(0, len(case.generators) - 1), pyo.RangeSet(0, len(case.services) - 1)
    m.batteries, m.taps = pyo.RangeSet(0, len(case.batteries) - 1), pyo.RangeSet(0, len(case.taps) - 1)
    return _curtailment(m, problem) + _services(m, problem) + _batteries(m, problem) + _taps(m, problem)


def injections_mva(m: Any, problem: Problem, node: int) -> tuple[list[Any], list[Any]]:
    """P and Q at each bus: (5.23) and (5.24)."""
    case, d = problem.case, int(problem.stages.decision[node])
    idle = problem.idle_injection_pu[node] * case.network.base_mva
    p, q = idle.real.tolist(), idle.imag.tolist()
    for g, bus in enumerate(case.generators.bus):
        p[bus] -= m.curtailed[node, g]
        q[bus] += m.q[d, g]
    for s, bus in enumerate(case.services.bus):
        p[bus] -= m.modulation[d, s]
        q[bus] -= case.services.tan_phi[s] * m.modulation[d, s]
    for b, bus in enumerate(case.batteries.bus):
        p[bus] += m.discharge[d, b] - m.charge[d, b]
        q[bus] += m.battery_q[d, b]
    return p, q


def tap_position(m: Any, problem: Problem, node: int, tap: int) -> Any:
    """From the present position: a number for an automatic tap changer, and a variable otherwise."""
    if problem.case.taps.automatic[tap]:
        return int(problem.automatic_taps[node, tap])
    return m.tap[int(problem.stages.decision[node]), tap]


def values(variable: Any, *sets: Any) -> np.ndarray:
    """A variable that no constraint holds has no value, and counts as 0."""
    return np.reshape([entry.value or 0.0 for entry in variable.values()], [len(indices) for indices in sets])


def read_schedule(m: Any) -> Record:
    """By the names that the devices give their variables."""
    return Record.of(
        {
            generator_plan.CURTAILED: values(m.curtailed, m.nodes, m.generators),
            generator_plan.REACTIVE: values(m.q, m.decisions, m.generators),
            service_plan.START: values(m.act, m.decisions, m.services),
            battery_plan.CHARGE: values(m.charge, m.decisions, m.batteries),
            battery_plan.DISCHARGE: values(m.discharge, m.decisions, m.batteries),
            battery_plan.REACTIVE: values(m.battery_q, m.decisions, m.batteries),
            tap_plan.POSITION: values(m.tap, m.decisions, m.taps),
        }
    )


def reactive_set_points(m: Any) -> list[Any]:
    return [*m.q.values(), *m.battery_q.values()]


def _require_known_devices(case: Case) -> None:
    """The equations here are written out by hand, as a check on those that the devices declare."""
    for devices in case.present_devices:
        if devices not in (case.generators, case.services, case.batteries, case.taps):
            raise InputError(f"the Pyomo engine has no equations for {devices.KEY}", "Use `engine: fast`.")


def _keep_in_area(rows: Any, area: Area, device: int, p: Any, q: Any) -> None:
    """(5.9)."""
    rows.add(q <= area.upper[device, 0] * p + area.upper[device, 1])
    rows.add(q >= area.lower[device, 0] * p + area.lower[device, 1])


def _path(problem: Problem, decision: int) -> list[int]:
    """The decisions from now up to this one."""
    return [d for d in problem.stages.lineage[decision].tolist() if d >= 0]


def _curtailment(m: Any, problem: Problem) -> Any:
    area, potential, decision = problem.case.generators.area, problem.potential_mw, problem.stages.decision.tolist()
    available = np.maximum(potential, 0)
    m.curtailed = pyo.Var(m.nodes, m.generators, bounds=lambda _, n, g: (0, available[n, g]), initialize=0)
    m.q = pyo.Var(
        m.decisions, m.generators, bounds=lambda _, d, g: (area.q_min_mvar[g], area.q_max_mvar[g]), initialize=0
    )
    m.capability = pyo.ConstraintList()
    for n, g in m.curtailed:
        _keep_in_area(m.capability, area, g, potential[n, g] - m.curtailed[n, g], m.q[decision[n], g])

    # Where scenarios share a limit: (5.57) to (5.63).
    shared = problem.stages.shared.tolist()
    siblings = defaultdict(list)
    for n in shared:
        siblings[decision[n]].append(n)
    highest = {d: available[nodes].max(axis=0) for d, nodes in siblings.items()}
    m.p_max = pyo.Var(list(siblings), m.generators, bounds=lambda _, d, g: (0, highest[d][g]))
    m.slack_limit = pyo.Var(shared, m.generators, within=pyo.Binary)
    m.shared_limit = pyo.ConstraintList()
    for n, g in m.slack_limit:
        over, y = available[n, g] - m.p_max[decision[n], g], m.slack_limit[n, g]
        m.shared_limit.add(m.curtailed[n, g] >= over)
        m.shared_limit.add(m.curtailed[n, g] <= over - y * (available[n, g] - highest[decision[n]][g]))
        m.shared_limit.add(m.curtailed[n, g] <= (1 - y) * available[n, g])
    eur_per_mw = generator_plan.CurtailmentPlan(problem.case.generators).eur_per_mw(problem.outlook)
    return pyo.quicksum(eur_per_mw[n, g] * m.curtailed[n, g] for n, g in m.curtailed)


def _services(m: Any, problem: Problem) -> Any:
    services = problem.case.services
    can_start = service_plan.ServicePlan(services).can_start(problem.outlook)
    m.act = pyo.Var(
        m.decisions,
        m.services,
        within=pyo.Binary,
        bounds=lambda _, d, s: (0, int(can_start[d, s])),
        initialize=0,
    )

    @m.Constraint(m.decisions, m.services)
    def one_start_a_window(m: Any, d: int, s: int) -> Any:
        """(5.65) to (5.69), in the tighter of their equivalent forms."""
        return sum(m.act[earlier, s] for earlier in _path(problem, d)[-services.duration[s] - 1 :]) <= 1

    @m.Expression(m.decisions, m.services)
    def modulation(m: Any, d: int, s: int) -> Any:
        """(5.70)."""
        pairs = zip(reversed(_path(problem, d)), services.signal_mw[s].tolist(), strict=False)
        return sum(mw * m.act[earlier, s] for earlier, mw in pairs)

    return pyo.quicksum(problem.outlook.decision_weight[d] * services.fee_eur[s] * m.act[d, s] for d, s in m.act)


def _batteries(m: Any, problem: Problem) -> Any:
    batteries, area = problem.case.batteries, problem.case.batteries.area
    m.charge = pyo.Var(m.decisions, m.batteries, bounds=lambda _, d, b: (0, batteries.charge_mw[b]), initialize=0)
    m.discharge = pyo.Var(m.decisions, m.batteries, bounds=lambda _, d, b: (0, batteries.discharge_mw[b]), initialize=0)
    m.charging = pyo.Var(m.decisions, m.batteries, within=pyo.Binary)
    m.battery_q = pyo.Var(m.decisions, m.batteries, bounds=lambda _, d, b: (area.q_min_mvar[b], area.q_max_mvar[b]))
    hours = problem.case.timeline.step_hours
    m.storage = pyo.ConstraintList()
    for d, b in m.charge:
        m.storage.add(m.charge[d, b] <= batteries.charge_mw[b] * m.charging[d, b])
        m.storage.add(m.discharge[d, b] <= batteries.discharge_mw[b] * (1 - m.charging[d, b]))
        _keep_in_area(m.storage, area, b, m.charge[d, b] + m.discharge[d, b], m.battery_q[d, b])
        into, out = batteries.charge_efficiency[b], batteries.discharge_efficiency[b]
        gained = sum(into * m.charge[e, b] - m.discharge[e, b] / out for e in _path(problem, d)) * hours
        # Two rows, since the SCIP interface misplaces the constant of a ranged one.
        m.storage.add(gained >= -problem.state.devices.energy_mwh[b])
        m.storage.add(gained <= batteries.capacity_mwh[b] - problem.state.devices.energy_mwh[b])
    charge, discharge = battery_plan.BatteryPlan(batteries).eur_per_mw(problem.outlook)
    return pyo.quicksum(charge[d, b] * m.charge[d, b] + discharge[d, b] * m.discharge[d, b] for d, b in m.charge)


def _taps(m: Any, problem: Problem) -> Any:
    taps = problem.case.taps
    lowest, highest = tap_plan.TapPlan(taps).reach(problem.outlook)
    eur_per_move = tap_plan.TapPlan(taps).eur_per_move(problem.outlook)
    m.tap = pyo.Var(
        m.decisions, m.taps, within=pyo.Integers, bounds=lambda _, d, k: (lowest[d, k], highest[d, k]), initialize=0
    )
    m.tap_moves = pyo.Var(m.decisions, m.taps, bounds=lambda _, d, k: (0, taps.max_moves[k]))
    m.tap_travel = pyo.ConstraintList()
    for d, k in m.tap:
        move = m.tap[d, k] - (m.tap[_path(problem, d)[-2], k] if d else 0)
        m.tap_travel.add(m.tap_moves[d, k] >= move)
        m.tap_travel.add(m.tap_moves[d, k] >= -move)
    return pyo.quicksum(eur_per_move[d, k] * m.tap_moves[d, k] for d, k in m.tap)
