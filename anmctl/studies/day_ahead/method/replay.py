"""Runs orders through the AC power flow, apart from the program that chose them."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.grid.flows import assess, end_currents
from anmctl.grid.powerflow import solve_power_flow
from anmctl.planning.opf.problem import Schedule
from anmctl.studies.day_ahead.method.approaches import Outcome
from anmctl.studies.day_ahead.method.day import Day
from anmctl.studies.day_ahead.method.mean_scenario import mean_future


class GridState(NamedTuple):
    """Each of shape (scenarios, periods), and NaN with no orders or no power flow. Slack buses are left out."""

    vm_min_pu: Floats
    vm_max_pu: Floats
    loading_max_pct: Floats


def replay(outcome: Outcome) -> GridState:
    problem, states = outcome.day.problem, []
    network = problem.network
    for path, schedule in zip(problem.paths, outcome.schedules, strict=True):
        injection = mean_future(problem, path[None]).injection_mva(schedule) / network.base_mva
        flow = solve_power_flow(network, np.nan_to_num(injection))
        stress = assess(network, flow.voltage, end_currents(network, flow.voltage))
        known = flow.converged & np.isfinite(injection).all(axis=1)
        states.append(np.where(known, [stress.vm_min_pu, stress.vm_max_pu, stress.loading_max_pct], np.nan))
    return GridState(*np.stack(states, axis=1))


def without_control(day: Day) -> Outcome:
    """Nothing is reserved and nothing is curtailed. Only the orders mean anything: `replay` gives the voltages."""
    problem, loads = day.problem, len(day.fee)
    p_mw = np.nan_to_num(problem.units.p_max_mw, posinf=0.0)
    voltage = np.ones_like(problem.demand_mva)
    schedule = Schedule(np.zeros(loads), p_mw, np.zeros_like(p_mw), np.zeros((problem.nodes, loads)), voltage)
    return Outcome.on_tree(day, schedule, True)
