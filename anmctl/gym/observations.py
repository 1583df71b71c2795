"""What an agent sees: the present state and measurements, scaled so that −1 to 1 is their normal range."""

import math
from collections.abc import Sequence

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike, NDArray

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.compiled import kernel
from anmctl.gym.scaling import Growth
from anmctl.processes.model import QUARTERS
from anmctl.simulation.case import Case
from anmctl.simulation.state import DeviceState
from anmctl.simulation.transition import Outcome

Observations = NDArray[np.float32]

BOUND = 5.0


class ObservationCode:
    def __init__(self, case: Case) -> None:
        case = case.without_future()
        network, taps, free = case.network, case.taps, case.network.free
        rated = np.flatnonzero(np.isfinite(network.rating_mva))
        lowest, highest = network.vm_min_pu[free], network.vm_max_pu[free]
        # In the order that `_encode` writes them: the names, the value seen as 0, and the span seen as 1.
        parts: dict[str, tuple[Sequence[str], ArrayLike, ArrayLike]] = {
            "sin": (["time"], 0, 1),
            "cos": (["time"], 0, 1),
            "value": (_channel_names(case), 0, case.drivers.channel_peaks),
            "potential": (case.generators.names, 0, case.rated_mw),
            "delivered": (case.generators.names, 0, case.rated_mw),
            "left": (case.services.names, 0, case.services.duration),
            "energy": (case.batteries.names, 0, case.batteries.capacity_mwh),
            "position": (taps.names, (taps.highest + taps.lowest) / 2, (taps.highest - taps.lowest) / 2),
            "vm": ([network.bus_names[bus] for bus in free], (highest + lowest) / 2, (highest - lowest) / 2),
            "loading": ([network.branch_names[branch] for branch in rated], 0, network.current_limit_pu[rated]),
        }
        self.names = tuple(f"{name}.{part}" for part, (names, _, _) in parts.items() for name in names)
        self.space = Box(-BOUND, BOUND, (len(self.names),), np.float32)
        zero = np.concatenate([np.broadcast_to(zero, len(names)) for names, zero, _ in parts.values()])
        span = np.concatenate([np.broadcast_to(span, len(names)) for names, _, span in parts.values()])
        self._layout = (free, rated, zero, 1 / np.where(span > 0, span, 1))

    def encode(
        self, quarter: int, channels: Floats, devices: DeviceState, outcome: Outcome, growth: Growth | None = None
    ) -> Observations:
        """(batch, observations)."""
        angle = 2 * math.pi * quarter / QUARTERS
        potential_mw, delivered_mw = outcome.potential_mw, outcome.delivered_mw
        if growth:
            channels = channels / growth.channels
            potential_mw = potential_mw / growth.generators
            delivered_mw = delivered_mw / growth.generators
        measured = potential_mw, delivered_mw, outcome.voltage_pu, outcome.current_pu
        flex_left, energy_mwh, tap_position = devices
        return _encode(angle, channels, flex_left, energy_mwh, tap_position, *measured, *self._layout)


def _channel_names(case: Case) -> list[str]:
    return [
        process.name if process.copies == 1 else f"{process.name}[{copy}]"
        for process in case.drivers.processes
        for copy in range(process.copies)
    ]


@kernel
def _append(row: Floats, first: int, values: Floats | Ints) -> int:
    for i in range(len(values)):
        row[first + i] = values[i]
    return first + len(values)


@kernel
def _squared(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def _encode(
    angle: float,
    channels: Floats,
    flex_left: Ints,
    energy_mwh: Floats,
    tap_position: Ints,
    potential_mw: Floats,
    delivered_mw: Floats,
    voltage_pu: Complexes,
    current_pu: Complexes,
    free: Ints,
    rated: Ints,
    zero: Floats,
    gain: Floats,
) -> Observations:
    observations, raw = np.empty((len(channels), len(zero)), np.float32), np.empty(len(zero))
    raw[0], raw[1] = math.sin(angle), math.cos(angle)
    for row in range(len(channels)):
        first = _append(raw, 2, channels[row])
        first = _append(raw, first, potential_mw[row])
        first = _append(raw, first, delivered_mw[row])
        first = _append(raw, first, flex_left[row])
        first = _append(raw, first, energy_mwh[row])
        first = _append(raw, first, tap_position[row])
        for i, bus in enumerate(free):
            raw[first + i] = math.sqrt(_squared(voltage_pu[row, bus]))
        first += len(free)
        for i, branch in enumerate(rated):
            raw[first + i] = math.sqrt(max(_squared(current_pu[row, branch, 0]), _squared(current_pu[row, branch, 1])))
        for i in range(len(raw)):
            observations[row, i] = min(max((raw[i] - zero[i]) * gain[i], -BOUND), BOUND)
    return observations
