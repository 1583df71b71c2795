"""A batch of steps that do not depend on each other, and the sites whose powers can be tried in them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.flows import terminal_currents
from anmctl.simulation.background import Background
from anmctl.simulation.case import Case
from anmctl.simulation.sounding import Sounding
from anmctl.simulation.state import DeviceState


class Sites(NamedTuple):
    """A site's power is positive where it injects."""

    outlet: Ints
    tan_phi: Floats


class Effects(NamedTuple):
    """(sites, limits): of a MW, on a grid that carries no other power but through the limit itself."""

    on_excess: Floats  # in magnitude
    share: Floats  # of the site's largest effect on any voltage, or on any current


def effects_of(case: Case, sites: Sites) -> Effects:
    circuit, limits = case.network.circuit, case.limits
    unit_pu = np.zeros((len(sites.outlet), case.outlets), complex)
    unit_pu[np.arange(len(unit_pu)), sites.outlet] = (1 + 1j * sites.tan_phi) / circuit.base_mva
    voltage = circuit.factor.solve(circuit.no_load_currents(unit_pu))
    currents = terminal_currents(circuit, voltage)
    phasors = limits.phasors(voltage, currents)
    on_voltages = abs((phasors * limits.reference.conj()).real)[:, : limits.first_current]
    currents_limit = slice(limits.first_current, None)
    node = circuit.elements.node[limits.phasor[currents_limit] - circuit.nodes]
    rise = abs((voltage[:, node] * limits.reference[currents_limit].conj()).real)
    on_currents = abs(phasors[:, currents_limit]) + rise * limits.bound[currents_limit]  # a full load follows its voltage

    def relative(effects: Floats, every: Floats) -> Floats:
        return effects / np.maximum(every.max(axis=1, keepdims=True), np.finfo(float).tiny)

    shares = [relative(on_voltages, on_voltages), relative(on_currents, abs(currents[:, : circuit.branch_terminals]))]
    return Effects(np.hstack([on_voltages, on_currents]) * abs(limits.slope), np.hstack(shares))


@dataclass(frozen=True, eq=False)
class Steps:
    """In every trial, regulators and capacitors start from these positions, and settle anew."""

    case: Case
    sites: Sites
    injection_pu: Complexes  # (steps, outlets): of all but the sites
    tap_position: Ints
    switched_on: Ints

    @classmethod
    def of(cls, background: Background, rows: Ints, sites: Sites, generators_run: bool = True) -> "Steps":
        injection_pu = background.injection_pu(rows, generators_run)
        return cls(background.case, sites, injection_pu, background.tap_position[rows], background.switched_on[rows])

    def __len__(self) -> int:
        return len(self.injection_pu)

    def sound(self, rows: Ints, site_mw: Floats) -> Sounding:
        """The grid in these rows, with the sites at `site_mw` (rows, sites)."""
        injection_pu = self.injection_pu[rows]
        for outlet, site_pu in zip(self.sites.outlet, (site_mw * self._pu_a_mw).T, strict=True):
            injection_pu[:, outlet] += site_pu
        state = self._initial._replace(tap_position=self.tap_position[rows], switched_on=self.switched_on[rows])
        return Sounding.of(self.case, injection_pu, state)

    def excess(self, rows: Ints, site_mw: Floats) -> Floats:
        """(rows, limits), as in a `Sounding`."""
        return self.sound(rows, site_mw).excess

    @cached_property
    def _pu_a_mw(self) -> Complexes:
        return (1 + 1j * self.sites.tan_phi) / self.case.network.base_mva

    @cached_property
    def _initial(self) -> DeviceState:
        return DeviceState.initial(self.case)
