"""Tries other tap positions than the planned ones, each with its own orders, on the simulator's own physics."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Ints
from anmctl.planning.problem import Problem
from anmctl.policies.hedged.next_step import Hedge
from anmctl.policies.hedged.taps import TapChoice
from anmctl.policies.safeguard.trial import Trial
from anmctl.simulation.state import Action
from anmctl.simulation.transition import advance

HedgeAround = Callable[[Action], Hedge | None]
"""Chooses the units' orders, with the tap changers moved as these orders say."""


# Where the penalty is low, it alone would not keep a tap changer within the risk. These count in moves' costs.
_FOR_PASSING_THE_RISK = 3.0
_FOR_A_SURE_VIOLATION = 20.0


class _Verdict(NamedTuple):
    """Means over the samples. By its worst sample, a sure overvoltage would pass for the cure of a rare overload."""

    cost_eur: float
    unsafe: float


def reconsider_taps(
    problem: Problem, hedge: Hedge, choices: Sequence[TapChoice], hedge_around: HedgeAround, chance: float
) -> Hedge:
    """The tree of `problem` is the samples, and `chance` is the tolerated one of a violation."""
    for choice in choices:
        hedge = _best_move(problem, hedge, choice, hedge_around, chance)
    if hedge.binding and problem.case.taps.automatic.any():
        return _with_regulators_free(problem, hedge, hedge_around)
    return hedge


def _best_move(problem: Problem, hedge: Hedge, choice: TapChoice, hedge_around: HedgeAround, chance: float) -> Hedge:
    """The prospect chose the move on a linear model, and without the risk."""
    is_this_one = np.arange(len(problem.case.taps)) == choice.tap
    rivals = choice.rivals(hedge.at_stake_eur)
    others = [hedge_around(_moved(hedge, np.where(is_this_one, move, hedge.action.tap_move))) for move in rivals]
    if not any(others):
        return hedge

    def total_eur(each: Hedge) -> float:
        verdict = _judge(problem, each)
        risk_eur = choice.move_eur * (
            _FOR_PASSING_THE_RISK * (verdict.unsafe > chance) + _FOR_A_SURE_VIOLATION * verdict.unsafe
        )
        return verdict.cost_eur + risk_eur + choice.later_eur_of(each.action.tap_move[choice.tap])

    return min([hedge, *filter(None, others)], key=total_eur)


def _with_regulators_free(problem: Problem, hedge: Hedge, hedge_around: HedgeAround) -> Hedge:
    """Orders that keep a regulator within its band may withhold a move that would have relieved the grid for free.

    So plan as if it had gone where it would with no control, and see whether those orders do take it there.
    """
    case, state = problem.case, problem.state
    left_alone = Action.idle(case)._replace(tap_move=hedge.action.tap_move)
    mean = np.tile(problem.tree.values.mean(axis=0), (2, 1))
    _, after = advance(
        case, state.prices_ahead(1), mean, state.devices.repeated(2), Action.stacked([left_alone, hedge.action])
    )
    free, held = after.tap_position
    if np.array_equal(free, held) or (other := hedge_around(_moved(hedge, free - state.devices.tap_position))) is None:
        return hedge
    other = other._replace(action=other.action._replace(tap_move=hedge.action.tap_move))
    mine, theirs = _judge(problem, hedge), _judge(problem, other)
    return other if theirs.cost_eur < mine.cost_eur and theirs.unsafe <= mine.unsafe else hedge


def _moved(hedge: Hedge, tap_move: Ints) -> Action:
    return hedge.action._replace(tap_move=tap_move)


def _judge(problem: Problem, hedge: Hedge) -> _Verdict:
    """The stores' trade counts as the hedge values it."""
    outcome = Trial(problem.case, problem.state).run(hedge.action, problem.tree.values)
    cost_eur = hedge.later_eur - float((outcome.reward + outcome.storage_eur).mean())
    return _Verdict(cost_eur, float(outcome.unsafe.mean()))
