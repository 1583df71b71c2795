"""What an agent sees: the present state and measurements, scaled so that −1 to 1 is their normal range."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike, NDArray

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.compiled import kernel
from anmctl.grid.network import Network
from anmctl.grid.phased import AnyNetwork
from anmctl.gym.scaling import Growth
from anmctl.prices import Prices
from anmctl.simulation.case import Case
from anmctl.simulation.state import DeviceState, Outcome

Observations = NDArray[np.float32]

BOUND = 5.0

_PRICE_HOURS = 24  # how far ahead a recorded price is shown, an entry an hour
_PRICE_SPAN_EUR_PER_MWH = 200.0

_GROWING = ("potential_mw", "delivered_mw")  # the readings whose span grows with a generator's peak


class _Part(NamedTuple):
    """Entries of the observation, named `<owner>.<name>`. Each is (value − zero) ÷ span."""

    name: str
    owners: Sequence[str]
    zero: ArrayLike
    span: ArrayLike


class ObservationCode:
    """The time of day, any season, recorded prices, the processes, the devices' gauges, voltages and loadings."""

    def __init__(self, case: Case) -> None:
        case = case.without_future()
        network = case.network
        self._steps_a_day = case.timeline.steps_a_day
        self._price_steps = 1 + np.arange(_PRICE_HOURS) * (self._steps_a_day // 24)
        recorded = [case.prices.names[column] for column in case.prices.recorded]
        self._has_seasons = case.drivers.has_seasons
        parts = [
            _Part("sin", ["time"], 0, 1),
            _Part("cos", ["time"], 0, 1),
            *(_Part(name, ["season"], 0, 1) for name in ("sin", "cos") if self._has_seasons),
            *(_Part(f"price_{hour}h", recorded, 0, _PRICE_SPAN_EUR_PER_MWH) for hour in range(_PRICE_HOURS)),
            _Part("value", _channel_names(case), 0, case.drivers.channel_peaks),
        ]
        self._gauged: list[str] = []
        for devices in case.present_devices:
            for gauge in devices.gauges(case.drivers.source_peaks):
                parts.append(_Part(gauge.name, devices.names, gauge.zero, gauge.span))
                self._gauged.append(gauge.source)

        free = network.free
        lowest, highest = network.vm_min_pu[free], network.vm_max_pu[free]
        buses = [network.bus_names[bus] for bus in free]
        parts.append(_Part("vm", buses, (highest + lowest) / 2, (highest - lowest) / 2))
        rated = np.flatnonzero(np.isfinite(network.rating_mva))
        branches = [network.branch_names[branch] for branch in rated]
        parts.append(_Part("loading", branches, 0, 1))

        self.names = tuple(f"{owner}.{part.name}" for part in parts for owner in part.owners)
        self.space = Box(-BOUND, BOUND, (len(self.names),), np.float32)
        zero = np.concatenate([np.broadcast_to(part.zero, len(part.owners)) for part in parts])
        span = np.concatenate([np.broadcast_to(part.span, len(part.owners)) for part in parts])
        self._free = free
        self._rated = rated
        self._first_terminal = network.circuit.elements.first_terminal
        self._per_rating = _per_rating(network)
        self._scale = np.array([zero, 1 / np.where(span > 0, span, 1)])

    def dated_at(self, prices: Prices, rows: Ints) -> Floats:
        """Return the entries that go by the date, with shape (batch, entries): any season, and the recorded prices."""
        if not self._has_seasons:
            return self._prices_at(prices, rows)
        angle = 2 * math.pi * prices.timeline.share_of_year(rows)
        return np.column_stack([np.sin(angle), np.cos(angle), self._prices_at(prices, rows)])

    def _prices_at(self, prices: Prices, rows: Ints) -> Floats:
        """(batch, entries): the recorded prices of the next step and of each hour after, as known at these rows."""
        if not len(prices.recorded):
            return np.empty((len(rows), 0))
        return prices.foreseen(rows, self._price_steps).reshape(len(rows), -1)

    def encode(
        self,
        slots: Ints,
        dated: Floats,
        channels: Floats,
        devices: DeviceState,
        outcome: Outcome,
        growth: Growth | None = None,
    ) -> Observations:
        """(batch, observations)."""
        known = vars(outcome) | vars(devices)
        if growth:
            channels = channels / growth.channels
            known |= {name: known[name] / growth.generators for name in _GROWING}
        values = np.concatenate([dated, channels, *map(known.__getitem__, self._gauged)], axis=1)
        return _encode(
            slots,
            self._steps_a_day,
            values,
            outcome.voltage_pu,
            outcome.current_pu.reshape(len(values), -1),
            self._free,
            self._rated,
            self._first_terminal,
            self._per_rating,
            self._scale,
        )


def _per_rating(network: AnyNetwork) -> Floats:
    """(terminals,): the loading that 1 p.u. of current is. A balanced branch has one rating for both ends."""
    if isinstance(network, Network):
        return np.repeat(1 / network.current_limit_pu, 2)
    return 1 / network.circuit.ratings.current_pu


def _channel_names(case: Case) -> list[str]:
    return [
        process.name if process.copies == 1 else f"{process.name}[{copy}]"
        for process in case.drivers.processes
        for copy in range(process.copies)
    ]


@kernel
def _squared(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def _encode(
    slots: Ints,
    steps_a_day: int,
    values: Floats,
    voltage_pu: Complexes,
    current_pu: Complexes,
    free: Ints,
    rated: Ints,
    first_terminal: Ints,
    per_rating: Floats,
    scale: Floats,
) -> Observations:
    zero, gain = scale[0], scale[1]
    observations = np.empty((len(values), len(zero)), np.float32)
    raw = np.empty(len(zero))
    first_voltage = 2 + values.shape[1]
    first_loading = first_voltage + len(free)
    for row in range(len(values)):
        angle = 2 * math.pi * slots[row] / steps_a_day
        raw[0] = math.sin(angle)
        raw[1] = math.cos(angle)
        for i in range(values.shape[1]):
            raw[2 + i] = values[row, i]
        for i, bus in enumerate(free):
            raw[first_voltage + i] = math.sqrt(_squared(voltage_pu[row, bus]))
        for i, branch in enumerate(rated):
            largest = 0.0
            for terminal in range(first_terminal[branch], first_terminal[branch + 1]):
                largest = max(largest, _squared(current_pu[row, terminal]) * per_rating[terminal] ** 2)
            raw[first_loading + i] = math.sqrt(largest)
        for i in range(len(raw)):
            observations[row, i] = min(max((raw[i] - zero[i]) * gain[i], -BOUND), BOUND)
    return observations
