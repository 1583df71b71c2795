"""A grid, its devices, its prices and the processes that drive it."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.compiled import kernel
from anmctl.devices.batteries.device import Batteries
from anmctl.devices.capacitors.device import Capacitors
from anmctl.devices.chargers.device import Chargers
from anmctl.devices.contract import Arrays, Devices
from anmctl.devices.demands import Demands
from anmctl.devices.followers import FixedDevices
from anmctl.devices.generators.device import Generators
from anmctl.devices.heat_pumps.device import HeatPumps
from anmctl.devices.inverters.device import Inverters
from anmctl.devices.plan_model import PlanModel
from anmctl.devices.registry import plan_models
from anmctl.devices.services.device import Services
from anmctl.devices.taps.device import TapChangers
from anmctl.errors import InputError
from anmctl.grid.controls import Controls, Switches
from anmctl.grid.limits import Limits
from anmctl.grid.network import Network
from anmctl.grid.phased import AnyNetwork
from anmctl.grid.settling import Controlled
from anmctl.prices import Prices
from anmctl.simulation.drivers import Drivers
from anmctl.timeline import Timeline

D = TypeVar("D", bound=Devices)


@dataclass(frozen=True, eq=False)
class Case:
    """A case at one level of flexibility. Actions list devices in the order they have here."""

    name: str
    network: AnyNetwork
    drivers: Drivers
    loads: FixedDevices
    fixed_generators: FixedDevices
    devices: tuple[Devices, ...]  # of every kind that takes orders, even if the case has none of it
    prices: Prices
    loss_price: int  # which of them losses are paid at
    penalty_eur_per_pu: float  # a step
    first_release: bool = False  # policies decide as they did then: see `first_release.py`

    @property
    def timeline(self) -> Timeline:
        return self.drivers.timeline

    @property
    def rows(self) -> int | None:
        """How many rows all recorded series and prices cover, if there are any."""
        return min((rows for rows in (self.drivers.rows, self.prices.rows) if rows is not None), default=None)

    @property
    def outlets(self) -> int:
        """The columns of the injections: one a bus, unless the grid has `Outlets`."""
        return self.network.circuit.outlet_count

    @property
    def plain_network(self) -> Network:
        """For the methods that know only one phase, and only powers that have no regard to the voltage."""
        return self.require_plain("this method", "Use `hedged`, or `lookahead` on the fast engine.")

    def require_plain(self, method: str, mend: str, file: Path | str = "") -> Network:
        if not isinstance(self.network, Network):
            raise InputError(f"{method} is for balanced grids, and case {self.name!r} has phases", mend, file)
        if self.network.outlets:
            cause = f"{method} is for constant powers, and case {self.name!r} has devices that follow or hold a voltage"
            raise InputError(cause, mend, file)
        return self.network

    def require_no_demands(self, method: str, mend: str, file: Path | str = "") -> None:
        if self.demands:
            kind = self.demands[0].KEY.replace("_", " ")
            raise InputError(f"{method} cannot plan the {kind} of case {self.name!r}", mend, file)

    def of_kind(self, kind: type[D]) -> D:
        return next(devices for devices in self.devices if isinstance(devices, kind))

    @cached_property
    def generators(self) -> Generators:
        return self.of_kind(Generators)

    @cached_property
    def services(self) -> Services:
        return self.of_kind(Services)

    @cached_property
    def batteries(self) -> Batteries:
        return self.of_kind(Batteries)

    @cached_property
    def taps(self) -> TapChangers:
        return self.of_kind(TapChangers)

    @cached_property
    def capacitors(self) -> Capacitors:
        return self.of_kind(Capacitors)

    @cached_property
    def chargers(self) -> Chargers:
        return self.of_kind(Chargers)

    @cached_property
    def heat_pumps(self) -> HeatPumps:
        return self.of_kind(HeatPumps)

    @cached_property
    def inverters(self) -> Inverters:
        return self.of_kind(Inverters)

    @cached_property
    def demands(self) -> tuple[Demands, ...]:
        """Those kinds of which the case has any."""
        return tuple(devices for devices in self.present_devices if isinstance(devices, Demands))

    @cached_property
    def limits(self) -> Limits[AnyNetwork]:
        return Limits.of(self.network, self.taps.branch)

    @cached_property
    def controlled(self) -> Controlled:
        """The grid with its regulators and its capacitors' switches."""
        regulators = self.taps.regulators(self.network.circuit)
        return Controlled(self.network, Controls(regulators, self.capacitors.switches(self.network, self.taps.branch)))

    def regulate(self, injection_pu: Complexes, tap_position: Ints) -> Ints:
        """Where the regulators go from these positions, for planners that take the capacitors as they stand."""
        return self._regulated.settle(injection_pu, tap_position, np.zeros((len(tap_position), 0), np.int64)).position

    @cached_property
    def _regulated(self) -> Controlled:
        controls = self.controlled.controls._replace(switches=Switches.none(self.network.circuit))
        return Controlled(self.network, controls)

    @cached_property
    def present_devices(self) -> tuple[Devices, ...]:
        return tuple(devices for devices in self.devices if len(devices))

    @cached_property
    def stepped_devices(self) -> tuple[Devices, ...]:
        """The kinds that add to an outcome. What inverters cut counts with the generators' curtailment."""
        return tuple(each for each in self.devices if len(each) or (each is self.generators and len(self.inverters)))

    @cached_property
    def present_costs(self) -> tuple[str, ...]:
        """The devices' parts of the reward that can arise."""
        return tuple(devices.COST.name for devices in self.stepped_devices if devices.COST)

    @cached_property
    def absent_outcome(self) -> dict[str, Any]:
        """What the other kinds have in the outcome of one step: no cost, and empty readings."""
        absent = [devices for devices in self.devices if devices not in self.stepped_devices]
        costs = {devices.COST.name: np.float64(0) for devices in absent if devices.COST}
        return costs | {reading.name: np.empty(0) for devices in absent for reading in devices.READINGS}

    @cached_property
    def plan_models(self) -> tuple[PlanModel, ...]:
        return plan_models(self.devices)

    @cached_property
    def present_plan_models(self) -> tuple[PlanModel, ...]:
        return tuple(model for model in self.plan_models if len(model.devices))

    @cached_property
    def needs_tree(self) -> bool:
        """Whether some next order can be chosen only by planning the later ones too."""
        return any(model.needs_tree for model in self.present_plan_models)

    @cached_property
    def idle_orders(self) -> Arrays:
        """Not to be changed: `Action.idle` gives copies."""
        return {name: array for devices in self.devices for name, array in devices.idle_orders().items()}

    def without_future(self) -> "Case":
        """The case as a policy may have it: of each recorded series, only the first row is left.

        Of recorded prices it keeps those published by then. A state has those published since. It has no cars' visits.
        """
        return self._cut_short if self._has_later_rows else self

    @cached_property
    def _has_later_rows(self) -> bool:
        if self.prices.rows != self.prices.published_by(0).rows:
            return True
        if any(devices.without_future() is not devices for devices in self.devices):
            return True
        return any(process.series is not None and len(process.series) > 1 for process in self.drivers.processes)

    @cached_property
    def _cut_short(self) -> "Case":
        devices = tuple(each.without_future() for each in self.devices)
        return replace(self, drivers=self.drivers.without_future(), prices=self.prices.published_by(0), devices=devices)

    @cached_property
    def fixed_terms(self) -> tuple[Ints, Ints, Complexes]:
        """What loads and generators without control inject: each term's outlet, source, and p.u. for a unit of it."""
        loads, plants = self.loads, self.fixed_generators
        mva = np.r_[-loads.scale_mw, -1j * loads.scale_mvar, plants.scale_mw, 1j * plants.scale_mvar]
        outlet = np.r_[loads.outlet, loads.outlet, plants.outlet, plants.outlet]
        source = np.r_[loads.source, loads.q_source, plants.source, plants.q_source]
        counts = mva != 0
        return outlet[counts], source[counts], mva[counts] / self.network.base_mva

    def fixed_injection_pu(self, sources: Floats) -> Complexes:
        """(batch, outlets): what loads and generators without control inject, for sources (batch, sources)."""
        return _scatter(*self.fixed_terms, np.ascontiguousarray(sources), self.outlets)

    def potential_mw(self, sources: Floats) -> Floats:
        """(..., generators): what the controllable generators could deliver."""
        return self.generators.potential_mw(sources)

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
        network = self.network
        return self.penalty_eur_per_pu * network.circuit.node_share * float(network.vm_min_pu[network.free].sum())


@kernel
def _scatter(outlet: Ints, source: Ints, coefficient: Complexes, sources: Floats, outlets: int) -> Complexes:
    injection = np.zeros((len(sources), outlets), np.complex128)
    for row in range(len(sources)):
        for term in range(len(outlet)):
            # An unsigned index spares Numba's test for a negative one.
            value = sources[row, np.uint64(source[term])]
            added = complex(coefficient[term].real * value, coefficient[term].imag * value)
            injection[row, np.uint64(outlet[term])] += added
    return injection
