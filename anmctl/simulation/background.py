"""A stretch of time with no control, held so that any of its steps can be tried again alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.simulation.calendar import Calendar
from anmctl.simulation.case import Case
from anmctl.simulation.state import DeviceState
from anmctl.simulation.time_series import drawn_with_no_orders, solve_series, without_demands
from anmctl.simulation.transition import run_devices
from anmctl.simulation.weather import draw_weather

_BATCH_VALUES = 300_000  # of steps × nodes
_LEAST_BATCH = 32
_TOLERANCE_PU = 1e-7


@dataclass(frozen=True, eq=False)
class Background:
    """Row 0 is the initial state of a simulator with the same seed, run and first row."""

    case: Case
    sources: Floats  # (rows, sources)
    drawn_pu: Complexes | None  # (rows, outlets): by chargers and heat pumps
    tap_position: Ints  # (rows, tap changers): where the regulators have settled
    switched_on: Ints  # (rows, capacitors)

    @classmethod
    def of(cls, case: Case, rows: range, seed: int, run: int, sources: Floats | None = None) -> "Background":
        """`sources` are those of `draw_sources`, if the caller has kept them."""
        sources = draw_sources(case, rows, seed, run) if sources is None else sources
        drawn_pu = None
        if case.demands:
            drawn_pu = drawn_with_no_orders(case, sources[1:], Calendar.of_one(case, len(rows), seed, run, rows.start))
            drawn_pu = np.vstack([drawn_pu[:1], drawn_pu]) if len(drawn_pu) else np.zeros((1, case.outlets), complex)
        if not case.controlled.can_move:
            initial = DeviceState.initial(case).repeated(len(rows))
            return cls(case, sources, drawn_pu, initial.tap_position, initial.switched_on)
        stretches = solve_series(case, sources, _TOLERANCE_PU, drawn_pu)
        positions, switched_on = zip(*((each.tap_position, each.switched_on) for each in stretches), strict=True)
        return cls(case, sources, drawn_pu, np.concatenate(positions), np.concatenate(switched_on))

    @classmethod
    def scored_rows(cls, parts: Sequence["Background"]) -> "Background":
        """Of one case, one after another, each without its initial state."""

        def joined(name: str) -> Any:
            arrays = [getattr(part, name) for part in parts]
            return None if arrays[0] is None else np.concatenate([array[1:] for array in arrays])

        return cls(parts[0].case, *map(joined, ("sources", "drawn_pu", "tap_position", "switched_on")))

    def __len__(self) -> int:
        return len(self.sources)

    def batches(self, rows: Ints) -> list[Ints]:
        """These rows, in parts that are small enough to solve at once."""
        return np.array_split(rows, -(-len(rows) // batch_size(self.case))) if len(rows) else []

    def injection_pu(self, rows: Ints, generators_run: bool = True) -> Complexes:
        """(rows, outlets). The controllable generators give all that they can, or nothing."""
        case = self.case
        orders = without_demands(case)
        if not generators_run:
            orders.p_max_mw[:] = 0
        state = DeviceState.initial(case).repeated(len(rows))._replace(switched_on=self.switched_on[rows])
        injection_pu, _ = run_devices(case, self.sources[rows], state, orders.repeated(len(rows)))
        return injection_pu if self.drawn_pu is None else injection_pu + self.drawn_pu[rows]


def draw_sources(case: Case, rows: range, seed: int, run: int) -> Floats:
    drivers = case.drivers
    return drivers.sources(draw_weather(drivers, len(rows) - 1, seed, run, rows.start, horizon=0)[drivers.memory - 1 :])


def batch_size(case: Case) -> int:
    return max(_BATCH_VALUES // case.network.buses, _LEAST_BATCH)
