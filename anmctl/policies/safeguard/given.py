"""Holds the safeguard's own proposals against the set-points that the policy gave it.

Taking set-points back removes the harm that they do, but also the relief that they give. So whatever replaces them must
be safe in every sample in which they are safe, and must not add to the violations overall.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.policies.safeguard.harm import HarmTest, largest
from anmctl.simulation.state import Action
from anmctl.simulation.transition import UNSAFE_PU

_ROUNDS = 6  # each runs one candidate in all the outcomes
_MOST_MOVED_ALONE = 32  # with more set-points than this to move, only whole kinds are moved


class Given:
    """The set-points that a policy gave, as the mark that any replacement must meet on the outcomes of `test`."""

    def __init__(self, test: HarmTest, action: Action) -> None:
        self.test = test
        self.action = action
        self.violation_pu = test.violation_pu(action)
        self._is_sample = np.arange(len(test.outcomes)) < len(test.samples)
        self._must_stay_safe = self._is_sample & (self.violation_pu == 0)

    def worsened(self, other: Action) -> Ints:
        """Return the few outcomes that show other set-points to be less safe, or none if they are as safe.

        They are less safe if they spoil a safe sample, add to the sum of the samples' violations, or leave more of the
        samples and tails unsafe. A tail is too unlikely to decide alone.
        """
        other_pu = self.test.violation_pu(other)
        added_pu = other_pu - self.violation_pu
        if other_pu[self._must_stay_safe].any():
            return largest(added_pu * self._must_stay_safe)
        if added_pu[self._is_sample].sum() > UNSAFE_PU:
            return largest(added_pu * self._is_sample)
        if np.count_nonzero(other_pu) > np.count_nonzero(self.violation_pu):
            return largest(added_pu * (self.violation_pu == 0))
        return np.zeros(0, np.int64)

    def with_caps_on_arrivals(self, other: Action) -> Action:
        """Return other set-points, with the given caps kept on the chargers at which a car may arrive.

        No sample holds an arrival, so none would show what lifting such a cap does.
        """
        case = self.test.trial.case
        chargers = case.chargers
        may_get_a_car = chargers.may_get_a_car(self.test.trial.state.devices, case.timeline.step_hours)
        cap_mw = np.where(may_get_a_car, self.action[chargers.LIMIT], np.inf)
        return other._replace(**{chargers.LIMIT: np.minimum(other[chargers.LIMIT], cap_mw)})

    def needed_starts(self) -> Bools:
        """Return the given starts of services, less each one that the next step is as safe without."""
        needed = self.action.activate
        for service in np.flatnonzero(needed)[:_MOST_MOVED_ALONE]:
            fewer = needed & (np.arange(len(needed)) != service)
            if not len(self.worsened(self.action._replace(activate=fewer))):
                needed = fewer
        return needed

    def safest(self, start: Action, targets: Sequence[Action], witnesses: Ints) -> Action | None:
        """Search from `start` towards the targets for the safest set-points that are as safe as the given ones.

        Candidates are ranked on a few outcomes, the `witnesses`, and only the best is run in all of them. The outcomes
        in which it fails join the witnesses. Return None if no candidate passes.
        """
        test = self.test
        best = None if len(self.worsened(start)) else start
        candidates = self._around(start, targets)
        for _ in range(_ROUNDS):
            if not candidates:
                break
            rival = self.action if best is None else best
            witnesses = np.union1d(witnesses, test.harmed(rival))
            in_witnesses = test.trial.compare(candidates, test.outcomes[witnesses])
            allowed = np.flatnonzero(~in_witnesses[:, self._must_stay_safe[witnesses]].any(axis=1))
            if best is not None:
                best_pu = test.violation_pu(best)[witnesses]
                allowed = allowed[[_is_safer(in_witnesses[index], best_pu) for index in allowed]]
            if not len(allowed):
                break
            chosen = candidates.pop(min(allowed, key=lambda index: _rank(in_witnesses[index])))
            chosen_pu, rival_pu = test.violation_pu(chosen), test.violation_pu(rival)
            worsened = self.worsened(chosen)
            if not len(worsened) and (best is None or _is_safer(chosen_pu, rival_pu)):
                best = chosen
                if not len(test.harmed(best)):
                    break
                candidates = self._around(best, targets)
            else:
                witnesses = np.union1d(witnesses, np.union1d(worsened, largest(chosen_pu - rival_pu)))
        return best

    def _around(self, action: Action, targets: Sequence[Action]) -> list[Action]:
        """Return the distinct set-points on the way from these to each target."""
        ways = (each for target in targets for each in (*self.test.between(action, target), *_swaps(action, target)))
        capped = map(self.with_caps_on_arrivals, ways)
        return list({b"".join(order.tobytes() for order in each): each for each in capped}.values())


def _swaps(action: Action, target: Action) -> Iterator[Action]:
    """Yield the target with one kind of set-point left as it is, and then the action with one device at the target."""
    differing = {name: np.flatnonzero(action[name] != target[name]) for name in action._fields}
    yield from (target._replace(**{name: action[name]}) for name, devices in differing.items() if len(devices))
    if sum(map(len, differing.values())) > _MOST_MOVED_ALONE:
        return
    for name, devices in differing.items():
        for device in devices:
            is_moved = np.arange(len(action[name])) == device
            yield action._replace(**{name: np.where(is_moved, target[name], action[name])})


def _rank(violation_pu: Floats) -> tuple[int, float]:
    """Fewer unsafe outcomes come first, and then smaller violations."""
    return int(np.count_nonzero(violation_pu)), float(violation_pu.sum())


def _is_safer(violation_pu: Floats, rival_pu: Floats) -> bool:
    unsafe, total_pu = _rank(violation_pu)
    return (unsafe, total_pu + UNSAFE_PU) < _rank(rival_pu)
