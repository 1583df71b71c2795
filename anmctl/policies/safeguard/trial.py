"""Tries orders on possible outcomes of the next step, with the simulator's own physics."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from operator import itemgetter

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.grid.screen import Bands, Screen
from anmctl.planning.problem import limits_at
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState, Outcome, State
from anmctl.simulation.transition import advance, run_devices

_TAIL_STRETCH = 2.0
"""The worst of 100 samples is passed once in 100 steps. Twice as far out, even a heavy tail seldom reaches."""

_BLACKOUT_PU = 1e3
_FEWEST_SCREENED = 64  # fewer outcomes are sooner solved


@dataclass(frozen=True, eq=False)
class Trial:
    """Outcomes are the case's sources at the step after `state`, with shape (outcomes, sources)."""

    case: Case
    state: State
    _known_pu: dict[tuple[bytes, bytes], float] = field(default_factory=dict, init=False)  # by orders and outcome

    def run(self, action: Action, outcomes: Floats) -> Outcome:
        return self._advance(self.state.devices.repeated(len(outcomes)), action.repeated(len(outcomes)), outcomes)

    def violation_pu(self, action: Action, outcomes: Floats, **states: np.ndarray) -> Floats:
        """(outcomes,). `states` (outcomes, devices) replace those arrays of the devices' state."""
        if _is_dear(self.case) and not states:
            return self._once_each(action, outcomes)
        devices = self.state.devices.repeated(len(outcomes))._replace(**states)
        return self._violation_pu(devices, action.repeated(len(outcomes)), outcomes)

    def compare(self, actions: Sequence[Action], outcomes: Floats) -> Floats:
        """(actions, outcomes): the violation of each action in each outcome."""
        if _is_dear(self.case):
            return np.array([self._once_each(action, outcomes) for action in actions])
        orders = Action.stacked(actions).map(lambda array: array.repeat(len(outcomes), axis=0))
        tiled = np.tile(outcomes, (len(actions), 1))
        violations = self._violation_pu(self.state.devices.repeated(len(tiled)), orders, tiled)
        return violations.reshape(len(actions), len(outcomes))

    def _once_each(self, action: Action, outcomes: Floats) -> Floats:
        """The checks of one decision come back to the same orders in the same outcomes."""
        orders = b"".join(order.tobytes() for order in action)
        keys = [(orders, outcome.tobytes()) for outcome in outcomes]
        new = {key: row for row, key in enumerate(keys) if key not in self._known_pu}
        if new:
            outcome = self.run(action, outcomes[list(new.values())])
            self._known_pu.update(zip(new, violation_pu(self.case, outcome), strict=True))
        return np.array([self._known_pu[key] for key in keys])

    def _violation_pu(self, devices: DeviceState, orders: Action, outcomes: Floats) -> Floats:
        """Only the outcomes that the screen cannot prove safe are run."""
        doubtful = np.flatnonzero(~self._surely_safe(devices, orders, outcomes))
        violations = np.zeros(len(outcomes))
        if len(doubtful):
            pick = itemgetter(doubtful)
            outcome = self._advance(devices.map(pick), orders.map(pick), pick(outcomes))
            violations[doubtful] = violation_pu(self.case, outcome)
        return violations

    def _surely_safe(self, devices: DeviceState, orders: Action, outcomes: Floats) -> Bools:
        if len(outcomes) >= _FEWEST_SCREENED and _can_screen(self.case):
            injection_pu, after = run_devices(self.case, outcomes, devices, orders)
            position = after.tap_position
            if (position == position[0]).all():
                return _screen_at(self.case, tuple(position[0].tolist())).surely_safe(injection_pu)
        return np.zeros(len(outcomes), bool)

    def _advance(self, devices: DeviceState, orders: Action, outcomes: Floats) -> Outcome:
        return advance(self.case, self.state.prices_ahead(1), outcomes, devices, orders)[0]


def _is_dear(case: Case) -> bool:
    """Whether each outcome takes a whole power flow, with rounds of the controls."""
    return case.controlled.can_move and not _can_screen(case)


def _can_screen(case: Case) -> bool:
    """The screen knows only constant powers, and regulators that measure their own bus."""
    return not case.network.circuit.outlets and not case.taps.drop_pu.any()


@lru_cache(maxsize=16)
def _screen_at(case: Case, tap_position: tuple[int, ...]) -> Screen:
    """An outcome that would make an automatic tap changer move is not proved safe."""
    circuit = limits_at(case, tap_position).network.circuit
    ratings = circuit.ratings
    bands = Bands(ratings.vm_min_pu.astype(float), ratings.vm_max_pu.astype(float), ratings.current_pu)
    bands.vm_min_pu[circuit.slack] = 0.0
    bands.vm_max_pu[circuit.slack] = np.inf
    taps = case.taps
    regulated = taps.bus[taps.automatic]
    np.maximum.at(bands.vm_min_pu, regulated, taps.vm_lower_pu[taps.automatic])
    np.minimum.at(bands.vm_max_pu, regulated, taps.vm_upper_pu[taps.automatic])
    return Screen(circuit, bands)


def violation_pu(case: Case, outcome: Outcome) -> Floats:
    """What the penalty is paid on. It is 0 for a safe outcome, and huge with no power-flow solution."""
    total = outcome.voltage_excess_pu + outcome.overload_mva / case.network.base_mva
    return np.where(outcome.converged, total * outcome.unsafe, _BLACKOUT_PU)


def with_tails(case: Case, samples: Floats) -> Floats:
    """The samples (count, ..., sources), then each of them again, further from their mean."""
    if len(samples) == 1:
        return samples
    mean = samples.mean(axis=0)
    floor = np.where(samples.min(axis=0) >= 0, 0.0, -np.inf)
    is_power_curve = ~np.isnan(case.drivers.source_curve[:, 0])
    ceiling = np.where(is_power_curve, 1.0, np.inf)
    tails = np.minimum(np.maximum(mean + _TAIL_STRETCH * (samples - mean), floor), ceiling)
    return np.concatenate([samples, tails])
