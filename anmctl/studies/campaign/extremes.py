"""Gathers each bus's and branch's extremes over a run, and its number of steps past a limit."""

import numpy as np

from anmctl.arrays import Complexes, Floats
from anmctl.grid.flows import loading_pct, overload_pu
from anmctl.grid.phased import AnyNetwork, PhasedNetwork
from anmctl.simulation.transition import UNSAFE_PU


class Extremes:
    """With phases, a bus here is a whole site, and there are also each phase's extremes and the unbalance."""

    def __init__(self, network: AnyNetwork) -> None:
        self.network = network
        self.arrays: dict[str, np.ndarray] = {}

    def add(self, voltage: Complexes, currents: Complexes) -> None:
        """Steps that have a power-flow solution."""
        network = self.network
        vm_pu: Floats = np.abs(voltage)
        is_unsafe = np.zeros(vm_pu.shape, bool)
        excess_pu = np.maximum(vm_pu - network.vm_max_pu, network.vm_min_pu - vm_pu)
        is_unsafe[:, network.free] = excess_pu[:, network.free] > UNSAFE_PU
        lowest = highest = vm_pu
        if isinstance(network, PhasedNetwork):
            self._add_phases(network, voltage)
            lowest = _by_site(network, np.fmin, vm_pu)
            highest = _by_site(network, np.fmax, vm_pu)
            is_unsafe = _by_site(network, np.fmax, is_unsafe) > 0
        self._keep("bus_vm_min_pu", np.fmin, lowest)
        self._keep("bus_vm_max_pu", np.fmax, highest)
        self._count("bus_unsafe_steps", is_unsafe)
        self._keep("branch_loading_max_pct", np.fmax, loading_pct(network, currents), initial=0.0)
        self._count("branch_unsafe_steps", overload_pu(network, currents)[:, : network.branches] > UNSAFE_PU)

    def _add_phases(self, network: PhasedNetwork, voltage: Complexes) -> None:
        self._keep("phase_vm_min_pu", np.fmin, np.abs(voltage[:, network.free]))
        self._keep("phase_vm_max_pu", np.fmax, np.abs(voltage[:, network.free]))
        unbalance_pct = np.full((len(voltage), len(network.site_names)), np.nan)
        unbalance_pct[:, network.site[network.three_phase_nodes[:, 0]]] = network.unbalance_pct(voltage)
        self._keep("bus_unbalance_max_pct", np.fmax, unbalance_pct)

    def _keep(self, name: str, extreme: np.ufunc, values: Floats, initial: float = np.nan) -> None:
        self.arrays[name] = extreme(self.arrays.get(name, initial), extreme.reduce(values, axis=0, initial=initial))

    def _count(self, name: str, happens: np.ndarray) -> None:
        self.arrays[name] = self.arrays.get(name, 0) + happens.sum(axis=0)


def _by_site(network: PhasedNetwork, extreme: np.ufunc, values: np.ndarray) -> Floats:
    """(steps, sites), over the voltages that have limits; NaN at a site with none."""
    found = np.full((len(network.site_names), len(values)), np.nan)
    extreme.at(found, network.site[network.free], values[:, network.free].T)
    return found.T
