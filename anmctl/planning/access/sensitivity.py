"""What a MW of each site does to each limit, on the unloaded grid."""

import numpy as np

from anmctl.arrays import Complexes, Floats
from anmctl.grid.flows import terminal_currents
from anmctl.planning.access.steps import Sites
from anmctl.simulation.case import Case


def effect_on_excess(case: Case, sites: Sites) -> Floats:
    """Return the size of the change in each limit's excess, with shape (sites, limits)."""
    limits = case.limits
    phasors = limits.phasors(*_response(case, sites))
    is_voltage = np.arange(len(limits)) < limits.first_current
    return np.where(is_voltage, abs((phasors * limits.reference.conj()).real), abs(phasors)) * abs(limits.slope)


def sensitivity_factors(case: Case, sites: Sites) -> Floats:
    """Return the MW on each limit's branch for each MW of each site, with shape (sites, limits).

    A limit on a voltage has no such factor, and gets infinity: no threshold excuses a site from it.
    """
    circuit, limits = case.network.circuit, case.limits
    elements = circuit.elements
    _, currents = _response(case, sites._replace(tan_phi=0 * sites.tan_phi))
    into_terminal = (circuit.no_load_voltage[elements.node] * currents.conj()).real
    # What enters a branch at some terminals leaves it at the others.
    through_pu = np.add.reduceat(abs(into_terminal), elements.first_terminal[:-1], axis=1) / 2
    element = elements.owner[limits.phasor[limits.first_current :] - circuit.nodes]
    factors = np.full((len(sites.outlet), len(limits)), np.inf)
    on_branch = through_pu[:, element] * circuit.base_mva * circuit.node_share
    factors[:, limits.first_current :] = np.where(element < circuit.branches, on_branch, np.inf)
    return factors


def _response(case: Case, sites: Sites) -> tuple[Complexes, Complexes]:
    """Return the change in the nodes' voltages and in the terminals' currents, with a row a site."""
    circuit = case.network.circuit
    count = len(sites.outlet)
    unit_pu = sites.inject(np.eye(count), circuit.base_mva, np.zeros((count, case.outlets), complex))
    voltage = circuit.factor.solve(circuit.no_load_currents(unit_pu))
    return voltage, terminal_currents(circuit, voltage)
