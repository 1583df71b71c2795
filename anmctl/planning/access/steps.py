"""Adds the powers of sites to the steps of a base case, and solves them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.grid.inverter_curves import DISCONNECTED
from anmctl.simulation.base_case import BaseCase, initial_controls
from anmctl.simulation.case import Case
from anmctl.simulation.sounding import Sounding
from anmctl.simulation.state import DeviceState
from anmctl.simulation.time_series import settle_in_turn


class Sites(NamedTuple):
    """Where the sites are on one grid. A site's power is positive where it injects."""

    outlet: Ints
    tan_phi: Floats
    off_mw: Floats  # its power when it is absent or switched off: 0, or `DISCONNECTED` if its inverter goes with it

    @classmethod
    def at(cls, outlet: Ints, tan_phi: Floats | float = 0.0, has_inverter: Bools | bool = False) -> "Sites":
        zeros = np.zeros(len(outlet))
        return cls(outlet, zeros + tan_phi, zeros + DISCONNECTED * has_inverter)

    def only(self, site: int) -> "Sites":
        return Sites._make(part[site : site + 1] for part in self)

    def inverters_cut_mw(self, grid: Sounding) -> Floats:
        """Return what each site's inverter takes off its power in a solved batch, with shape (steps, sites)."""
        has_inverter = np.isin(self.outlet, grid.case.inverters.outlet)
        cut_mw = np.zeros((len(grid.excess), len(self.outlet)))
        cut_mw[:, has_inverter] = -grid.flow.injection_pu[:, self.outlet[has_inverter] + 1].real
        return cut_mw * grid.case.network.base_mva

    def inject(self, site_mw: Floats, base_mva: float, injection_pu: Complexes) -> Complexes:
        """Add the powers (steps, sites) to the injections (steps, outlets), and return those."""
        for outlet, site_pu in zip(self.outlet, (site_mw * ((1 + 1j * self.tan_phi) / base_mva)).T, strict=True):
            injection_pu[:, outlet] += site_pu
        return injection_pu


@dataclass(frozen=True, eq=False)
class Steps:
    """A batch of steps on one grid. In every trial, the controls start from `controls` and settle anew."""

    case: Case
    sites: Sites
    injection_pu: Complexes  # (steps, outlets): of all but the sites
    controls: Ints  # (steps, controls)

    def __len__(self) -> int:
        return len(self.injection_pu)

    def with_sites(self, rows: Ints, site_mw: Floats) -> Complexes:
        """Return the injections of these rows of the batch, with the sites at `site_mw` (rows, sites)."""
        return self.sites.inject(site_mw, self.case.network.base_mva, self.injection_pu[rows])

    def solve(self, rows: Ints, site_mw: Floats, settles: bool = True) -> Sounding:
        """Where a control may move, the power flow is as fine as the simulator's, so that both move it alike."""
        position, switched_on = np.hsplit(self.controls[rows], [len(self.case.taps)])
        state = self._initial._replace(tap_position=position, switched_on=switched_on)
        is_fine = settles and self.case.controlled.can_move
        return Sounding.of(self.case, self.with_sites(rows, site_mw), state, settles, is_fine)

    def solve_all(self, site_mw: Floats, settles: bool = True) -> Sounding:
        """`site_mw` is (steps, sites), or (sites,) for the same in every step."""
        every = np.broadcast_to(site_mw, (len(self), len(self.sites.outlet)))
        return self.solve(np.arange(len(self)), every, settles)

    @cached_property
    def _initial(self) -> DeviceState:
        return DeviceState.initial(self.case)


class ControlPath(NamedTuple):
    """Where the regulators and capacitors stand before each step and after it, with shape (steps, controls)."""

    start: Ints
    end: Ints


@dataclass(frozen=True, eq=False)
class SitedRun:
    """A base case with places for sites."""

    base: BaseCase
    sites_on: Callable[[Case], Sites]  # for each of the base case's grids
    generators_run: bool = True  # not if the case's controllable generators are the sites
    known_without: ControlPath | None = None

    @cached_property
    def off_mw(self) -> Floats:
        return self.sites_on(self.base.case).off_mw

    @cached_property
    def without(self) -> ControlPath:
        """The path of the controls with no site."""
        return self.known_without or self.path(np.broadcast_to(self.off_mw, (len(self.base), len(self.off_mw))))

    def steps(self, case: Case, steps: Ints, controls: Ints) -> Steps:
        """Return one of the base case's batches. `controls` has a row for each of its steps."""
        own = controls[:, self.base.columns_of(case)]
        injection_pu = self.base.injection_pu(case, steps, own[:, len(case.taps) :], self.generators_run)
        return Steps(case, self.sites_on(case), injection_pu, own)

    def path(self, site_mw: Floats) -> ControlPath:
        """Follow the controls through the whole run, with the sites at `site_mw` (steps, sites)."""
        initial = np.tile(initial_controls(self.base.case), (len(self.base), 1))
        path = ControlPath(initial, initial.copy())
        if self.base.controls_move:
            self.follow(path, range(len(self.base)), site_mw)
        return path

    def follow(self, path: ControlPath, window: range, site_mw: Floats) -> None:
        """Write these steps of the path anew, going on from the step before them."""
        base = self.base
        edges = {*base.restarts, *(steps.start for steps, _ in base.grids)}
        for first, stop in pairwise(sorted({window.start, *filter(window.__contains__, edges), window.stop})):
            case = next(case for steps, case in base.grids if first in steps)
            columns, steps = base.columns_of(case), np.arange(first, stop)
            path.start[first] = base.restarts.get(first, path.end[first - 1])
            injections = partial(self._injections, case, steps, site_mw)
            position, switched_on = np.split(path.start[first, columns], [len(case.taps)])
            stretches = settle_in_turn(case, len(steps), injections, position, switched_on)
            path.end[steps] = path.start[first]
            path.end[first:stop, columns] = np.vstack(
                [np.hstack([each.tap_position, each.switched_on]) for each in stretches]
            )
            path.start[steps[1:]] = path.end[steps[:-1]]

    def _injections(self, case: Case, steps: Ints, site_mw: Floats, part: slice, switched_on: Ints) -> Complexes:
        injection_pu = self.base.injection_pu(case, steps[part], switched_on, self.generators_run)
        return self.sites_on(case).inject(site_mw[steps[part]], case.network.base_mva, injection_pu)
