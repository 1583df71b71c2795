"""The devices of a case, as the problem takes them."""

from dataclasses import replace

import numpy as np

from anmctl.arrays import Floats
from anmctl.grid.network import Network
from anmctl.planning.opf.problem import Units, curtailment_cost
from anmctl.simulation.case import Case


def network_of_case(case: Case) -> Network:
    """With the tap changers at their first position, and the slack buses held at their voltage."""
    network = case.plain_network.with_ratios(case.taps.branch, case.taps.factors(case.taps.initial))
    lowest, highest = network.vm_min_pu.copy(), network.vm_max_pu.copy()
    lowest[network.slack] = highest[network.slack] = abs(network.slack_voltage_pu)
    return replace(network, vm_min_pu=lowest, vm_max_pu=highest)


def units_of_case(case: Case, potential_mw: Floats, price_eur_per_mwh: Floats | float, reactive: bool) -> Units:
    """The controllable generators, with potentials (nodes, generators); then a free connection at each slack bus.

    Without `reactive`, the generators keep a power factor of 1, as section 2.4.2 keeps it constant.
    """
    generators, network = case.generators, case.network
    unlimited = np.full((len(potential_mw), len(network.slack)), np.inf)
    q_min, q_max = generators.area.q_range_mvar if reactive else np.zeros((2, len(generators)))
    (upper_slope, upper_offset), (lower_slope, lower_offset) = generators.area.upper.T, generators.area.lower.T
    lines = np.column_stack(
        [np.r_[-upper_slope, lower_slope], np.repeat([1.0, -1.0], len(generators)), np.r_[upper_offset, -lower_offset]]
    )
    sloped = lines[:, 0] != 0
    cost = curtailment_cost(potential_mw, price_eur_per_mwh)
    return Units(
        names=(*generators.names, *(f"the grid at bus {network.bus_names[bus]}" for bus in network.slack)),
        bus=np.r_[generators.bus, network.slack],
        p_min_mw=np.hstack([np.zeros_like(potential_mw), -unlimited]),
        p_max_mw=np.hstack([potential_mw, unlimited]),
        q_min_mvar=np.r_[q_min, -unlimited[0]],
        q_max_mvar=np.r_[q_max, unlimited[0]],
        cost=np.concatenate([cost, np.zeros((*unlimited.shape, 3))], axis=1),
        line_unit=np.tile(np.arange(len(generators)), 2)[sloped],
        line=lines[sloped],
    )


def idle_devices(case: Case) -> list[str]:
    """Notes on the devices that the problem does not control."""
    unknown = (
        devices for devices in case.present_devices if devices not in (case.generators, case.services, case.taps)
    )
    notes = [f"{devices.KEY.replace('_', ' ')} stay idle" for devices in unknown]
    return notes + ["tap changers stay at their first position"] * bool(len(case.taps))
