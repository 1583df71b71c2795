"""A batch of steps that do not depend on each other, and the sites whose powers can be tried in them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.simulation.background import Background
from anmctl.simulation.case import Case
from anmctl.simulation.sounding import Sounding
from anmctl.simulation.state import DeviceState


class Sites(NamedTuple):
    """A site's power is positive where it injects."""

    outlet: Ints
    tan_phi: Floats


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

    def with_sites(self, rows: Ints, site_mw: Floats) -> Complexes:
        """The injections of these rows, with the sites at `site_mw` (rows, sites)."""
        injection_pu = self.injection_pu[rows]
        for outlet, site_pu in zip(self.sites.outlet, (site_mw * self._pu_a_mw).T, strict=True):
            injection_pu[:, outlet] += site_pu
        return injection_pu

    def sound(self, rows: Ints, site_mw: Floats) -> Sounding:
        state = self._initial._replace(tap_position=self.tap_position[rows], switched_on=self.switched_on[rows])
        return Sounding.of(self.case, self.with_sites(rows, site_mw), state)

    def excess(self, rows: Ints, site_mw: Floats) -> Floats:
        """(rows, limits), as in a `Sounding`."""
        return self.sound(rows, site_mw).excess

    @cached_property
    def _pu_a_mw(self) -> Complexes:
        return np.asarray((1 + 1j * self.sites.tan_phi) / self.case.network.base_mva, complex)

    @cached_property
    def _initial(self) -> DeviceState:
        return DeviceState.initial(self.case)
