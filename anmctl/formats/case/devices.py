"""Builds a case file's devices, and the sources that they follow."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.formats.case.network import Names, column, require_unique
from anmctl.formats.case.processes import LoadedProcesses
from anmctl.formats.case.schema import AreaEntry, CaseEntries, CurveEntry, DeviceEntry, FlexLevel
from anmctl.formats.document import Document
from anmctl.grid.network import Network
from anmctl.processes.model import QUARTERS
from anmctl.simulation.case import Case
from anmctl.simulation.devices import Area, Batteries, FixedDevices, Generators, Services, TapChangers
from anmctl.simulation.drivers import Drivers


class CaseBuilder:
    """One use: `build` gives the case at a level of flexibility, with each process's devices scaled."""

    def __init__(self, document: Document, entries: CaseEntries, network: Network, scale: Mapping[str, float]) -> None:
        self.document, self.entries, self.network, self.scale = document, entries, network, scale
        self.buses = Names(document, "bus", network.bus_names)
        self.processes = Names(document, "process", entries.processes)
        self.prices = Names(document, "price", entries.prices)
        self.price_table = np.array([np.repeat(day, QUARTERS // len(day)) for day in entries.prices.values()]).T
        self.sources: dict[tuple[str, int, CurveEntry | None], int] = {}  # by process, copy and curve
        self.copies: Counter[str] = Counter()

    def build(self, loaded: LoadedProcesses, flex: FlexLevel) -> Case:
        entries = self.entries
        sections = ("loads", "generators", "batteries", "tap_changers")
        named = ((entry.name, (key, i)) for key in sections for i, entry in enumerate(getattr(entries, key)))
        require_unique(self.document, "device", named)
        loss_price = self.prices.find(entries.loss_price, "loss_price")
        loads = self._fixed("loads", dict(enumerate(entries.loads)))
        plants = self._fixed("generators", {i: g for i, g in enumerate(entries.generators) if not g.control})
        generators = self._generators()
        return Case(
            name=entries.name,
            network=self.network,
            drivers=self._drivers(loaded),
            loads=loads,
            fixed_generators=plants,
            generators=generators,
            services=self._services(flex),
            batteries=self._batteries(),
            taps=self._taps(),
            loss_price_eur_per_mwh=self.price_table[:, loss_price].copy(),
            penalty_eur_per_pu=entries.penalty_eur_per_pu,
        )

    def _source(self, process: str, curve: CurveEntry | None, *at: str | int) -> int:
        self.processes.find(process, *at)
        copy = self.copies[process] if self.entries.processes[process].per_device else 0
        self.copies[process] = copy + 1
        return self.sources.setdefault((process, copy, curve), len(self.sources))

    def _followers(self, section: str, devices: Mapping[int, DeviceEntry]) -> tuple[Ints, Ints, Floats]:
        """Each device's bus, source and scaling."""
        bus = [self.buses.find(device.bus, section, i, "bus") for i, device in devices.items()]
        source = [self._source(d.process, getattr(d, "curve", None), section, i, "process") for i, d in devices.items()]
        scaling = [self.scale.get(device.process, 1.0) for device in devices.values()]
        return np.array(bus, np.int64), np.array(source, np.int64), np.array(scaling, float)

    def _fixed(self, section: str, devices: Mapping[int, DeviceEntry]) -> FixedDevices:
        bus, source, scaling = self._followers(section, devices)
        scale_mw = column(devices.values(), "scale_mw")
        q_source, scale_mvar = source.copy(), scale_mw * column(devices.values(), "tan_phi")
        for position, (i, device) in enumerate(devices.items()):
            if device.q_process:
                q_source[position] = self._source(device.q_process, None, section, i, "q_process")
                scale_mvar[position] = device.scale_mvar
        names = tuple(device.name for device in devices.values())
        return FixedDevices(names, bus, source, scale_mw * scaling, q_source, scale_mvar * scaling)

    def _generators(self) -> Generators:
        controls = {i: g.control for i, g in enumerate(self.entries.generators) if g.control}
        devices = {i: self.entries.generators[i] for i in controls}
        bus, source, scaling = self._followers("generators", devices)
        prices = [
            self.prices.find(control.price, "generators", i, "control", "price") for i, control in controls.items()
        ]
        return Generators(
            tuple(device.name for device in devices.values()),
            bus,
            source,
            column(devices.values(), "scale_mw") * scaling,
            np.ascontiguousarray(self.price_table[:, prices]),
            _area(list(controls.values()), scaling),
        )

    def _services(self, flex: FlexLevel) -> Services:
        rank = get_args(FlexLevel).index
        offers = {load.name: load.flex for load in self.entries.loads if load.flex}
        offers = {name: offer for name, offer in offers.items() if rank(offer.level) <= rank(flex)}
        loads = [load for load in self.entries.loads if load.name in offers]
        duration = np.array([len(offer.signal_mw) for offer in offers.values()], np.int64)
        signal_mw = np.zeros((len(offers), duration.max(initial=1)))
        for row, offer in zip(signal_mw, offers.values(), strict=True):
            row[: len(offer.signal_mw)] = offer.signal_mw
        bus = np.array([self.buses.position[load.bus] for load in loads], np.int64)
        return Services(
            tuple(offers), bus, column(offers.values(), "fee_eur"), duration, signal_mw, column(loads, "tan_phi")
        )

    def _batteries(self) -> Batteries:
        batteries = self.entries.batteries
        names = [battery.price or self.entries.loss_price for battery in batteries]
        price = self.price_table[:, [self.prices.find(name, "batteries", i, "price") for i, name in enumerate(names)]]
        into, out = column(batteries, "charge_efficiency"), column(batteries, "discharge_efficiency")
        wear = column(batteries, "wear_eur_per_mwh")
        # Midway between what a stored MWh costs and what it fetches, at the mean price.
        neutral = ((price.mean(axis=0) + wear) / into + (price.mean(axis=0) - wear) * out) / 2
        value = column(batteries, "value_eur_per_mwh")
        return Batteries(
            names=tuple(battery.name for battery in batteries),
            bus=self.buses.column(batteries, "batteries", "bus"),
            capacity_mwh=column(batteries, "capacity_mwh"),
            initial_mwh=column(batteries, "initial_mwh"),
            charge_mw=column(batteries, "charge_mw"),
            discharge_mw=column(batteries, "discharge_mw"),
            charge_efficiency=into,
            discharge_efficiency=out,
            wear_eur_per_mwh=wear,
            price_eur_per_mwh=np.ascontiguousarray(price),
            value_eur_per_mwh=np.where(np.isnan(value), neutral, value),
            area=_area(batteries, np.ones(len(batteries))),
        )

    def _taps(self) -> TapChangers:
        taps, network = self.entries.tap_changers, self.network
        places = ((tap.branch, ("tap_changers", i, "branch")) for i, tap in enumerate(taps))
        require_unique(self.document, "tapped branch", places)
        branch = Names(self.document, "branch", network.branch_names).column(taps, "tap_changers", "branch")
        bus, band = network.to_bus[branch], np.tile([0.0, np.inf], (len(taps), 1))
        for i, tap in enumerate(taps):
            if tap.regulator:
                band[i] = tap.regulator.vm_lower_pu, tap.regulator.vm_upper_pu
                if tap.regulator.bus:
                    bus[i] = self.buses.find(tap.regulator.bus, "tap_changers", i, "regulator", "bus")
        step = column(taps, "step_pct") / 100
        raising = np.zeros(len(taps), np.int64)
        for i, tap in enumerate(taps):
            moved = network.with_ratios(branch[i : i + 1], np.array([1 + step[i]], complex))
            rise = abs(moved.no_load_voltage[bus[i]]) - abs(network.no_load_voltage[bus[i]])
            raising[i] = 1 if rise > 0 else -1
            if tap.regulator and abs(rise) < 1e-3 * abs(step[i]):
                cause = f"tap changer {tap.name!r} does not move the voltage of bus {network.bus_names[bus[i]]!r}"
                raise self.document.error(("tap_changers", i, "regulator"), cause, "Give a `bus` downstream of it.")
        return TapChangers(
            names=tuple(tap.name for tap in taps),
            bus=bus,
            branch=branch,
            step=step,
            lowest=column(taps, "lowest").astype(np.int64),
            highest=column(taps, "highest").astype(np.int64),
            initial=column(taps, "position").astype(np.int64),
            max_moves=column(taps, "max_moves").astype(np.int64),
            cost_eur=column(taps, "cost_eur"),
            automatic=np.array([tap.regulator is not None for tap in taps], bool),
            vm_lower_pu=band[:, 0],
            vm_upper_pu=band[:, 1],
            raising=raising,
        )

    def _drivers(self, loaded: LoadedProcesses) -> Drivers:
        processes = tuple(replace(process, copies=max(self.copies[process.name], 1)) for process in loaded.processes)
        first_channel = np.cumsum([0, *(process.copies for process in processes)])
        channel = [first_channel[self.processes.position[process]] + copy for process, copy, _ in self.sources]
        curves = [(c.cut_in_ms, c.rated_ms, c.cut_out_ms) if c else (np.nan,) * 3 for _, _, c in self.sources]
        return Drivers(processes, np.array(channel, np.int64), np.reshape(curves, (-1, 3)), loaded.first_quarter)


def _area(entries: Sequence[AreaEntry], scaling: Floats) -> Area:
    upper = np.reshape([entry.q_upper or (0.0, entry.q_max_mvar) for entry in entries], (-1, 2))
    lower = np.reshape([entry.q_lower or (0.0, entry.q_min_mvar) for entry in entries], (-1, 2))
    upper[:, 1] *= scaling
    lower[:, 1] *= scaling
    return Area(column(entries, "q_min_mvar") * scaling, column(entries, "q_max_mvar") * scaling, upper, lower)
