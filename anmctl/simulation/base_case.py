"""The base case of a study: one unbroken run with no control, kept so that any of its steps can be solved again.

A study adds its own powers to some steps, and asks what the grid then does. The regulators' positions and the
capacitors' states are here called the *controls*, and stand side by side in one array of integers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.simulation.calendar import Calendar
from anmctl.simulation.case import Case
from anmctl.simulation.state import DeviceState
from anmctl.simulation.time_series import Drawn, demands_in_turn, uncontrolled_injections
from anmctl.simulation.weather import draw_weather

_BATCH_VALUES = 300_000  # of steps × nodes
_LEAST_BATCH = 32


class Switched(NamedTuple):
    """Some steps of a run, and the case that they meet, as during an outage. Its devices follow the same sources."""

    steps: range
    case: Case


class RunChoice(NamedTuple):
    """Chooses a run as a `Simulator` does. Its steps count from 0, which is that simulator's initial state."""

    rows: range  # of the case's timeline
    seed: int
    number: int

    def sources(self, case: Case) -> Floats:
        """Return the wind, sun and demand of each step, with shape (steps, sources)."""
        drivers = case.drivers
        weather = draw_weather(drivers, len(self.rows) - 1, self.seed, self.number, self.rows.start, horizon=0)
        return drivers.sources(weather[drivers.memory - 1 :])

    def calendar(self, case: Case) -> Calendar:
        return Calendar.of_one(case, len(self.rows), self.seed, self.number, self.rows.start)


@dataclass(frozen=True, eq=False)
class BaseCase:
    """Its arrays have an entry a step. Controls are laid out as in `case`, whichever grid a step meets."""

    case: Case
    grids: Sequence[Switched]  # they cover all the steps, in order
    rows: Ints  # of the case's timeline
    sources: Floats  # (steps, sources)
    drawn: Drawn  # by the chargers and heat pumps
    restarts: dict[int, Ints]  # the steps that do not go on from the one before, with the controls that they start at

    @classmethod
    def of(cls, case: Case, run: RunChoice, grids: Sequence[Switched] = ()) -> "BaseCase":
        """The simulator does not score step 0, and starts step 1 from the case's initial state. So do both here."""
        grids = grids or [Switched(range(len(run.rows)), case)]
        sources, calendar = run.sources(case), run.calendar(case)
        parts = [demands_in_turn(grids[0].case, DeviceState.initial(case).as_batch(), sources[:1], calendar, 0)[0]]
        state = calendar.initial_state(sources[:1])
        for steps, own in grids:
            first = max(steps.start, 1)
            part, state = demands_in_turn(own, state, sources[first : steps.stop], calendar, first)
            parts.append(part)
        restarts = dict.fromkeys((0, 1), initial_controls(case))
        return cls(case, grids, np.array(run.rows), sources, Drawn._make(np.concatenate(parts, axis=1)), restarts)

    def __len__(self) -> int:
        return len(self.sources)

    @cached_property
    def controls_move(self) -> bool:
        return self.case.controlled.can_move

    def batches(self, steps: Ints) -> Iterator[tuple[Case, Ints]]:
        """Cut these steps, which are in order, into parts that meet one grid and are small enough to solve at once."""
        size = max(_BATCH_VALUES // self.case.network.buses, _LEAST_BATCH)
        for span, case in self.grids:
            own = steps[slice(*steps.searchsorted([span.start, span.stop]))]
            yield from ((case, own[first : first + size]) for first in range(0, len(own), size))

    def columns_of(self, case: Case) -> Ints:
        """Return where the controls of one of the grids stand among all the controls."""
        column = {name: index for index, name in enumerate(control_names(self.case))}
        return np.array([column[name] for name in control_names(case)], np.int64)

    def injection_pu(self, case: Case, steps: Ints, switched_on: Ints, generators_run: bool = True) -> Complexes:
        """Return the injections (steps, outlets) on the grid that these steps meet."""
        return uncontrolled_injections(case, self.sources[steps], self.drawn.mw[steps], switched_on, generators_run)


def control_names(case: Case) -> tuple[str, ...]:
    return case.taps.names + case.capacitors.names


def initial_controls(case: Case) -> Ints:
    return np.r_[case.taps.initial, case.capacitors.initial].astype(np.int64)
