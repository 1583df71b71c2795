"""Tries other tap positions than the planned ones, each with its own orders, on the simulator's own physics."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.problem import Problem
from anmctl.policies.hedged.next_step import Hedge
from anmctl.policies.hedged.outcomes import affordable_samples
from anmctl.policies.hedged.taps import TapChoice
from anmctl.policies.safeguard.harm import HarmTest
from anmctl.policies.safeguard.trial import Trial
from anmctl.simulation.state import Action
from anmctl.simulation.transition import advance

HedgeAround = Callable[[Action], Hedge | None]
"""Chooses the units' orders, with the tap changers moved as these orders say."""


# Where the penalty is low, it alone would not keep a tap changer within the risk. These count in moves' costs.
_FOR_PASSING_THE_RISK = 3.0
_FOR_A_SURE_VIOLATION = 20.0

_MORE_THAN_A_ROUND = 2  # times the samples that a round runs


class _Verdict(NamedTuple):
    """Means over the samples. By its worst sample, a sure overvoltage would pass for the cure of a rare overload."""

    cost_eur: float
    unsafe: float


@dataclass(frozen=True, eq=False)
class SecondThoughts:
    """The tree of `problem` is the samples. `chance` and `is_guarded` are as in `Stakes`."""

    problem: Problem
    hedge_around: HedgeAround
    chance: float
    is_guarded: bool

    def on(self, hedge: Hedge, choices: Sequence[TapChoice]) -> Hedge:
        hedge = self._best_round(hedge)
        for choice in choices:
            hedge = self._best_move(hedge, choice)
        if hedge.binding and self.problem.case.taps.automatic.any():
            return self._without_reactive_power(self._with_regulators_free(hedge))
        return hedge

    def _best_round(self, hedge: Hedge) -> Hedge:
        """Controls that jump can keep the rounds from settling. Then the last orders need not be the best."""
        if not hedge.tried:
            return hedge
        rounds = [hedge, *hedge.tried]
        verdicts = [self._judge(each) for each in rounds]
        return rounds[min(range(len(rounds)), key=lambda index: (verdicts[index].unsafe, verdicts[index].cost_eur))]

    def _best_move(self, hedge: Hedge, choice: TapChoice) -> Hedge:
        """The prospect chose the move on a linear model, and without the risk. Staying is always among the rivals."""
        is_this_one = np.arange(len(self.problem.case.taps)) == choice.tap
        moves = (np.where(is_this_one, move, hedge.action.tap_move) for move in choice.rivals(hedge.at_stake_eur))
        rivals = [rival for move in moves if (rival := self._moved(hedge, move))]
        if not rivals:
            return hedge
        cheapest_first = sorted([hedge, *rivals], key=lambda each: self._total_eur(each, choice))
        cheapest = cheapest_first[0]
        allowed = (each for each in cheapest_first if not (each.action.tap_move[choice.tap] and self._does_harm(each)))
        harmless = next(allowed, hedge)
        # A move that harms a few samples and cures more is still the safer choice.
        if harmless is not cheapest and self._judge(cheapest).unsafe < self._judge(harmless).unsafe:
            return cheapest
        return harmless

    def _with_regulators_free(self, hedge: Hedge) -> Hedge:
        """Orders that keep a regulator within its band may withhold a move that would have relieved the grid for free.

        So plan as if it had gone where it would with no control, and see whether those orders do take it there.
        """
        case, state = self.problem.case, self.problem.state
        orders = Action.stacked([Action.idle(case)._replace(tap_move=hedge.action.tap_move), hedge.action])
        mean = np.tile(self.problem.tree.values.mean(axis=0), (2, 1))
        _, after = advance(case, state.prices_ahead(1), mean, state.devices.repeated(2), orders)
        free, held = after.tap_position
        if np.array_equal(free, held) or not (other := self._moved(hedge, free - state.devices.tap_position)):
            return hedge
        other = other._replace(action=other.action._replace(tap_move=hedge.action.tap_move))
        mine, theirs = self._judge(hedge), self._judge(other)
        return other if theirs.cost_eur < mine.cost_eur and theirs.unsafe <= mine.unsafe else hedge

    def _without_reactive_power(self, hedge: Hedge) -> Hedge:
        """Drop the reactive set-points if that is cheaper, penalties included, and no less safe.

        Reactive power that lifts a far bus also lifts the regulator's, whose step down may then take away more than it
        gave. The program's slopes do not show that step.
        """
        action = hedge.action
        reactive = [name for name in action._fields if name.endswith("_mvar") and action[name].any()]
        if not reactive or (mine := self._judge(hedge)).unsafe <= self.chance:
            return hedge
        no_mvar = {name: np.zeros_like(action[name]) for name in reactive}
        other = hedge._replace(action=action._replace(**no_mvar))
        theirs = self._judge(other)
        return other if theirs.cost_eur < mine.cost_eur and theirs.unsafe <= mine.unsafe else hedge

    def _moved(self, hedge: Hedge, tap_move: Ints) -> Hedge | None:
        moved = self.hedge_around(hedge.action._replace(tap_move=tap_move))
        return self._best_round(moved) if moved else None

    def _total_eur(self, hedge: Hedge, choice: TapChoice) -> float:
        verdict = self._judge(hedge)
        for_the_risk = _FOR_PASSING_THE_RISK * (verdict.unsafe > self.chance) + _FOR_A_SURE_VIOLATION * verdict.unsafe
        later_eur = choice.later_eur_of(hedge.action.tap_move[choice.tap])
        return verdict.cost_eur + choice.move_eur * for_the_risk + later_eur

    def _judge(self, hedge: Hedge) -> _Verdict:
        """The stores' trade counts as the hedge values it."""
        outcome = self._trial.run(hedge.action, self._judged_on)
        cost_eur = hedge.later_eur - float((outcome.reward + outcome.storage_eur).mean())
        return _Verdict(cost_eur, float(outcome.unsafe.mean()))

    def _does_harm(self, hedge: Hedge) -> bool:
        """Return whether the safeguard would try to take this move back."""
        return self.is_guarded and len(self._harm_test.harmed(hedge.action)) > 0

    @cached_property
    def _judged_on(self) -> Floats:
        """All the samples, or on a large grid with controls the last ones: the rounds have run the first."""
        case, samples = self.problem.case, self.problem.tree.values
        if not case.controlled.can_move:
            return samples
        return samples[-_MORE_THAN_A_ROUND * affordable_samples(case, len(samples)) :]

    @cached_property
    def _harm_test(self) -> HarmTest:
        return HarmTest(self._trial, self.problem.tree.values)

    @property
    def _trial(self) -> Trial:
        return Trial(self.problem.case, self.problem.state)
