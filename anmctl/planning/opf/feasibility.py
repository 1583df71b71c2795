"""How far a schedule is from the AC equations and the limits, by the grid's own admittances."""

import numpy as np

from anmctl.arrays import Complexes, Floats
from anmctl.grid.flows import end_currents, loading_pct
from anmctl.planning.opf.problem import Problem, Schedule

TOLERANCE = 1e-6


def _mismatch_pu(problem: Problem, schedule: Schedule) -> Complexes:
    network, voltage = problem.network, schedule.voltage
    return problem.injection_mva(schedule) / network.base_mva - voltage * (network.admittance @ voltage.T).T.conj()


def squared_infeasibility(problem: Problem, schedule: Schedule) -> float:
    """The sum of the squared violations of (3.8) to (3.10), per unit, as in Table 3.2c."""
    network, squared = problem.network, abs(schedule.voltage) ** 2
    outside = squared - np.clip(squared, network.vm_min_pu**2, network.vm_max_pu**2)
    return float((abs(_mismatch_pu(problem, schedule)) ** 2).sum() + (outside**2).sum())


def branch_loading(problem: Problem, schedule: Schedule) -> Floats:
    """(nodes, branches): the share of its rating at each branch's worse end."""
    network = problem.network
    flows = end_currents(network, np.ascontiguousarray(schedule.voltage))
    return loading_pct(network, flows * schedule.voltage[:, network.ends] if problem.rates_power else flows) / 100


def is_feasible(problem: Problem, schedule: Schedule) -> bool:
    """Whether the voltages solve the power flow of the schedule's injections, within the network's limits."""
    network, voltage = problem.network, schedule.voltage
    largest_pu = max(abs(problem.injection_mva(schedule)).max() / network.base_mva, 1.0)
    return bool(
        abs(_mismatch_pu(problem, schedule)).max() <= TOLERANCE * largest_pu
        and (abs(voltage) >= network.vm_min_pu - TOLERANCE).all()
        and (abs(voltage) <= network.vm_max_pu + TOLERANCE).all()
        and (branch_loading(problem, schedule) <= 1 + TOLERANCE).all()
    )
