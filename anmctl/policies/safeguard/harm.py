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

    @cached_property
    def outcomes(self) -> Floats:
        return with_tails(self.trial.case, self.samples)

    @cached_property
    def harmless(self) -> tuple[Action, Floats]:
        """Doing nothing, and its violation in each outcome.

        A tap changer that earlier orders moved is the policy's doing too. If the way back is safer, that is the mark.
        """
        idle_pu = self.trial.violation_pu(self.idle, self.outcomes)
        if self._way_home.any() and idle_pu.any():
            homeward = self.idle._replace(tap_move=self._way_home)
            homeward_pu = self.trial.violation_pu(homeward, self.outcomes)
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
        violation_pu = self.trial.violation_pu(action, self.outcomes)
        if not violation_pu.any():
            return nothing
        harmless_pu = self._harmless_against(violation_pu)
        added_pu = violation_pu - harmless_pu
        if added_pu.sum() <= UNSAFE_PU:
            added_pu[harmless_pu > 0] = 0
        return _largest(added_pu)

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
        relieved = scenarios[_largest(without_pu - before_pu)]
        case = self.trial.case
        most_mw = {demands.LIMIT: demands.max_mw for demands in case.demands}
        most_mw["p_max_mw"] = case.potential_mw(self.outcomes).max(axis=0)
        candidates = list(_ways_back(action, harmless, most_mw))
        for _ in range(_ROUNDS):
            violation_pu = self.trial.compare(candidates, np.vstack([self.outcomes[harmed], relieved]))
            in_harmed, in_relieved = np.split(violation_pu, [len(harmed)], axis=1)
            passes = (in_harmed <= harmless_pu[harmed] + UNSAFE_PU).all(axis=1)
            chosen = candidates[np.where(passes, in_relieved.sum(axis=1), np.inf).argmin()]
            if not len(still_harmed := self.harmed(chosen)):
                return chosen
            harmed = np.union1d(harmed, still_harmed)
        return harmless


def same_orders(first: Action, second: Action) -> bool:
    return all(np.array_equal(mine, theirs) for mine, theirs in zip(first, second, strict=True))


def _largest(violation_pu: Floats) -> Ints:
    worst_first = np.argsort(-violation_pu, kind="stable")[:_WITNESSES]
    return worst_first[violation_pu[worst_first] > 0]


def _ways_back(action: Action, harmless: Action, most_mw: dict[str, Floats]) -> Iterator[Action]:
    """Each kind of order scaled back alone, then all together; the mildest come first, and `harmless` last."""
    given = [name for name in action._fields if not np.array_equal(action[name], harmless[name])]
    for share in _KEPT_SHARES:
        scaled = {name: _scaled(action[name], harmless[name], share, most_mw.get(name)) for name in given}
        if len(given) > 1:
            yield from (action._replace(**{name: order}) for name, order in scaled.items())
        yield action._replace(**scaled)


def _scaled(order: np.ndarray, harmless: np.ndarray, share: float, most_mw: Floats | None) -> np.ndarray:
    """An order with `share` of its distance from the harmless one. No limit counts as one at the most on offer."""
    if share == 0:
        return harmless
    if order.dtype == bool:
        return order
    if most_mw is not None:
        return np.maximum(order, most_mw + share * (np.minimum(order, most_mw) - most_mw))
    return harmless + (share * (order - harmless)).astype(order.dtype)
