"""Whether orders do harm, and how far they must be taken back to do none."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.policies.safeguard.trial import Trial, with_tails
from anmctl.simulation.state import Action
from anmctl.simulation.transition import UNSAFE_PU

_KEPT_SHARES = (0.85, 0.7, 0.5, 0.25, 0.0)  # of an order, tried in this order
_WITNESSES = 3  # outcomes of each kind on which the ways back are compared
_ROUNDS = 4


class HarmTest:
    """Holds orders against doing nothing, on samples (count, sources) of the next step and on their tails.

    Orders do harm if they make an outcome unsafe that would be safe without them, or add to the violations overall.
    """

    def __init__(self, trial: Trial, samples: Floats) -> None:
        self.trial = trial
        self.samples = samples
        self.idle = Action.idle(trial.case)
        self._known_pu: dict[bytes, Floats] = {}

    @cached_property
    def outcomes(self) -> Floats:
        return with_tails(self.trial.case, self.samples)

    def violation_pu(self, action: Action) -> Floats:
        """Return the violation in each of the `outcomes`. The same set-points are run only once."""
        key = b"".join(order.tobytes() for order in action)
        if key not in self._known_pu:
            self._known_pu[key] = self.trial.violation_pu(action, self.outcomes)
        return self._known_pu[key]

    @cached_property
    def harmless(self) -> tuple[Action, Floats]:
        """Doing nothing, and its violation in each outcome.

        A tap changer that earlier orders moved is the policy's doing too. If the way back is safer, that is the mark.
        """
        idle_pu = self.violation_pu(self.idle)
        if self._way_home.any() and idle_pu.any():
            homeward = self.idle._replace(tap_move=self._way_home)
            homeward_pu = self.violation_pu(homeward)
            is_safer = np.count_nonzero(homeward_pu) <= np.count_nonzero(idle_pu)
            if is_safer and homeward_pu.sum() < idle_pu.sum():
                return homeward, homeward_pu
        return self.idle, idle_pu

    @cached_property
    def _way_home(self) -> Ints:
        taps = self.trial.case.taps
        distance = taps.initial - self.trial.state.devices.tap_position
        return np.clip(distance, -taps.max_moves, taps.max_moves) * ~taps.automatic

    def harmed(self, action: Action) -> Ints:
        """The few outcomes that these orders harm most; none if they do no harm."""
        nothing = np.zeros(0, np.int64)
        if same_orders(action, self.idle) and not self._way_home.any():
            return nothing
        violation_pu = self.violation_pu(action)
        if not violation_pu.any():
            return nothing
        harmless_pu = self._harmless_against(violation_pu)
        added_pu = violation_pu - harmless_pu
        if added_pu.sum() <= UNSAFE_PU:
            added_pu[harmless_pu > 0] = 0
        return largest(added_pu)

    def _harmless_against(self, violation_pu: Floats) -> Floats:
        """Its violations, left at 0 where these are 0 if that cannot change the verdict: they only count in favour."""
        if not self._way_home.any():
            unsafe = np.flatnonzero(violation_pu)
            idle_pu = np.zeros(len(violation_pu))
            idle_pu[unsafe] = self.trial.violation_pu(self.idle, self.outcomes[unsafe])
            if (violation_pu - idle_pu).sum() <= UNSAFE_PU:
                return idle_pu
        return self.harmless[1]

    def retreat(self, action: Action, harmed: Ints, scenarios: Floats) -> Action:
        """Harmless orders near these, which keep what they can of their relief in the policy's own scenarios."""
        harmless, harmless_pu = self.harmless
        before_pu, without_pu = self.trial.compare([action, harmless], scenarios)
        relieved = scenarios[largest(without_pu - before_pu)]
        candidates = list(self.between(action, harmless))
        for _ in range(_ROUNDS):
            violation_pu = self.trial.compare(candidates, np.vstack([self.outcomes[harmed], relieved]))
            in_harmed, in_relieved = np.split(violation_pu, [len(harmed)], axis=1)
            passes = (in_harmed <= harmless_pu[harmed] + UNSAFE_PU).all(axis=1)
            chosen = candidates[np.where(passes, in_relieved.sum(axis=1), np.inf).argmin()]
            if not len(still_harmed := self.harmed(chosen)):
                return chosen
            harmed = np.union1d(harmed, still_harmed)
        return harmless

    def between(self, action: Action, target: Action) -> Iterator[Action]:
        """Yield set-points on the way from `action` to `target`, the nearest first and `target` last.

        Each kind of set-point is moved alone, and then all are moved together.
        """
        differing = [name for name in action._fields if not np.array_equal(action[name], target[name])]
        for share in _KEPT_SHARES:
            scaled = {name: _scaled(action[name], target[name], share, self._most_mw.get(name)) for name in differing}
            if len(differing) > 1:
                yield from (action._replace(**{name: order}) for name, order in scaled.items())
            yield action._replace(**scaled)

    @cached_property
    def _most_mw(self) -> dict[str, Floats]:
        """For each set-point that is a cap on power, the level above which it has no effect."""
        case = self.trial.case
        of_demands = {demands.LIMIT: demands.max_mw for demands in case.demands}
        return of_demands | {"p_max_mw": case.potential_mw(self.outcomes).max(axis=0)}


def same_orders(first: Action, second: Action) -> bool:
    return all(np.array_equal(mine, theirs) for mine, theirs in zip(first, second, strict=True))


def largest(violation_pu: Floats) -> Ints:
    """Return the indices of the few largest positive values."""
    worst_first = np.argsort(-violation_pu, kind="stable")[:_WITNESSES]
    return worst_first[violation_pu[worst_first] > 0]


def _scaled(order: np.ndarray, target: np.ndarray, share: float, most_mw: Floats | None) -> np.ndarray:
    """Return a set-point with `share` of its distance from the target. No cap counts as a cap at `most_mw`."""
    if share == 0:
        return target
    if order.dtype == bool:
        return order
    if most_mw is not None:
        cap_mw, target_mw = order.clip(0, most_mw), target.clip(0, most_mw)
        return np.where(cap_mw == target_mw, order, target_mw + share * (cap_mw - target_mw))
    return target + (share * (order - target)).astype(order.dtype)
