"""Batches of steps whose power flows a peer solves. The rule on top is ours, so both sides try the same states."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandapower as pp
import power_grid_model as pgm

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.flows import end_currents
from anmctl.grid.network import Network
from anmctl.grid.powerflow import PowerFlow
from anmctl.planning.access.steps import SitedRun, Steps
from anmctl.simulation.case import Case
from anmctl.simulation.sounding import Sounding
from benchmarks.connection.rural import CODE
from tests.studies.in_pandapower import Year

TOLERANCE_PU = 1e-8
VOLTS = 20e3

Solver = Callable[[Complexes], Complexes]
"""From injections (batch, buses) in p.u. to voltages, with no phase shift in the transformers."""


@dataclass(frozen=True, eq=False)
class PeerSteps(Steps):
    solver: Solver
    unshifted: Network

    def solve(self, rows: Ints, site_mw: Floats, settles: bool = True) -> Sounding:
        injection_pu, none = self.with_sites(rows, site_mw), self.controls[rows]
        voltage = self.solver(injection_pu)
        flow = PowerFlow(voltage, np.ones(len(rows), bool), injection_pu)
        return Sounding(
            self.case, flow, none, none, *self.case.limits.measure(voltage, end_currents(self.unshifted, voltage))
        )


def on_peer(run: SitedRun, solver: Solver, unshifted: Network) -> SitedRun:
    """Return the same run, of a grid with no controls, with its power flows solved by a peer."""

    class PeerRun(SitedRun):
        def steps(self, case: Case, steps: Ints, controls: Ints) -> Steps:
            return PeerSteps(**vars(super().steps(case, steps, controls)), solver=solver, unshifted=unshifted)

    return PeerRun(run.base, run.sites_on)


def without_shift(network: Network) -> Network:
    return replace(network, ratio=abs(network.ratio).astype(complex))


def pandapower_loop(network: Network) -> Solver:
    """With Numba, a warm start, and its matrices recycled. One generator a bus stands for all the devices."""
    net = Year(CODE).net
    for table in ("load", "sgen", "storage"):
        net[table] = net[table].iloc[:0]
    net.trafo["shift_degree"] = 0.0
    buses = [int(name) for name in network.bus_names]
    pp.create_sgens(net, buses, 0.0)
    pp.runpp(net, tolerance_mva=1e-8)
    recycled = {"bus_pq": True, "trafo": False, "gen": False}

    def solve(injection_pu: Complexes) -> Complexes:
        voltage = np.empty_like(injection_pu)
        for row, power_mva in enumerate(injection_pu * network.base_mva):
            net.sgen["p_mw"], net.sgen["q_mvar"] = power_mva.real, power_mva.imag
            pp.runpp(net, tolerance_mva=1e-8, recycle=recycled, only_v_results=True)
            voltage[row] = net._ppc["internal"]["V"][net._pd2ppc_lookups["bus"][buses]]
        return voltage

    return solve


def power_grid_model_batches(network: Network, method: str) -> Solver:
    """Each batch is one call, on one thread, that returns only the voltages."""
    ids = iter(range(10**6))

    def component(kind: str, count: int, **columns: Any) -> Any:
        array = pgm.initialize_array("input", kind, count)
        for name, value in {"id": [next(ids) for _ in range(count)], **columns}.items():
            array[name] = value
        return array

    watts, every = network.base_mva * 1e6, np.arange(network.buses)
    siemens = watts / VOLTS**2
    ohms, shunt, at_bus = (
        network.impedance_pu / siemens,
        network.branch_shunt_pu * siemens,
        network.bus_shunt_pu * siemens,
    )
    ends = {"from_node": network.from_bus, "to_node": network.to_bus, "from_status": 1, "to_status": 1}
    section = {
        "r1": ohms.real,
        "x1": ohms.imag,
        "g1": shunt.real,
        "b1": shunt.imag,
        "k": abs(network.ratio),
        "theta": 0,
    }
    data = {
        "node": component("node", network.buses, u_rated=VOLTS),
        "generic_branch": component("generic_branch", network.branches, **ends, **section),
        "shunt": component("shunt", network.buses, node=every, status=1, g1=at_bus.real, b1=at_bus.imag),
        "source": component("source", 1, node=network.slack, status=1, u_ref=abs(network.slack_voltage_pu), sk=1e20),
        "sym_gen": component("sym_gen", network.buses, node=every, status=1, type=0, p_specified=0, q_specified=0),
    }
    model = pgm.PowerGridModel(data)

    def solve(injection_pu: Complexes) -> Complexes:
        update = {"p_specified": injection_pu.real * watts, "q_specified": injection_pu.imag * watts}
        nodes = model.calculate_power_flow(
            update_data={"sym_gen": update},
            calculation_method=method,
            error_tolerance=TOLERANCE_PU,
            threading=-1,
            output_component_types={"node": ["u_pu", "u_angle"]},
        )["node"]
        return nodes["u_pu"] * np.exp(1j * nodes["u_angle"])

    return solve
