"""Runs the simulator without a break on set-points that are known beforehand, many steps at a time.

Every step goes through the simulator's own transition, from the state that the step before it left. So the outcomes are
those of `Simulator.step`, which the tests check. The studies confirm their answers with it.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.contract import Arrays
from anmctl.simulation.base_case import RunChoice, Switched
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState, Outcome
from anmctl.simulation.time_series import BatchSize, step_off_the_grid
from anmctl.simulation.transition import advance

_CONTROLS = ("tap_position", "switched_on")  # the parts of the state that answer the power flow
_PREPARED_STEPS = 2048


class Replayed(NamedTuple):
    """What came of some successive steps."""

    steps: Ints
    case: Case
    sources: Floats  # (steps, sources)
    outcome: Outcome  # a batch
    after: DeviceState  # a batch

    @property
    def excess(self) -> Floats:
        """How far each limit is violated, with shape (steps, limits). It is infinite with no power-flow solution."""
        _, excess = self.case.limits.measure(self.outcome.voltage_pu, self.outcome.current_pu)
        excess[~self.outcome.converged] = np.inf
        return excess


def replay(
    case: Case, run: RunChoice, set_points: Mapping[str, Floats], grids: Sequence[Switched] = ()
) -> Iterator[Replayed]:
    """Yield the outcomes of all the run's steps, in order, under `set_points` (steps, devices) by `Action`'s names.

    Step 0 is the simulator's initial state: it is solved too, and leaves nothing behind. Taps take no set-points.
    """
    player = _Player(case, run, set_points)
    grids = grids or [Switched(range(len(run.rows)), case)]
    yield from player.play(grids[0].case, range(1))
    player.state = player.calendar.initial_state(player.sources[:1])
    for steps, own in grids:
        for first in range(max(steps.start, 1), steps.stop, _PREPARED_STEPS):
            yield from player.play(own, range(first, min(first + _PREPARED_STEPS, steps.stop)))


class _Player:
    """Holds the state of a replay, as a batch of one. It is laid out as in `case`, whichever grid a step meets."""

    def __init__(self, case: Case, run: RunChoice, set_points: Mapping[str, Floats]) -> None:
        self.case = case
        self.rows = np.array(run.rows)
        self.set_points = set_points
        self.sources = run.sources(case)
        self.calendar = run.calendar(case)
        self.state = DeviceState.initial(case).as_batch()
        self._size = BatchSize(case)

    def play(self, case: Case, span: range) -> Iterator[Replayed]:
        """A batch is solved as if no control moved in it, and is kept up to the first step in which one does."""
        steps = np.array(span)
        given = {name: values[steps] for name, values in self.set_points.items()}
        orders = Action.idle(case).repeated(len(steps))._replace(**given)
        events = [self.calendar.at(step) for step in span]
        columns = self._columns(case)
        before = self._before_each(case, steps, orders, events, columns)
        done = 0
        while done < len(steps):
            part = slice(done, done + self._size.steps)
            count = len(steps[part])
            controls = {name: np.tile(self.state[name][:, columns[name]], (count, 1)) for name in _CONTROLS}
            outcome, after = advance(
                case,
                case.prices.at(self.rows[steps[part]]),
                self.sources[steps[part]],
                before.rows(part)._replace(**{name: each.copy() for name, each in controls.items()}),
                orders.rows(part),
                _stacked(events[part]),
            )
            moves = np.flatnonzero(np.hstack([after[name] != controls[name] for name in _CONTROLS]).any(axis=1))
            kept = int(moves[0]) + 1 if len(moves) else count
            self._size.adapt(count, kept)
            for name, own in columns.items():
                self.state[name][0, own] = after[name][kept - 1]
            own_steps = steps[done : done + kept]
            yield Replayed(own_steps, case, self.sources[own_steps], outcome.rows(slice(kept)), after.rows(slice(kept)))
            done += kept

    def _columns(self, case: Case) -> dict[str, Ints]:
        """Return, for each part of the state, where this grid's devices stand among all the devices."""
        columns: dict[str, Ints] = {}
        for every, own in zip(self.case.devices, case.devices, strict=True):
            column = {name: index for index, name in enumerate(every.names)}
            columns |= {memory.name: np.array([column[name] for name in own.names], np.int64) for memory in own.STATE}
        return columns

    def _before_each(
        self, case: Case, steps: Ints, orders: Action, events: Sequence[Arrays | None], columns: Mapping[str, Ints]
    ) -> DeviceState:
        """Return the state in which each step finds the stores, cars and buildings."""
        state = DeviceState.of({name: self.state[name][:, own] for name, own in columns.items()})
        kinds = [kind for kind in case.present_devices if any(each.name not in _CONTROLS for each in kind.STATE)]
        if not kinds:
            return state.row(0).repeated(len(steps))
        states = []
        for index, step in enumerate(steps):
            states.append(state.row(0))
            own = orders.rows(slice(index, index + 1))
            state, _ = step_off_the_grid(case, kinds, state, self.sources[step : step + 1], own, events[index])
        return DeviceState.stacked(states)


def _stacked(events: Sequence[Arrays | None]) -> Arrays | None:
    """Join the events of successive steps into one batch."""
    present = [each for each in events if each]
    return {name: np.vstack([each[name] for each in present]) for name in present[0]} if present else None
