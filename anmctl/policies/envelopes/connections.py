"""The connections that get envelopes, each as one or two *ways*: a device's export, or its import."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from anmctl.arrays import Complexes, Floats
from anmctl.errors import InputError
from anmctl.grid.flows import terminal_currents
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action

MOST_PAIRS = 20_000_000  # of a limit and a way

_DIRECTIONS = np.exp(2j * np.pi * np.arange(6) / 6)  # in which a current may grow


class Ways:
    """Generators export. Batteries export and then import, and demands import."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.exporters = (case.generators, case.batteries)
        self.importers = (case.batteries, *case.demands)
        kinds = (*self.exporters, *self.importers)
        self.names = [name for kind in kinds for name in kind.names]
        self.outlet = np.concatenate([kind.outlet for kind in kinds])
        self.exports = np.arange(len(self.outlet)) < sum(map(len, self.exporters))
        self.sign = np.where(self.exports, 1.0, -1.0)
        self._ends = np.cumsum([len(kind) for kind in kinds])[:-1]
        if (pairs := len(case.limits) * len(self.outlet)) > MOST_PAIRS:
            cause = f"the limits and connections of case {case.name!r} make {pairs:,} pairs"
            raise InputError(f"{cause}, and policy envelopes takes {MOST_PAIRS:,}", "Split the grid by feeder.")

    def __len__(self) -> int:
        return len(self.outlet)

    def with_generators(self, generators_mw: Floats) -> Floats:
        """(ways,): these powers of the generators, and the ratings of the rest."""
        batteries = self.case.batteries
        of_demands = (kind.max_mw for kind in self.case.demands)
        return np.concatenate([generators_mw, batteries.discharge_mw, batteries.charge_mw, *of_demands])

    def injection_pu(self, used_mw: Floats) -> Complexes:
        """(batch, outlets), from (batch, ways)."""
        return np.ascontiguousarray((self._injects @ used_mw.T).T, complex)

    def ordered(self, limit_mw: Floats) -> Action:
        """Batteries stay idle: the envelope is room for their owners, and no order."""
        of_generators, _, _, *of_demands = np.split(limit_mw, self._ends)
        limits = {kind.LIMIT: own for kind, own in zip(self.case.demands, of_demands, strict=True)}
        return Action.idle(self.case)._replace(p_max_mw=of_generators, **limits)

    @cached_property
    def facets(self) -> "Facets":
        return Facets(self)

    @cached_property
    def _injects(self) -> sparse.csr_array:
        per_mw = self.sign / self.case.network.base_mva
        return sparse.csr_array((per_mw, (self.outlet, np.arange(len(self)))), (self.case.outlets, len(self)))


class Facets:
    """The limits as half-planes, on the unloaded grid: one for a voltage, and several around a current's circle."""

    def __init__(self, ways: Ways) -> None:
        network, limits = ways.case.network, ways.case.limits
        currents = np.arange(limits.first_current, len(limits))
        self.limit = np.r_[np.arange(limits.first_current), currents.repeat(len(_DIRECTIONS))]
        turn = np.r_[np.ones(limits.first_current), np.tile(_DIRECTIONS, len(currents))]
        self._weight = limits.slope[self.limit] * (limits.reference[self.limit] * turn).conj()
        self._bound = (limits.slope * limits.bound)[self.limit]

        voltage = network.factor.solve(network.circuit.no_load_currents(ways.injection_pu(np.eye(len(ways)))))
        response = limits.phasors(voltage, terminal_currents(network, voltage))
        self.pressure = np.array([np.maximum((row[self.limit] * self._weight).real, 0) for row in response], np.float32)
        """(ways, facets): what a MW adds to the excess, where it adds."""

    def excess(self, phasors: Complexes) -> Floats:
        """(batch, facets), from (batch, limits)."""
        return (phasors[:, self.limit] * self._weight).real - self._bound


ways_of = lru_cache(maxsize=8)(Ways)
