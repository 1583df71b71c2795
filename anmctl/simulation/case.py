"""A grid, its devices, its prices and the processes that drive it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.compiled import kernel
from anmctl.grid.network import Network
from anmctl.simulation.devices import Batteries, FixedDevices, Generators, Services, TapChangers
from anmctl.simulation.drivers import Drivers


@dataclass(frozen=True, eq=False)
class Case:
    """A case at one level of flexibility. Actions list devices in the order they have here."""

    name: str
    network: Network
    drivers: Drivers
    loads: FixedDevices
    fixed_generators: FixedDevices
    generators: Generators
    services: Services
    batteries: Batteries
    taps: TapChangers
    loss_price_eur_per_mwh: Floats  # (96,)
    penalty_eur_per_pu: float
    first_release: bool = False  # policies decide as they did then: see `first_release.py`

    def without_future(self) -> "Case":
        """The case as a policy may have it: of each recorded series, only the first row is left."""
        return self._cut_short if self._has_later_rows else self

    @cached_property
    def _has_later_rows(self) -> bool:
        return any(process.series is not None and len(process.series) > 1 for process in self.drivers.processes)

    @cached_property
    def _cut_short(self) -> "Case":
        return replace(self, drivers=self.drivers.without_future())

    @cached_property
    def _fixed_terms(self) -> tuple[Ints, Ints, Complexes]:
        loads, plants = self.loads, self.fixed_generators
        mva = np.r_[-loads.scale_mw, -1j * loads.scale_mvar, plants.scale_mw, 1j * plants.scale_mvar]
        return (
            np.r_[loads.bus, loads.bus, plants.bus, plants.bus],
            np.r_[loads.source, loads.q_source, plants.source, plants.q_source],
            mva / self.network.base_mva,
        )

    def fixed_injection_pu(self, sources: Floats) -> Complexes:
        """(batch, buses): what loads and generators without control inject, for sources (batch, sources)."""
        return _scatter(*self._fixed_terms, np.ascontiguousarray(sources), self.network.buses)

    def potential_mw(self, sources: Floats) -> Floats:
        """(..., generators): what the controllable generators could deliver."""
        return sources.take(self.generators.source, axis=-1) * self.generators.scale_mw

    @cached_property
    def rated_mw(self) -> Floats:
        """(generators,): the potential of the controllable generators when their processes peak.

        A study that may use hindsight gets the peak of a whole series. `without_future` and `load_case` do not give it.
        """
        return self.potential_mw(self.drivers.source_peaks)

    def rated_so_far_mw(self, largest: Floats) -> Floats:
        """(generators,): the same, where a series with no model peaks at the `largest` (channels,) yet seen."""
        drivers = self.drivers
        return self.potential_mw(drivers.per_source(np.where(drivers.has_running_peak, largest, drivers.channel_peaks)))

    @cached_property
    def source_weights(self) -> Floats:
        """(sources,): scales a distance between sources to the distance between all devices' active powers."""
        squares = np.zeros(len(self.drivers.source_channel))
        for devices in (self.loads, self.fixed_generators, self.generators):
            np.add.at(squares, devices.source, devices.scale_mw**2)
        return np.sqrt(squares)

    @cached_property
    def blackout_eur(self) -> float:
        """The penalty of a step with no power-flow solution: as if every bus's voltage were 0."""
        return self.penalty_eur_per_pu * float(self.network.vm_min_pu[self.network.free].sum())


@kernel
def _scatter(bus: Ints, source: Ints, coefficient: Complexes, sources: Floats, buses: int) -> Complexes:
    injection = np.zeros((len(sources), buses), np.complex128)
    for row in range(len(sources)):
        for term in range(len(bus)):
            injection[row, bus[term]] += coefficient[term] * sources[row, source[term]]
    return injection
